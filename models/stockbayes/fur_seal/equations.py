"""The fur seal model in PyMC. The yearly step is in ``dynamics``, and the ordered survivals in ``survivals``."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from stockbayes.core.graphs import markov_chain, new_model, prepend, through_years, wall
from stockbayes.core.initial_point import start_where_possible
from stockbayes.core.types import Tensor
from stockbayes.fur_seal import dynamics
from stockbayes.fur_seal.counts import EXACT_LOG_SD
from stockbayes.fur_seal.design import FurSealDesign
from stockbayes.fur_seal.dynamics import BULL_AGE, FIRST_ODDS_SD, MALE_SHARE
from stockbayes.fur_seal.survivals import by_age, ordered_survivals
from stockbayes.priors.graph import add_parameter


def fur_seal_model(model: FurSealDesign) -> pm.Model:
    """Equation numbers are those of Zhdanova et al. (2020)."""
    herd, layout, years = model.herd, model.layout, len(model.herd)
    with new_model(model, bachelor_age=range(1, BULL_AGE)) as graph:
        for name in model.priors.parameters:
            add_parameter(model.priors, name)
        for stage, dim in (("juvenile", "year"), ("bull", "period"), ("bachelor", "period")):
            pm.Normal(f"{stage}_deviation", dims=dim)

        def named(stage: str, survival: Tensor) -> Tensor:
            """The cohort structure also has periods before the first year."""
            return pt.concatenate(
                [survival[:-years], pm.Deterministic(f"{stage}_survival", survival[-years:], dims="year")]
            )

        juvenile, bull, bachelor = ordered_survivals(graph, layout, years, named)  # 0 < juvenile < bull < bachelor < 1.
        spread = graph["sigma_start"]
        walk = pt.switch(np.arange(years) == 0, spread, graph["sigma_pups"])
        log_pups = markov_chain("log_pups", lambda last: last, pt.log(graph["pups_start"]), walk, dims="year")
        pups = pm.Deterministic("pups", pt.exp(log_pups), dims="year")
        first_bulls = pm.LogNormal("first_bulls", pt.log(graph["bulls_start"]), spread)
        early = pm.LogNormal(
            "early_recruits", pt.log(graph["early_recruitment"] * first_bulls), spread, dims="early_year"
        )
        harvest = pm.Data("bachelor_harvest", herd.harvest, dims=("year", "bachelor_age"))
        bull_harvest = pm.Data("bull_harvest", herd.bull_harvest, dims="year")

        # Cohorts born before the data are known by their recruits alone (eq 7).
        first = [MALE_SHARE * pups[0]]
        for age in range(1, BULL_AGE):
            steps = range(BULL_AGE - age)
            survivals = [bachelor[layout.bachelor_period(at, age + at)] for at in steps]
            recruits = early[steps[-1]] + herd.later_harvest[steps[-1] + 1]
            first.append(dynamics.run_backward(recruits, [harvest[at, age + at - 1] for at in steps], survivals))
        start = pt.stack([*first, first_bulls])
        taken = pt.concatenate([pt.zeros((years, 1)), harvest, bull_harvest[:, None]], axis=1)
        survival = by_age(juvenile, bull, bachelor, layout, np.arange(years - 1))
        later = through_years(
            dynamics.one_year, {"numbers": start}, taken=taken[:-1], survival=survival, pups=pups[1:]
        )  # Eqs 1-4.
        numbers = pm.Deterministic("males_at_age", prepend(start, later["numbers"]), dims=("year", "age"))
        recruits = pm.Deterministic("recruits", prepend(np.nan, later["recruits"]), dims="year")
        bulls = pm.Deterministic("bulls", numbers[:, -1], dims="year")
        pm.Deterministic("bachelors", numbers[:, 2:BULL_AGE].sum(axis=1), dims="year")
        _add_summaries(model, graph, bull, bachelor)

        # That the harvests were taken shows that the animals were there.
        enough = (numbers > taken).all() & (prepend(bulls[0], recruits[1:]) > herd.later_harvest).all()
        pm.Potential("enough_to_harvest", wall(enough))
        if model.taken_by_rate.any():
            # The odds that a male who would have reached seven is taken follow a random walk on the log scale.
            # log(1 + odds) is the Jacobian from those odds to the size of the harvest.
            cohorts = np.flatnonzero(model.taken_by_rate)
            odds = spared_to_seven(model, pups, juvenile, bachelor)[cohorts] / recruits[cohorts + BULL_AGE] - 1
            before = prepend(0.0, pt.log(odds[:-1]))
            log_density = pm.logp(pm.Normal.dist(before, odds_step_sd(model, graph)), pt.log(odds)) + pt.log1p(odds)
            pm.Potential("harvest_by_rate", pt.switch(enough, log_density.sum(), -np.inf))

        true = pt.concatenate([pups, graph["bulls_counted"] * bulls])
        if len(rows := model.observations):
            expected = pm.Deterministic("y_expected", true[model.count_position], dims="observation")
            counts = pm.Data("count", rows["value"].to_numpy(float), dims="observation")
            pm.LogNormal("y", pt.log(expected), rows["log_sd"].to_numpy(), observed=counts, dims="observation")
        if len(exact := np.flatnonzero(np.concatenate([each.exact for each in model.counts.values()]))):
            values = np.concatenate([each.value for each in model.counts.values()])[exact]
            pm.LogNormal("exact_counts", pt.log(true[exact]), EXACT_LOG_SD, observed=values)
    start_where_possible(
        graph, model.priors, raising=("log_pups", "first_bulls", "early_recruits", "bachelor_deviation")
    )
    return graph


def spared_to_seven(model: FurSealDesign, pups: Tensor, juvenile: Tensor, bachelor: Tensor) -> Tensor:
    """The males of each cohort that would reach seven with no harvest (eq 5)."""
    survivals = [bachelor[..., periods] for periods in model.layout.life_periods(len(model.herd))]
    return dynamics.run_forward(MALE_SHARE * pups * juvenile, [0.0] * len(survivals), survivals)


def odds_step_sd(model: FurSealDesign, values: Tensor) -> Tensor:
    is_first = np.arange(model.taken_by_rate.sum()) == 0
    return FIRST_ODDS_SD * is_first + values["sigma_harvest"][..., None] * ~is_first


def _add_summaries(model: FurSealDesign, graph: pm.Model, bull: Tensor, bachelor: Tensor) -> None:
    """Means are over the survivals that lead from one count to another."""
    layout, years, reared = model.layout, len(model.herd), slice(model.herd.complete)
    life, stepped, juvenile = layout.life_periods(years), bull[: years - 1], graph["juvenile_survival"]
    pm.Deterministic("juvenile_survival_mean", juvenile[reared].mean())
    pm.Deterministic("bull_survival_mean", stepped.mean())
    pm.Deterministic("bachelor_survival_mean", bachelor[np.unique(life[:, reared])].mean())
    # What the counts fix: the share of males that reach seven, times the years for which each is then counted.
    to_seven = (graph["recruits"][BULL_AGE:] / (MALE_SHARE * graph["pups"][reared])).mean()
    lasting = dynamics.survivors(1.0, (graph["bull_harvest"] / graph["bulls"])[:-1], stepped).mean()
    pm.Deterministic("bulls_per_pup", to_seven * graph["bulls_counted"] / (1 - lasting))
    pm.Deterministic("bulls_final", graph["bulls"][-1])
    two_year = juvenile * bachelor[life[0]]
    pm.Deterministic(
        "juvenile_survival_two_year", two_year if layout.by_cohort else two_year[-1].set(np.nan), dims="year"
    )
    if (step := layout.change_step) is not None:
        pm.Deterministic("bull_survival_change", stepped[step:].mean() - stepped[:step].mean())
