"""The cohort model as Korzhev & Zabavnikov (2017) fitted it: with the starting number its only unknown."""

from stockbayes.cohort.uncertain_pregnancy import SAMPLED
from stockbayes.core.definition import Definition
from stockbayes.core.errors import InputError
from stockbayes.core.sampler import PaperMethod

_MORTALITIES = {"m": "older seals", "m0": "pups"}
_OF_PREGNANCY = {SAMPLED, "sigma_pregnancy", "rho_pregnancy"}


def paper_method(model: Definition) -> PaperMethod:
    _check(model)
    priors, options, changes = {}, {}, []
    for name in _MORTALITIES:
        if not model.priors[name].is_fixed:
            priors[name] = float(f"{model.priors[name].median:.3g}")
    if priors:
        values = " and ".join(f"{value:g} a year for {_MORTALITIES[name]}" for name, value in priors.items())
        changes.append(f"natural mortality is fixed at its prior median ({values})")
    if "sample" in model.coords:
        options["pregnancy_errors"] = False
    if model.options.random_pregnancy:
        options["random_pregnancy"] = False
    if options:
        changes.append("the pregnancy rates are taken as known")
    explanation = "The paper finds the starting number of seals that best fits the pup counts, by least squares."
    if changes:
        explanation += f" That is its only unknown, so here {', and '.join(changes)}."
    explanation += " It weighs all counts alike and uses no prior, so its answer may differ from the posterior."
    return PaperMethod(model.paper_sampler, explanation, priors, options)


def _check(model: Definition) -> None:
    if len(model.observations) < 2:
        raise InputError("The paper's method needs at least two pup counts, to tell how far they scatter.")
    if model.priors["n_start"].is_fixed:
        raise InputError("The paper's method estimates the starting number of seals, which you have fixed. Free it.")
    given = {label.partition("[")[0] for label in model.given_priors.keys() - model.optional_priors}
    if given & _OF_PREGNANCY:
        raise InputError("The paper's method takes the pregnancy rates as known. Remove your priors for them.")
