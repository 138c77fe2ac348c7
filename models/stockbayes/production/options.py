"""Options of the production models."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from stockbayes.core.options import option, reading_option
from stockbayes.stock_model.options import StockOptions


@dataclass(frozen=True)
class SSRAOptions(StockOptions):
    start: Literal["unfished", "fished"] = option(
        "unfished", "start at K, or estimate initial_depletion", label="Initial state"
    )


@dataclass(frozen=True)
class ProductionOptions(StockOptions):
    curve: Literal["schaefer", "fox", "pella-tomlinson"] = option(
        "schaefer",
        "the production curve; pella-tomlinson estimates its shape, unless that is fixed",
        label="Production curve",
        words={"pella-tomlinson": "Pella–Tomlinson"},
    )
    bmsy_k: float | None = option(
        None, "fix the shape so that Bmsy / K is this", label="Bmsy / K", at_least=0.05, at_most=0.9
    )
    low_stock: float = option(
        0.0,
        "the depletion below which productivity falls in proportion",
        label="Low-stock threshold",
        at_least=0,
        below=1,
    )
    resilience: Literal["very-low", "low", "medium", "high"] | None = option(None, "sets the prior of r")
    r_range: tuple[float, ...] = option(
        (), "the low and high ends of r, as a 95% prior interval", label="Range of r", above=0
    )
    errors: Literal["lognormal", "student-t"] = option(
        "lognormal",
        "the distribution of a survey's log error",
        label="Observation error distribution",
        words={"student-t": "Student's t"},
    )
    min_error: float | None = option(
        None, "a log sd added in quadrature to every survey's", label="Minimum observation error", at_least=0
    )
    catch_error: float = option(0.0, "the log sd of the true catch about the reported one", at_least=0, at_most=2)
    under_reporting: float = option(
        0.0, "the scale of a half-normal log excess of the true catch", label="Under-reporting", at_least=0, at_most=2
    )
    process_from: Literal["start", "first-survey"] = option(
        "start",
        "when process error begins; before the first survey it is then 0.01",
        label="Process error begins",
        words={"start": "At the start", "first-survey": "At the first survey"},
    )
    min_depletion: float | None = option(
        None, "the depletion below which a trajectory is penalised", label="Minimum depletion", above=0, below=1
    )
    max_depletion: float | None = option(
        None, "the depletion above which a trajectory is penalised", label="Maximum depletion", at_least=1
    )
    conventions: Literal["stockbayes", "first-release", "jabba", "spict"] = option(
        "stockbayes",
        "whose default structure, priors and penalties to use",
        label="Defaults to follow",
        words={"stockbayes": "stockbayes", "first-release": "The first release's", "jabba": "JABBA", "spict": "SPiCT"},
    )
    _: KW_ONLY
    fishing: Literal["walk", "known"] | None = option(
        None,
        "whether F is a random walk that the catches observe, or the catches are simply taken out",
        label="Fishing mortality",
        words={"walk": "Random walk in F", "known": "Known catches"},
    )
    noise: Literal["autocorrelated", "independent"] | None = option(
        None, "whether good and bad years come in runs", label="Process error"
    )
    productivity: Literal["constant", "drift", "regimes", "covariate"] = option(
        "constant", "how r changes over time", words={"covariate": "Follows a covariate"}
    )
    regimes: tuple[str, ...] = option(
        (), "when productivity shifts, as 1990, 1985-1995 or estimated", label="Regime shifts"
    )
    covariate: str | None = reading_option(
        None, "a column that productivity follows, as COLUMN or FILE:COLUMN", label="Covariate column"
    )
    steps: int = option(
        1,
        "steps in a year, over which growth and the seasons' catches are spread",
        label="Steps in a year",
        at_least=1,
        at_most=24,
    )
    order: str | None = option(
        None, "the species' taxonomic order, which sets the prior of shape", label="Taxonomic order"
    )
    natural_mortality: float | None = option(None, "M per year, which sets the prior of r", at_least=0.005, at_most=5)
    maturity_age: float | None = option(
        None, "the age at first breeding, for the prior of r", label="Age at maturity", at_least=0.25, at_most=60
    )
    steepness: float | None = option(None, "of recruitment, for the prior of r", above=0.2, below=1)

    @property
    def wants_walk(self) -> bool:
        """Whether F is a walk, given data enough for one."""
        return self.fishing == "walk" or (self.fishing is None and self.conventions in {"stockbayes", "spict"})
