"""Reparameterisations that make the squirrel model's posterior easy for NUTS. None changes the posterior."""

from types import SimpleNamespace

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core.graphs import through_years
from stockbayes.core.types import Draws, Tensor
from stockbayes.squirrel.design import COMPETITION
from stockbayes.squirrel.equations import SquirrelEquations
from stockbayes.squirrel.prior_graph import typical_stock

_NEWTON_STEPS = 2


def _free_slopes(model: SquirrelEquations) -> list[str]:
    """The slopes that the coordinates cover; none if a value fixed above zero, or another equation, rules them out."""
    if not model.has_linear_competition:
        return []
    slopes = [name for name in COMPETITION[1:] if not model.is_zero(name)]
    return [] if any(model.priors[model.parameter_of(name)].is_fixed for name in ("b0", *slopes)) else slopes


def _central_crop(model: SquirrelEquations) -> float:
    return float(model.seasons.crop_pairs.mean(axis=1).min())


def competition_inside_wall(model: SquirrelEquations, new: Coordinates) -> None:
    """b0, b1 and b2 such that b is non-negative for every recorded pair of crops, so that NUTS meets no wall.

    With T = b1 + b2, the coordinates are the log of B = b0 - T c, which is b at a central crop c; the logit of
    p = b1 / T; and the logit of T / Tmax, where Tmax = B / (max(p C(t) + (1 - p) C(t+1)) - c) takes b to zero.
    """
    if not (slopes := _free_slopes(model)):
        return
    pairs, centre = np.unique(model.seasons.crop_pairs, axis=1), _central_crop(model)
    log_level, reach = new.new("log_competition"), new.new("crop_reach")
    split = pt.sigmoid(new.new("crop_split")) if len(slopes) == 2 else float(slopes == ["b1"])
    total = pt.exp(log_level) * pt.sigmoid(reach) / (pt.max(split * pairs[0] + (1 - split) * pairs[1]) - centre)
    values = {"b0": pt.exp(log_level) + total * centre, "b1": split * total, "b2": (1 - split) * total}
    log_jacobian = log_level + pt.log(total) - pt.softplus(reach)
    if len(slopes) == 2:
        log_jacobian += pt.log(total * split * (1 - split))
    new.set("competition", pt.stack([values[name] for name in ("b0", *slopes)]), log_jacobian)


def competition_start(model: SquirrelEquations, draws: Draws, draw: int) -> dict[str, float]:
    """Those coordinates at one possible draw."""
    if not (slopes := _free_slopes(model)):
        return {}
    b0, b1, b2 = (float(draws[name][draw]) for name in model.competition_names)
    level = b0 - (b1 + b2) * _central_crop(model)
    crops, next_crops = model.seasons.crop_pairs
    least = model.competition(crops, next_crops, SimpleNamespace(b0=b0, b1=b1, b2=b2)).min()
    start = {"log_competition": np.log(level), "crop_reach": np.log(level / least - 1)}
    return start | ({"crop_split": np.log(b1 / b2)} if len(slopes) == 2 else {})


def growth_after_hunt(model: SquirrelEquations, new: Coordinates) -> None:
    """Harvests show a (1 - h), the growth that is left after the typical hunt, far better than either factor."""
    if "typical_size" in model.priors and model.priors["a"].support == (0, np.inf):
        log_a = new.new("log_growth") - pt.log1p(-new["share_taken"])
        new.set_parameter(model.priors, "a", pt.exp(log_a), log_a)


def guided_states(model: SquirrelEquations, new: Coordinates) -> None:
    """Each log stock from where the year before, or for the first its prior, and its own observations put it.

    Given those, it is about normal, at their precision-weighted mean. The coordinate is the standardised departure
    from that, so no funnel forms when either noise is small, and chaos cannot amplify an early shock.
    """
    name, has_share = model.parameter_of("stock_start"), "typical_size" in model.priors
    p, prior = model.equation_parameters(new.graph), model.priors[name]
    log_share = pt.log(new["share_taken"]) if has_share else 0.0
    precision, pull = _evidence(model, p, new["sigma_obs"][model.series_index], log_share)
    if prior.support == (0, np.inf):
        low, centre, high = np.log(prior.quantile([0.16, 0.5, 0.84]))
        own = (2 / (high - low)) ** 2
        variance = 1 / (own + precision[0])
        log_unit = 0.0 if name == "stock_start" else pt.log(typical_stock(model, new.graph))
        first = (centre * own + pull[0] - precision[0] * log_unit) * variance
        first += pt.sqrt(variance) * new.new("start_coordinate")
        new.set_parameter(model.priors, name, pt.exp(first), first + pt.log(variance) / 2)
    if not model.is_noisy:
        return
    variance = 1 / (new["sigma_proc"] ** -2 + precision[1:])
    offset = pull[1:] * variance + pt.sqrt(variance) * new.new("state_coordinate", [len(model.seasons.years) - 1])

    def step(state: Tensor, b: Tensor, multiple: Tensor, weight: Tensor, offset: Tensor) -> dict[str, Tensor]:
        return {"state": (1 - weight) * model.next_log_stock(state, b, multiple, p) + offset}

    yearly = {"b": new["b"], "multiple": model.seasons.hunting[:-1], "weight": precision[1:] * variance}
    later = through_years(step, {"state": pt.log(new["stock_start"])}, **yearly, offset=offset)["state"]
    new.set("later_log_stock", later, pt.log(variance) / 2)


def _evidence(model: SquirrelEquations, p: SimpleNamespace, sd: Tensor, log_share: Tensor) -> tuple[Tensor, Tensor]:
    """By year, the precision of the log stock from that year's observations alone, and that times its estimate.

    Each observation is made linear about the stock that would produce it, which Newton's method finds. A saturated
    hunt may never yield the harvest, so a slope is taken to be at least a half on the way.
    """
    logs = np.log(model.values)
    guess = pt.as_tensor(logs - model.is_harvest * log_share).copy()
    for remaining in range(_NEWTON_STEPS, -1, -1):
        stock = pt.exp(guess)
        harvest = model.hunt(stock, model.seasons.hunting[model.steps], p) * stock
        mean = pt.log(model.expected_observations(stock, harvest, p))
        slope = pt.grad(mean.sum(), guess)
        if remaining:
            guess = guess + (logs - mean) / pt.maximum(slope, 0.5)
    own = (model.values / sd if model.options.errors == "normal" else 1 / sd) ** 2
    zeros = pt.zeros(len(model.seasons.years))
    return zeros[model.steps].inc(own * slope**2), zeros[model.steps].inc(own * slope * (slope * guess + logs - mean))
