"""A production fit in words."""

import numpy as np

from stockbayes.analysis.fit_checks import prior_influence
from stockbayes.handles.fit import Fit
from stockbayes.production.design import SurplusDesign
from stockbayes.report.misfit import misfit_cautions
from stockbayes.report.numbers import estimate, percent

_IMPLAUSIBLE_SIGMA = 1.0


def status_sentences(model: SurplusDesign, fit: Fit) -> list[str]:
    year, unit = model.final_year, model.inputs.units.get("catch", "")
    return [
        f"At the start of {year} the stock was {estimate(fit['stock_final'], unit)}, "
        f"{percent(float(np.median(fit['depletion_final'])))} of its carrying capacity.",
        f"B/Bmsy was {estimate(fit['b_bmsy_final'])}; the probability that the stock was below Bmsy is "
        f"{percent(float(np.mean(fit['b_bmsy_final'] < 1)))}.",
        f"F/Fmsy was {estimate(fit['f_fmsy_final'])}; the probability that the harvest rate was above Fmsy is "
        f"{percent(float(np.mean(fit['f_fmsy_final'] > 1)))}.",
        f"The maximum sustainable yield is {estimate(fit['msy'], f'{unit} a year'.strip())}.",
    ]


def fit_cautions(model: SurplusDesign, fit: Fit) -> list[str]:
    cautions = misfit_cautions(fit)
    influence = prior_influence(fit)
    if "K" in influence.index and influence.loc["K", "upper_end_from_prior"]:
        cautions.append(
            "The data set no upper limit on K. How large the stock, its MSY and any safe catch might be rests on "
            "K's prior."
        )
    if "sigma_obs" in fit.draws and np.median(fit["sigma_obs"], axis=0).max() > _IMPLAUSIBLE_SIGMA:
        cautions.append(
            "The model misses a survey series by a factor of three or more in a typical year. Check its units, and "
            "that it measures the stock that the catch comes from."
        )
    if np.mean(fit["r"] > 2) > 0.025:
        cautions.append(
            "The posterior reaches r above 2, where a yearly model cycles by itself. Consider a lower prior."
        )
    return cautions
