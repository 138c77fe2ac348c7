"""What the analyses of a squirrel fit share."""

import numpy as np

from stockbayes.core.definition import checked_seed
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws
from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.squirrel.design import SquirrelDesign
from stockbayes.squirrel.projection import Closure, check_crops
from stockbayes.squirrel.rates import Rates


def squirrel_of(fit: Fit, needs_hunt: bool = False) -> SquirrelDesign:
    model = model_of(fit, SquirrelDesign)
    if needs_hunt and not model.seasons.hunted:
        raise InputError("This population was fitted as unhunted, so nothing is known of its hunt. Add harvests.")
    return model


def spread_draws(fit: Fit, count: int) -> Draws:
    """``count`` draws, evenly spaced through the fit, and repeated if it has fewer."""
    rows = np.arange(count) * len(fit["a"]) // count
    return {name: values[rows] for name, values in fit.draws.items()}


def generator(fit: Fit, seed: int | None) -> np.random.Generator:
    return np.random.default_rng(fit.seed if seed is None else checked_seed(seed))


def steady_rates(model: SquirrelDesign, draws: Draws, crop: float | None) -> tuple[Rates, Array]:
    """The rates at the typical effort, and b at a constant crop, by default the mean."""
    check_crops(model, () if crop is None else (crop,), Closure())
    rates = model.rates(draws).hunting(model.seasons.typical_effort)
    score = model.seasons.recorded_crops.mean() if crop is None else crop
    return rates, rates.competition(score, score)
