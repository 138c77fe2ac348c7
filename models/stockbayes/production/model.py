"""The two surplus production models: each design, joined to its equations, projection and report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from stockbayes.core.types import Array, Draws
from stockbayes.exports import lazy_method
from stockbayes.production.design import SurplusDesign
from stockbayes.production.ssra import SSRADesign
from stockbayes.production.state_space import ProductionDesign
from stockbayes.tables.inputs import Inputs


class _Surplus(SurplusDesign):
    project = lazy_method("stockbayes.production.projection:project")
    simulator = lazy_method("stockbayes.production.simulator:SurplusSimulator")
    status = lazy_method("stockbayes.production.status:status_sentences")
    support_findings = lazy_method("stockbayes.production.status:support_findings")
    fit_cautions = lazy_method("stockbayes.production.status:fit_cautions")
    report_sections = lazy_method("stockbayes.production.sections:report_sections")


class SSRA(SSRADesign, _Surplus):
    """Stochastic stock reduction analysis, of catches and surveys with no process noise. See docs/ssra.md.

    B(t+1) = B(t) + r B(t) (1 - B(t) / K) - C(t), from B(1) = initial_depletion K.

    The stock B and K are in the units of the catch C, and r is per year. A stock that is not above zero in every
    year, the one after the last catch included, has zero probability. MSY = r K / 4, at Bmsy = K / 2 and
    Fmsy = r / 2. Source: Korzhev & Zabavnikov (2017), eqs 3-6.

    >>> SSRA("sakhalin-crab", priors={"sigma_obs": 0.3}).priors["r"].text(2)
    'LogNormal(median=0.2, sigma=0.6)'
    """

    build = lazy_method("stockbayes.production.equations:ssra_model")

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import coordinates

        yield {
            "K above the extinction wall": partial(coordinates.capacity_above_wall, self),
            "q from the residuals": partial(coordinates.catchability_from_residuals, self, "stock"),
        }


class Production(ProductionDesign, _Surplus):
    """The state-space production model, with good and bad years. See docs/production.md.

    log P(t+1) ~ Normal(log(P + S(P) - C(t) / K), sigma_proc), for depletion P = B / K.

    S(P) = r P (1 - P^(m-1)) / (m - 1) for shape m, and log P(1) ~ Normal(log initial_depletion, sigma_proc). The stock
    B and K are in the units of the catch C, and r is per year. Fmsy = r / m and Bmsy = K m^(-1 / (m - 1)). No
    lognormal term has a bias correction. Sources: Meyer & Millar (1999); Winker et al. (2018).

    A prior named ``depletion_YEAR``, ``b_bmsy_YEAR`` or ``f_fmsy_YEAR`` is outside knowledge of that year's status.
    Its density on the log scale multiplies the model's, and with one the model can run on catches alone.
    """

    build = lazy_method("stockbayes.production.equations:production_model")
    report_sections = lazy_method("stockbayes.production.sections:state_space_sections")

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.production import coordinates
        from stockbayes.production.banded_guide import banded_states, smoothed_catches
        from stockbayes.production.state_coordinates import cushioned_states, guided_states

        shared = {"q from the residuals": partial(coordinates.catchability_from_residuals, self, "K")}
        slowed = {"K slowed when small": partial(coordinates.capacity_slowed_when_small, self)}
        if self.walks and self.has_catch_error:
            shared["smoothed catches"] = partial(smoothed_catches, self)
        if not self.is_plain:
            yield shared | {"banded states": partial(banded_states, self, 0)}
            yield shared | {"refined banded states": partial(banded_states, self, 1)}
        if not self.walks:
            yield shared | {"guided states": partial(guided_states, self, np.zeros(len(self.is_noisy)))}
            yield slowed | shared | {"cushioned states": partial(cushioned_states, self)}
        yield shared | {"centred states": partial(guided_states, self, self.is_noisy)}

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        from stockbayes.production.simulation import simulate_fishery

        return simulate_fishery(self, rng) if self.walks else super().simulate(rng)

    def tuned_data(self, draws: Draws) -> Mapping[str, Array]:
        from stockbayes.production.state_coordinates import reference_path

        return reference_path(self, draws)
