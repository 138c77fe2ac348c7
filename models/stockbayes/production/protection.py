"""Stocks that the default model suits badly: those hunted down and then protected, and those under a fixed quota."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core.observations import LeftOut
from stockbayes.production.fishing import EFFORT
from stockbayes.production.options import ProductionOptions
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    from stockbayes.fit import Fit
    from stockbayes.production.state_space import Production

#: A hunt has ended once no catch has been above this share of the largest for so many years.
_SMALL_CATCH, _QUIET_YEARS = 0.05, 10
#: Fewer surveyed years show no trend.
_FEWEST_SURVEYED = 3
#: The 1% point of sigma_f's default prior is 0.06.
_LEAST_SIGMA_F = 0.05
#: Over this many years without a survey, the default process error can move a stock several times over.
_LONG_GAP = 20


def end_of_unsurveyed_hunt(inputs: Inputs, options: ProductionOptions) -> int | None:
    """The last year of large catches, for a stock that was hardly counted until it was protected; otherwise None.

    The walk of F would read such a stock's history from its catches alone, though the law set their fall. Every survey
    must be an absolute count: a fishery with an index may as well have been closed because its stock collapsed.
    """
    left_out, tables = LeftOut.by(options), inputs.tables
    if set(tables["surveys"]["kind"]) != {"abundance"}:
        return None
    catch = tables["catch"].dropna(subset="catch").set_index("year")["catch"]
    catch = catch[[not left_out.covers(year) for year in catch.index]]
    if not catch.any():
        return None
    last = int(catch.index[catch > _SMALL_CATCH * catch.max()].max())
    surveyed = {year for year in tables["surveys"]["year"] if year <= last and not left_out.covers(year)}
    if catch.index.max() - last < _QUIET_YEARS or len(surveyed) >= _FEWEST_SURVEYED:
        return None
    return last


def needs_walk(inputs: Inputs, options: ProductionOptions) -> bool:
    """Whether the data have something that only the walk of F can use: a missing catch, its error, or an effort."""
    left_out, tables = LeftOut.by(options), inputs.tables
    if EFFORT in tables or {"catch_logse", "sd_factor"} & set(tables["catch"]):
        return True
    known = set(tables["catch"].dropna(subset="catch")["year"])
    # The stock at the start of the year after the last catch is known, so a survey may fall there.
    last = max(*known, tables["surveys"]["year"].max() - 1) if options.end_year is None else options.end_year
    return any(year not in known and not left_out.covers(year) for year in range(min(known), int(last) + 1))


def known_catches_note(last_hunted: int) -> str:
    return (
        f"Catches have been under {_SMALL_CATCH:.0%} of the largest since {last_hunted}, and surveys hardly began "
        "before then. They are taken as known, and not as a sign of the stock's size. fishing=walk changes that."
    )


def fit_cautions(model: "Production", fit: "Fit") -> list[str]:
    cautions = []
    if model.walks and not model.priors["sigma_f"].is_fixed and np.median(fit["sigma_f"]) < _LEAST_SIGMA_F:
        cautions.append(
            f"The catches change so smoothly (sigma_f is {np.median(fit['sigma_f']):.2g}) that the stock is made to "
            "follow them exactly. If a quota set them, or they were filled in or smoothed, this result can be far "
            "off, with intervals that are too narrow. Set fishing=known."
        )
    is_default = next(each.is_default for each in model.priors.elements if each.label == "sigma_proc")
    gap = np.diff([0, *np.unique(model.survey_step)]).max(initial=0)
    if is_default and gap >= _LONG_GAP and end_of_unsurveyed_hunt(model.inputs, model.options) is not None:
        cautions.append(
            f"The stock goes {gap} years without a survey, under a process error whose default prior is for fish. "
            "That leaves K and the depletion wide open. For a long-lived animal, such as a whale, give sigma_proc a "
            "small prior, such as LogNormal(median=0.02, sigma=0.5), or fix it at 0. If the catches go back to the "
            "start of the hunt, also fix initial_depletion at 1."
        )
    return cautions
