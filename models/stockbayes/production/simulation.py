"""Simulated data for a stock whose F is a walk, so that its catches are drawn along with it."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core.errors import InputError
from stockbayes.core.types import Draws
from stockbayes.production.equations import next_log_depletion, yearly_values
from stockbayes.production.fishing import next_log_fishing
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    from stockbayes.production.state_space import Production

_BATCH, _TRIES = 200, 50


def simulate_fishery(model: "Production", rng: np.random.Generator) -> tuple[Inputs, Draws]:
    """The years, closures, gaps and survey design stay as they are."""
    data_name = "reported_catch" if model.has_catch_error else "catch"
    for _ in range(_TRIES):
        with np.errstate(all="ignore"):
            draws = _fished(model, model.complete(model.draw_prior(_BATCH, rng)), rng)
            if model.has_catch_error:
                draws["log_catch_factor"][:, :-1] *= ~model.fishery.is_missing
                draws[data_name] = draws.pop("catch") / np.exp(draws["log_catch_factor"][:, :-1])
            possible = np.flatnonzero(rng.random(_BATCH) < model.prior_weight(draws))
        if len(possible):
            break
    else:
        raise InputError(f"No draw from the priors is possible. {model.impossible_hint}")
    chosen = {name: values[possible[:1]] for name, values in draws.items()}
    truth, reported = model.complete(chosen), chosen[data_name][0]
    known = dict(zip(model.coords["year"], np.where(model.fishery.is_missing, np.nan, reported), strict=False))
    table = model.inputs.tables["catch"]
    catch = table.assign(catch=table["catch"].where(~table["year"].isin(list(known)), table["year"].map(known)))
    return model.with_observed(model.predict(chosen, rng)[0], catch=catch), truth


def _fished(model: "Production", draws: Draws, rng: np.random.Generator) -> Draws:
    """Prior draws, with their own process deviations, run again under catches that follow the walk."""
    states, catch = draws["log_depletion"].copy(), np.zeros((_BATCH, len(model.catch)))
    expected, mean = np.log(draws["initial_f_fmsy"]), next_log_depletion(model)
    columns = {name: values if values.ndim > 1 else values[:, None] for name, values in draws.items()}
    rates = [np.broadcast_to(each, catch.shape) for each in yearly_values(model, columns | {"catch": catch})[1:]]
    for year in range(len(model.catch)):
        if model.catch[year] > 0:
            change = rng.standard_t(draws["nu_f"]) if "nu_f" in draws else rng.standard_normal(_BATCH)
            log_status = expected + draws["sigma_f"] * change
            catch[:, year] = np.exp(log_status + states[:, year]) * draws["fmsy"] * draws["K"]
            expected = next_log_fishing(log_status, draws)
        following = mean(states[:, year], catch[:, year] / draws["K"], *(each[:, year] for each in rates))
        states[:, year + 1] = following + draws["process_deviation"][:, year + 1]
    return {name: draws[name] for name in model.sampled_names()} | {"log_depletion": states, "catch": catch}
