"""The data as PyMC variables: ``y`` for the lognormal values, and ``proportions`` for any samples of ages."""

from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from stockbayes.catch_at_age.data.schema import AT_AGE, CATCH, TOTAL_CATCH
from stockbayes.catch_at_age.design import PROPORTIONS, members_of
from stockbayes.catch_at_age.stock import Biology, counted_ages
from stockbayes.catch_at_age.wider_errors import observe_with_wider_errors
from stockbayes.core.compositions import STRAY_SHARE, observe_counts
from stockbayes.core.quantities import YEAR
from stockbayes.core.types import Array, Tensor

if TYPE_CHECKING:
    from stockbayes.catch_at_age.equations import AgeEquations


def observe(model: "AgeEquations", graph: pm.Model, years: SimpleNamespace, p: SimpleNamespace) -> None:
    cells = expected_cells(model, years, p)
    is_sample = model.observations["kind"] == PROPORTIONS
    if len(single := model.observations[~is_sample]):
        _observe_values(model, graph, single, cells, p)
    if len(samples := model.observations[is_sample]):
        _observe_proportions(model, graph, samples, cells, p)


def expected_cells(model: "AgeEquations", years: SimpleNamespace, p: SimpleNamespace) -> Tensor:
    """What each of ``model.cells`` would be with no error."""
    parts, order = [], []
    for (is_catch, kind), rows in model.cells.groupby([model.cells["fleet"] == CATCH, "kind"]):
        year = model.positions(YEAR, rows["year"])
        if kind == TOTAL_CATCH:
            parts.append(years.catch[year])
        elif is_catch:
            parts.append(years.caught[year, model.positions("age", rows["age"])])
        else:
            q = p.q[model.positions("catchability", rows["q"])]
            parts.append(model.expected_index(q, _present(model, years, kind, rows, p), p))
        order.append(rows.index)
    return pt.concatenate(parts)[np.argsort(np.concatenate(order))]


def _present(
    model: "AgeEquations", years: SimpleNamespace, kind: str, rows: pd.DataFrame, p: SimpleNamespace
) -> Tensor:
    """For each row. The stock is worked out once for each time at which it is surveyed."""
    times, own_time = np.unique(rows[["year", "timing"]].to_numpy(float), axis=0, return_inverse=True)
    at = model.positions(YEAR, times[:, 0].astype(int).tolist())
    biology, f = Biology(*(each[at] for each in model.biology)), years.f[at]
    year = SimpleNamespace(numbers=years.numbers[at], m=years.m[at], biology=biology, p=p)
    present = model.present(kind, year, f, f / model.fbar(f)[:, None], times[:, 1:])
    if kind != AT_AGE:
        return present[own_time]
    row, age = counted_ages(rows, model.ages).nonzero()
    return _added_up(present[own_time[row], age], row, len(rows))


def _added_up(values: Tensor, rows: Array, count: int) -> Tensor:
    return values if len(rows) == count else pt.zeros(count)[rows].inc(values)


def _observe_values(
    model: "AgeEquations", graph: pm.Model, rows: pd.DataFrame, cells: Tensor, p: SimpleNamespace
) -> None:
    row, cell = members_of(rows)
    weights = np.where(rows["kind"].to_numpy()[row] == AT_AGE, 1.0, model.cell_weights[cell])
    graph.add_coord("measurement", rows["label"].tolist())
    expected = pm.Deterministic("y_expected", _added_up(cells[cell] * weights, row, len(rows)), dims="measurement")
    sd = p.sigma_obs[model.positions("error", rows["error"])]
    observed = pm.Data("measured", rows["value"].to_numpy(float), dims="measurement")
    if model.links or model.heavy_tails:
        observe_with_wider_errors(model, rows, expected, sd, observed, p)
    else:
        pm.LogNormal("y", pt.log(expected), sd, observed=observed, dims="measurement")


def _observe_proportions(
    model: "AgeEquations", graph: pm.Model, rows: pd.DataFrame, cells: Tensor, p: SimpleNamespace
) -> None:
    """Each sample has a column for every age. One that its fleet lacks in that year stays empty."""
    row, cell = members_of(rows)
    place = row, model.positions("age", model.cells["age"].to_numpy()[cell])
    observed, is_sampled = np.zeros((2, len(rows), len(model.ages)))
    observed[place], is_sampled[place] = model.cells["value"].to_numpy()[cell], 1
    numbers = pt.zeros(observed.shape)[place].set(cells[cell])
    stray = STRAY_SHARE * is_sampled / is_sampled.sum(axis=1, keepdims=True)
    graph.add_coord("age_sample", rows["label"].tolist())
    dims = ("age_sample", "age")
    shares = pm.Deterministic(
        "age_shares", numbers * ((1 - STRAY_SHARE) / numbers.sum(axis=1)[:, None]) + stray, dims=dims
    )
    fish = np.full(len(rows), float(model.options.sample_size))
    theta = p.theta[model.positions("sampled_fleet", rows["fleet"])] if hasattr(p, "theta") else None
    counts = observed / observed.sum(axis=1, keepdims=True) * fish[:, None]
    observe_counts("proportions", counts, fish, shares, is_sampled > 0, theta, dims)
