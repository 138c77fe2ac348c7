"""The cohort model in PyMC. The yearly cycle is in ``dynamics``."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.cohort import dynamics
from stockbayes.cohort.design import CohortDesign
from stockbayes.core.densities import log_sd_from_cv
from stockbayes.core.graphs import new_model, prepend, through_years
from stockbayes.core.initial_point import start_where_possible
from stockbayes.core.maths import correlated
from stockbayes.core.types import Tensor
from stockbayes.priors.graph import add_parameter

#: The working group's penalty is 0.004 for each squared seal below 10,000; this is that, for any ``min_stock``.
_PENALTY_AT_ZERO = 4e5


def cohort_model(model: CohortDesign) -> pm.Model:
    """The working group's model. Equation numbers are those of Korzhev & Zabavnikov (2017)."""
    with new_model(model) as graph:
        for name in model.priors.parameters:
            add_parameter(model.priors, name)
        pm.Data("catches", model.catches.astype(float))
        pm.Data("maturity", model.maturity, dims=("year", "age"))  # Eq 1, if the ogives are logistic.
        # Eq 2, if it follows the trend.
        is_known = not (model.options.random_pregnancy or "sample" in model.coords)
        given = pm.Data("pregnancy" if is_known else "mean_pregnancy", model.pregnancy, dims="year")
        pregnancy = model.mean_pregnancy(given, graph)
        if model.options.random_pregnancy:
            shocks, rho = pm.Normal("pregnancy_innovation", dims="year"), graph["rho_pregnancy"]
            later = through_years(lambda z, shock: {"z": correlated(z, shock, rho)}, {"z": shocks[0]}, shock=shocks[1:])
            pregnancy = dynamics.vary_pregnancy(pregnancy, graph["sigma_pregnancy"] * prepend(shocks[0], later["z"]))
        if not is_known:
            pm.Deterministic("pregnancy", pregnancy, dims="year")

        years = history(model, graph, graph["n_start"])
        numbers = pm.Deterministic("numbers", years["numbers"], dims=("year", "age"))
        pm.Deterministic("numbers_at_age", numbers[-1], dims="age")
        pups, one_plus = (pm.Deterministic(name, years[name], dims="year") for name in ("pups", "one_plus"))
        total = pm.Deterministic("total", pups + one_plus, dims="year")
        for yearly in (pups, one_plus, total):
            pm.Deterministic(f"{yearly.name}_final", yearly[-2])
        pm.Deterministic("depletion_final", total[-2] / pm.Deterministic("n_max", total[1:-1].max()))
        shortfall = pt.maximum(1 - one_plus[:-2] / model.options.min_stock, 0)
        pm.Potential("running_low", -_PENALTY_AT_ZERO * (shortfall**2).sum())

        expected = pm.Deterministic("y_expected", pups[model.survey_step], dims="observation")
        counts, own_cv = pm.Data("counts", model.counts.astype(float), dims="observation"), np.nan_to_num(model.own_cv)
        estimated_cv = graph["sigma_obs"] * np.isnan(model.own_cv) if "sigma_obs" in graph else 0.0
        if model.options.errors == "normal":
            sd = dynamics.count_sd(counts, expected, own_cv, estimated_cv)
            pm.Normal("y", expected, sd, observed=counts, dims="observation")
        else:
            pm.LogNormal(
                "y", pt.log(expected), log_sd_from_cv(own_cv + estimated_cv), observed=counts, dims="observation"
            )
    start_where_possible(graph, model.priors, raising=("n_start",))
    return graph


def history(model: CohortDesign, graph: pm.Model, n_start: Tensor) -> dict[str, Tensor]:
    """Each year's numbers at age, pups and number aged 1+, from a steady age structure."""
    m, m0, options = graph["m"], graph["m0"], model.options
    first = n_start * dynamics.starting_shares(m, options.ages, options.plus_group)

    def step(
        numbers: Tensor, pregnancy: Tensor, maturity: Tensor, catch: Tensor, is_first: Tensor
    ) -> dict[str, Tensor]:
        return dynamics.one_year(numbers, pregnancy, maturity, m, m0, options.plus_group, catch[0], catch[1], is_first)

    yearly = {"pregnancy": graph["pregnancy"], "maturity": graph["maturity"], "catch": graph["catches"]}
    years = through_years(step, {"numbers": first}, **yearly, is_first=model.years == model.years[0])
    return years | {"numbers": prepend(first, years["numbers"][:-1])}
