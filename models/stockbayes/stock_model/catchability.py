"""Options under which an index is not a constant multiple of the stock. Each wraps ``expected_index``.

With all three, index = q * q_ratio[block] * (1 + creep)^(years since the series began) * stock^index_power.

Absolute abundances are never changed. When the power is estimated, the default prior of q is widened, so that the unit
of the catch cannot sway it; a user's narrow prior on q will sway it. ``creep`` adds to any ``e.creep`` of a CMSY file,
which is taken out of the index as it is read. In a management strategy evaluation the creep goes on, and the last block
holds.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbayes.core import maths
from stockbayes.core.errors import InputError
from stockbayes.core.types import Array, Tensor, Values
from stockbayes.priors.parameters import Parameter, Priors
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.stock_model.options import StockOptions
from stockbayes.stock_model.surveys import series_named

#: The dimension of the parameters that each index has to itself, even if it shares its catchability.
INDEX_SERIES = "index_series"
#: The log sd of the default prior of q.
_VAGUE = 4.0
#: That prior is this many times as wide as the power's uncertainty alone makes q, so that it says nothing of the power.
_WIDER_THAN_POWER = 5.0
_CREEP, _POWER = "yearly rise in catchability", "power of the stock that the index follows"
#: The parameters that a prior brings into the model, with their meanings and an example of a prior.
CATCHABILITY_PRIORS = (
    ("creep", _CREEP, "Normal(0.02, 0.01)"),
    ("index_power", _POWER, "LogNormal(median=1, sigma=0.2)"),
)


class Survey(NamedTuple):
    """The name of the series and the year of each survey that an observation equation is asked for."""

    series: Array
    year: Array


type IndexEquation = Callable[[Tensor, Survey, Values], Tensor]


class Catchability:
    """``q_of`` has the label of the catchability that each index uses."""

    def __init__(self, surveys: pd.DataFrame, q_of: Mapping[str, str], options: StockOptions) -> None:
        self.q_of, self.series = dict(q_of), list(q_of)
        years = {name: surveys["year"][surveys["series"] == name] for name in self.series}
        #: The year of which q is the catchability: the first of any series that shares it, left out or not.
        self.base_year = {
            name: min(int(years[other].min()) for other in self.series if q_of[other] == q_of[name])
            for name in self.series
        }
        self._asked = {}
        for name in ("creep", "index_power"):
            # A user's class may have an option of the same name, which is then a plain number.
            rules = getattr(options, name)
            self._asked[name] = _by_series(name, rules if isinstance(rules, tuple) else (), self.series)
        #: Each later block's series and first year, in order of year.
        self.blocks = _blocks(options.catchability_blocks, years)

    def parameters(self, given: Mapping[str, object], coords: dict[str, Sequence[Any]]) -> list[Parameter]:
        """Those that an option or a given prior asks for. Their dimensions are added to ``coords``."""
        named = {name.partition("[")[0] for name in given}
        found = []
        if self._asked["creep"] or "creep" in named:
            rates = [self._asked["creep"].get(name, 0.0) for name in self.series]
            found.append(Parameter("creep", _CREEP, "", rates, (-0.5, 0.5), INDEX_SERIES))
        if self._asked["index_power"] or "index_power" in named:
            powers = [self._asked["index_power"].get(name, 1.0) for name in self.series]
            found.append(Parameter("index_power", _POWER, "", powers, dim=INDEX_SERIES))
        if found:
            coords[INDEX_SERIES] = self.series
        if self.blocks:
            coords["q_block"] = [f"{name}:{year}" for name, year in self.blocks]
            meaning = "catchability of a later block over that of the first"
            found.append(Parameter("q_ratio", meaning, "", lognormal(1, 1), dim="q_block"))
        return found

    def power_of(self, label: str, parameters: Sequence[Parameter], given: Mapping[str, object]) -> Prior | None:
        """The prior of ``index_power`` for the first series that uses the catchability ``label``, if there is one."""
        own = [each for each in parameters if each.name == "index_power"]
        if not own:
            return None
        given = {name: spec for name, spec in given.items() if name.partition("[")[0] == "index_power"}
        priors = Priors(own, {INDEX_SERIES: self.series}, given).of("index_power")
        return priors[list(self.q_of.values()).index(label)]

    def wrapped(self, equation: IndexEquation, parameters: Mapping[str, Parameter]) -> IndexEquation:
        """The index equation with each option that is in use."""
        if _is_ours(parameters.get("index_power")):
            equation = _with_power(equation)
        if _is_ours(parameters.get("creep")):
            equation = _with_creep(equation, self.base_year)
        if self.blocks:
            equation = _in_blocks(equation, self.blocks)
        return equation

    def notes(self, priors: Priors) -> list[str]:
        """What each option does to which series. A default that is set for all indices may not be meant for each."""
        notes = []
        if _is_ours(priors.parameters.get("creep")):
            for name, prior in zip(self.series, priors.of("creep"), strict=True):
                if prior.support != (0, 0):
                    rate = f"{100 * prior.median:g}%" if prior.is_fixed else "an estimated share"
                    notes.append(f"The catchability of '{name}' rises by {rate} a year from {self.base_year[name]}.")
        if _is_ours(priors.parameters.get("index_power")):
            for name, prior in zip(self.series, priors.of("index_power"), strict=True):
                if prior.support != (1, 1):
                    power = f"the power {prior.median:g}" if prior.is_fixed else "an estimated power"
                    notes.append(f"'{name}' follows the stock raised to {power}.")
        return notes + [f"'{name}' has a new catchability from {year}." for name, year in self.blocks]


def _is_ours(parameter: Parameter | None) -> bool:
    """A user's class may have a parameter of the same name, for an equation of its own."""
    return parameter is not None and parameter.dim == INDEX_SERIES


