"""The fishery in the state-space model: its catches with their gaps and seasons, its effort, and F's random walk."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from stockbayes.core import maths
from stockbayes.core.observations import year_spans
from stockbayes.core.types import Array, Tensor, Values
from stockbayes.priors.parameters import UNIT, Parameter
from stockbayes.priors.prior import Prior, lognormal
from stockbayes.tables.inputs import Inputs

if TYPE_CHECKING:
    import pymc as pm

    from stockbayes.production.state_space import Production

#: The log sd of a missing catch's provisional prior. The walk's density divides it out again.
GAP_SD = 1.0
EFFORT = "effort"
_OF_THE_STEPS = ("initial_f_fmsy", "sigma_f", "rho_f", "usual_f_fmsy", "nu_f")
#: The parameters that only a model with the walk has.
WALK_PARAMETERS = frozenset({*_OF_THE_STEPS, "sigma_catch"})


@dataclass(frozen=True)
class Fishery:
    """Each array has a row for every catch year."""

    #: The reported catch. A missing one is filled in between its neighbours, only to give its estimate a scale.
    catch: Array
    is_missing: Array
    #: The data's own log sd of each catch, and their factor on sigma_catch.
    own_sd: Array
    sd_factor: Array
    #: The share of the catch in each step of the year.
    seasons: Array

    @classmethod
    def of(cls, catch: pd.Series, inputs: Inputs, steps: int, uses_errors: bool) -> Self:
        logs = np.log(catch[catch > 0])
        between = np.exp(np.interp(catch.index, logs.index, logs)) if len(logs) else 0.0
        table = inputs.tables["catch"].set_index("year") if uses_errors else pd.DataFrame()
        errors = table.reindex(catch.index, columns=["catch_logse", "sd_factor"]).astype(float)
        return cls(
            np.where(catch.isna(), between, catch),
            catch.isna().to_numpy(),
            # Zero would make the least documented catches the most trusted.
            errors["catch_logse"].fillna(errors["catch_logse"].max()).fillna(0).to_numpy(),
            errors["sd_factor"].fillna(1).to_numpy(),
            _seasons(inputs.tables.get("seasons"), catch.index, steps),
        )

    @property
    def fished(self) -> Array:
        """The positions of the years with a catch. The walk pauses in the others."""
        return np.flatnonzero(self.catch > 0)

    def initial_depletion(self) -> Prior:
        """The nearer the first catches are to the largest, the longer the stock is likely to have been fished."""
        share = self.catch[:3].mean() / (self.catch.max() or 1)
        return lognormal(math.exp(-0.9 * share), 0.25 + 0.55 * share)

    def walk_parameters(self, first_year: int, is_spicts: bool) -> list[Parameter]:
        """SPiCT's walk has normal steps, and no level to return to."""
        first = self.fished[0]
        start = lognormal(1.5 * self.catch[first] / self.catch.max(), 0.9)
        parameters = [
            Parameter("initial_f_fmsy", f"expected F/Fmsy in {first_year + first}", "", start),
            Parameter("sigma_f", "yearly change in F", "log units", lognormal(0.25, 0.6)),
            Parameter("rho_f", "persistence of F from year to year", "", 1.0 if is_spicts else 0.9, UNIT, closed=UNIT),
            Parameter("usual_f_fmsy", "the F/Fmsy that F returns to", "", 1.0 if is_spicts else lognormal(1, 0.5)),
            Parameter("nu_f", "degrees of freedom of the changes in F", "", 4.0, (1, math.inf)),
        ]
        return parameters[:-1] if is_spicts else parameters


def next_log_fishing(log_f_fmsy: Tensor, values: Values) -> Tensor:
    """The mean of next year's log F/Fmsy: a random walk at rho_f = 1, and otherwise one that returns to a level."""
    return values["rho_f"] * log_f_fmsy + (1 - values["rho_f"]) * np.log(values["usual_f_fmsy"])


