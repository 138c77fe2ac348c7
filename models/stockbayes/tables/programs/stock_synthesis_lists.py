"""The lists that r4ss makes of a Stock Synthesis model: SS_output's of its report, and SS_readdat's of its data."""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.tables.programs.plain import Translation, distinct_names
from stockbayes.tables.programs.r_data import RValue
from stockbayes.tables.programs.r_frames import Columns, frame_of
from stockbayes.tables.programs.stock_synthesis import add_indices

_CATCH_UNITS = {1: "t", 2: "thousands"}
_EQUILIBRIUM_YEAR = -999


def is_output(value: RValue) -> bool:
    return bool(value["startyr"] and value["catch"]["Fleet"] and value["catch"]["Obs"])


def output_frames(value: RValue) -> dict[str, Columns]:
    """Its tables ``catch`` and ``cpue``, with what the rest of the list says of their rows."""
    catch, cpue = frame_of(value["catch"], "catch"), frame_of(value["cpue"], "cpue")
    if len(years := value["catch"]["Yr"].numbers()):
        catch.append(("Era", ["INIT" if year < value["startyr"].numbers()[0] else "TIME" for year in years]))
    fleets = value["cpue"]["Fleet"].numbers()
    for name in ("survey_units", "survey_error"):
        if len(fleets) and fleets.max() <= len(codes := value[name].numbers()):
            cpue.append((name, codes[fleets.astype(int) - 1].tolist()))
    return {"catch": catch, "cpue": cpue} if cpue else {"catch": catch}


def is_data(value: RValue) -> bool:
    return bool(value["styr"] and value["fleetinfo"]["units"] and value["catch"]["catch"])


def from_data(value: RValue, source: str) -> Translation:
    """The data file of version 3.30. A negative year or fleet turns a row off."""
    found = Translation("Stock Synthesis's data list")
    names = np.array(distinct_names([str(each) for each in value["fleetinfo"]["fleetname"].cells()]), dtype=object)
    first, last = value["styr"].number(), value["endyr"].number()
    catch = _numbers(value, "catch")
    if catch["catch"][catch["year"] == _EQUILIBRIUM_YEAR].any():
        found.cautions.append(
            "the stock was fished before the first year. Give initial_depletion a prior that says so."
        )
    catch = catch[catch["year"].between(first, last)]
    fleets = catch["fleet"].to_numpy(int) - 1
    units = set(value["fleetinfo"]["units"].numbers()[fleets[catch["catch"] > 0]].tolist())
    if len(units) > 1:
        raise InputError(
            f"{source}: some fleets' catches are in tonnes and others in numbers, so they cannot be added. Give the "
            "list of SS_output, which has them all in tonnes."
        )
    found.catch_unit = _CATCH_UNITS.get(next(iter(units), 0), "")
    months = value["months_per_seas"].numbers() if value["months_per_seas"] else np.array([12.0])
    starts = ((np.cumsum(months) - months) / months.sum())[np.clip(catch["seas"].to_numpy(int), 1, len(months)) - 1]
    found.frames.append(pd.DataFrame({"time": catch["year"] + starts, "fleet": names[fleets], "catch": catch["catch"]}))
    # A year with no row has no catch.
    if gaps := sorted(set(range(int(catch["year"].min()), int(catch["year"].max()))) - set(catch["year"])):
        rows = [f"for {year}" for year in gaps]
        found.frames.append(pd.DataFrame({"time": gaps, "fleet": names[fleets[0]], "catch": 0.0}, rows))
    found.assumptions.append("the catch is what the fleets kept. Any discards that the model estimates are not in it.")
    if value["CPUE"]["obs"]:
        seen = _numbers(value, "CPUE").rename(columns={"seas": "month"})
        seen = seen[seen["year"].between(first, last) & (seen["index"] > 0)]
        fleets, about = seen["index"].to_numpy(int) - 1, _numbers(value, "CPUEinfo")
        columns = {
            "time": seen["year"] + np.clip(seen["month"].abs() - 1, 0, 11.99) / 12,
            **{"series": names[fleets], "value": seen["obs"], "error": seen["se_log"].abs()},
            **{"survey_units": about["units"].to_numpy()[fleets], "survey_error": about["errtype"].to_numpy()[fleets]},
        }
        add_indices(found, pd.DataFrame(columns)[seen["se_log"] >= 0])
    return found


def _numbers(value: RValue, name: str) -> pd.DataFrame:
    """r4ss has changed the case of its headers over the years."""
    frame = pd.DataFrame({own.casefold(): each.numbers() for own, each in value[name].items() if len(each.numbers())})
    return frame.set_axis([f"{at + 1} of {name}" for at in range(len(frame))])
