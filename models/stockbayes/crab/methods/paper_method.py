"""Mikheev's (2003) iterated SIR, on as many free parameters as its weights can bear."""

from stockbayes.core.errors import InputError, SamplingError
from stockbayes.core.sampler import PaperMethod
from stockbayes.crab.design import NOISE, CrabDesign
from stockbayes.crab.priors import centre

_MEANINGS = {"b0": "the unfished stock", "alpha_r": "the crowding of larvae", "q": "the catchability"}
#: The parameters to leave free, in the order in which they are tried. A model has only one of the first two.
_FREED = (("b0", "alpha_r", "q"), ("b0", "alpha_r"))
#: Twice what the verdict needs in every round, so that a run with another seed passes too.
_FEWEST_DISTINCT = 20
_METHOD = (
    "The paper draws parameters, keeps the likeliest and repeats, which finds a best fit but counts the data again in "
    "each round, so its intervals are too narrow."
)


def paper_method(model: CrabDesign) -> PaperMethod:
    """Ever more is fixed, until the weights of a trial run no longer collapse."""
    if _holds_up(model):
        return PaperMethod(model.paper_sampler, f"{_METHOD} The model is not changed.")
    # The method draws process error blindly, and never learns it.
    no_noise = {name: 0.0 for name in NOISE if name in model.priors and model.priors[name].support != (0, 0)}
    quiet = model.replace(priors=no_noise)
    for names in _FREED:
        others = [each for each in quiet.priors.free if each.parameter.name not in names]
        fixed = no_noise | {each.label: float(f"{centre(each.prior):.4g}") for each in others}
        if _holds_up(model.replace(priors=fixed)):
            freed = dict.fromkeys(each.parameter.name for each in quiet.priors.free if each.label not in fixed)
            change = (
                f"With all {len(model.priors.free)} parameters free it collapses onto a few draws, so here it "
                f"estimates only {' and '.join(_MEANINGS[name] for name in freed)}, "
                "with no good or bad years and all else fixed at the centre of its prior. That shows how "
                "the method behaves, but is no assessment of the stock."
            )
            return PaperMethod(model.paper_sampler, f"{_METHOD} {change}", priors=fixed)
    raise InputError(
        "The paper's method cannot work here. It collapses onto a few draws even when nothing but the stock's "
        "unfished size is estimated, because the data are far sharper than its prior. Narrow that prior."
    )


def _holds_up(model: CrabDesign) -> bool:
    try:
        trial = model.draws_alone(model.paper_sampler, 0, {})
    except SamplingError:
        return False
    return trial.verdict.trusted and int(trial.groups["path"]["distinct"].min()) >= _FEWEST_DISTINCT
