"""The cohort model: its design, joined to its equations, projection and report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbayes.cohort.design import CohortDesign
from stockbayes.cohort.options import CohortScenario
from stockbayes.core.sampler import Sampler
from stockbayes.core.types import Draws
from stockbayes.samplers.settings import GRID, MODE, NUTS, SHORT_SIR, ModeSettings

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.analysis.projection import Projection
    from stockbayes.handles.fit import Fit
    from stockbayes.report.page import Section

LEAST_SQUARES = Sampler(
    "least-squares",
    "the paper's fit of n_start to the pup counts",
    ModeSettings,
    "stockbayes.cohort.least_squares:sample",
    uses_likelihood=False,
)


class Cohort(CohortDesign):
    """Pups and ages 1 and over, with known catches and reproduction, fitted to pup counts.

    ``n_start`` is the number aged 1+ in the year before the first catch, and ``m`` and ``m0`` the natural mortality,
    per year, of older seals and of pups. There is no density dependence. ``cohort.equations`` gives the equations.
    """

    samplers = (NUTS, MODE, LEAST_SQUARES, SHORT_SIR, GRID)

    def build(self) -> "pm.Model":
        from stockbayes.cohort.equations import cohort_model

        return cohort_model(self)

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.cohort.coordinates import start_from_counts

        yield {"n_start from the counts": partial(start_from_counts, self)}

    def project(self, draws: Draws, scenario: CohortScenario, rng: np.random.Generator) -> "Projection":
        from stockbayes.cohort.projection import project

        return project(self, draws, scenario, rng)

    def status(self, fit: "Fit") -> list[str]:
        from stockbayes.cohort.status import status_sentences

        return status_sentences(self, fit)

    def fit_cautions(self, fit: "Fit") -> list[str]:
        from stockbayes.cohort.status import result_cautions
        from stockbayes.report.misfit import misfit_cautions

        return [*misfit_cautions(fit), *result_cautions(self, fit)]

    def report_sections(self, fit: "Fit") -> list["Section"]:
        from stockbayes.cohort.sections import report_sections

        return report_sections(self, fit)
