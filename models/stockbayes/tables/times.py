"""Dates, fractional years, months and quarters as people write them."""

import calendar
import datetime
import math
import re
from collections.abc import Sequence

from stockbayes.tables.cells import Cell, is_ambiguous, is_missing, parse_year, readings, text_of

#: A year, and the part of it that has passed, which is NaN where only the year is known.
type Moment = tuple[int, float]

#: A smaller number is a count of years or rows, and no calendar year.
EARLIEST_YEAR, LATEST_YEAR = 1500, 2200

_MONTH_NAMES = (
    *("jan(uary)?|янв\\w*", "feb(ruary)?|фев\\w*", "mar(ch)?|мар(та?)?", "apr(il)?|апр\\w*", "may|ма[йя]"),
    *("june?|июн\\w*", "july?|июл\\w*", "aug(ust)?|авг\\w*", "sep(t|tember)?|сен\\w*", "oct(ober)?|окт\\w*"),
    *("nov(ember)?|ноя\\w*", "dec(ember)?|дек\\w*"),
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PERIOD_MARKS = {4: r"q|qtr|quarter|кв|квартал", 2: r"h|s|half|semester|полугодие", 12: r"month|месяц"}
_CLOCK = r"(?:[ t]\d{1,2}:\d{2}\S*(?: \w+)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:([-/.])(\d{{1,2}})\2(\d{{1,2}})|(\d{{2}})(\d{{2}})){_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.])(\d{{1,2}})\2(\d{{4}}){_CLOCK}")
_YEAR_MONTH = re.compile(r"(\d{4})[-/m](0?[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/.](\d{4})")
_YEAR_PERIOD = re.compile(r"(\d{4})[-_ ]?(\D.*)|(.*\D.*?)[-_ ,]+(\d{4})")
_DAY_NAME = re.compile(r"(\d{1,2})[- ]([^\W\d]{3,}\.?)[- ](\d{4})")


def parse_period(cell: Cell, per_year: int | None = None) -> float | None:
    """The middle of a month, quarter or half, as a part of the year. A bare number needs ``per_year``."""
    text = text_of(cell).casefold().rstrip(".")
    for number, name in enumerate(_MONTH_NAMES):
        if re.fullmatch(name, text):
            return (number + 0.5) / 12
    for count, mark in _PERIOD_MARKS.items():
        if match := re.fullmatch(rf"(?:{mark})[ _.]?(\w+)|(\d+|[iv]+)(?:st|nd|rd|th)?[ _]?(?:{mark})", text):
            text, per_year = match[1] or match[2], count
            break
    place = _ROMAN.get(text) or readings(text).get(".", 0)
    return (int(place) - 0.5) / per_year if per_year and 1 <= place < per_year + 1 else None


def parse_time(cell: Cell, day_first: bool = True, has_months: bool = False) -> Moment | None:
    """``2006-07`` is a season, unless ``has_months``."""
    if isinstance(cell, datetime.date) and not is_missing(cell):
        return _day(cell.year, cell.month, cell.day)
    text = text_of(cell).casefold().removeprefix("'")
    month = _YEAR_MONTH.fullmatch(text)
    if (year := parse_year(cell)) is not None and not (month and has_months):
        return year, math.nan
    if month:
        return int(month[1] or month[4]), (int(month[2] or month[3]) - 0.5) / 12
    if match := _YEAR_FIRST.fullmatch(text):
        return _day(int(match[1]), int(match[3] or match[5]), int(match[4] or match[6]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        return _day(
            int(match[4]), *((second, first) if second <= 12 and (day_first or first > 12) else (first, second))
        )
    if (match := _YEAR_PERIOD.fullmatch(text)) and (part := parse_period(match[2] or match[3])):
        return int(match[1] or match[4]), part
    if (match := _DAY_NAME.fullmatch(text)) and (part := parse_period(match[2])):
        return _day(int(match[3]), int(part * 12) + 1, int(match[1]))
    numbers = set() if is_ambiguous(cell) else set(readings(cell).values())
    number = numbers.pop() if len(numbers) == 1 else 0
    return (int(number), round(number % 1, 9)) if 1 <= number < 10_000 else None


def parse_times(cells: Sequence[Cell]) -> list[Moment | None]:
    """A column, whose cells settle each other's form. Beside 1996.5, 1997 is the start of that year."""
    texts = list(map(text_of, cells))
    distinct = dict(zip(texts, cells, strict=True))
    has_months = any(_YEAR_MONTH.fullmatch(text) and parse_year(text) is None for text in distinct)
    day_first = is_day_first(list(distinct)) is not False
    parsed = {text: parse_time(cell, day_first, has_months) for text, cell in distinct.items()}
    moments = [parsed[text] for text in texts]
    if any(moment and moment[1] > 0 for moment in moments):
        return [moment and (moment[0], 0.0 if math.isnan(moment[1]) else moment[1]) for moment in moments]
    return [moment and (moment[0], math.nan) for moment in moments]


def are_calendar_years(cells: Sequence[Cell]) -> bool:
    """Whether most of the cells that are not missing, and all that are numbers, are years or dates."""
    cells = [cell for cell in cells if not is_missing(cell)]
    fits = [EARLIEST_YEAR <= (parse_time(cell) or (0, 0))[0] <= LATEST_YEAR for cell in cells]
    return sum(fits) > len(cells) / 2 and all(fit or not readings(cell) for fit, cell in zip(fits, cells, strict=True))


def is_day_first(cells: Sequence[Cell]) -> bool | None:
    """For dates such as 03/04/1998. None if the column does not show which is the month."""
    dates = [match for text in set(map(text_of, cells)) if (match := _YEAR_LAST.fullmatch(text.casefold()))]
    firsts, seconds = ({int(date[at]) for date in dates} for at in (1, 3))
    if max(seconds, default=0) > 12:
        return False
    if all(date[2] == "." or int(date[1]) == int(date[3]) for date in dates) or max(firsts) > 12:
        return True
    return firsts == {1} if {1} in (firsts, seconds) else None


def _day(year: int, month: int, day: int) -> Moment | None:
    try:
        passed = datetime.date(year, month, day).timetuple().tm_yday - 1
    except ValueError:
        return None
    return year, round(passed / (365 + calendar.isleap(year)), 4)
