"""Bmsy and Fmsy as the peak of the step's own steady catch, for a model whose process equation is replaced.

The search is part of the PyMC model, since Fmsy enters the likelihood. A curve with two peaks, a flat top or no peak
has no MSY, and is refused if it is so at the medians of the priors.
"""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Draws, Tensor, Values
from stockbayes.report.numbers import percent
from stockbayes.stock_model.equilibrium import has_single_peak

if TYPE_CHECKING:
    from stockbayes.production.surplus import SurplusModel

#: The depletions at which the peak is first looked for, and those at which the curve is checked.
_FIRST_GRID, _FINE_GRID = np.linspace(0.025, 1.975, 40), np.linspace(0.0025, 2, 800)
#: Each later look has this half-width, in log depletion, and these points across it.
_WIDTHS, _OFFSETS = 0.5 * 0.4 ** np.arange(7), np.linspace(-1, 1, 9)
#: These make the weights about a quadratic peak a normal curve that is no narrower than the points' spacing.
_FIRST_SHARPNESS, _SHARPNESS = 30.0, 8.0
_NEWTON_ROUNDS, _NUDGE = 4, 1e-6
#: The most by which the peak that is found may differ from the fine grid's, and the share of draws that may fail.
_TOLERANCE, _MOST_FAILING = 0.01, 0.025
_CHECKED_DRAWS = 400


def steady_removal(model: "SurplusModel", depletion: Tensor, values: Values) -> Tensor:
    """The C / K at which ``step`` leaves the depletion as it is."""
    removal = model.step(depletion, 0.0, values) - depletion
    if "step" in model.replaced_equations:
        for _ in range(_NEWTON_ROUNDS):
            following = model.step(depletion, removal, values)
            slope = (model.step(depletion, removal + _NUDGE, values) - following) / _NUDGE
            removal = removal - (following - depletion) / maths.minimum(slope, -0.01)
    return removal


def searched_peak(model: "SurplusModel", values: Values) -> tuple[Tensor, Tensor]:
    """Bmsy / K and Fmsy, by ever closer looks at the steady catch.

    Each look gives a mean of its depletions, weighted towards the highest catch. Unlike a choice of the best, that has
    a gradient, which NUTS needs where Fmsy enters the likelihood.
    """
    across_draws = (-1, *[1] * np.ndim(values["r"]))
    grid = _FIRST_GRID.reshape(across_draws)
    centre = _weighted_mean(grid, maths.maximum(steady_removal(model, grid, values), 0), _FIRST_SHARPNESS)
    for width in _WIDTHS:
        grid = centre * np.exp(width * _OFFSETS.reshape(across_draws))
        centre = _weighted_mean(grid, steady_removal(model, grid, values), _SHARPNESS)
    return centre, steady_removal(model, centre, values) / centre


def _weighted_mean(grid: Tensor, removals: Tensor, sharpness: float) -> Tensor:
    top = removals.max(axis=0)
    weights = np.exp(sharpness * (removals - top) / (top - removals.min(axis=0) + 1e-100))
    return (weights * grid).sum(axis=0) / weights.sum(axis=0)


@np.errstate(all="ignore")
def peak_fault(model: "SurplusModel", draws: Draws) -> str:
    """Why the search cannot be trusted at these parameters; empty if it can, or if it is not used."""
    if not model.searches_for_msy:
        return ""
    step = max(len(draws["r"]) // _CHECKED_DRAWS, 1)
    values = {name: each[::step] for name, each in model.process_values(draws).items()}
    curves = _in_numpy(model, values)
    share, fmsy = searched_peak(model, values)
    is_found = np.abs(share * fmsy / np.nanmax(curves, axis=0) - 1) < _TOLERANCE
    is_steady = np.abs(model.step(share, share * fmsy, values) - share) < 1e-6
    failing = np.mean(~(has_single_peak(curves) & is_found & is_steady))
    if failing <= _MOST_FAILING:
        return ""
    where = f"in {percent(failing)} of the draws" if len(fmsy) > 1 else "at the medians of the priors"
    return (
        f"The steady catch of {type(model).__name__} has no single peak between 0 and 2 K {where}, so it has no MSY. "
        "Change the equation or its priors, or give the class a method msy_points."
    )


def _in_numpy(model: "SurplusModel", values: Draws) -> Array:
    """The steady removal on the fine grid, as (depletions, draws)."""
    advice = "Write it with arithmetic, np.exp, np.log and stockbayes.core.maths, which take arrays and tensors alike."
    named = f"The equation {' or '.join(model.replaced_equations)} of {type(model).__name__}"
    try:
        curves = steady_removal(model, _FINE_GRID[:, None], values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{named} fails on arrays ({error}). {advice}") from error
    if maths.is_symbolic(curves):
        raise InputError(f"{named} gives a PyTensor variable for NumPy's arrays. {advice}")
    return np.broadcast_to(curves, (len(_FINE_GRID), len(values["r"])))
