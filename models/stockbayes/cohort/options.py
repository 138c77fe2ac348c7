"""Options, presets and projection scenarios of the cohort model."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.config import Preset
from stockbayes.core.options import TableOptions, option
from stockbayes.core.scenario import CatchScenario
from stockbayes.core.window import WindowOptions


@dataclass(frozen=True)
class CohortOptions(TableOptions, WindowOptions):
    ages: int = option(20, "the oldest age class", label="Oldest age", at_least=2, at_most=100)
    plus_group: bool = option(True, "whether the oldest class keeps its survivors")
    maturity: Literal["table", "logistic"] = option(
        "table",
        "the ogives as given, or logistic curves fitted to them",
        label="Maturity ogives",
        words={"table": "As given", "logistic": "Logistic curves"},
    )
    pregnancy: Literal["table", "mean", "trend"] = option(
        "table",
        "rates interpolated from the table, their mean in every year, or Korzhev & Zabavnikov's trend",
        label="Pregnancy rates",
        words={"table": "Interpolated", "mean": "Their mean", "trend": "Published trend"},
    )
    final_pregnancy: float | None = option(
        None,
        "the rate from the last catch year on; the table's mean unless it gives every year",
        label="Final pregnancy rate",
        above=0,
        at_most=1,
    )
    random_pregnancy: bool = option(
        False, "let the rate vary about those values, with autocorrelation", label="Random pregnancy rates"
    )
    pregnancy_errors: bool | None = option(
        None,
        "give each sampled rate its standard error; by default unless the sampler is a grid or an optimiser",
        label="Use the pregnancy rates' errors",
    )
    errors: Literal["normal", "lognormal"] = option(
        "normal", "the distribution of a pup count's error", label="Observation error distribution"
    )
    survey_errors: bool = option(
        True, "use the counts' own CVs; counts without one get sigma_obs", label="Use the surveys' own errors"
    )
    min_stock: float = option(
        10_000.0, "the number aged 1+ below which a trajectory is penalised", label="Minimum stock", at_least=1
    )


@dataclass(frozen=True)
class CohortScenario(CatchScenario):
    pup_share: float = option(
        0.0, "the share of pups in the catch", label="Share of pups in the catch", at_least=0, at_most=1
    )


PRESETS = {
    "wgharp": Preset(
        "the working group's model: the default, with the pregnancy rates taken as known",
        options={
            **{"ages": 20, "plus_group": True, "maturity": "table", "pregnancy": "table", "errors": "normal"},
            "pregnancy_errors": False,
        },
    ),
    "first-release": Preset("the pregnancy rates taken as known", options={"pregnancy_errors": False}),
    "korzhev-2017": Preset(
        "Korzhev & Zabavnikov (2017): 19 ages, logistic ogives, falling pregnancy, and n_start the only unknown of the "
        "dynamics. They print no mortalities, so the working group's prior means stand in",
        priors={"m": 0.09, "m0": 0.27},
        options={
            **{"ages": 19, "plus_group": False, "maturity": "logistic", "pregnancy": "trend"},
            **{"errors": "lognormal", "survey_errors": False},
        },
    ),
}
