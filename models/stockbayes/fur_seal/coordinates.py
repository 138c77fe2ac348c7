"""The change of variable that makes the fur seal posterior easy for NUTS, and where its chains start.

Run forwards, a herd must be tuned finely to meet its counts and to outlast its harvests. Here the coordinates are the
true counts, and each cohort is run backwards from its recruits (eq 7), so that there is no wall and no ridge.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core import maths
from stockbayes.core.types import Tensor
from stockbayes.fur_seal.backwards import has_own_juveniles, most_yearlings, pups_behind, year_before
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, BULL_AGE
from stockbayes.fur_seal.equations import FurSealEquations
from stockbayes.fur_seal.layout import STAGES
from stockbayes.fur_seal.survivals import centre, factor
from stockbayes.priors.parameters import REAL, UNIT
from stockbayes.priors.variables import variable_values

#: A number of animals, or a share, too small to matter. It keeps logarithms finite.
_TINY = 1e-9
_LIFTS = (0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 40.0)
#: Keeps a start off the wall of an exact pup count, where the density is too steep to leave.
_START_HEADROOM = 0.03


def _backwards(
    model: FurSealEquations, values: Tensor, bulls_position: Tensor, bull_position: Tensor
) -> dict[str, Tensor]:
    """From the bulls to the fewest pups that each cohort could have had, in NumPy or PyTensor.

    The bulls lie above their harvest, and bull survival below the most that leaves any recruits.
    """
    herd, layout, counts, years = model.herd, model.layout, model.counts["bulls"], len(model.herd)
    floor = np.maximum(herd.bull_harvest, herd.later_harvest) * ~counts.exact
    unseen = counts.guess * (1 / values["bulls_counted"] - 1)
    above = (np.maximum(counts.guess - floor, counts.scale * counts.guess) + unseen) * np.exp(
        counts.scale * bulls_position
    )
    bulls = floor + above
    p, bachelor = model.equation_parameters(values), factor(values, "bachelor", layout, years)
    spared = model.surviving_bulls(bulls[:-1], herd.bull_harvest[:-1], 1.0, p)
    most = (bulls - herd.later_harvest)[1:] / maths.maximum(spared, _TINY) / bachelor[: years - 1]
    most = maths.minimum(maths.concatenate([most, np.ones(layout.lead + 1)]), 1 - _TINY)
    sigma = values["sigma_survival"][STAGES.index("bull")]
    highest = (maths.logit(most) - centre(values, "bull", layout, years)) / sigma
    deviation = highest - maths.softplus(highest - bull_position)
    named = {name: values[name] for name in model.priors.parameters} | {"bull_deviation": deviation}
    bull = bachelor * factor(named, "bull", layout, years)
    recruits = bulls[1:] - bull[: years - 1] * spared  # Eq 6.
    # A cohort under seven need only have outlasted its harvest so far.
    males, slope = maths.concatenate([recruits[BACHELOR_YEARS:], np.full(BULL_AGE, _TINY)]), 1.0
    for age, periods in reversed(list(enumerate(layout.life_periods(years), start=1))):
        harvest, is_seen_older = herd.cohort_harvest[age - 1], np.arange(years) + age < years - 1
        before, own_slope = year_before(model, p, males, harvest, bachelor[periods], age)
        males, slope = maths.where(is_seen_older, before, harvest + _TINY), slope * own_slope
        males = maths.concatenate([males[: herd.complete], maths.maximum(males, harvest)[herd.complete :]])
    return {
        **{"bulls": bulls, "bull_deviation": deviation, "recruits": recruits},
        "log_fewest": np.log(pups_behind(model, p, males / bull[layout.lead :])),
        "recruits_by_log_yearlings": males * slope,
        "log_jacobian": np.log(above).sum() - maths.softplus(bull_position - highest).sum(),
    }


def cohorts_run_backwards(model: FurSealEquations, new: Coordinates) -> None:
    herd, layout, counts, years, graph = model.herd, model.layout, model.counts["pups"], len(model.herd), new.graph
    found = _backwards(
        model, graph, new.new("bulls_position", [years]), new.new("bull_position", [years + layout.lead])
    )
    new.set("bull_deviation", found["bull_deviation"], found["log_jacobian"])
    new.set("first_bulls", found["bulls"][0])
    new.set("early_recruits", found["recruits"][:BACHELOR_YEARS] - herd.later_harvest[1:BULL_AGE])

    # The pups lie above the fewest. The headroom that this gives the yearlings is log(bull / juvenile survival).
    room = (np.log(counts.guess) - found["log_fewest"]) / counts.scale + new.new("pups_position", [years])
    headroom = counts.scale * pt.softplus(room)
    new.set("log_pups", log_pups := found["log_fewest"] + headroom, -pt.softplus(-room))
    if has_own_juveniles(model):
        p = model.equation_parameters(graph)
        most, least = (most_yearlings(model, p, pt.exp(each)) for each in (log_pups, found["log_fewest"]))
        headroom = pt.log(most / least)
    logits = -pt.log(pt.expm1(headroom))
    _coefficients_from_fit(model, new, logits[: herd.complete])
    sigma = graph["sigma_survival"][STAGES.index("juvenile")]
    deviation = (logits - centre(graph, "juvenile", layout, years)) / sigma
    by_recruits = -pt.log(-pt.expm1(-headroom) * found["recruits_by_log_yearlings"] * sigma)[: herd.complete]
    room = new.new("young_position", [BULL_AGE]) - deviation[herd.complete :]
    deviation = pt.concatenate([deviation[: herd.complete], deviation[herd.complete :] + pt.softplus(room)])
    new.set("juvenile_deviation", deviation, by_recruits.sum() - pt.softplus(-room).sum())


def _coefficients_from_fit(model: FurSealEquations, new: Coordinates, logits: Tensor) -> None:
    """The juvenile level and effects as offsets from a least-squares fit, which moves with the older survivals.

    A ridge on the effects keeps the fit defined when they outnumber the cohorts, or repeat each other.
    """
    predictors = model.layout.predictors("juvenile", len(model.herd))[: model.herd.complete]
    design = np.column_stack([np.ones(len(predictors)), predictors])
    fitted = np.linalg.solve(design.T @ design + np.diag(np.arange(design.shape[1]) > 0), design.T) @ logits
    if {prior.support for prior in model.priors.of("juvenile_ratio")} == {UNIT}:
        ratio = pt.sigmoid(fitted[0] + new.new("juvenile_ratio_offset"))
        new.set_parameter(model.priors, "juvenile_ratio", ratio, pt.log(ratio * (1 - ratio)))
    if {prior.support for prior in model.priors.of("juvenile_effect")} == {REAL}:
        new.set_parameter(
            model.priors, "juvenile_effect", fitted[1:] + new.new("juvenile_effect_offset", predictors.shape[1:])
        )


def starting_values(model: FurSealEquations, rng: np.random.Generator) -> dict[str, Any]:
    """Scattered values, with the older survivals lifted until exact pup counts leave room for the juveniles."""
    draws = model.priors.starts(rng.uniform(0.25, 0.9, (1, len(model.priors.free))))
    years, periods, pups = len(model.herd), len(model.coords["period"]), model.counts["pups"]
    sizes = {"bulls_position": years, "pups_position": years, "young_position": BULL_AGE}
    start: dict[str, Any] = {name: rng.uniform(-0.5, 0.5, size) for name, size in sizes.items()}
    start |= {f"{name}_offset": rng.uniform(-0.1, 0.1) for name in ("juvenile_ratio", "juvenile_effect")}
    scatter = rng.uniform(-0.5, 0.5, (2, periods))
    for lift in _LIFTS:
        start["bachelor_deviation"], start["bull_position"] = scatter + lift
        values = {name: each[0, ...] for name, each in draws.items()} | start
        with np.errstate(all="ignore"):
            fewest = _backwards(model, values, start["bulls_position"], start["bull_position"])["log_fewest"]
        if (np.log(pups.guess) - fewest > _START_HEADROOM)[pups.exact].all() and np.isfinite(fewest).all():
            break
    return variable_values(model.priors, draws) | start
