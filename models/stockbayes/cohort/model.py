"""The cohort model: its design, joined to its equations, projection and report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from stockbayes.cohort.design import CohortDesign
from stockbayes.core.sampler import Sampler
from stockbayes.exports import lazy_method
from stockbayes.samplers.settings import ADAPTIVE_SIR, GRID, MODE, NUTS, PYMC, SHORT_SIR, ModeSettings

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

    samplers = (NUTS, MODE, LEAST_SQUARES, SHORT_SIR, GRID, ADAPTIVE_SIR, PYMC)
    paper_sampler = LEAST_SQUARES.name
    build = lazy_method("stockbayes.cohort.equations:cohort_model")
    project = lazy_method("stockbayes.cohort.projection:project")
    simulator = lazy_method("stockbayes.cohort.simulator:CohortSimulator")
    status = lazy_method("stockbayes.cohort.status:status_sentences")
    fit_cautions = lazy_method("stockbayes.cohort.status:fit_cautions")
    report_sections = lazy_method("stockbayes.cohort.sections:report_sections")

    def changes_of_variable(self) -> Iterator[Mapping[str, Any]]:
        from stockbayes.cohort.coordinates import start_from_counts

        yield {"n_start from the counts": partial(start_from_counts, self)}
        if not self.options.random_pregnancy:
            yield {}
