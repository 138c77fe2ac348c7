"""A cohort fit in words."""

import numpy as np

from stockbayes.cohort.design import CohortDesign
from stockbayes.handles.fit import Fit
from stockbayes.report.misfit import misfit_cautions
from stockbayes.report.numbers import estimate, percent

_STALE_YEARS = 5


def status_sentences(model: CohortDesign, fit: Fit) -> list[str]:
    share = fit["depletion_final"]
    return [
        f"In {model.final_year} there were {estimate(fit['one_plus_final'], 'seals aged 1+')} and "
        f"{estimate(fit['pups_final'], 'pups')}.",
        f"Together they were {percent(float(np.median(share)))} of the largest number since {model.years[1]}; the "
        f"probability that they were below 70% of it (N70) is {percent(float(np.mean(share < 0.7)))}.",
    ]


def fit_cautions(model: CohortDesign, fit: Fit) -> list[str]:
    cautions = misfit_cautions(fit)
    left = np.minimum(fit["pups"] - model.catches[:, 0], fit["one_plus"] - model.catches[:, 1])
    exhausted = (left < 1).any(axis=1).mean()
    if exhausted > 0.01:
        year = model.years[(left < 1).sum(axis=0).argmax()]
        cautions.append(
            f"In {percent(exhausted)} of draws a hunt takes all the pups or all the older seals, most often in {year}. "
            "The model lets that pass, so it may be understating the population then."
        )
    if model.priors["m"].is_fixed:
        cautions.append(
            "Mortality is fixed, so the trend is assumed and not estimated, and the intervals are too narrow."
        )
    gap = model.final_year - int(model.observations["year"].max())
    if gap > _STALE_YEARS:
        cautions.append(
            f"The last pup count is {gap} years old. The years since then are the model's own extrapolation."
        )
    return cautions
