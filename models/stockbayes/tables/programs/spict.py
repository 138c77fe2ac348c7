"""SPiCT's data (Pedersen & Berg 2017), from its input list or from its long table.

From the list come ``obsC``, ``obsI`` and ``obsE``, with their times, intervals and ``stdevfac``; ``iuse``; and
``catchunit``. The wide priors that ``check.inp`` adds by itself are not taken. In a wide table, each pair of columns
may have its own length, and ``dtc`` is not used. In the long table, fleet 1 is the catch, 2 to 998 are indices, and 999
is effort; an index is taken at the middle of its interval.

In the list and the long table, an index of zero or less is missing, as in SPiCT. A catch of zero is no catch. If every
catch runs for a year from, say, July, the model's years do too. An interval longer than a year is refused.
"""

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.tables.programs.plain import Translation, distinct_names
from stockbayes.tables.programs.r_data import RValue
from stockbayes.tables.programs.spict_settings import add_settings
from stockbayes.tables.table import Table

_LONG_HEADERS = {"time_start", "time_end", "fleet", "obs"}
_CATCH_FLEET, _EFFORT_FLEET = 1, 999
#: In years. Times are often rounded, as 1995.083 for February.
_ROUNDING = 0.01


def is_long(table: Table) -> bool:
    return {column.name for column in table.columns} >= _LONG_HEADERS


def from_long(table: Table) -> list[Table]:
    """Fleet 1 is the catch, 2 to 998 are indices, and 999 is effort."""
    named = {column.name: column for column in table.columns}
    fleets = table.numbers(named["fleet"], required=True)
    for at in np.flatnonzero((fleets % 1 != 0) | (fleets < _CATCH_FLEET) | (fleets > _EFFORT_FLEET)).tolist():
        raise table.error(at, named["fleet"], "write 1 for the catch, 2 to 998 for an index, or 999 for effort.")
    start, end = table.numbers(named["time_start"], required=True), table.numbers(named["time_end"])
    for at in np.flatnonzero(end < start).tolist():
        raise table.error(at, named["time_end"], "the end is before the start. Correct it.")
    factors = table.numbers(named["stdevfac"], "positive") if "stdevfac" in named else 1.0
    columns = {"time": start, "span": end - start, "value": table.numbers(named["obs"]), "factor": factors}
    rows = pd.DataFrame(columns, index=pd.Index(table.rows, dtype=object))
    is_index = (fleets > _CATCH_FLEET) & (fleets < _EFFORT_FLEET)
    indices = {f"fleet{fleet:g}": rows[fleets == fleet] for fleet in np.unique(fleets[is_index])}
    found = Translation("SPiCT's long table")
    _add_data(found, rows[fleets == _CATCH_FLEET], indices, rows[fleets == _EFFORT_FLEET], table.source)
    return found.tables(table)


def is_input(value: RValue) -> bool:
    """The list itself, or a fit, which holds it as ``inp``. A data frame with these headers is a plain table."""
    inp = value["inp"] if value.inherits("spictcls") and value["inp"] else value
    return not inp.inherits("data.frame") and len(inp["obsC"].numbers()) > 0


def from_input(value: RValue, source: str) -> Translation:
    inp = value if value["obsC"] else value["inp"]
    found = Translation("SPiCT's input list", catch_unit=inp["catchunit"].text())
    if not inp["timeC"]:
        found.cautions.append("there is no timeC, so the years are counted from 1.")

    def series(name: str, values: RValue, times: RValue, factors: RValue, spans: RValue | None = None) -> pd.DataFrame:
        obs = values.numbers()
        if not len(obs) and values.cells():
            raise InputError(f"{source}: {name} does not hold numbers. Convert it with as.numeric.")
        if not times and len(obs) and inp["timeC"]:
            raise InputError(f"{source}: {name} has no times, though the catches have. Add them.")
        time = times.numbers() if times else 1 + np.arange(len(obs)) / (inp["nseasons"].number() or 1)
        span = np.zeros(1) if spans is None else spans.numbers() if spans else _shortest_step(time)
        factor = factors.numbers() if factors else np.ones(1)
        if len(time) != len(obs) or (not {len(span), len(factor)} <= {1, len(obs)} and len(obs)):
            raise InputError(
                f"{source}: {name} has {len(obs)} values, and its times, intervals or stdevfac have another number. "
                "Give one for each value."
            )
        columns = {"time": time, "span": np.resize(span, len(obs)), "value": obs, "factor": np.resize(factor, len(obs))}
        rows = pd.DataFrame(columns, index=[f"{at + 1} of {name}" for at in range(len(obs))])
        for row in rows.index[~np.isfinite(time) & (obs > 0)]:
            raise InputError(f"{source}, row {row}: the time is missing. Fill it in.")
        return rows[np.isfinite(time)]

    values, times, factors = (_as_list(inp[name]) for name in ("obsI", "timeI", "stdevfacI"))
    labels = inp["obsI"].names if inp["obsI"].is_list else []
    numbered = [f"obsI{at + 1}" if len(values) > 1 else "obsI" for at in range(len(values))]
    names = distinct_names([own or default for own, default in zip(labels or numbered, numbered, strict=True)])
    times, factors = ([*each, *[RValue()] * len(values)] for each in (times, factors))
    indices = {name: series(f"obsI[[{at + 1}]]", values[at], times[at], factors[at]) for at, name in enumerate(names)}
    _leave_out_unused(found, indices, inp["iuse"].numbers())
    catch = series("obsC", inp["obsC"], inp["timeC"], inp["stdevfacC"], inp["dtc"])
    effort = series("obsE", inp["obsE"], inp["timeE"], inp["stdevfacE"], inp["dte"])
    _add_data(found, catch, indices, effort, source)
    add_settings(found, inp, names)
    return found


