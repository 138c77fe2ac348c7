"""Stochastic stock reduction analysis: Schaefer dynamics with no process noise."""

from stockbayes.core.config import Preset
from stockbayes.core.errors import InputError
from stockbayes.core.types import Tensor
from stockbayes.priors.parameters import Parameter
from stockbayes.priors.prior import lognormal
from stockbayes.production import dynamics
from stockbayes.production.design import SurplusDesign
from stockbayes.production.options import SSRAOptions
from stockbayes.production.presets import FIRST_RELEASE
from stockbayes.samplers.settings import EXACT_REJECTION, GRID, NUTS, PYMC, REJECTION, SIR

#: The paper's sd of r is a fifth of its mean.
KORZHEV_R_CV = 0.2
KORZHEV_2017 = Preset(
    "the priors of Korzhev & Zabavnikov (2017) at r_mean 0.09; they give no sigma, and 0.3 is ours",
    priors={"r": "Normal(0.09, 0.018)", "K": "Uniform(5e4, 1e7)", "sigma_obs": 0.3},
    options={"survey_errors": False},
)


class SSRADesign(SurplusDesign):
    name = "ssra"
    title = "Stochastic stock reduction analysis"
    citation = (
        "Korzhev, V. A. & Zabavnikov, V. B. (2017). Estimation of the White Sea harp seal population abundance by "
        "biological information lack. In Russian."
    )
    Options = SSRAOptions
    samplers = (NUTS, REJECTION, EXACT_REJECTION, SIR, GRID, PYMC)
    paper_sampler = REJECTION.name
    presets = {"korzhev-2017": KORZHEV_2017, "first-release": FIRST_RELEASE}  # noqa: RUF012
    constraints = ("survival",)
    options: SSRAOptions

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

    def surplus(self, depletion: Tensor, values: Tensor) -> Tensor:
        return dynamics.schaefer_surplus(depletion, values["r"])
