"""The parameters of the catch-at-age model. Default priors are wide, and those with a unit scale with the catches.

That of ``rho_f`` leans towards 1, since the ages of a real fishery move much alike.
"""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.catch_at_age.cohort_analysis import TERMINAL_F
from stockbayes.catch_at_age.data.schema import AT_AGE
from stockbayes.catch_at_age.design import TONNES
from stockbayes.core.quantities import YEAR
from stockbayes.core.support import Finding
from stockbayes.core.types import Array, Draws
from stockbayes.priors.parameters import REAL, UNIT, Parameter
from stockbayes.priors.prior import Prior, lognormal

if TYPE_CHECKING:
    from stockbayes.catch_at_age.model import CatchAtAge

#: Log sds of levels that only the data can set. They are very wide because dozens of these priors move together with
#: the stock's size, and n of them hold it as firmly as one that is narrower by the root of n.
_WIDE, _WIDE_CATCHABILITY = 3.0, 5.0
_LEVELS = ("n_start", "f_start", "q", "median_recruits", "r0")
#: Those priors may give up to this share of what is known of the stock's size without a finding.
_MOST_FROM_PRIORS = 0.25


def parameters_of(model: "CatchAtAge") -> list[Parameter]:
    parts = _of_fishing, _of_survival, _of_recruitment, _of_observations, _of_first_year
    return [parameter for part in parts for parameter in part(model)]


def _wide(values: Array, sigma: float = _WIDE) -> Prior:
    """About the geometric mean, to two figures."""
    return lognormal(float(f"{np.exp(np.log(values).mean()):.2g}"), sigma)


def _of_fishing(model: "CatchAtAge") -> list[Parameter]:
    found = [Parameter("sigma_f", "sd of the yearly steps of log F", "", lognormal(0.25, 0.7), dim="f_step_group")]
    if len(model.coords["f_group"]) > 1 and model.options.f_correlation != "none":
        found.append(Parameter("rho_f", "correlation of F's steps across ages", "", "Beta(3, 1.5)", UNIT, closed=(0,)))
    if model.is_separable and model.options.selectivity == "logistic":
        middle = Prior("Normal", (model.stock.fbar_ages[0], len(model.ages) / 3))
        found += [
            Parameter("age_50", "age at half of full selectivity", "years", middle, REAL, "block"),
            Parameter("age_50_to_95", "years from there to 95%", "years", lognormal(1.5, 0.7), dim="block"),
        ]
    elif "selected" in model.coords:
        by_group = model.rough_f_by_group
        ratios = np.delete(by_group / by_group[:, [model.reference_group]], model.reference_group, axis=1)
        defaults = [_wide(column, 1.5) for column in ratios.T] * len(model.coords["block"])
        meaning = f"selectivity over that at age {model.selected_groups[model.reference_group]}"
        found.append(Parameter("selectivity_ratio", meaning, "", defaults, dim="selected"))
    return found


def _of_first_year(model: "CatchAtAge") -> list[Parameter]:
    f, numbers = ([_wide(column) for column in each.T] for each in (model.rough_walk, model.rough.numbers))
    return [
        Parameter("f_start", f"F in {model.years[0]}", "per year", f, dim="f_group"),
        Parameter("n_start", f"number in {model.years[0]}", "thousands", numbers, dim="age"),
    ]


def _of_survival(model: "CatchAtAge") -> list[Parameter]:
    found = [Parameter("m_scale", "natural mortality over that in the files", "", 1.0)]
    if model.options.survival_error:
        found.append(Parameter("sigma_n", "log sd of survival", "", lognormal(0.15, 0.7), dim="survival_group"))
    return found


def _of_recruitment(model: "CatchAtAge") -> list[Parameter]:
    form, recruits = model.options.recruitment, model.rough.numbers[:, 0]
    found = [Parameter("sigma_r", "log sd of recruitment", "", lognormal(0.6, 0.6))]
    if form in {"mean", "hockey-stick"}:
        found.append(Parameter("median_recruits", "median recruitment", "thousands", _wide(recruits, 2.0)))
    if form == "hockey-stick":
        ssb = (model.rough.numbers * model.biology.maturity * model.biology.stock_weight).sum(axis=1)
        found.append(Parameter("ssb_break", "SSB below which recruitment falls", "t", _wide(ssb / 2, 1.0)))
    if form in {"beverton-holt", "ricker"}:
        steepness, most = ("Beta(5, 2)", 1.0) if form == "beverton-holt" else (lognormal(0.8, 0.6), np.inf)
        found += [
            Parameter("r0", "median recruitment with no fishing", "thousands", _wide(recruits, 1.0)),
            Parameter("steepness", "recruitment at a fifth of the unfished SSB, over r0", "", steepness, (0.2, most)),
        ]
    return found


def _of_observations(model: "CatchAtAge") -> list[Parameter]:
    errors = [lognormal(0.1, 0.5) if name == TONNES else lognormal(0.4, 0.7) for name in model.coords["error"]]
    found = [Parameter("sigma_obs", "log sd of observation error", "", errors, dim="error")]
    if "catchability" in model.coords:
        defaults = [_wide(each, _WIDE_CATCHABILITY) for each in rough_catchabilities(model)]
        found.append(Parameter("q", "catchability", "", defaults, dim="catchability"))
    if "correlation" in model.coords:
        meaning = "correlation of the errors of neighbouring ages"
        found.append(Parameter("rho_obs", meaning, "", "Beta(2, 2)", UNIT, "correlation"))
    if "sampled_fleet" in model.coords and model.options.errors == "dirichlet-multinomial":
        meaning = "concentration of the age proportions, for each fish sampled"
        found.append(Parameter("theta", meaning, "", lognormal(1.0, 1.5), dim="sampled_fleet"))
    return found


def rough_catchabilities(model: "CatchAtAge") -> Array:
    """Each survey over the rough stock, as a geometric mean."""
    cells, numbers = model.cells, model.rough.numbers
    year, age = model.positions(YEAR, cells["year"]), model.positions("age", cells["age"])
    biomass = (numbers * model.biology.stock_weight).sum(axis=1)
    ratios = cells["value"] / np.where(cells["kind"] == AT_AGE, numbers[year, age], biomass[year])
    logs = np.log(ratios.where(ratios > 0)).groupby(cells["q"]).mean().reindex(model.coords.get("catchability", []))
    return np.exp(logs.fillna(logs.mean()).to_numpy())


def is_vague(prior: Prior) -> bool:
    """Whether it leaves a level to the data."""
    return prior.kind == "LogNormal" and not prior.is_truncated and prior.parameters[1] >= 1


def scale_finding(model: "CatchAtAge", draws: Draws) -> Finding:
    """Whether the stock's size is held by the default priors together, though each of them is wide."""
    levels = [each for each in model.priors.free if each.parameter.name in _LEVELS and is_vague(each.prior)]
    of_priors = sum(each.prior.parameters[1] ** -2 for each in levels)
    if of_priors * np.log(draws["ssb"]).mean(axis=1).var() < _MOST_FROM_PRIORS:
        return Finding("size of the stock")
    reason = (
        "The data say little of the stock's size, as happens when F is low beside M. The priors of n_start, f_start "
        f"and q hold it near that of a cohort analysis that assumes an F of {TERMINAL_F:g}."
    )
    return Finding("size of the stock", "weak", reason)