def walk_errors(log_f_fmsy: Tensor, values: Values) -> Tensor:
    """Each fished year's log F/Fmsy less its mean. The years are the first axis."""
    first = np.log(values["initial_f_fmsy"])[None]
    return log_f_fmsy - maths.concatenate([first, next_log_fishing(log_f_fmsy[:-1], values)])


def unexpected_fishing(model: "Production", graph: "pm.Model", log_depletion: Tensor) -> Tensor:
    """Each step of the random walk in log F/Fmsy, less its mean, over the years that have a catch."""
    fished = model.fishery.fished
    log_status = np.log(graph["catch"][fished] / graph["K"] / graph["fmsy"]) - log_depletion[fished]
    return walk_errors(log_status, graph)


def observe_catches(model: "Production", graph: "pm.Model") -> None:
    """Where log F is a random walk, add the density of the log catches, log C = log F + log B.

    It is a potential since the states are written given the catches, which may then be exact.
    """
    import pymc as pm

    from stockbayes.priors.graph import add_parameter

    if not model.walks:
        return
    for name in _OF_THE_STEPS:
        if name in model.priors.parameters:
            add_parameter(model.priors, name)
    sigma = graph["sigma_f"]
    # Heavy tails let a fishery open, close or be cut in a year, without the stock being taken to have jumped.
    step = pm.StudentT.dist(nu=graph["nu_f"], sigma=sigma) if "nu_f" in graph else pm.Normal.dist(0, sigma)
    log_density = pm.logp(step, unexpected_fishing(model, graph, graph["log_depletion"])).sum()
    if (missing := np.flatnonzero(model.fishery.is_missing)).size:
        log_density -= pm.logp(pm.Normal.dist(0, GAP_SD), graph["log_catch_factor"][missing]).sum()
    pm.Potential("fishing", log_density)


def _seasons(table: pd.DataFrame | None, years: pd.Index, steps: int) -> Array:
    """A year that is not split has the usual shares. ``table`` has each period's ``year, start, end, share``."""
    shares = pd.DataFrame(np.nan, years, range(steps))
    if table is not None and steps > 1:
        edges = np.linspace(0, 1, steps + 1)
        start, end = table[["start"]].to_numpy(), table[["end"]].to_numpy()
        passed = np.clip((edges - start) / (end - start), 0, 1)
        caught = pd.DataFrame(np.diff(passed) * table[["share"]].to_numpy()).groupby(table["year"].to_numpy()).sum()
        shares = caught.div(caught.sum(axis=1), axis=0).reindex(years)
    return shares.fillna(shares.mean()).fillna(1 / steps).to_numpy()


def with_effort(inputs: Inputs, has_error: bool) -> pd.DataFrame:
    """The surveys, with the whole fishery's effort in the place of its catch rate.

    Where every catch is known exactly the two say the same, and the rate stays, so that models can be compared on it.
    """
    surveys, effort, catches = inputs.tables["surveys"], inputs.tables.get(EFFORT), inputs.tables["catch"]
    if effort is None:
        return surveys
    catch = catches.set_index("year")["catch"]
    is_used = (effort["year"] >= catch.first_valid_index()) & (effort["year"].map(catch) != 0)
    has_gap = effort["year"][is_used].map(catch).isna().any() or not surveys["series"].isin(effort["series"]).any()
    if not (has_error or has_gap or {"catch_logse", "sd_factor"} & set(catches)):
        return surveys
    rows = effort[is_used].assign(series=EFFORT, kind=EFFORT, error=np.nan, error_kind="")
    return pd.concat([surveys[~surveys["series"].isin(effort["series"])], rows], ignore_index=True)


def gap_caution(years: pd.Index) -> str:
    return (
        f"There is no catch for {year_spans(years.tolist())}. It is estimated as if fishing went on much as in the "
        "nearest years. If nothing was caught, write 0."
    )
