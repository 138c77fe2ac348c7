"""Whether a result hangs on a firm prior that the data cannot test.

A firm prior explains little of a posterior's variance, and a fixed value none, so the draws cannot show this. The
model is made linear about a few draws instead, where the effect of lifting a prior has a closed form.

A result is weak if it hangs on a firm prior that the data cannot test, such as the squirrel's
``share_taken=Beta(30, 70)``. A prior is firm if it is a fixed value, or has at most half the default's width and a
standard deviation of at most 0.5, on the log or logit scale. The check makes the model linear about seven draws, and
widens each firm prior to the default's width, or enough to reach the default's median. The data test a parameter if
they then cut its standard deviation to 35% or less, and to 0.3 or less. A result hangs on the untested priors if
widening them makes a headline's log standard deviation 1.4 times as large, and adds over 0.04 to its log variance.
Where the data are known not to measure a parameter, any firm prior on it is weak. Those are the fur seal's survivals
and share of bulls counted, and the squirrel's share taken if there are only harvests and the effort is not known to
change.

The check is approximate. It does not judge default priors, the priors of errors' sizes, or most values that are fixed
by default, such as ``shape``. It is left out for a PyMC model of your own, and for a model with over 600 latent states.
A wide prior in the wrong place is not firm, and passes.
"""

from collections.abc import Sequence

import numpy as np

from stockbayes.checks.fit_checks import added_data
from stockbayes.checks.linearised import Linearised, distance_between, linearised, width_of
from stockbayes.core.definition import Definition
from stockbayes.core.errors import brief
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.support import Finding
from stockbayes.core.types import Array
from stockbayes.priors.parameters import Element
from stockbayes.priors.parser import parse_prior

_CHECK = "firm prior"
#: The width of a prior that knows little. It stands in where there is no default, as for a year's status.
_OPEN_WIDTH = 1.0
#: A firm prior has at most this share of the default's width, and of the width above.
_FIRM = 0.5
#: The data test a parameter if they leave it no more than this share of its sd, and no more than this sd.
_TESTED_SHARE, _TESTED_SD = 0.35, 0.3
#: A headline hangs on a prior that hides this much log sd, a factor of 1.5 each way, and narrows it this many times.
_HIDDEN_SD, _NARROWING = 0.2, 1.4
_POINTS = 7
_MOST_NAMED = 3


def firm_prior_findings(fit: FitRecord) -> list[Finding]:
    """Nothing for a fit with no firm prior of the user's, or whose family names no headlines."""
    try:
        return _findings(fit)
    except Exception as error:  # A user's edit may break a family's hook, and must not cost the other checks.
        return [Finding(_CHECK, "weak", f"The check '{_CHECK}' could not be run ({brief(error)}).")]


def _findings(fit: FitRecord) -> list[Finding]:
    model, landmarks = fit.model, fit.model.landmarks()
    if not landmarks.headlines or not (firm := firm_priors(model)):
        return []
    elements = [each for each in model.priors.elements if each.label in firm]
    unidentified = () if added_data(fit) else landmarks.unidentified
    if known := [each for each in elements if each.parameter.name in unidentified]:
        return [_weak(known, "The result")]
    rows = np.unique(np.linspace(0, len(next(iter(fit.draws.values()))) - 1, _POINTS).astype(int))
    lines = [line for row in rows if (line := linearised(fit, int(row), firm)) is not None]
    if not lines:
        return []
    untested = [each for each in elements if each.label in lines[0].parameters and not _is_tested(each, lines)]
    for headline in lines[0].headlines:
        is_size_alone = headline == landmarks.stock and bool(landmarks.scales)
        suspects = [each for each in untested if each.parameter.name in landmarks.scales or not is_size_alone]
        if chief := _holding(headline, suspects, lines):
            return [_weak(chief, f"The estimate of the {model.quantities[headline].description}")]
    return [Finding(_CHECK)]


def firm_priors(model: Definition) -> dict[str, float]:
    """By label, the width of each firm prior once it is lifted: the default's, or enough to reach the default."""
    firm = {}
    for element in (each for each in model.priors.elements if not each.is_default):
        parameter, prior = element.parameter, element.prior
        spec = parameter.default[element.index] if isinstance(parameter.default, list) else parameter.default
        default = None if spec is None else parse_prior(spec)
        # A value at the end of its range switches a term off.
        if prior == default or (prior.is_fixed and prior.median in parameter.support):
            continue
        if default is not None and default.is_fixed:
            default = parse_prior(model.landmarks().open_priors.get(parameter.name, spec))
        usual = _OPEN_WIDTH if default is None else width_of(default, parameter)
        if usual > 0 and width_of(prior, parameter) <= _FIRM * min(usual, _OPEN_WIDTH):
            firm[element.label] = usual if default is None else max(usual, distance_between(prior, default, parameter))
    return firm


def _is_tested(element: Element, lines: Sequence[Linearised]) -> bool:
    before, after = np.median([line.sds_before_and_after_data(element.label) for line in lines], axis=0)
    return bool(after <= min(_TESTED_SHARE * before, _TESTED_SD))


def _holding(headline: str, suspects: Sequence[Element], lines: Sequence[Linearised]) -> list[Element]:
    """The suspects on which a headline chiefly hangs, if it hangs on them at all."""

    def variances(lifted: Sequence[Element]) -> Array:
        return np.array([line.headline_sd(headline, [each.label for each in lifted]) ** 2 for line in lines])

    if not suspects:
        return []
    held, free = variances([]), variances(suspects)
    if np.median(free - held) <= _HIDDEN_SD**2 or np.median(free - _NARROWING**2 * held) <= 0:
        return []
    # Two priors may each be enough to hold the headline, so each is judged with the others lifted.
    gains = [np.median(free - variances([each for each in suspects if each is not own])) for own in suspects]
    return [each for each, gain in zip(suspects, gains, strict=True) if gain >= max(gains) / 2]


def _weak(priors: Sequence[Element], what: str) -> Finding:
    named = " and ".join(map(str, priors[:_MOST_NAMED]))
    if len(priors) > _MOST_NAMED:
        named += f" and {len(priors) - _MOST_NAMED} more"
    noun, it = ("prior", "it") if len(priors) == 1 else ("priors", "them")
    reason = (
        f"{what} hangs on the firm {noun} {named}, which these data cannot test. Report the evidence for {it} with any "
        f"advice; or widen {it}, or add data that measure {it}."
    )
    return Finding(_CHECK, "weak", reason)
