"""A fur seal fit in words, and the probability that bull survival changed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.checks.support import misfit_cautions
from stockbayes.core.errors import InputError
from stockbayes.core.support import Finding
from stockbayes.core.types import Array, Draws
from stockbayes.families import model_of
from stockbayes.fit import Fit
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BACHELOR_YEARS, HARVEST_AGES
from stockbayes.fur_seal.layers import SURVIVALS, robust_band
from stockbayes.fur_seal.robust import robust_draws, share_prior
from stockbayes.fur_seal.survivals import LEVELS
from stockbayes.report.numbers import estimate, number, percent

#: The smallest difference in mean bull survival that counts as a change.
NOTABLE_CHANGE = 0.02
_PRIOR_DRAWS = 4000
_PRIOR_TAIL = 0.025
#: The least share of the robust band that a posterior may span without a finding.
_OVERSURE = 2 / 3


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


def _survivals(draws: Draws, described: Callable[[Array], str]) -> str:
    pups, bachelors, bulls = (described(draws[f"{name}_mean"]) for name in SURVIVALS)
    return f"{pups} for pups, {bachelors} for bachelors and {bulls} for bulls"


def _band(values: Array) -> str:
    low, _, high = robust_band(values)
    return f"{number(low, 2)} to {number(high, 2)}"


def _robust_sentences(model: FurSealDesign, fit: Fit) -> list[str]:
    moved, share = robust_draws(model, fit.draws), share_prior(model)
    bulls = fit.summary().loc["bulls_final"]
    counted = f"{share.median:.0%}" if share.is_fixed else "{:.0%} to {:.0%}".format(*share.quantile([0.001, 0.999]))
    return [
        f"The counts allow a mean yearly survival of {_survivals(moved, _band)}. These are the robust bands, and "
        "projections and catch options use them.",
        f"In {model.final_year} there were {_band(moved['bachelors'][:, -1])} bachelors, and "
        f"{number(bulls['robust_lower'], 2)} to {number(bulls['robust_upper'], 2)} bulls if the counts see "
        f"{counted} of them.",
        f"What the counts do fix is a combination: {_band(moved['bulls_per_pup'])} bulls counted for each male pup. "
        "That is the share of males that reach seven, times the years that each lives as a bull, times the share seen.",
    ]


def status_sentences(model: FurSealDesign, fit: Fit) -> list[str]:
    years = model.herd.years
    is_known = model.counts["bulls"].exact[-1] and model.priors["bulls_counted"].support == (1, 1)
    bulls = f"{model.herd.bulls[-1]:,.0f}, as counted" if is_known else estimate(fit["bulls_final"])
    robust = _robust_sentences(model, fit) if model.has_robust_layer else []
    sentences = [
        *robust[:-1],
        f"Under the stated priors, mean yearly survival was {_survivals(fit.draws, estimate)}.",
        f"Under them, the number of bulls in {years[-1]} was {bulls}.",
    ]
    if model.options.change_year is None:
        sentences.append("For the probability that bull survival changed in a given year, set change_year.")
    else:
        fell, _, changed = change_probabilities(fit)[["posterior", "prior"]].to_numpy()
        sentences.append(
            f"From {model.options.change_year}, under the same priors, mean bull survival differs by "
            f"{estimate(fit['bull_survival_change'])}. "
            f"The probability that it fell is {percent(fell[0])} (by the priors alone, {percent(fell[1])}), and that "
            f"it changed by over {NOTABLE_CHANGE} either way, {percent(changed[0])} ({percent(changed[1])})."
        )
    young = f"The cohorts of {years[model.herd.complete]}-{years[-1]} are not yet seven: their figures are forecasts."
    return [*sentences, *robust[-1:], young]


def fit_cautions(model: FurSealDesign, fit: Fit) -> list[str]:
    cautions = [
        *misfit_cautions(fit),
        "The counts fix only a combination of the three survivals. How the posterior splits it, and so its number of "
        "bachelors, rests largely on the ordering, the priors and the model of the harvest. "
        + ("Quote the robust bands." if model.has_robust_layer else "So does any harvest projected from it."),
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


def support_findings(model: FurSealDesign, fit: Fit) -> list[Finding]:
    """Whether the posterior is far surer of the survivals than the counts are."""
    if model.changes:
        return []
    if model.departures:
        reason = (
            "The counts fix only a combination of the three survivals. With a replaced equation there is no robust "
            "band to show how much of their split rests on the priors."
        )
        return [Finding("split of survival", "weak", reason)]
    moved, names = robust_draws(model, fit.draws), [f"{name}_mean" for name in SURVIVALS]
    ratio = min(np.ptp(robust_band(fit[name])) / np.ptp(robust_band(moved[name])) for name in names)
    reason = (
        f"The posterior spans as little as {ratio:.0%} of the survivals that fit the counts equally well. The priors "
        "and the model of the harvest rule out the rest, and may be wrong."
    )
    return [Finding("split of survival", *(("weak", reason) if ratio < _OVERSURE else ()))]
