"""The fur seal model: its equations, joined to its sampling, simulation, projection, bounds and report."""

from collections.abc import Iterator, Mapping
from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from stockbayes.advice.projection import Projection, run_scenario
from stockbayes.core.errors import InputError
from stockbayes.core.landmarks import Landmarks
from stockbayes.core.types import Array, Draws
from stockbayes.exports import lazy_method
from stockbayes.fur_seal.backwards import can_run_backwards, keeps_cohorts_apart
from stockbayes.fur_seal.counts import CV_NAMES, EXACT_LOG_SD, Counts, count_rows
from stockbayes.fur_seal.dynamics import HARVEST_AGES
from stockbayes.fur_seal.equations import FurSealEquations
from stockbayes.fur_seal.harvest_rate import drawn_harvest
from stockbayes.fur_seal.herd import UNAGED
from stockbayes.fur_seal.layout import STAGES
from stockbayes.fur_seal.simulator import FurSealSimulator
from stockbayes.fur_seal.survivals import LEVELS
from stockbayes.tables.inputs import Inputs
from stockbayes.tables.template import template_of

if TYPE_CHECKING:
    from stockbayes.fur_seal.bounds import Bounds


class FurSeal(FurSealEquations):
    """Males from birth to bulls, with yearly survivals 0 < juvenile < bull < bachelor < 1.

    Bachelor survival, bull over bachelor and juvenile over bull are each logit-normal about a level, with optional
    effects of a change point and of covariates. Pups follow a random walk on the log scale. A herd in which a cohort is
    ever smaller than its harvest has zero probability. The share of a cohort that is taken drifts from one to the
    next, unless ``harvest="quota"``. Counts are lognormal about the true numbers, or exact.
    The dynamics are eqs 1-7 of Zhdanova et al. (2020); a subclass may replace any of the methods named in
    ``equations``. docs/fur-seal.md has the rest.

    >>> FurSeal("tyuleniy-simulated", change_year=1988).coords["effect"]
    ['change']

    A subclass may replace ``males_born`` (eq 1 of the 2020 paper), ``yearlings`` (eq 2), ``bachelors`` (eq 3),
    ``surviving_bulls`` (eq 4), ``expected_log_pups`` and ``expected_count``. Each has its arguments in
    fur_seal/equations.py.

    - The bounds and the robust band solve the papers' own equations. A model that replaces any but
      ``expected_log_pups`` has neither, its support is at best ``weak``, and its counts must have error.
    - NUTS runs each cohort backwards from the counts. For a replaced ``bachelors`` it does so by Newton's method, which
      for a curved equation takes several times as long. More animals must leave more, and yearlings and bulls must be
      in proportion to their survivals. If not, a caution says that NUTS may not start.

    ``bulls_per_pup`` is the share of males that reach seven, times the years lived as a bull, times the share of bulls
    counted. In the PyMC model an exact count has an error of 0.001%, so that it has a density. A conflict between
    counts and harvests that three standard deviations can explain gets a caution.

    A projection splits a ``catch`` by age as in the last five harvests, and has the survival levels of the last 15
    years. Its ``bulls`` are on the fit's own scale, so that they continue the counts.
    """

    _last_projected: tuple[Draws, FurSealSimulator] | None = None
    status = lazy_method("stockbayes.fur_seal.status:status_sentences")
    fit_cautions = lazy_method("stockbayes.fur_seal.status:fit_cautions")
    support_findings = lazy_method("stockbayes.fur_seal.status:support_findings")
    further_columns = lazy_method("stockbayes.fur_seal.layers:layer_columns")
    report_sections = lazy_method("stockbayes.fur_seal.sections:report_sections")

    @classmethod
    def template(cls) -> dict[str, str]:
        return template_of("tyuleniy-simulated", "herd")

    def validate(self) -> None:
        if not self.departures:
            super().validate()
            return
        replaced = ", ".join(self.departures)
        if any(counts.exact.any() for counts in self.counts.values()):
            raise InputError(
                f"Exact counts are met by solving the papers' equations, and this model replaces {replaced}. Give the "
                "counts some error."
            )
        if self.taken_by_rate.any() and not keeps_cohorts_apart(self):
            raise InputError(
                "The equation bachelors makes one age depend on another, and harvest=rate follows each cohort alone. "
                "Set harvest=quota."
            )
        if not self._runs_backwards:
            self.cautions.append(
                "NUTS cannot run these cohorts backwards from the counts, so it may not start or converge. For that, "
                "more animals must leave more, and yearlings and bulls must be in proportion to their survivals."
            )
        self.cautions.append(
            f"There is no robust band and there are no bounds, since they rest on the papers' form of {replaced}."
        )

    @cached_property
    def _runs_backwards(self) -> bool:
        return not self.departures or can_run_backwards(self)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.fur_seal.coordinates import cohorts_run_backwards

        if self._runs_backwards:
            yield {"cohorts run backwards from the counts": partial(cohorts_run_backwards, self)}
        else:
            yield {}

    def starting_values(self, rng: np.random.Generator) -> Mapping[str, Any]:
        from stockbayes.fur_seal.coordinates import starting_values

        return starting_values(self, rng) if self._runs_backwards else super().starting_values(rng)

    def landmarks(self) -> Landmarks:
        return Landmarks(
            "bachelors",
            catch=self.herd.harvest.sum(axis=1),
            absolute_series=list(CV_NAMES),
            headlines=("bachelors", "bulls_final", "juvenile_survival_mean"),
            unidentified=(*LEVELS.values(), "bulls_counted"),
            states=[name for name, each in self.quantities.items() if each.latent],
            open_priors={"bulls_counted": "Uniform(0.5, 1)"},
        )

    def standardised_errors(self, draws: Draws) -> Draws:
        logs, first_bulls = draws["log_pups"], draws["first_bulls"]
        steps = logs[:, 1:] - self.expected_log_pups(logs[:, :-1], self.equation_parameters(draws))
        starts = [
            logs[:, 0] - np.log(draws["pups_start"]),
            np.log(first_bulls / draws["bulls_start"]),
            np.log(draws["early_recruits"] / (draws["early_recruitment"] * first_bulls)[:, None]),
        ]
        return {
            "sigma_pups": steps / draws["sigma_pups"][:, None],
            "sigma_start": np.column_stack(starts) / draws["sigma_start"][:, None],
            **{f"{stage} survival": draws[f"{stage}_deviation"] for stage in STAGES},
        }

    def standardised_samples(self, draws: Draws) -> list[Array]:
        """Exact counts are not among the observations, so they are given here."""
        numbers, p = self.derive(draws), self.equation_parameters(draws)
        return [
            np.log(self.expected_count(numbers[series], series, p))[:, counts.exact] / EXACT_LOG_SD
            for series, counts in self.counts.items()
        ]

    def simulator(self, draws: Draws, scenario: Any) -> FurSealSimulator:
        return FurSealSimulator(self, draws, scenario)

    def project(self, draws: Draws, scenario: Any, rng: np.random.Generator) -> Projection:
        """Catch advice projects the same draws dozens of times, so the model keeps the last start."""
        last = self._last_projected
        if (
            last is None
            or last[0] is not draws
            or last[1].model is not self
            or last[1].scenario.layer != scenario.layer
        ):
            last = self._last_projected = draws, self.simulator(draws, scenario)
        simulator = copy(last[1])
        simulator.scenario = scenario
        return run_scenario(simulator, draws, rng)

    def complete(self, draws: Draws) -> Draws:
        """A number that meets an exact count to within that count's token error is reported as the count."""
        done = super().complete(draws)
        for series, share in (("pups", 1.0), ("bulls", done["bulls_counted"][:, None])):
            counted = self.counts[series].value / share
            met = self.counts[series].exact & (np.abs(done[series] / counted - 1) < 10 * EXACT_LOG_SD)
            done[series] = np.where(met, counted, done[series])
        return done | {"bulls_final": done["bulls"][:, -1]}

    def simulate(self, rng: np.random.Generator) -> tuple[Inputs, Draws]:
        """A herd from the prior, counted in the same years. Harvests taken by rate keep their split by age."""

        def with_harvest(size: int, rng: np.random.Generator) -> Draws:
            draws = self.draw_unconstrained(size, rng)
            return draws | {"bachelor_harvest": drawn_harvest(self, draws, rng)}

        draws = self.possible_herds(with_harvest, 1, rng)
        numbers, p = self.derive(draws), self.equation_parameters(draws)
        rows, errors = self.rows.drop(columns="lander", errors="ignore"), count_rows(self.rows, self.options)
        has_ages = ~(rows.reindex(columns=[UNAGED])[UNAGED] > 0)
        for age in HARVEST_AGES:
            rows[f"harvest_{age}"] = draws["bachelor_harvest"][0, :, age - 1] * has_ages
        for series in CV_NAMES:
            error = Counts.of(series, errors, self.herd.years).log_sd * rng.standard_normal(len(rows))
            rows[series] = self.expected_count(numbers[series], series, p)[0] * np.exp(error)
        inputs = self.inputs.with_simulated(herd=rows.reset_index())
        return inputs, self.replace(inputs, keep_defaults=True).complete(draws)

    def paper_method(self) -> NoReturn:
        raise InputError(
            "The papers' method is not a fit, but bounds on survival. They are worked out with every fit, and set "
            "beside it under “Bounds by the published methods”."
        )

    def bounds(self, method: str = "joint", **settings: object) -> "Bounds":
        """The bounds of a published method, or of ``yearly-exact``. ``settings`` are those of ``MethodSettings``."""
        from stockbayes.fur_seal.bounds import find_bounds

        return find_bounds(self, method, settings)
