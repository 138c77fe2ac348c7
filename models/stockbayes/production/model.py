"""The two surplus production models: each design, joined to its equations, projection and report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.core.types import Array, Draws
from stockbayes.production.design import SurplusDesign
from stockbayes.production.options import SurplusScenario
from stockbayes.production.ssra import SSRADesign
from stockbayes.production.state_space import ProductionDesign

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section


class _Surplus(SurplusDesign):
    def project(self, draws: Draws, scenario: SurplusScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.production.projection import project

        return project(self, draws, scenario, rng)

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.production.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.production.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.production.sections import report_sections

        return report_sections(fit)


class SSRA(SSRADesign, _Surplus):
    """B(t+1) = B(t) + r B(t) (1 - B(t) / K) - C(t), from B(1) = initial_depletion K.

    The stock B and K are in the units of the catch C, and r is per year. A stock that is not above zero in every
    year, the one after the last catch included, has zero probability. MSY = r K / 4, at Bmsy = K / 2 and
    Fmsy = r / 2. Source: Korzhev & Zabavnikov (2017), eqs 3-6.

    >>> SSRA("sakhalin-crab", priors={"sigma_obs": 0.3}).priors["r"].text(2)
    'LogNormal(median=0.2, sigma=0.6)'
    """

    def build(self) -> "pm.Model":
        from stockbayes.production.equations import ssra_model

        return ssra_model(self)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import coordinates

        yield {
            "K above the extinction wall": partial(coordinates.capacity_above_wall, self),
            "q from the residuals": partial(coordinates.catchability_from_residuals, self, "stock"),
        }


class Production(ProductionDesign, _Surplus):
    """log P(t+1) ~ Normal(log(P + S(P) - C(t) / K), sigma_proc), for depletion P = B / K.

    S(P) = r P (1 - P^(m-1)) / (m - 1) for shape m, and log P(1) ~ Normal(log initial_depletion, sigma_proc). The stock
    B and K are in the units of the catch C, and r is per year. Fmsy = r / m and Bmsy = K m^(-1 / (m - 1)). No
    lognormal term has a bias correction. Sources: Meyer & Millar (1999); Winker et al. (2018).

    A prior named ``depletion_YEAR``, ``b_bmsy_YEAR`` or ``f_fmsy_YEAR`` is outside knowledge of that year's status.
    Its density on the log scale multiplies the model's, and with one the model can run on catches alone.
    """

    def build(self) -> "pm.Model":
        from stockbayes.production.equations import production_model

        return production_model(self)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import coordinates

        shared = {"q from the residuals": partial(coordinates.catchability_from_residuals, self, "K")}
        yield shared | {"guided states": partial(coordinates.guided_states, self, np.zeros(len(self.is_noisy)))}
        yield shared | {"centred states": partial(coordinates.guided_states, self, self.is_noisy)}

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        from stockbayes.production.coordinates import reference_path

        return reference_path(self, draws)

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.production.sections import process_section

        return [*super().report_sections(fit), process_section(fit)]
