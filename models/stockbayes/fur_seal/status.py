"""A fur seal fit in words, and the probability that bull survival changed."""

from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.errors import InputError
from stockbayes.core.types import Array
from stockbayes.families import model_of
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, HARVEST_AGES
from stockbayes.fur_seal.survivals import LEVELS
from stockbayes.handles.fit import Fit
from stockbayes.report.misfit import misfit_cautions
from stockbayes.report.numbers import estimate, percent

#: The smallest difference in mean bull survival that counts as a change.
NOTABLE_CHANGE = 0.02
_PRIOR_DRAWS = 4000
_PRIOR_TAIL = 0.025


def change_probabilities(fit: Fit, threshold: float = NOTABLE_CHANGE) -> pd.DataFrame:
    """The probability that mean bull survival fell, rose, or changed by more than ``threshold`` at ``change_year``.

    ``prior`` is the same before the counts and the harvest are seen: the evidence is in how far the two differ.
    """
    model = model_of(fit, FurSealDesign)
    if "bull_survival_change" not in fit.draws:
        raise InputError("This fit has no change point. Fit again with change_year, such as change_year=1988.")
    prior = model.derive(model.draw_unconstrained(_PRIOR_DRAWS, np.random.default_rng(fit.seed)))

    def chances(change: Array) -> list[float]:
        return [float(np.mean(event)) for event in (change < 0, change > 0, np.abs(change) > threshold)]

    columns = {"posterior": chances(fit["bull_survival_change"]), "prior": chances(prior["bull_survival_change"])}
    return fit.flagged(pd.DataFrame(columns, index=pd.Index(["fell", "rose", "changed"], name="bull_survival")))


def cohort_forecasts(fit: Fit, **plan: Any) -> pd.DataFrame:
    """The males that will reach seven from each cohort that has not, under a plan or else last year's harvest."""
    herd = model_of(fit, FurSealDesign).herd
    last = {f"harvest_{age}": herd.harvest[-1, age - 1] for age in HARVEST_AGES}
    recruits = fit.project(years=BACHELOR_YEARS, **(plan or last)).values["recruits"]
    quantiles = np.quantile(recruits, [0.025, 0.5, 0.975], axis=0).T
    years = pd.Index(herd.years[herd.complete :], name="birth_year")
    return fit.flagged(pd.DataFrame(quantiles, years, ["q025", "median", "q975"]))


def status_sentences(model: FurSealDesign, fit: Fit) -> list[str]:
    years = model.herd.years
    exact = model.counts["bulls"].exact[-1]
    bulls = f"{model.herd.bulls[-1]:,.0f}, as counted" if exact else estimate(fit["bulls_final"])
    sentences = [
        f"Mean yearly survival was {estimate(fit['juvenile_survival_mean'])} for pups, "
        f"{estimate(fit['bachelor_survival_mean'])} for bachelors and {estimate(fit['bull_survival_mean'])} for bulls.",
        f"In {years[-1]} the number of bulls was {bulls}.",
    ]
    if model.options.change_year is None:
        sentences.append("For the probability that bull survival changed in a given year, set change_year.")
    else:
        fell, _, changed = change_probabilities(fit)[["posterior", "prior"]].to_numpy()
        sentences.append(
            f"From {model.options.change_year}, mean bull survival differs by {estimate(fit['bull_survival_change'])}. "
            f"The probability that it fell is {percent(fell[0])} (by the priors alone, {percent(fell[1])}), and that "
            f"it changed by over {NOTABLE_CHANGE} either way, {percent(changed[0])} ({percent(changed[1])})."
        )
    young = f"The cohorts of {years[model.herd.complete]}-{years[-1]} are not yet seven: their figures are forecasts."
    return [*sentences, young]


def fit_cautions(model: FurSealDesign, fit: Fit) -> list[str]:
    cautions = [
        *misfit_cautions(fit),
        "The counts fix only a combination of the three survivals. How it splits among them, and so the number of "
        "bachelors and any harvest based on it, rests largely on the ordering and the priors.",
    ]
    strained = [
        element.label
        for element in model.priors.free
        if element.parameter.name in {*LEVELS.values(), "sigma_survival", "sigma_pups"}
        and abs(element.prior.cdf(np.median(element.of(fit.draws))) - 0.5) > 0.5 - _PRIOR_TAIL
    ]
    if strained:
        cautions.append(
            f"The priors find this herd unusual in {', '.join(strained)}. The intervals may then miss the truth more "
            "often than they say. Check the counts' CVs, and try wider priors."
        )
    if model.options.harvest == "quota":
        cautions.append(
            "The harvest is taken as set in advance. If larger cohorts in fact yielded more, bachelor survival comes "
            "out too low and juvenile survival too high: use harvest=rate."
        )
    return cautions
