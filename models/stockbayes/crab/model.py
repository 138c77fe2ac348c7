"""The crab model: its equations, joined to its priors, samplers, projection and report."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.landmarks import Landmarks
from stockbayes.core.quantities import Quantity
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Array, Draws
from stockbayes.crab import outputs, simulation, validation
from stockbayes.crab.alternatives import CrabAlternatives
from stockbayes.crab.design import NOISE
from stockbayes.crab.methods.catch_curve import total_mortality
from stockbayes.crab.options import CrabNutsSettings, IteratedSirSettings
from stockbayes.crab.priors import FEMALE_SHARE, PRESETS, DefaultPriors
from stockbayes.exports import lazy_method
from stockbayes.priors.parameters import Parameter
from stockbayes.priors.variables import variable_values
from stockbayes.samplers.settings import ADAPTIVE_SIR, NUTS, PYMC
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.template import template_of

#: With this many cohorts seen, the data fix sigma_r well enough that the recruits themselves are good coordinates.
_MANY_COHORTS = 20
_MANY_SAMPLES = 50
ITERATED_SIR = Sampler(
    "iterated-sir",
    "the paper's section 1.3, an optimiser",
    IteratedSirSettings,
    "stockbayes.crab.methods.iterated_sir:sample",
)


class Crab(CrabAlternatives):
    """A size-structured state-space model of a stock that grows by moulting: SCAP_SSM of Mikheev (2003), eqs 1-33.

    Each year larvae hatch and die of crowding, animals moult and grow, and traps take the large males at the rate
    q s(size) effort. Effort and catch are estimated where they are not known. Biomass is in tonnes. A subclass may
    replace any of the methods named in ``equations``.

    >>> Crab("sakhalin-crab", sexes="pooled").coords["year"][-1]
    2001
    """

    samplers = (
        replace(NUTS, settings=CrabNutsSettings),
        ITERATED_SIR,
        replace(ADAPTIVE_SIR, function="stockbayes.crab.methods.adaptive_sir:sample"),
        PYMC,
    )
    paper_sampler = ITERATED_SIR.name
    presets = PRESETS
    files = simulation.readable_tables
    paper_method = lazy_method("stockbayes.crab.methods.paper_method:paper_method")
    project = lazy_method("stockbayes.crab.management.simulator:project")
    simulator = lazy_method("stockbayes.crab.management.simulator:CrabOperatingModel")
    status = lazy_method("stockbayes.crab.presentation.status:status_sentences")
    fit_cautions = lazy_method("stockbayes.crab.presentation.status:fit_cautions")
    support_findings = lazy_method("stockbayes.crab.presentation.status:support_findings")
    report_sections = lazy_method("stockbayes.crab.presentation.sections:report_sections")

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("crab-simulated", "rules", "catch", "index", "sizes")

    def parameters(self) -> list[Parameter]:
        return DefaultPriors(self).all()

    def further_priors(self) -> list[tuple[str, str, str]]:
        if self.options.sexes != "auto" or FEMALE_SHARE.name in self.priors:
            return []
        return [(FEMALE_SHARE.name, FEMALE_SHARE.description, str(FEMALE_SHARE.default))]

    def validate(self) -> None:
        validation.validate(self)

    @property
    def climbs_first(self) -> bool:
        # So many sizes put a start from the priors too far out for the pilot runs to bring it in.
        return bool((self.observations["kind"] == "sizes").sum() >= _MANY_SAMPLES)

    def outputs(self) -> list[Quantity]:
        return [*outputs.derived_quantities(self), *self.deviations]

    def landmarks(self) -> Landmarks:
        tonnes = self.reported_catch[self.reported_catch["unit"] == "t"]
        return Landmarks(
            "legal_biomass",
            "b0",
            tonnes["catch"].reindex(self.stock.years).to_numpy(float),
            headlines=("legal_biomass_final", "depletion_final"),
            states=list(self.latent_shapes),
        )

    def standardised_errors(self, draws: Draws) -> Draws:
        return {sd: draws[name] for sd, (name, _) in NOISE.items() if name in self.latent_shapes}

    def standardised_samples(self, draws: Draws) -> list[Array]:
        """The root of a share has about the same sampling error in every bin."""
        samples = simulation.size_samples(self, draws, np.random.default_rng(0)).values()
        return [np.sqrt(shares) / np.sqrt(np.sqrt(drawn).var(axis=0).mean()) for shares, drawn in samples]

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.crab import coordinates

        changes = {
            "survey_size scaled by its slope": partial(coordinates.selectivity_without_funnel, self),
            "effort from the catch": partial(coordinates.effort_from_catch, self),
        }
        if coordinates.seen_cohorts(self).sum() >= _MANY_COHORTS:
            yield {"recruits in numbers": partial(coordinates.recruits_in_numbers, self), **changes}
        yield changes

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        central = self.priors.starts(rng.uniform(0.3, 0.7, (1, len(self.priors.free))))
        deviations = {name: rng.uniform(-0.5, 0.5, shape) for name, shape in self.latent_shapes.items()}
        return variable_values(self.priors, central) | deviations

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """Keep the years, bins, sample sizes and stated errors; draw a stock, its efforts and new observations."""
        return simulation.simulate(self, rng)

    def catch_curve(
        self, l_inf: float, k: float, *, sex: str = "male", fleet: str | None = None, first_size: float | None = None
    ) -> pd.DataFrame:
        """Total mortality per year from one fleet's size compositions, summed over the years.

        It assumes a steady stock, von Bertalanffy growth, and equal selection of all the sizes used.
        """
        return total_mortality(self, l_inf, k, sex, fleet, first_size)
