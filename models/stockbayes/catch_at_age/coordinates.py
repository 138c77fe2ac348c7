"""Changes of variable that take the funnels out of the catch-at-age model. They do not change the posterior.

Hundreds of states tighten together as a standard deviation shrinks, so NUTS moves that deviation only slowly. Here each
state is measured from a normal approximation to its posterior, given the parameters: first F, and then N given F. The
approximations are chains through time, so their cost is in proportion to the years.

Each chain is worked through backwards, to gather what a year's own and later data say of a state: a precision,
``known``, and that precision times their estimate, ``pull``. It is then run forwards, from the coordinates.

This gives the standard deviations about ten times as many effective draws.
"""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy.linalg import eigh

from stockbayes.backend.coordinates import Coordinates
from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH
from stockbayes.catch_at_age.observation import expected_cells
from stockbayes.catch_at_age.priors import is_vague
from stockbayes.catch_at_age.smoother import SmoothedWalk
from stockbayes.catch_at_age.states import run_forwards
from stockbayes.core.graphs import through_years
from stockbayes.core.quantities import YEAR
from stockbayes.core.types import Array, Draws, Tensor

if TYPE_CHECKING:
    from stockbayes.catch_at_age.model import CatchAtAge

#: The share of the variance of survival that a single year's catch cannot tell from a change in F.
_CONFOUNDED = 0.5
#: The precision of what no data speak of, and the least share of a usual year's data that a target is scaled for.
_FAINT, _THIN_YEAR = 0.1, 0.2


def _cells_at_age(model: "CatchAtAge") -> pd.DataFrame:
    """The fitted values that each speak of one year and age, with the ``error`` of each."""
    single = model.observations[model.observations["error"] != ""].explode("members")
    cells = model.cells.iloc[single["members"].astype(int)].assign(error=single["error"].to_numpy())
    return cells[(cells["kind"] == AT_AGE) & (cells["age"] == cells["oldest"]) & (cells["value"] > 0)]


def _log_variances(model: "CatchAtAge", cells: pd.DataFrame, p: SimpleNamespace) -> Tensor:
    """Of each of those values. A proportion is that of a sample of so many independent fish."""
    variances = p.sigma_obs[model.positions("error", cells["error"])] ** 2
    if "sampled_fleet" not in model.coords:
        return variances
    shares = (cells["value"] / cells.groupby(["fleet", "year"])["value"].transform("sum")).to_numpy()
    return variances + (1 - shares) / (model.independent_fish(cells["fleet"], p) * shares)


# F.


def _catch_precision(model: "CatchAtAge", p: SimpleNamespace) -> tuple[Tensor, Array]:
    """What a usual year's catches say of each group's log F; and each year's data, as a share of a usual year's."""
    cells = _cells_at_age(model)
    cells = cells[cells["fleet"] == CATCH]
    year, age = model.positions(YEAR, cells["year"]), model.positions("age", cells["age"])
    group = np.zeros(len(age), int) if model.is_separable else model.f_group[age]
    counts = np.bincount(year, minlength=len(model.years))
    years = max(int(np.count_nonzero(counts)), 1)
    survival = p.sigma_n[model.survival_group[np.maximum(age - 1, 0)]] if model.options.survival_error else 0.0
    is_own = group == np.arange(len(model.f_step_group))[:, None]
    precision = (is_own / years) @ (1 / (_log_variances(model, cells, p) + _CONFOUNDED * survival**2))
    return precision + _FAINT, counts * years / max(len(cells), 1)


def _guide(model: "CatchAtAge", parameters: Draws, log_f: Array, is_smoothed: bool) -> dict[str, Array]:
    """``targets``, the log F that the catches alone would give. For a smoothed path, those that would lead to it.

    ``patterns`` across the ages are independent both in the walk and in the catches, at the parameters' medians.
    """
    p = model.median_parameters(parameters)
    root, (precision, shares) = model.f_step_root(p), _catch_precision(model, p)
    targets = log_f
    if is_smoothed:
        bend = np.diff(np.diff(log_f, axis=0), axis=0, prepend=0, append=0)
        targets = log_f - bend @ root.T @ root / precision / np.maximum(shares, _THIN_YEAR)[:, None]
    patterns = eigh(root.T @ root, np.diag(precision))[1]
    return {"targets": targets, "patterns": patterns, "to_patterns": precision[:, None] * patterns}


def tuned_guide(model: "CatchAtAge", draws: Draws) -> dict[str, Array]:
    log_f = np.vstack([np.log(draws["f_start"]).mean(axis=0), draws["log_f"].mean(axis=0)])
    return _guide(model, draws, log_f, is_smoothed=True)