def _as_list(value: RValue) -> list[RValue]:
    return value.elements if value.is_list else [value] if value else []


def _shortest_step(times: np.ndarray) -> np.ndarray:
    """SPiCT's default interval. Catches that are years apart are taken for those of single years."""
    steps = np.diff(times)
    return np.array([steps[steps > 0].min(initial=1.0)])


def _leave_out_unused(found: Translation, indices: dict[str, pd.DataFrame], flags: np.ndarray) -> None:
    """``iuse`` has a flag for each value of each index in turn. A hindcast clears the last ones."""
    if len(flags) == sum(map(len, indices.values())) and not flags.all():
        found.assumptions.append(f"{(flags == 0).sum()} index values are left out, as iuse says.")
        for name, rows in indices.items():
            indices[name], flags = rows[flags[: len(rows)] != 0], flags[len(rows) :]


def _add_data(
    found: Translation, catch: pd.DataFrame, indices: dict[str, pd.DataFrame], effort: pd.DataFrame, source: str
) -> None:
    """Each has the ``time`` at which a ``value`` begins, its ``span`` in years, and the ``factor`` on its error."""
    starts = catch["time"] % 1
    shift = 0.0
    if len(catch) and np.ptp(starts) < _ROUNDING < starts.min() and ((catch["span"] - 1).abs() < _ROUNDING).all():
        shift = float(starts.min())
        found.assumptions.append(
            f"each catch runs for a year from {shift:g} into the calendar year. The model's years do too, so all times "
            f"are {shift:g} earlier."
        )
    for kind, rows in (("catch", catch), ("effort", effort)):
        # SPiCT cannot take a zero, and drops it. Here no catch is a catch of zero.
        is_valid = rows["value"] >= 0 if kind == "catch" else rows["value"] > 0
        rows = _in_equal_periods(rows.assign(time=rows["time"] - shift, value=rows["value"].where(is_valid)), source)
        if (is_late := rows["time"] % 1 + rows["span"] > 1 + _ROUNDING).any():
            years = year_spans(sorted({int(time) for time in rows["time"][is_late]}))
            found.assumptions.append(f"the {kind} of {years} runs into the next year, and counts where it begins.")
        found.frames.append(_named(rows if kind == "catch" else rows.dropna(subset="value"), kind))
    for name, rows in indices.items():
        if dropped := sorted({int(time) for time in rows["time"][rows["value"] <= 0]}):
            found.notes.append(f"'{name}' is zero or negative in {year_spans(dropped)}: missing, as in SPiCT.")
        rows = rows.assign(time=rows["time"] + rows["span"].fillna(0) / 2 - shift)[rows["value"] > 0]
        found.frames.append(_named(rows, "index").assign(series=name))


def _named(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    columns = {"time": rows["time"].round(6), kind: rows["value"], f"{kind}_sd_factor": rows["factor"]}
    return pd.DataFrame({name: values.to_numpy() for name, values in columns.items()}, rows.index)


def _in_equal_periods(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Where yearly amounts give way to seasonal ones, spread them evenly, or they would pass for a first season's."""
    for row in rows.index[rows["span"] > 1 + _ROUNDING]:
        raise InputError(f"{source}, row {row}: the interval is longer than a year. Give each year its own value.")
    shortest = max(rows["span"][rows["span"] > 0].min(), 1 / 12)
    if not shortest < 1 - _ROUNDING or not (rows["time"] // 1).duplicated().any():
        return rows
    counts = np.where(rows["span"] > 1 - _ROUNDING, round(1 / shortest), 1)
    parts = rows.assign(span=rows["span"] / counts, value=rows["value"] / counts)
    parts = parts.iloc[np.repeat(np.arange(len(rows)), counts)]
    return parts.assign(time=parts["time"] + parts["span"].fillna(0) * np.concatenate([*map(np.arange, counts)]))
