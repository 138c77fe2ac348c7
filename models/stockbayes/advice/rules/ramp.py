"""Fishing at a share of Fmsy that falls with the stock.

At a depletion of 0.2 the Pacific Council's form takes 0.67 of the catch at Fmsy, where ``40-10`` fishes at 0.33 of
Fmsy. They are Stock Synthesis's control rule methods 3 and 2. For the Council's buffer, set ``scale``.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from stockbayes.advice.rules.assessment import Assessment
from stockbayes.advice.rules.known import Knowledge
from stockbayes.advice.rules.rule import Decision, Rule, sloped
from stockbayes.core.errors import InputError
from stockbayes.core.options import option
from stockbayes.core.simulator import MSY, TRIGGER
from stockbayes.core.types import Array

#: By what the stock is measured against, the attribute of a year that has the ratio.
_STOCK_OVER = {"bmsy": "over_bmsy", "unfished": "depletion", "btrigger": "status"}


@dataclass(frozen=True)
class Ramp(Rule):
    """F / Fmsy is ``floor`` at or below ``lower``, ``target`` at or above ``upper``, and zero below ``cutoff``.

    The stock is the median as the advice year begins. The catch is a percentile of those that the draws give.

    Between ``lower`` and ``upper``, F is a straight line in the stock b. With ``linear="catch"`` the catch is, as in
    the Pacific Council's 40-10 adjustment: it is (upper / b) (b - lower) / (upper - lower) of the catch at the target.
    """

    target: float = option(1.0, "F / Fmsy for a healthy stock", label="Target F / Fmsy", at_least=0)
    lower: float = option(0.0, "the stock at which the slope begins", label="Lower breakpoint", at_least=0)
    upper: float = option(0.0, "the stock at which F reaches its target", label="Upper breakpoint", at_least=0)
    floor: float = option(0.0, "F / Fmsy at or below lower", label="Lowest F / Fmsy", at_least=0)
    cutoff: float = option(0.0, "the stock below which there is no catch", label="Cut-off", at_least=0)
    against: Literal["bmsy", "unfished"] = option(
        "bmsy",
        "what those stocks are shares of",
        label="Breakpoints are shares of",
        words={"bmsy": "Bmsy", "unfished": "The unfished stock"},
    )
    percentile: float = option(50.0, "of the predicted catch", above=0, below=100)
    spread: Literal["fmsy", "fishing"] = option(
        "fmsy",
        "each draw fishes at its own Fmsy; or, as in SPiCT where F is a walk, one factor scales every draw's F",
        label="Spread of F",
        words={"fmsy": "Each draw's Fmsy", "fishing": "Each draw's F"},
    )
    steady_above: float = option(
        0.0, "the stock above which the limits on change apply", label="Limit changes above", at_least=0
    )
    stated_points: bool = option(
        False,
        "whether a fit's own btrigger and blim take the place of upper and cutoff",
        label="Use stated reference points",
    )
    linear: Literal["f", "catch"] = option(
        "f", "what falls in a straight line from upper to lower", label="Straight line in", words={"f": "F"}
    )
    needs = MSY

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lower > self.upper:
            raise InputError(f"The rule '{self.name}' has lower, {self.lower:g}, above upper, {self.upper:g}.")

    def propose(self, known: Knowledge) -> Decision:
        assessment = known.assessment
        against, lower, upper, cutoff = str(self.against), self.lower, self.upper, self.cutoff
        if self._uses_stated_points(known):
            measures = assessment.simulator.measures
            against, lower, upper, cutoff = "btrigger", 0.0, measures.target, measures.limit
        stock = np.median(assessment[_STOCK_OVER[against]], axis=1)
        multiple = self._multiple(stock, lower, upper) * (stock >= cutoff)
        if self.linear == "catch" and self.target > 0:
            catches = assessment.catch_at(self.target * self._rates(assessment)) * multiple[:, None] / self.target
            terms = {f"stock_over_{against}": stock, "share_of_target_catch": multiple / self.target}
        else:
            catches = assessment.catch_at(multiple[:, None] * self._rates(assessment))
            terms = {f"stock_over_{against}": stock, "f_over_fmsy": multiple}
        return Decision(
            np.percentile(catches, self.percentile, axis=1), terms, (stock >= self.steady_above) & (multiple > 0)
        )

    def _multiple(self, stock: Array, lower: float, upper: float) -> Array:
        """Of Fmsy. A catch is this times the stock, so for a straight line in the catch that product is sloped."""
        multiple = sloped(stock, lower, upper, self.floor, self.target)
        if self.linear == "f":
            return multiple
        catch = sloped(stock, lower, upper, self.floor * lower, self.target * upper)
        return np.where((stock > lower) & (stock < upper), catch / stock, multiple)

    def _uses_stated_points(self, known: Knowledge) -> bool:
        return self.stated_points and TRIGGER in known.assessment.simulator.offers

    def notes(self, known: Knowledge) -> list[str]:
        if not self._uses_stated_points(known):
            return []
        return [
            "F falls in proportion below MSY Btrigger, and is zero below Blim. To use the rule's own lower, upper and "
            "cutoff instead, set stated_points=false."
        ]

    def _rates(self, assessment: Assessment) -> Array:
        """Each draw's F for a multiple of one. After a closed year there is no F to scale, so Fmsy stands in.

        One factor on every draw's F would hide the doubt about Fmsy, which the empirical range is there to count.
        """
        own = assessment["reference_rate"]
        if self.spread == "fmsy" or assessment.year.wander is None or assessment.simulator.is_empirical:
            return own
        last = assessment["last_rate"]
        present = np.median(last / own, axis=1, keepdims=True)
        return np.where(present > 0, last / present, own) * assessment["wander"]


FMSY = Ramp(name="fmsy")
ICES = Ramp(name="ices", upper=0.5, cutoff=0.3, percentile=35, spread="fishing", stated_points=True)
FORTY_TEN = Ramp(name="40-10", lower=0.1, upper=0.4, against="unfished")
FORTY_TEN_CATCH = Ramp(name="40-10-catch", lower=0.1, upper=0.4, against="unfished", linear="catch")
ICCAT = Ramp(
    name="iccat", target=0.8, lower=0.4, upper=1, floor=0.1, interval=3, max_rise=0.25, max_fall=0.2, steady_above=1
)