def guided_f(model: "CatchAtAge", new: Coordinates) -> None:
    """log F is a random walk that the catches show with noise.

    Independent patterns make its smoother much cheaper. They serve unless ages have their own sds, whose ratios would
    turn them.
    """
    medians = model.priors.starts(np.full((1, len(model.priors.free)), 0.5))
    guide = _guide(model, medians, np.log(model.rough_walk), is_smoothed=False)
    p, groups, cells = model.equation_parameters(new.graph), len(model.f_step_group), _cells_at_age(model)
    root, (precision, shares) = model.f_step_root(p), _catch_precision(model, p)
    if len(model.coords["f_step_group"]) > 1 or cells.loc[cells["fleet"] == CATCH, "error"].nunique() > 1:
        patterns = to_patterns = np.eye(groups)
        stiffness = root.T @ root
    else:
        patterns, to_patterns = (new.tuned(name, guide[name]) for name in ("patterns", "to_patterns"))
        stiffness = np.eye(groups) * ((root @ patterns) ** 2).sum(axis=0)
    targets = new.tuned("targets", guide["targets"]) @ to_patterns
    walk = SmoothedWalk(stiffness, shares[:, None] * (precision @ patterns**2), targets, groups)
    if all(map(is_vague, model.priors.of("f_start"))) and shares.any():
        first, log_jacobian = walk.first_year(new.new("f_start_coordinate", (groups,)))
        log_start = patterns @ first
        new.set_parameter(model.priors, "f_start", pt.exp(log_start), log_start.sum() + log_jacobian)
    else:
        first = pt.log(p.f_start) @ to_patterns
    path, log_jacobian = walk.later_years(first, new.new("f_coordinate", (len(shares) - 1, groups)))
    new.set("log_f", path @ patterns.T, log_jacobian)


# N, given F.


def _seen_of_numbers(model: "CatchAtAge", years: SimpleNamespace, p: SimpleNamespace) -> tuple[Tensor, Tensor]:
    """By year and age, the precision and the pull of the catches and surveys on log N's departure from ``years``."""
    years.caught, years.catch = years.numbers * model.share_caught(years.f, years.m, p), pt.zeros(len(model.years))
    cells = _cells_at_age(model)
    place = model.positions(YEAR, cells["year"]), model.positions("age", cells["age"])
    precisions = 1 / _log_variances(model, cells, p)
    gaps = np.log(cells["value"].to_numpy()) - pt.log(expected_cells(model, years, p)[cells.index.to_numpy()])
    nothing = pt.zeros(model.rough.numbers.shape)
    return nothing[place].inc(precisions), nothing[place].inc(precisions * gaps)


def guided_numbers(model: "CatchAtAge", new: Coordinates) -> None:
    """Each log N lies between what the year before leads to, and what its cohort's own and later values say.

    Those are worked out as departures from the rough stock, which matters only where two ages join in a plus group.
    """
    p, rough, count = model.equation_parameters(new.graph), model.rough.numbers, len(model.ages)
    years = model.history(new["f"], pt.as_tensor(rough), p)
    seen, pulls = _seen_of_numbers(model, years, p)
    process = model.process_sd(p) ** -2
    # The age that each becomes, and its share of the fish that reach that age.
    older, shares = np.minimum(np.arange(1, count + 1), count - 1), np.ones(rough.shape)
    shares[:, -2:] = rough[:, -2:] / rough[:, -2:].sum(axis=1, keepdims=True) if model.options.plus_group else [1, 0]

    def backwards(
        known: Tensor, pull: Tensor, seen: Tensor, own: Tensor, drift: Tensor, share: Tensor
    ) -> dict[str, Tensor]:
        known, pull = known + seen, pull + own
        total = process + known
        kept = process / total
        earlier = {"known": (kept * known)[older] * share, "pull": (kept * (pull - known * drift))[older] * share}
        return earlier | {"total": total, "sum": pull}

    yearly = {"seen": seen[1:], "own": pulls[1:], "drift": pt.log(years.expected / rough[1:]), "share": shares[:-1]}
    nothing = {"known": np.zeros(count), "pull": np.zeros(count)}
    found = through_years(backwards, nothing, **{name: values[::-1] for name, values in yearly.items()})
    if all(map(is_vague, model.priors.of("n_start"))):
        known = found["known"][-1] + seen[0] + _FAINT
        departure = (found["pull"][-1] + pulls[0]) / known + new.new("n_start_coordinate", (count,)) / pt.sqrt(known)
        log_start = np.log(rough[0]) + departure
        new.set_parameter(model.priors, "n_start", pt.exp(log_start), log_start - pt.log(known) / 2)
    total = found["total"][::-1]
    weights = process / total
    centres = (1 - weights) * np.log(rough[1:]) + found["sum"][::-1] / total
    shifts = centres + new.new("n_coordinate", rough[1:].shape) / pt.sqrt(total)
    new.set("log_n", run_forwards(model, years.f, p, weights, shifts), -pt.log(total) / 2)
