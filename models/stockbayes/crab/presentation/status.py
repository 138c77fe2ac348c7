"""A crab fit in words."""

import numpy as np

from stockbayes.checks.fit_checks import prior_influence
from stockbayes.checks.support import misfit_cautions
from stockbayes.crab.design import CrabDesign
from stockbayes.fit import Fit
from stockbayes.report.numbers import central, estimate, headline, percent

#: A fitted catch this many of its own standard errors from the report is in conflict with the other data.
_CATCH_CONFLICT = 4


def status_sentences(model: CrabDesign, fit: Fit) -> list[str]:
    year, draws = model.final_year, fit.draws
    sentences = [
        f"When the fishery opened in {year} the legal male biomass was {headline(fit, 'legal_biomass_final', 't')}, "
        f"{percent(central(fit, 'depletion_final'))} of its unfished level.",
        f"The catch of {year} was {headline(fit, f'catch[{year}]', 't')}, "
        f"{percent(central(fit, 'exploitation_rate_final'))} of the fishable biomass.",
    ]
    if "unreported_catch" in draws and fit.gives_risks and (model.design["kind"] == "minimum_catch").any():
        total = np.nansum(draws["unreported_catch"], axis=1)
        sentences.append(f"Over the years with a report, the catch exceeded it by {estimate(total, 't')}.")
    return sentences


def fit_cautions(model: CrabDesign, fit: Fit) -> list[str]:
    cautions = misfit_cautions(fit)
    if not fit.verdict.is_posterior:
        return cautions
    influence = prior_influence(fit)
    if "b0" in influence.index and influence.loc["b0", "upper_end_from_prior"]:
        cautions.append("The data set no upper limit on b0. How large the stock might be rests on its prior.")
    rows = model.observations
    for row in rows[(rows["kind"] == "catch") & (rows["unit"] == "t")].itertuples():
        ratio = np.median(fit.draws["catch"][:, row.year - model.stock.years[0]]) / row.value
        if abs(np.log(ratio)) > _CATCH_CONFLICT * row.error:
            cautions.append(
                f"The fitted catch of {row.year} is {ratio:.2f} times the reported one. The other data, or the priors "
                "of effort and q, contradict the catches: check their units."
            )
            break
    if "bycatch_rate" in fit.draws and (fit.draws["bycatch_rate"] > 1).any(axis=(1, 2)).mean() > 0.5:
        cautions.append(
            "In some year the bycatch is more than the stock that its gear selects. Check its unit and selectivity."
        )
    if (rows["kind"] == "minimum_catch").any():
        cautions.append(
            "A lower bound says nothing of how far above it the catch lay. The unreported catch rests on the prior of "
            "effort, unless the sizes and the index show the fishing mortality clearly."
        )
    return cautions
