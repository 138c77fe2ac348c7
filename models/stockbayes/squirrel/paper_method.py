"""The squirrel model as Frisman fitted it: with no process error, by least squares."""

from stockbayes.core.errors import InputError
from stockbayes.core.sampler import PaperMethod
from stockbayes.squirrel.design import SquirrelDesign


def paper_method(model: SquirrelDesign) -> PaperMethod:
    """Least squares ignores process error in any case. Dropping it here lets NUTS fit the same model."""
    given = {label.partition("[")[0] for label in model.given_priors.keys() - model.optional_priors}
    unknowns = sum(each.parameter.name not in {"sigma_obs", "sigma_proc"} for each in model.priors.free)
    if not 0 < unknowns < len(model.observations):
        raise InputError(
            f"The paper's method needs something to estimate, and more observations than unknowns. There are "
            f"{len(model.observations)} observations and {unknowns} unknowns."
        )
    if "sigma_proc" in given:
        raise InputError("The paper's method allows for no process error. Remove your prior for it.")
    options, changes = {}, []
    if model.is_noisy:
        options["form"] = "deterministic"
        changes.append("no good or bad years beyond those of the crop")
    # A prior of the user's for the error is in the units of its present form.
    if model.options.errors != "normal" and "sigma_obs" not in given:
        options["errors"] = "normal"
        changes.append("errors of one size in all years")
    sentences = ["The paper finds the best fit by least squares, and the intervals come from refits to resampled data."]
    if changes:
        sentences.append(f"It assumes {', and '.join(changes)}, so the model is changed to match.")
    if model.is_harvest.all():
        sentences.append(
            "With no priors, harvests alone hardly fix the stock's size: expect huge intervals or no best fit."
        )
    return PaperMethod(model.paper_sampler, " ".join(sentences), options=options)
