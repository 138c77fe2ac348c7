"""Stochastic stock reduction analysis: Schaefer dynamics with no process error."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from stockbayes.core.config import Preset
from stockbayes.core.errors import InputError
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import Parameter
from stockbayes.priors.prior import lognormal
from stockbayes.production.equations import ssra_model
from stockbayes.production.options import SSRAOptions
from stockbayes.production.presets import FIRST_RELEASE, LANDINGS_ONLY
from stockbayes.production.surplus import SurplusModel
from stockbayes.samplers.settings import EXACT_REJECTION, GRID, NUTS, PYMC, REJECTION, SIR

if TYPE_CHECKING:
    import pymc as pm

#: The paper's sd of r is a fifth of its mean.
KORZHEV_R_CV = 0.2
KORZHEV_2017 = Preset(
    "the priors of Korzhev & Zabavnikov (2017) at r_mean 0.09; they give no sigma, and 0.3 is ours",
    priors={"r": "Normal(0.09, 0.018)", "K": "Uniform(5e4, 1e7)", "sigma_obs": 0.3},
    options={"survey_errors": False},
)


class SSRA(SurplusModel):
    """Stochastic stock reduction analysis, of catches and surveys with no process error. See docs/ssra.md.

    B(t+1) = B(t) + r B(t) (1 - B(t) / K) - C(t), from B(1) = initial_depletion K.

    The stock B and K are in the units of the catch C, and r is per year. A stock that is not above zero in every
    year, the one after the last catch included, has zero probability. MSY = r K / 4, at Bmsy = K / 2 and
    Fmsy = r / 2. Source: Korzhev & Zabavnikov (2017), eqs 3-6.

    >>> SSRA("sakhalin-crab", priors={"sigma_obs": 0.3}).priors["r"].text(2)
    'LogNormal(median=0.2, sigma=0.6)'
    """

    name = "ssra"
    title = "Stochastic stock reduction analysis"
    purpose = "A first look at any fish or mammal stock for which there are catches and a few surveys."
    data_needs = (
        "One table or several, with the year, the catch of every year, and an abundance or an index for the years "
        "that have one. Each survey's CV or standard error is optional."
    )
    citation = (
        "Korzhev, V. A. & Zabavnikov, V. B. (2017). Estimation of the White Sea harp seal population abundance by "
        "biological information lack. In Russian."
    )
    Options = SSRAOptions
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, GRID, PYMC)
    paper_sampler = REJECTION.name
    presets = {"korzhev-2017": KORZHEV_2017, "first-release": FIRST_RELEASE, "landings-only": LANDINGS_ONLY}  # noqa: RUF012
    constraints = ("survival",)
    options: SSRAOptions
    paper_method = lazy_method("stockbayes.production.paper_method:paper_method")
    report_sections = lazy_method("stockbayes.production.plots:report_sections")

    def parameters(self) -> list[Parameter]:
        start = 1.0 if self.options.start == "unfished" else "Uniform(0.1, 1)"
        return [
            Parameter("r", "intrinsic growth rate", "per year", lognormal(0.2, 0.6)),
            self.capacity_parameter(),
            Parameter("initial_depletion", f"stock / K in {self.first_year}", "", start),
            *self.observation_parameters(),
        ]

    def validate(self) -> None:
        super().validate()
        if self.observations.empty:
            raise InputError(self.no_series_advice())
        if self.was_fished_before and self.priors["initial_depletion"].support == (1, 1):
            self.cautions.append(
                f"The stock is taken to be unfished in {self.first_year}, though the data show earlier catches. "
                "Consider start=fished."
            )

    def build(self) -> "pm.Model":
        return ssra_model(self)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import coordinates

        yield {
            "K above the extinction wall": partial(coordinates.capacity_above_wall, self),
            "q from the residuals": partial(coordinates.catchability_from_residuals, self, "stock"),
        }
