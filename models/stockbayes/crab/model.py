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

    A subclass may replace these methods, given here with the numbers of the paper's equations: ``size_at_age`` (5),
    ``size_sd`` (6), ``fecundity`` (7), ``fishery_selectivity`` (9), ``natural_mortality`` (10), ``recruitment`` (11),
    ``size_after_moult`` (15), ``moult_sd`` (16), ``moult_probability`` (17), ``survey_selectivity`` (21), ``weight``
    (30) and ``expected_index`` (2). Each has its arguments and units in crab/equations.py. In a block of selectivity,
    ``p`` has that block's sizes and slopes. ``recruitment`` is divided by its value at 1, so that ``b0`` keeps its
    meaning.

    - A replaced equation is refused if one of your tables or options takes its place, as ``mortality=constant`` does.
    - The steady states of a replaced ``recruitment`` are found by a search, which takes the largest. There are no
      reference points, and so no harvest control rules, if an unfished stock would not settle at ``b0``.
    - A draw whose yield curve has more than one peak has no Fmsy.

    To compare with the paper's Table 3: its alpha is exp(``moult_slope`` x ``moult_size``), its beta_1 is
    exp(``survey_slope`` x ``survey_size``), and its sigma_1m is ``sigma_moult`` times alpha.

    Proportions at size add up to 1 or 100, for each sex or for both. A sample of n has the concentration ``theta`` n. A
    legal weight with no year is the mean over all years. Under ``errors=normal``, the sd of an index, share or
    frequency is ``sigma_obs`` times its series' mean.

    Catches whose ``type`` is ``retained``, or that have none, are the landings; two such fleets are refused, and
    ``rows`` picks one. That fleet's ``discarded`` or ``total`` are observations with lognormal error, whose CV is 0.2
    if none is given; zeros are left out. Another fleet's ``discarded``, ``total`` or ``bycatch``, or any fleet with
    ``bycatch`` in its name, is known bycatch, and a missing year has none.

    - Size samples take the same ``fleet`` and ``type``, or the fleets ``fishery total`` and ``fishery discards``. If a
      bycatch fleet has no size samples, its selectivity rests on the priors.
    - Discarded females get their own catchability factor, ``female_contact``. If their sizes are given, they also get
      ``female_fishery_size`` and ``female_fishery_slope``.
    - Projections and reference points keep the bycatch at its mean rate of the last five years, and every gear as it
      was in the last year.

    Reference points use the usual natural mortality, and projections return to it. A projected catch that would need a
    yearly F above 5 is cut short.

    With ``sexes=male``, the default if only males were seen, mature males set recruitment. Under ``start=free``,
    neighbouring classes' lognormal factors have a correlation of 0.9. Under ``start=composition``, the stock is
    reshaped before the burn-in until the first survey would see the mean of its size samples. Logistic retention has
    ``retention_size`` and ``retention_slope``. Each block gets a ``size_factor`` and a ``slope_factor``, or a
    ``q_factor``.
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
