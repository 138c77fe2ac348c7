"""A crab fit in words: its status, its cautions and its own checks of support."""

import numpy as np
import pandas as pd

from stockbayes.checks.fit_checks import log_errors, prior_influence, residual_table
from stockbayes.checks.support import misfit_cautions
from stockbayes.core.support import Finding
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.management.projection import last_season_is_to_come
from stockbayes.fit import Fit
from stockbayes.report.numbers import central, estimate, headline, percent

#: A fitted catch this many of its own standard errors from the report is in conflict with the other data.
_CATCH_CONFLICT = 4
#: A run at the end of an index must have this many values, and a mean this many standard errors from zero.
_SHORTEST_RUN, _RUN_ERRORS = 5, 2.5
#: An extra error presses on its limit above this share of it. With no limit, this much silences an index.
_PRESSING, _SILENCING = 0.9, 0.5


def status_sentences(model: CrabDesign, fit: Fit) -> list[str]:
    year, draws = model.final_year, fit.draws
    sentences = [
        f"When the fishery opened in {year} the legal male biomass was {headline(fit, 'legal_biomass_final', 't')}, "
        f"{percent(central(fit, 'depletion_final'))} of its unfished level.",
    ]
    if last_season_is_to_come(model):
        sentences.append(f"The data have no fishery of {year}, so the advice is for that season.")
    else:
        sentences.append(
            f"The catch of {year} was {headline(fit, f'catch[{year}]', 't')}, "
            f"{percent(central(fit, 'exploitation_rate_final'))} of the fishable biomass."
        )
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
        cautions.append(
            "The data set no upper limit on the unfished legal biomass. How large the stock "
            "might be rests on its prior."
        )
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


def _recent_run(series: str, rows: pd.DataFrame) -> list[Finding]:
    errors = rows.sort_values("year")["log_error"].to_numpy()
    length = int(np.cumprod(np.sign(errors[::-1]) == np.sign(errors[-1])).sum())
    gap = errors[-length:].mean()
    if length < _SHORTEST_RUN or abs(gap) * np.sqrt(length) < _RUN_ERRORS * rows["stated"].median():
        return []
    side, level = ("above", "unsupported") if gap < 0 else ("below", "weak")
    reason = (
        f"The fit lies {side} the last {length} values of '{series}', at {np.exp(-gap):.1f} times them, so the present "
        f"stock is probably put too {'high' if gap < 0 else 'low'}. Look for a change in mortality or catchability."
    )
    return [Finding("recent index", level, reason)]  # type: ignore[arg-type]


def _extra_error(model: CrabDesign, fit: Fit, series: str) -> list[Finding]:
    at = model.coords["series"].index(series)
    prior, extra = model.priors.of("sigma_obs")[at], float(np.median(fit.draws["sigma_obs"][:, at]))
    if prior.is_fixed or extra < min(_SILENCING, _PRESSING * prior.support[1]):
        return []
    outcome = (
        "which all but silences it" if extra >= _SILENCING else "the most allowed, so the intervals are too narrow"
    )
    return [
        Finding(
            "extra error",
            "weak",
            f"The other data are at odds with '{series}'. Its extra error is {extra:.2f}, {outcome}.",
        )
    ]


def support_findings(model: CrabDesign, fit: Fit) -> list[Finding]:
    indices = model.observations[model.observations["kind"] == "index"]
    if indices.empty:
        return []
    table = residual_table(fit)
    table = table.join(log_errors(fit, table))
    runs, extras = [], []
    for series, own in indices.groupby("series", sort=False):
        rows = table[table["series"] == series]
        # The stated errors set the scale, since an extra error grows to hide the very run that is looked for.
        stated = own["error"].median() if own["error"].gt(0).all() else rows["noise"].median()
        runs += _recent_run(str(series), rows.assign(stated=max(stated, min(rows["noise"].median(), 0.3))))
        extras += _extra_error(model, fit, str(series))
    return [*(runs or [Finding("recent index")]), *(extras or [Finding("extra error")])]
