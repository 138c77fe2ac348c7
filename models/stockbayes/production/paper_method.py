"""Korzhev & Zabavnikov's (2017) threshold sampler, on as many surveys as it can bear."""

import math

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError, SamplingError
from stockbayes.core.sampler import PaperMethod
from stockbayes.stock_model.surveyed import SurveyedStock

#: A trial that keeps its draws foretells a run that keeps 1,000 in 20 million proposals. The rest is to spare.
_TRIAL = {"draws": 50, "max_proposals": 1_000_000}
_SETTINGS = {"draws": 1000, "max_proposals": 60_000_000}
#: Fewer values than this would hardly test r, K and q.
_FEWEST_VALUES = 5
_THINNING = 0.7
_LEAST_ERROR = 0.05
_METHOD = (
    "The paper draws from the priors and keeps every draw whose likelihood is near the best, which gives a piece of "
    "the prior and not the posterior."
)


def paper_method(model: SurveyedStock) -> PaperMethod:
    """Each unknown and each survey narrows the region that is kept, so they go until a trial keeps enough draws."""
    if _keeps_enough(model):
        return PaperMethod(model.paper_sampler, f"{_METHOD} The model is not changed.", settings=_SETTINGS)
    errors = _errors_from_scatter(model)
    total, most = len(model.observations), int(model.observations["series"].value_counts().max())
    while True:
        dropped = _thinned_out(model.observations, most)
        options = {"exclude": [*model.options.exclude, *dropped]} if dropped else {}
        if (errors or dropped) and _keeps_enough(model.replace(None, errors, keep_defaults=False, **options)):
            break
        if most <= _FEWEST_VALUES:
            raise InputError(
                "The paper's method cannot work here. It draws blindly from the priors, and almost no draw fits these "
                f"surveys, even with at most {_FEWEST_VALUES} values of each. Use fewer surveys, or narrow the priors."
            )
        most = max(math.floor(_THINNING * most), _FEWEST_VALUES)
    changes = []
    if errors:
        changes.append("the surveys' error is fixed at their year-to-year scatter")
    if dropped:
        changes.append(f"only {total - len(dropped)} of the {total} survey values are used, evenly spread")
    explanation = f"{_METHOD} Here it would keep almost no draws, so {', and '.join(changes)}."
    return PaperMethod(model.paper_sampler, explanation, errors, options, _SETTINGS)


def _keeps_enough(model: SurveyedStock) -> bool:
    try:
        trial = model.draws_alone(model.paper_sampler, 0, _TRIAL)
    except SamplingError:
        return False
    return trial.verdict.effective_draws >= _TRIAL["draws"]


def _errors_from_scatter(model: SurveyedStock) -> dict[str, float]:
    """A value for each free sigma_obs, in log units, beyond the surveys' own errors.

    About a smooth trend, a second difference of independent errors has six times their variance.
    """
    surveys = model.observations.assign(log=model.log_survey, own=model.survey_variance, group=model.survey_series)
    surveys = surveys.sort_values("year", kind="stable")
    surveys["bend"] = surveys.groupby("series")["log"].transform(lambda logs: logs.diff().diff())
    errors = {}
    for element in model.priors.free:
        if element.parameter.name != "sigma_obs":
            continue
        rows = surveys[surveys["group"] == element.index].dropna(subset="bend")
        variance = element.prior.median**2
        if len(rows):
            variance = (rows["bend"] ** 2).mean() / 6 - rows["own"].mean()
        errors[element.label] = round(math.sqrt(max(variance, _LEAST_ERROR**2)), 2)
    return errors


def _thinned_out(observations: pd.DataFrame, most: int) -> list[str]:
    """The labels to leave out, so that each series keeps up to ``most`` evenly spaced values."""
    dropped = []
    for _, rows in observations.sort_values("year", kind="stable").groupby("series", sort=False):
        kept = np.linspace(0, len(rows) - 1, most).round().astype(int)
        dropped += np.delete(rows["label"].to_numpy(), kept).tolist()
    return dropped
