"""The input file of ASPIC 5 (.inp) and ASPIC 7 (.a7inp), by M. H. Prager.

    Type of series  Gives                                                       Time of year
    CC              A fleet's catch, and an index                               The middle
    CE              A fleet's catch, and the catch over the effort as an index  The middle
    I0, I1, I2      An index                                                    The start, the middle, the end
    B0, B1, B2      An absolute abundance                                       The start, the middle, the end

- The fleets' catches are added up. A negative number is missing.
- A series with a weight of zero gives only its catch. If the other weights differ, the series share one ``sigma_obs``,
  and each has it over sqrt(w), where w is its weight over their mean. Yearly weights under ``WTDSSE`` act alike.
- Under ``MLE`` and ``MAP``, each value's CV is its stated error.
- ``FOX``, ``GENFIT`` and ``GENGRID`` set ``curve``. A fixed B1/K fixes ``initial_depletion``.
- Other fixed parameters, and ASPIC 7's priors, are named in a caution. Starting guesses and bounds are not used.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.observations import year_spans
from stockbayes.tables.programs.plain import Translation, distinct_names
from stockbayes.tables.sheets import Sheet

SUFFIXES = (".inp", ".a7inp")
#: The part of the year that has passed when each type of series sees the stock. A year's average is taken at mid-year.
_TIMING = {"CE": 0.5, "CC": 0.5, "B0": 0.0, "B1": 0.5, "B2": 1.0, "I0": 0.0, "I1": 0.5, "I2": 1.0}
_CURVES = {"LOGISTIC": None, "FOX": "fox", "GENFIT": "pella-tomlinson", "GENGRID": "pella-tomlinson"}
_START = re.compile(r"""(?:[ \t,;]*(?:#.*)?\n)*[ \t"']*(ASPIC-V7|FIT|BOT|IRF)\b""", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([de][+-]?\d+)?", re.IGNORECASE)
_LINES_BEFORE_SERIES_COUNT = 11


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        """Fortran parts values by spaces or commas. Where a line has spaces too, a comma within digits is decimal."""
        text = self.text.partition("#")[0].strip(" \t,;")
        if re.search(r"\d[ \t;]+[-+\d]", text):
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        return re.findall(r"""[^\s,;"']+""", text.upper().replace("−", "-"))

    def values(self, skip: int = 0) -> list[float]:
        """The numbers that the line begins with. ASPIC ignores what follows them."""
        return [float(word.replace("D", "E")) for word in takewhile(_NUMBER.fullmatch, self.words[skip:])]


@dataclass
class _Settings:
    shape: str
    objective: str
    years: int = 0
    weights: list[float] = field(default_factory=list)
    #: The parameters that are not estimated, with their values.
    fixed: dict[str, float] = field(default_factory=dict)
    with_priors: list[str] = field(default_factory=list)


def sheets_of(text: str, source: str) -> list[Sheet]:
    """Empty if the text is not ASPIC's."""
    start = _START.match(text[:20_000])
    if not start:
        return []
    lines = [_Line(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [line for line in lines if line.text.strip(",;\t ") and not line.text.startswith("#")]
    is_seventh = start[1].upper() == "ASPIC-V7"
    if not is_seventh and not any(line.words[:1] and line.words[0] in _CURVES for line in lines[1:3]):
        return []
    try:
        settings, data = _settings_7(lines) if is_seventh else _settings_5(lines)
    except (IndexError, StopIteration, ValueError, OverflowError):
        raise InputError(
            f"{source} begins as ASPIC's input, and a line of its settings is missing or too short. Check that ASPIC "
            "5 or 7 runs it, or save its series as CSV."
        ) from None
    found = Translation("ASPIC's input")
    _add_series(found, settings, data, source)
    _add_settings(found, settings)
    return found.sheets(source, f"ASPIC {7 if is_seventh else 5}")


def _settings_5(lines: list[_Line]) -> tuple[_Settings, list[_Line]]:
    """Each setting has its own line. Those with a value for each series may run on to the next."""
    settings = _Settings(lines[2].words[0], lines[2].words[2])
    rest = iter(lines[_LINES_BEFORE_SERIES_COUNT:])

    def take(count: int) -> list[float]:
        values: list[float] = []
        while len(values) < count:
            if not (more := next(rest).values()):
                raise ValueError
            values += more
        return values[:count]

    count = int(take(1)[0])
    settings.weights = take(count)
    guesses = [*take(1), *take(1), *take(1), *take(count)]
    names = ["B1K", "MSY", "K", *(f"q{at + 1}" for at in range(count))]
    flags = take(len(names))
    settings.fixed = {name: guess for name, guess, flag in zip(names, guesses, flags, strict=True) if not flag}
    for size in (2, 2, 1):  # The limits of MSY and of K, and the seed.
        take(size)
    settings.years = int(take(1)[0])
    return settings, list(rest)


def _settings_7(lines: list[_Line]) -> tuple[_Settings, list[_Line]]:
    """A parameter's line is its name, a guess, whether to estimate it, for q a weight, two limits and any prior."""
    end = next(at for at, line in enumerate(lines) if line.words == ["DATA"])
    model = next(at for at, line in enumerate(lines[:end]) if at > 1 and line.words[0] in _CURVES and line.words[2:])
    settings = _Settings(lines[model].words[0], lines[model].words[2])
    settings.years, count = map(int, lines[model + 1].values()[:2])
    for line in lines[model + 2 : end]:
        name = {"B1K": "B1K", "MSY": "MSY", "FMSY": "Fmsy", "Q": "q", "POS": "pos"}.get(line.words[0])
        if name is None:
            continue
        values = line.values(skip=1)
        if name == "q":
            settings.weights.append(values[2])
            name += str(len(settings.weights))
        if not values[1]:
            settings.fixed[name] = values[0]
        elif settings.objective == "MAP":
            settings.with_priors.append(name)
    if len(settings.weights) != count:
        raise ValueError
    return settings, lines[end + 1 :]


def _blocks(settings: _Settings, lines: list[_Line], source: str) -> Iterator[tuple[str, str, list[_Line]]]:
    """Each series' title, type and rows."""
    at = 0
    for number in range(1, len(settings.weights) + 1):
        if at + 1 >= len(lines):
            raise InputError(f"{source} ends before series {number} of {len(settings.weights)}. Give the whole file.")
        title, code = lines[at], "".join(lines[at + 1].words[:1])
        if code not in _TIMING:
            raise InputError(
                f"{source}, row {lines[at + 1].number}: the type of series {number} should stand here, below its "
                f"title: one of {', '.join(_TIMING)}. Check that each series has {settings.years} years."
            )
        rows = list(takewhile(_Line.values, lines[at + 2 :]))
        after = lines[at + 2 + len(rows) :][:2]
        if len(after) == 2 and "".join(after[0].words[:1]) in _TIMING and after[1].values():
            rows = rows[:-1]  # It is the next title, which begins with a number.
        if len(rows) != settings.years:
            raise InputError(
                f"{source}, row {title.number}: the series has {len(rows)} years, and the settings say "
                f"{settings.years}. Make them agree."
            )
        quoted = re.match(r"""(["'])(.*?)\1""", title.text)
        yield quoted[2] if quoted else title.text.partition("#")[0].strip(" \t,;"), code, rows
        at += 2 + len(rows)


def _numbers(rows: list[_Line], width: int, source: str) -> pd.DataFrame:
    """``width`` numbers and one more if there is one, with NaN for the negative ones, which are missing."""
    table = {}
    for row in rows:
        values = row.values()
        if len(values) < width or values[0] % 1 or not np.isfinite(values).all():
            raise InputError(
                f"{source}, row {row.number}: a year and {width - 1} more numbers are needed. Write -1 for a missing "
                "value."
            )
        table[row.number] = [*values, np.nan][: width + 1]
    frame = pd.DataFrame.from_dict(table, orient="index", columns=range(width + 1))
    return frame.where(frame >= 0)


def _add_series(found: Translation, settings: _Settings, lines: list[_Line], source: str) -> None:
    blocks = list(_blocks(settings, lines, source))
    used = [weight for weight in settings.weights if weight > 0]
    is_weighted = len(set(used)) > 1
    names = distinct_names([title for title, _, _ in blocks])
    for at, (name, (_, code, rows), weight) in enumerate(zip(names, blocks, settings.weights, strict=True), start=1):
        width = 3 if code[0] == "C" else 2
        numbers = _numbers(rows, width, source)
        years, values, last = numbers[0], numbers[1], numbers[width]
        if code[0] == "C":
            found.frames.append(pd.DataFrame({"time": years, "fleet": name, "catch": numbers[2]}))
            if len(gaps := years[numbers[2].isna()].dropna()):
                found.cautions.append(f"the catch of '{name}' is missing in {year_spans(gaps.astype(int).tolist())}.")
        if code == "CE":
            values = numbers[2] / values.where(values > 0)
            found.notes.append(f"'{name}' is its catch over its effort.")
        kind = "abundance" if code[0] == "B" else "index"
        if kind == "abundance":
            settings.fixed.pop(f"q{at}", None)
        if weight <= 0:
            found.notes.append(f"'{name}' has no weight, so its {kind} is left out.")
            continue
        series = pd.DataFrame({"time": years + _TIMING[code], "series": name, kind: values})
        # A weight multiplies a squared error, so it is one over a relative variance.
        weights = pd.Series(weight / np.mean(used), series.index)
        if settings.objective == "WTDSSE" and last.notna().any():
            weights *= last / last[values > 0].mean()
        elif settings.objective in {"MLE", "MAP"}:
            series[f"{kind}_cv"] = last.where(last > 0)
        elif last.notna().any():
            found.notes.append(f"the last column of '{name}' is ignored, as by ASPIC under {settings.objective}.")
        series[f"{kind}_sd_factor"] = weights.where(weights > 0).round(12) ** -0.5
        if zeros := years[(values == 0) & (code != "CE")].dropna().astype(int).tolist():
            found.cautions.append(f"'{name}' is zero in {year_spans(zeros)}, which is taken as missing.")
        found.frames.append(series[(values > 0) & (weights != 0)])
    if is_weighted:
        found.share("shared_sigma", names, [1] * len(names))
        found.assumptions.append("the series have unequal weights, which set the ratios of their errors' variances.")
    if any(_TIMING[code] == 0.5 for _, code, _ in blocks):
        found.assumptions.append("a series that is a year's average (CC, CE, I1, B1) is taken at mid-year.")


def _add_settings(found: Translation, settings: _Settings) -> None:
    if curve := _CURVES[settings.shape]:
        found.options["curve"] = curve
    if settings.fixed.get("B1K", 0) > 0:
        found.priors["initial_depletion"] = settings.fixed.pop("B1K")
    found.not_taken += [f"{name} fixed at {value:g}" for name, value in settings.fixed.items()]
    found.not_taken += [f"the prior of {name}" for name in settings.with_priors]
    if settings.objective == "LAV":
        found.not_taken.append("LAV, which errors=student-t is similar to")
