"""What the analyses of a squirrel fit share."""

from types import SimpleNamespace

import numpy as np

from stockbayes.core.definition import checked_seed
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws
from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.squirrel.equations import SquirrelEquations


def squirrel_of(fit: Fit, needs_hunt: bool = False) -> SquirrelEquations:
    model = model_of(fit, SquirrelEquations)
    if needs_hunt and not model.seasons.hunted:
        raise InputError("This population was fitted as unhunted, so nothing is known of its hunt. Add harvests.")
    return model


def spread_draws(fit: Fit, count: int) -> Draws:
    """``count`` draws, evenly spaced through the fit, and repeated if it has fewer."""
    rows = np.arange(count) * len(fit["a"]) // count
    return {name: values[rows] for name, values in fit.draws.items()}


def generator(fit: Fit, seed: int | None) -> np.random.Generator:
    return np.random.default_rng(fit.seed if seed is None else checked_seed(seed))


def typical_share(model: SquirrelEquations, draws: Draws) -> Array:
    """The share taken in a typical open season."""
    if "share_taken" in draws and model.has_papers_hunt:
        return draws["share_taken"]
    return np.median(draws["harvest_rate"][:, draws["harvest_rate"].any(axis=0)], axis=1)


def steady_competition(model: SquirrelEquations, p: SimpleNamespace, crop: float | None) -> Array:
    """Each draw's b at a constant crop, by default the mean."""
    if crop is None:
        crop = model.seasons.recorded_crops.mean()
    else:
        model.seasons.check_crops((crop,))
    return model.floored_competition(crop, crop, p) * np.ones_like(p.a)


def slope(model: SquirrelEquations, log_stock: Array, b: Array, multiple: Array | float, p: SimpleNamespace) -> Array:
    """Of the yearly step, by differences. A small departure from a path is multiplied by it each year."""
    above, below = (model.next_log_stock(log_stock + move, b, multiple, p) for move in (1e-5, -1e-5))
    return (above - below) / 2e-5
