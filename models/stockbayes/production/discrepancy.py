"""How far the production model's final status lies from a full assessment's. docs/record.md has the evidence.

discrepancy.json holds the learned numbers, and scripts/validation/learn_discrepancy.py writes it.

The posterior's log sd is taken from its 95% credible interval. Only a tenth of the stocks had one below the floor. The
range keeps the posterior's median, since a learned shift or shrinkage of it scores worse on regions left out.
``conventions=first-release`` takes the numbers of ``jabba``, and ``spict`` those of the defaults.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.core.empirical import EmpiricalRange, LogStudentT
from stockbayes.core.fit_record import FitRecord
from stockbayes.core.types import Array, Draws
from stockbayes.stock_model.animal import animal_of

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production

#: The conventions with known catches and a nearly unfished start err as JABBA's do.
_LEARNED_WITH = {"stockbayes": "default", "spict": "default", "jabba": "jabba", "first-release": "jabba"}
#: The top of the range of r for the most resilient fish. From 2, a yearly model cycles by itself.
_FASTEST_GROWTH = 1.5


@dataclass(frozen=True)
class Discrepancy:
    """log assessed = log median + sqrt(``floor``^2 + (``growth`` sd)^2) t.

    The median and the log sd are the posterior's, of one ratio. The error t follows Student's distribution. An sd below
    ``least_sd`` counts as that: few assessed stocks had one, and a firm prior can make it as small as it likes.
    """

    floor: float
    growth: float
    least_sd: float
    degrees_of_freedom: float

    def scale(self, log_sd: Any) -> Any:
        return np.hypot(self.floor, self.growth * np.maximum(log_sd, self.least_sd))

    def assessed(self, draws: Array) -> LogStudentT:
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        # With no catch, F is zero by any assessment.
        spread = log_sd(low, high) if low > 0 else 0.0
        return LogStudentT(float(median), float(self.scale(spread)), self.degrees_of_freedom)


def log_sd(low: Any, high: Any) -> Any:
    """That of a lognormal with this 95% interval."""
    return np.log(high / low) / (2 * 1.96)


@cache
def learned() -> dict[str, Any]:
    return json.loads(files(__package__).joinpath("discrepancy.json").read_text(encoding="utf-8"))


def has_index(model: "Production") -> bool:
    return bool((model.observations["kind"] != "abundance").any())


def missing_range_sentences(model: "Production") -> list[str]:
    """The guess that a stock is no fish takes a result away, so it is never silent."""
    if has_index(model) and model.options.animal is None and (word := animal_of(model)[1]):
        return [f"There is no empirical range, since the data say '{word}'. If this is a fish, set animal=fish."]
    return []


def empirical_range(model: "Production", fit: FitRecord) -> EmpiricalRange | None:
    is_fish = animal_of(model)[0] == "fish"
    if not (is_fish and has_index(model)) or model.replaced_equations or model.edited_outputs:
        return None
    own = learned()[_LEARNED_WITH[model.options.conventions]]
    biomass, fishing = (Discrepancy(**own[name]).assessed(fit[f"{name}_final"]) for name in ("b_bmsy", "f_fmsy"))
    learned_on = (
        f"The empirical range was learned from fits with {own['settings']} to {own['stocks']} stocks that have an "
        "age- or length-based assessment. Nearly all are fish of the North Atlantic and North Pacific."
    )
    return EmpiricalRange(model.final_year, biomass, fishing, own["correlation"], own["stocks"], learned_on)


def empirical_draws(model: "Production", draws: Draws, found: EmpiricalRange) -> Draws:
    """The draws with K and r moved, so that their final status follows the empirical range. The stock and F stay.

    Bmsy is in proportion to K, and Fmsy to r. No draw is moved above its K, or to an r above 1.5: the curve would make
    such a stock fall by itself, where the assessment means only that it is large or lightly fished.
    """
    status, fishing = draws["b_bmsy_final"], draws["f_fmsy_final"]
    assessed_status, assessed_fishing = found.in_place_of(status, fishing)
    capacity = np.maximum(status / assessed_status, np.minimum(draws["depletion_final"], 1))
    growth = np.divide(fishing, assessed_fishing, out=np.ones(len(fishing)), where=fishing * assessed_fishing > 0)
    growth = np.minimum(growth, np.maximum(_FASTEST_GROWTH / draws["r"], 1))
    factors = {
        **dict.fromkeys(("K", "bmsy"), capacity),
        **dict.fromkeys(("depletion", "depletion_final", "b_bmsy", "b_bmsy_final"), 1 / capacity),
        **dict.fromkeys(("r", "fmsy", "fmsy_present"), growth),
        **dict.fromkeys(("f_fmsy", "f_fmsy_final", "f_fmsy_present"), 1 / growth),
        **dict.fromkeys(("msy", "msy_present"), capacity * growth),
    }
    return draws | {name: (draws[name].T * factor).T for name, factor in factors.items() if name in draws}
