"""A cohort fit in words, and its own sections of the report."""

import numpy as np

from stockbayes.checks.support import misfit_cautions
from stockbayes.cohort.plots import plot_pups, plot_reproduction
from stockbayes.cohort.uncertain_pregnancy import UncertainPregnancy
from stockbayes.fit import Fit
from stockbayes.report.numbers import central, headline, percent
from stockbayes.report.page import Section

_STALE_YEARS = 5


def status_sentences(model: UncertainPregnancy, fit: Fit) -> list[str]:
    below = ""
    if fit.gives_risks:
        risk = percent(np.mean(fit["depletion_final"] < 0.7))
        below = f"; the probability that they were below 70% of it (N70) is {risk}"
    return [
        f"In {model.final_year} there were {headline(fit, 'one_plus_final', 'seals aged 1+')} and "
        f"{headline(fit, 'pups_final', 'pups')}.",
        f"Together they were {percent(central(fit, 'depletion_final'))} of the largest number since {model.years[1]}"
        f"{below}.",
    ]


def fit_cautions(model: UncertainPregnancy, fit: Fit) -> list[str]:
    cautions = misfit_cautions(fit)
    shown = fit if fit.gives_risks else fit.mode or fit
    left = np.minimum(shown["pups"] - model.catches[:, 0], shown["one_plus"] - model.catches[:, 1])
    exhausted = (left < 1).any(axis=1).mean()
    if exhausted > 0.01:
        year = model.years[(left < 1).sum(axis=0).argmax()]
        cautions.append(
            f"In {percent(exhausted)} of draws a hunt takes all the pups or all the older seals, most often in {year}. "
            "The model lets that pass, so it may be understating the population then."
        )
    if model.priors["m"].is_fixed and {"births", "pup_mortality", "mortality"}.isdisjoint(model.replaced_equations):
        cautions.append(
            "Mortality is fixed, so the trend is assumed and not estimated, and the intervals are too narrow."
        )
    gap = model.final_year - int(model.observations["year"].max())
    if gap > _STALE_YEARS:
        cautions.append(
            f"The last pup count is {gap} years old. The years since then are the model's own extrapolation."
        )
    return cautions


def report_sections(model: UncertainPregnancy, fit: Fit) -> list[Section]:
    known = "Both are" if model.is_pregnancy_known else "Maturity is"
    text = f"Only pups are counted, so the number of older seals rests on these rates. {known} taken as known."
    return [
        Section("Pups and catches", [plot_pups(fit)]),
        Section("Reproduction", [text, plot_reproduction(fit)]),
    ]
