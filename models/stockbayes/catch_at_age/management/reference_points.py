"""Reference points for every draw, in units of Fbar.

    F0.1  the slope of yield per recruit is a tenth of that at no fishing (Gulland & Boerema 1973)
    Fmax  yield per recruit is at its peak
    F40%  spawning per recruit is 40%, or the option ``spr_target``, of that with no fishing (Clark 1993)
    Fmsy  yield per recruit times the curve's steady recruitment is at its peak (Sissenwine & Shepherd 1987)

With no curve, or no peak, F40% stands in for Fmsy, and recruitment is the past mean.
"""

from collections.abc import Callable

import numpy as np

from stockbayes.catch_at_age.equations import AgeEquations
from stockbayes.catch_at_age.management.per_recruit import SteadyStock, falling_root
from stockbayes.catch_at_age.management.settings import has_curve, proxy_name, recruitment_span
from stockbayes.core.quantities import YEAR, Quantity
from stockbayes.core.types import Array, Draws
from stockbayes.report.numbers import percent

#: The range of Fbar that is searched, per year.
LEAST_F, MOST_F = 0.002, 3.0
_FIRST_LOOK, _CLOSER_LOOKS = 16, 6
_NUDGE = 1e-6


@np.errstate(all="ignore")
def reference_points(stock: SteadyStock) -> Draws:
    """``is_proxy`` is 1 in the draws where ``f_spr`` stands in. ``fmax`` is NaN in those that have none."""
    unfished = stock.spawning_per_recruit(0.0)
    target = stock.model.options.spr_target * unfished
    f_spr = _fbar_where(lambda fbar: stock.spawning_per_recruit(fbar) - target, len(target))

    def slope(fbar: Array | float) -> Array:
        return (stock.yield_per_recruit(fbar + _NUDGE) - stock.yield_per_recruit(fbar)) / _NUDGE

    tenth = 0.1 * slope(0.0)
    found = {"f01": _fbar_where(lambda fbar: slope(fbar) - tenth, len(target)), "f_spr": f_spr}
    found["fmax"] = _peak(stock.yield_per_recruit)

    fmsy, recruits, unfished_recruits = f_spr, stock.mean_recruits, stock.mean_recruits
    is_proxy = np.ones(len(target), bool)
    if has_curve(stock.model):
        peak = _peak(lambda fbar: stock.yield_per_recruit(fbar) * stock.recruits_on_curve(fbar))
        at_peak, with_none = stock.recruits_on_curve(np.array([np.nan_to_num(peak), np.zeros(len(peak))]))
        is_proxy = ~((peak > 0) & (at_peak > 0) & (with_none > 0))
        fmsy, recruits = np.where(is_proxy, f_spr, peak), np.where(is_proxy, recruits, at_peak)
        unfished_recruits = np.where(is_proxy, unfished_recruits, with_none)
    return found | {
        "fmsy": fmsy,
        "bmsy": recruits * stock.spawning_per_recruit(fmsy),
        "msy": recruits * stock.yield_per_recruit(fmsy),
        "unfished_ssb": unfished_recruits * unfished,
        "is_proxy": is_proxy.astype(float),
    }


def _fbar_where(falling: Callable[[Array], Array], count: int) -> Array:
    ends = np.full(count, np.log(LEAST_F)), np.full(count, np.log(MOST_F))
    return np.exp(falling_root(lambda log_fbar: falling(np.exp(log_fbar)), *ends, halvings=10))


def is_out_of_range(fbar: Array) -> Array:
    """Whether a point is only the end of the search."""
    return np.isclose(fbar, MOST_F) | np.isclose(fbar, LEAST_F)


def _peak(height: Callable[[Array], Array]) -> Array:
    """The Fbar of each draw's highest point, by ever closer looks and then a parabola. NaN if that is at an end."""
    grid, step = np.linspace(np.log(LEAST_F), np.log(MOST_F), _FIRST_LOOK, retstep=True)
    heights = np.nan_to_num(height(np.exp(grid)[:, None]))
    best, draws = heights.argmax(axis=0), np.arange(heights.shape[1])
    # A peak just inside the range may be nearest to its last point, so the search goes on from there too.
    centre, top = grid[best], heights[best, draws]
    for _ in range(_CLOSER_LOOKS):
        step /= 2
        left, right = np.nan_to_num(height(np.exp([centre - step, centre + step])))
        bend = 2 * top - left - right
        vertex = centre + step * np.clip((right - left) / np.maximum(2 * bend, 1e-300), -1, 1)
        centre = centre + step * np.array([0, -1, 1])[np.argmax([top, left, right], axis=0)]
        top = np.max([top, left, right], axis=0)
    return np.where((grid[0] < vertex) & (vertex < grid[-1]) & (top > 0), np.exp(vertex), np.nan)


def reference_outputs(model: AgeEquations, draws: Draws) -> dict[Quantity, Array]:
    """The reference points, and the stock's history against them."""
    found, final = reference_points(SteadyStock(model, draws)), model.recent.stop - 1
    found["b_bmsy"] = draws["ssb"] / found["bmsy"][:, None]
    # A year with a survey and no catch has an F that no data inform.
    found["f_fmsy"] = np.where(model.years <= model.final_year, draws["fbar"] / found["fmsy"][:, None], np.nan)
    found |= {f"{name}_final": found[name][:, final] for name in ("b_bmsy", "f_fmsy")}
    return {quantity: found[quantity.name] for quantity in _described(model, found["is_proxy"].mean())}


def proxy_sentences(model: AgeEquations, proxy_share: float) -> list[str]:
    """None if every draw has an Fmsy of its own."""
    if not proxy_share:
        return []
    reason = "With no stock-recruit curve,"
    if has_curve(model):
        reason = (
            f"In {'all' if proxy_share == 1 else percent(proxy_share)} of the draws the yield has no peak, and there"
        )
    return [
        f"{reason} {proxy_name(model)} stands in for Fmsy, and Bmsy is its SSB at the mean recruitment of "
        f"{recruitment_span(model)}."
    ]


def _described(model: AgeEquations, proxy_share: float) -> list[Quantity]:
    proxy = proxy_name(model)
    mark = ""
    if proxy_share == 1:
        mark = f" ({proxy} proxy)"
    elif proxy_share > 0:
        mark = f" ({proxy} proxy in {percent(proxy_share)} of draws)"
    return [
        Quantity("b_bmsy_final", f"SSB / Bmsy{mark} in {model.final_year}"),
        Quantity("f_fmsy_final", f"Fbar / Fmsy{mark} in {model.final_year}"),
        Quantity("fmsy", f"Fmsy{mark}", "per year"),
        Quantity("bmsy", f"SSB at Fmsy{mark}", "t"),
        Quantity("msy", f"steady catch at Fmsy{mark}", "t a year"),
        Quantity("unfished_ssb", "steady SSB with no fishing", "t"),
        Quantity("f_spr", proxy, "per year"),
        Quantity("f01", "F0.1", "per year"),
        Quantity("fmax", "Fmax", "per year", reported=False),
        Quantity("is_proxy", f"1 for a draw in which {proxy} stands in for Fmsy", reported=False),
        Quantity("b_bmsy", f"SSB / Bmsy{mark}", "", (YEAR,)),
        Quantity("f_fmsy", f"Fbar / Fmsy{mark}", "", (YEAR,)),
    ]
