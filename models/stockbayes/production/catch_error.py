"""The options ``catch_error`` and ``under_reporting``, and missing catches: the true catch about the reported one."""

from typing import TYPE_CHECKING

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Tensor, Values
from stockbayes.production.fishing import GAP_SD

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.state_space import Production

#: The log sd that stands for an exact catch, beside ones that are not.
_EXACT_SD = 0.01


def reporting_sd(model: "Production", values: Values, years: slice | int = slice(None)) -> Tensor:
    """The log sd of a true catch about the reported one: the option's, the data's own, and any that is estimated."""
    fishery = model.fishery
    given = np.hypot(model.options.catch_error, fishery.own_sd[years])
    if "sigma_catch" not in values:
        return given
    return np.sqrt(given**2 + (fishery.sd_factor[years] * values["sigma_catch"]) ** 2)


def catch_sd(model: "Production", graph: "pm.Model") -> Tensor:
    """That of each fitted year, with a spare place for the year after the last."""
    import pytensor.tensor as pt

    sd = reporting_sd(model, graph)
    if not maths.is_symbolic(sd):
        sd = np.where(sd > 0, sd, _EXACT_SD)
    sd = pt.switch(model.fishery.is_missing, GAP_SD, sd)
    return pt.concatenate([sd, [1.0] if model.walks else sd[-1:]])


def add_catch(model: "Production", graph: "pm.Model") -> Tensor:
    """The true catch. Its log departs from the reported one's by a normal error plus a half-normal excess."""
    import pymc as pm

    from stockbayes.priors.graph import add_parameter

    if not model.has_catch_error:
        return pm.Data("catch", model.catch)
    reported = pm.Data("reported_catch", model.catch)
    if "sigma_catch" in model.priors.parameters:
        add_parameter(model.priors, "sigma_catch")
    error, excess = catch_sd(model, graph), model.options.under_reporting * np.append(~model.fishery.is_missing, True)
    if not excess.any():
        log_factor = pm.Normal("log_catch_factor", sigma=error, dims="year")
    elif model.options.catch_error or model.walks:
        sigma = np.sqrt(error**2 + excess**2)
        log_factor = pm.SkewNormal("log_catch_factor", sigma=sigma, alpha=excess / error, dims="year")
    else:
        log_factor = pm.HalfNormal("log_catch_factor", sigma=excess, dims="year")
    catch = maths.concatenate([reported * np.exp(log_factor[:-1]), [np.nan]])
    return pm.Deterministic("catch", catch, dims="year")[:-1]