def _with_power(equation: IndexEquation) -> IndexEquation:
    """Hyperstability: below a power of 1, the index falls more slowly than the stock."""

    def expected(stock: Tensor, survey: Survey, values: Values) -> Tensor:
        return equation(stock ** values["index_power"], survey, values)

    return expected


def _with_creep(equation: IndexEquation, base_year: Mapping[str, int]) -> IndexEquation:
    def expected(stock: Tensor, survey: Survey, values: Values) -> Tensor:
        years = survey.year - np.array([base_year[name] for name in survey.series], dtype=float)
        return equation(stock, survey, values) * np.exp(years * np.log1p(values["creep"]))

    return expected


def _in_blocks(equation: IndexEquation, blocks: Sequence[tuple[str, int]]) -> IndexEquation:
    def expected(stock: Tensor, survey: Survey, values: Values) -> Tensor:
        block = np.full(len(survey.year), -1)
        for at, (name, first_year) in enumerate(blocks):
            block[(survey.series == name) & (survey.year >= first_year)] = at
        ratio = maths.where(block >= 0, values["q_ratio"][..., block.clip(min=0)], 1.0)
        return equation(stock, survey, values) * ratio

    return expected


def catchability_prior(log_index: float, stock: float, power: Prior | None) -> Prior:
    """The default of q, for an index of this mean logarithm that sees a stock of this size."""
    if power is None:
        return lognormal(math.exp(log_index) / stock, _VAGUE)
    low, middle, high = power.quantile([0.16, 0.5, 0.84])
    spread = _WIDER_THAN_POWER * (high - low) / 2 * abs(math.log(stock))
    return lognormal(math.exp(log_index) / stock**middle, math.hypot(_VAGUE, spread))


def _targets(option: str, rule: str, series: Sequence[str]) -> tuple[Sequence[str], str]:
    """The indices that a rule is for, and its value."""
    if not series:
        raise InputError(f"{option} applies to an index, and these data have none.")
    name, _, value = rule.rpartition(":")
    return [series_named(name, series, option)] if name else series, value.strip()


def _by_series(option: str, rules: Sequence[str], series: Sequence[str]) -> dict[str, str]:
    """A rule that names its series outranks one for all."""
    if sum(":" not in rule for rule in rules) > 1:
        raise InputError(f"{option} has several values for every index. Give one, or name each series as NAME:VALUE.")
    values: dict[str, str] = {}
    for rule in sorted(rules, key=lambda each: ":" in each):
        names, value = _targets(option, rule, series)
        values |= dict.fromkeys(names, value)
    return values


def _blocks(rules: Sequence[str], years: Mapping[str, pd.Series]) -> list[tuple[str, int]]:
    """A year that is given for all indices applies to those that have values on both sides of it."""
    blocks = set()
    for rule in rules:
        names, value = _targets("catchability_blocks", rule, list(years))
        if not re.fullmatch(r"\d+", value):
            raise InputError(f"catchability_blocks: '{rule}' needs a block's first year, as 1995 or NAME:1995.")
        split = [name for name in names if years[name].min() < int(value) <= years[name].max()]
        if not split:
            spans = "; ".join(f"'{name}' covers {years[name].min()}-{years[name].max()}" for name in names)
            raise InputError(
                f"catchability_blocks: no index has values both before {value} and from then on ({spans})."
            )
        blocks |= {(name, int(value)) for name in split}
    return sorted(blocks, key=lambda block: block[::-1])
