"""Reparameterisations that make the crab model's posterior easy for NUTS. None changes the posterior.

Two things help NUTS with long series. If surveys show twenty or more cohorts of direct recruits, it works with their
numbers, and not with their departures from the mean. If there are fifty or more size samples, an optimiser first
carries each chain from its own start towards the posterior. Any chain that ends far below the best is restarted there.
"""

import math

import numpy as np
import pytensor.tensor as pt

from stockbayes.backend.coordinates import Coordinates
from stockbayes.core.graphs import prepend
from stockbayes.core.types import Array, Tensor
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.history import rates_of, run_years, yearly_rates
from stockbayes.crab.population.dynamics import population_of
from stockbayes.crab.population.rates import MALE
from stockbayes.crab.population.season import NO_EFFORT, Step
from stockbayes.priors.graph import from_standard
from stockbayes.priors.prior import Prior

_MINIMUM_CATCH_SPREAD = 0.5
_FUNNEL = 0.4


def _from_standard(priors: list[Prior], coordinates: Tensor) -> tuple[Tensor, Tensor]:
    """Each element's value and log slope. The coordinates are those of the elements that are not fixed."""
    own = (coordinates[at] for at in range(len(priors)))
    found = [(prior.parameters[0], 0.0) if prior.is_fixed else from_standard(prior, next(own)) for prior in priors]
    return pt.stack([value for value, _ in found]), pt.stack([log_slope for _, log_slope in found])


def selectivity_without_funnel(model: CrabDesign, new: Coordinates) -> None:
    """The steeper a survey's selectivity, the more tightly the data place it. This undoes that funnel."""
    sizes, slopes = model.priors.of("survey_size"), model.priors.of("survey_slope")
    if not (free := [at for at, prior in enumerate(sizes) if not prior.is_fixed]):
        return
    steepness = []
    for at in free:
        below, middle, above = np.log(slopes[at].quantile([0.16, 0.5, 0.84]))
        steepness.append((pt.log(new["survey_slope"][at]) - middle) * (2 / (above - below) if above > below else 0.0))
    log_stretch = -_FUNNEL * pt.stack(steepness)
    values, log_slopes = _from_standard(sizes, new.new("survey_size_position", [len(free)]) * pt.exp(log_stretch))
    new.set_parameter(model.priors, "survey_size", values, log_slopes.sum() + log_stretch.sum())


def seen_cohorts(model: CrabDesign) -> Array:
    """For each step, whether a survey measures sizes within two years, and so sees its direct recruits."""
    rows = model.observations
    years = rows.loc[(rows["kind"] == "sizes") & rows["fleet"].isin(model.coords["survey"]), "year"].to_numpy()
    is_seen = np.isin(years - model.stock.step_years[:, None], range(3)).any(axis=1)
    return is_seen & (model.options.recruitment == "direct")


def recruits_in_numbers(model: CrabDesign, new: Coordinates) -> None:
    """Where sizes show each cohort, its log number is the coordinate, and not its departure from a mean in sds.

    Otherwise b0, sigma_r and every departure must move together along a thin curve.
    """
    if "recruit_deviation" not in model.latent_shapes:
        return
    is_seen, sigma, rho = seen_cohorts(model), new["sigma_r"], new["rho_r"]
    usual = model.priors["sigma_r"].median
    position = new.new("recruit_position", is_seen.shape)
    level = pt.log(new["b0"] / model.priors["b0"].median) - sigma**2 / 2
    series = pt.switch(is_seen, (usual * position - level) / sigma, position)
    fresh = pt.sqrt(1 - rho**2)
    log_jacobian = -is_seen.sum() * pt.log(sigma) - (len(is_seen) - 1) * pt.log(fresh)
    new.set("recruit_deviation", prepend(series[0], (series[1:] - rho * series[:-1]) / fresh), log_jacobian)


def effort_from_catch(model: CrabDesign, new: Coordinates) -> None:
    """Each year's effort as a factor on roughly the one that lands its reported catch.

    A well-measured catch ties effort tightly to the stock, along a curve that NUTS follows badly; this straightens
    it. That effort depends only on earlier years, so the Jacobian in log effort is constant.
    """
    priors, rows = model.priors.of("effort"), model.observations
    catches = rows[rows["table"] == "catch"].set_index("year").reindex(model.stock.years)
    anchored = catches["kind"].notna().to_numpy() & [prior.support == (0, math.inf) for prior in priors]
    if not anchored.any():
        return
    is_free = np.array([not prior.is_fixed for prior in priors])
    coordinates = new.new("effort_position", [int(is_free.sum())])
    others, log_slopes = _from_standard(priors, coordinates)
    spread = np.where(catches["kind"] == "catch", catches["error"], _MINIMUM_CATCH_SPREAD)
    reported = model.reported_catch["catch"].reindex(model.stock.years).fillna(0).to_numpy(float)
    rates = rates_of(model, new.graph)
    catchability = rates.block_factor("catchability", model.stock.data_steps)

    def effort_of(step: Step, catch: Tensor, factor: Tensor, by_weight: Tensor, other: Tensor) -> Tensor:
        closed = step.under(NO_EFFORT)
        landed = closed.landed_per_effort[0] * pt.switch(by_weight, rates.weight[0, MALE], 1.0)
        effort = catch / landed.sum()
        taken = effort * (landed * (closed.year.lethality * rates.fishing_period)[0, MALE]).sum() / landed.sum()
        # The first terms of -log(1 - taken) / taken, which unlike it stay finite when the catch exceeds the stock.
        depletion = 1 + taken * (1 / 2 + taken * (1 / 3 + taken * (1 / 4 + taken / 5)))
        return pt.switch(catch > 0, effort * depletion * factor, other)

    known = {"catch": reported * anchored, "factor": pt.exp(spread * coordinates[np.maximum(is_free.cumsum() - 1, 0)])}
    known |= {"by_weight": 1.0 * (catches["unit"] == "t").to_numpy(), "other": others * catchability}
    years = run_years(model, population_of(rates), yearly_rates(model, rates), effort_of, **known)
    effort = years["effort"] / catchability
    new.set_parameter(
        model.priors, "effort", effort, pt.switch(anchored, pt.log(pt.switch(anchored, effort, 1.0)), log_slopes)
    )
