"""CMSY's ID file, which gives each stock its years, its priors and the kind of its index (Froese et al. 2017)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from stockbayes.priors.prior import Prior, lognormal
from stockbayes.tables.cells import is_missing, readings, text_of
from stockbayes.tables.headers import STOCK_NAMES, Vocabulary, normalise
from stockbayes.tables.options import ReadingOptions
from stockbayes.tables.table import Table

#: The range of r for each resilience category (Froese et al. 2017), taken as a 95% interval.
RESILIENCE = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
_RANGES = {"r": "r", "stb": "first depletion", "intb": "middle depletion", "endb": "last depletion"}
VOCABULARY = Vocabulary(
    {
        "stock": STOCK_NAMES,
        "startyear": ("start yr",),
        "endyear": ("end yr",),
        "resilience": (),
        **{f"{stem}_low": (f"{stem}_lo",) for stem in _RANGES},
        **{f"{stem}_hi": (f"{stem}_high",) for stem in _RANGES},
        "int_yr": ("int_year",),
        "btype": (),
        "e_creep": (),
    },
    keys=("stock",),
    text_keys=True,
)
#: The headers, beside the stock's, that are read.
COLUMNS = frozenset(
    normalise(each) for role, names in VOCABULARY.roles.items() if role != "stock" for each in (role, *names)
)
_KINDS = {"none": None, "cpue": "index", **dict.fromkeys(("biomass", "observed", "simulated"), "abundance")}


def r_prior(limits: Sequence[float]) -> Prior:
    """The lognormal with two standard deviations to each end of the range."""
    return lognormal(math.sqrt(limits[0] * limits[1]), math.log(limits[1] / limits[0]) / 4)


@dataclass
class StockID:
    """One stock's row. What the user has set in an option stands, and the row fills in the rest."""

    table: Table
    options: dict[str, object] = field(default_factory=dict)
    creep: float | None = None

    def __post_init__(self) -> None:
        # These alone would not show the file to be CMSY's.
        for column in self.table.columns:
            column.role = column.role or {"start_year": "startyear", "end_year": "endyear"}.get(column.name)

    def _number(self, role: str) -> float | None:
        column = self.table.find(role)
        value = self.table.numbers(column, "non-negative")[0] if column else float("nan")
        return None if pd.isna(value) else float(value)

    def _year(self, role: str) -> int | None:
        return None if self._number(role) is None else int(self.table.years(self.table.require(role))[0])

    def _range(self, stem: str) -> tuple[float, float] | None:
        low, high = self._number(f"{stem}_low"), self._number(f"{stem}_hi")
        if low is None and high is None:
            return None
        if low is None or high is None or low >= high or (stem == "r" and low == 0):
            column = self.table.find(f"{stem}_low") or self.table.find(f"{stem}_hi")
            raise self.table.error(
                0, column, f"the range of {_RANGES[stem]} needs a low end and a higher one. Give both."
            )
        return low, high

    def window[T: ReadingOptions](self, options: T) -> T:
        for name, role in (("start_year", "startyear"), ("end_year", "endyear")):
            if (year := self._year(role)) is not None and getattr(options, name) is None:
                self.options[name] = year
        return replace(options, **self.options)  # type: ignore[arg-type]

    def mark_index(self, tables: list[Table]) -> None:
        """``btype`` says what the column ``bt`` holds. A zero there is a missing value."""
        column = self.table.find("btype")
        written = self.table.texts(column)[0] if column else ""
        if column is None or (is_missing(written) and normalise(written) != "none"):
            return
        if normalise(written) not in _KINDS:
            raise self.table.error(0, column, f"'{written}' is not known. Write None, CPUE or biomass.")
        kind, creep = _KINDS[normalise(written)], self._number("e_creep")
        for table in tables:
            for each in [each for each in table.columns if each.name == "bt"]:
                each.role, each.cells = kind, [None if readings(cell).get(".") == 0 else cell for cell in each.cells]
                if kind is None:
                    table.columns.remove(each)
                    if each.filled.any():
                        table.notes.append(f"'bt' is not used, since its btype is {text_of(written)}.")
        self.creep = creep if kind == "index" else None

    def corrected(self, surveys: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """``e.creep`` is the yearly gain in fishing power, in percent, which is taken out of the catch rate."""
        own = surveys["series"] == "bt"
        if not self.creep or not own.any():
            return surveys
        years = surveys["year"][own & (surveys["year"] >= self.options.get("start_year", 0))]
        factor = (1 - self.creep / 100) ** (surveys["year"] - years.min())
        notes.append(f"'bt' is lowered by {self.creep:g}% a year from {years.min()}, for the gain in fishing power.")
        return surveys.assign(value=surveys["value"].where(~own, surveys["value"] * factor))

    def priors(self, options: ReadingOptions, catch: pd.DataFrame) -> dict[str, object]:
        """A range of r is its 95% interval, and one of depletion is flat."""
        priors: dict[str, object] = {}
        caught = catch.dropna(subset="catch")["year"]
        first, last = self._year("startyear") or caught.min(), self._year("endyear") or caught.max()
        limits, column = self._range("r"), self.table.find("resilience")
        if limits is None and column and not is_missing(written := self.table.texts(column)[0]):
            limits = RESILIENCE.get(normalise(written).replace("_", "-"))
            if limits is None:
                raise self.table.error(0, column, f"'{written}' is not known. Write one of: {', '.join(RESILIENCE)}.")
        is_state_space = hasattr(options, "fishing")
        if limits and not (getattr(options, "resilience", None) or getattr(options, "r_range", None)):
            priors["r"] = r_prior(limits).text()
        middle = self._range("intb")
        if middle and self._year("int_yr") is None:
            raise self.table.error(0, self.table.find("intb_low"), "the range has no year. Give it in int.yr.")
        start = caught.min() if options.start_year is None else options.start_year
        end = caught.max() if options.end_year is None else options.end_year
        ranges = {"stb": first, "intb": self._year("int_yr"), "endb": last}
        for stem, year in ranges.items():
            if (ends := self._range(stem)) is None or year is None:
                continue
            if stem == "stb" and year == start:
                priors["initial_depletion"] = "Uniform({:g}, {:g})".format(*ends)
            elif is_state_space and start <= year <= end:
                priors[f"depletion_{year}"] = "Uniform({:g}, {:g})".format(*ends)
            else:
                reason = "is outside the years fitted" if is_state_space else "needs the production model"
                self.table.cautions.append(
                    f"{self.table.source}: the range of depletion in {year} {reason}, and is not used."
                )
        given = [*self.options, *(f"the prior of {name}" for name in priors)]
        if given:
            self.table.notes.append(f"gives {', '.join(given)}, unless you set them.")
        return priors
