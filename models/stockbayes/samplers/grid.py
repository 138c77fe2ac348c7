"""Midpoint quadrature for up to three free parameters, on a grid that closes in on the posterior.

The axes are the logs or logits of the parameters, so a prior's own limits lie at infinity and any mass at an edge of
the grid is mass that the prior would extend.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import independent_verdict
from stockbayes.core.errors import InputError, SamplingError
from stockbayes.core.progress import Progress
from stockbayes.core.quantities import label_phrase
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array
from stockbayes.samplers.options import GridSettings
from stockbayes.samplers.proposals import BATCH

_NODES = {1: 4000, 2: 700, 3: 160}
_MAX_CELLS = 50_000_000
_MAX_ZOOMS = 12
_PRIOR_TAIL = 1e-7
_TRIMMED_MASS = 1e-7
_MAX_EDGE_MASS = 1e-4
_MAX_CDF_ERROR = 0.01
_MOVES_IN_CELL = 10


@dataclass(frozen=True)
class _Grid:
    box: Array
    log_prior: Array
    log_likelihood: Array
    mass: Array
    log_evidence: float

    @property
    def nodes(self) -> int:
        return len(self.mass)

    @property
    def width(self) -> Array:
        return (self.box[:, 1] - self.box[:, 0]) / self.nodes

    def marginal(self, axis: int) -> Array:
        return self.mass.sum(axis=tuple(other for other in range(self.mass.ndim) if other != axis))

    def edges(self, axis: int) -> Array:
        return np.linspace(self.box[axis, 0], self.box[axis, 1], self.nodes + 1)


def sample(model: Definition, settings: GridSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """Integrate, check the result against a coarser grid, and draw from it."""
    free = model.priors.free
    if len(free) not in _NODES:
        raise InputError(
            f"The sampler grid takes one to three free parameters, and this model has {len(free)} "
            f"({', '.join(element.label for element in free)}). Fix a parameter by giving a number as its prior."
        )
    nodes = settings.nodes or _NODES[len(free)]
    if nodes ** len(free) > _MAX_CELLS:
        raise InputError(f"{nodes} nodes on {len(free)} axes exceed {_MAX_CELLS:,} cells. Lower nodes.")
    progress.stage("Locating the posterior")
    coarse = _locate(model, nodes * 2 // 3)
    progress.stage("Integrating on the grid")
    grid = _integrate(model, coarse.box, nodes)

    problems = []
    cdf_errors = [_cdf_difference(grid, coarse, axis) for axis in range(len(free))]
    for axis, element in enumerate(free):
        if grid.marginal(axis)[[0, -1]].max() > _MAX_EDGE_MASS:
            problems.append(
                f"the posterior of {label_phrase(element.label, model.quantities)} runs off the edge of the grid"
            )
    error = max(*cdf_errors, abs(grid.log_evidence - coarse.log_evidence))
    if error > _MAX_CDF_ERROR:
        problems.append(f"a coarser grid changes probabilities by {error:.2g}; raise nodes")
    verdict = independent_verdict(settings.draws, f"{settings.draws:,} draws from a grid of {grid.mass.size:,} cells")
    verdict = replace(verdict, problems=(*problems, *verdict.problems))
    draws = model.priors.unpack(_values(model, _draw_positions(model, grid, settings.draws, rng))[0])
    details = {"nodes": nodes, "log_evidence": grid.log_evidence, "quadrature_error": error}
    return Samples(model.complete(draws), verdict, details=details, groups={"grid": _dataset(model, grid)})


def _values(model: Definition, positions: Array) -> tuple[Array, Array]:
    """Parameter values at grid positions, and the log prior density of the positions."""
    values, log_prior = np.empty_like(positions), np.zeros(len(positions))
    for axis, element in enumerate(model.priors.free):
        values[:, axis], log_slope = element.prior.from_unbounded(positions[:, axis])
        log_prior += element.prior.log_density(values[:, axis]) + log_slope
    return values, log_prior


def _log_terms(model: Definition, positions: Array) -> tuple[Array, Array]:
    values, log_prior = _values(model, positions)
    return log_prior, model.total_log_likelihood(model.priors.unpack(values))


def _positions(box: Array, nodes: int, cells: Array) -> Array:
    steps = np.column_stack(np.unravel_index(cells, (nodes,) * len(box)))
    return box[:, 0] + (steps + 0.5) * (box[:, 1] - box[:, 0]) / nodes


def _integrate(model: Definition, box: Array, nodes: int) -> _Grid:
    shape = (nodes,) * len(box)
    terms = np.empty((2, math.prod(shape)))
    for first in range(0, terms.shape[1], BATCH):
        cells = np.arange(first, min(first + BATCH, terms.shape[1]))
        terms[:, cells] = _log_terms(model, _positions(box, nodes, cells))
    log_prior, log_likelihood = terms.reshape(2, *shape)
    total = float(logsumexp(log_prior + log_likelihood))
    if not np.isfinite(total):
        raise SamplingError(f"Every cell of the grid has zero probability. {model.impossible_hint}")
    log_cell = float(np.log((box[:, 1] - box[:, 0]) / nodes).sum())
    return _Grid(box, log_prior, log_likelihood, np.exp(log_prior + log_likelihood - total), total + log_cell)


def _locate(model: Definition, nodes: int) -> _Grid:
    """Start on nearly all of the prior; widen an edge that holds mass, and trim one that holds none."""
    tails = [_PRIOR_TAIL, 1 - _PRIOR_TAIL]
    box = np.array([element.prior.to_unbounded(element.prior.quantile(tails)) for element in model.priors.free])
    box = np.nan_to_num(box, neginf=-50.0, posinf=50.0)
    for _ in range(_MAX_ZOOMS):
        grid = _integrate(model, box, nodes)
        box = np.array([_next_limits(grid, axis) for axis in range(len(box))])
        grew = (box[:, 0] < grid.box[:, 0]).any() or (box[:, 1] > grid.box[:, 1]).any()
        if not grew and (np.ptp(box, axis=1) > 0.7 * np.ptp(grid.box, axis=1)).all():
            break
    return grid


def _next_limits(grid: _Grid, axis: int) -> tuple[float, float]:
    marginal, edges = grid.marginal(axis), grid.edges(axis)
    first, last = np.searchsorted(np.cumsum(marginal), [_TRIMMED_MASS, 1 - _TRIMMED_MASS])
    margin = 2 + (last - first) // 20
    span = edges[-1] - edges[0]
    overflowing = marginal[[0, -1]] > _MAX_EDGE_MASS / 10
    return (
        edges[0] - span / 2 if overflowing[0] else edges[max(first - margin, 0)],
        edges[-1] + span / 2 if overflowing[1] else edges[min(last + 1 + margin, grid.nodes)],
    )


def _cdf_difference(grid: _Grid, coarse: _Grid, axis: int) -> float:
    fine_cdf, coarse_cdf = (np.concatenate([[0], np.cumsum(each.marginal(axis))]) for each in (grid, coarse))
    return float(np.abs(np.interp(coarse.edges(axis), grid.edges(axis), fine_cdf) - coarse_cdf).max())


def _draw_positions(model: Definition, grid: _Grid, size: int, rng: np.random.Generator) -> Array:
    """Choose cells by mass, then move within each by Metropolis steps; plain jitter could cross a wall."""
    cells = rng.choice(grid.mass.size, size, p=grid.mass.ravel() / grid.mass.sum())
    centres = _positions(grid.box, grid.nodes, cells)
    positions, heights = centres.copy(), (grid.log_prior + grid.log_likelihood).ravel()[cells]
    for _ in range(_MOVES_IN_CELL):
        proposed = centres + rng.uniform(-0.5, 0.5, centres.shape) * grid.width
        proposed_heights = np.add(*_log_terms(model, proposed))
        moves = proposed_heights + rng.standard_exponential(size) > heights
        positions[moves], heights[moves] = proposed[moves], proposed_heights[moves]
    return positions


def _dataset(model: Definition, grid: _Grid) -> xr.Dataset:
    """The probability of each cell, by parameter; for one or two parameters also the joint surfaces."""
    dataset = xr.Dataset()
    dims = [f"axis_{axis}" for axis in range(grid.mass.ndim)]
    for axis, (dim, element) in enumerate(zip(dims, model.priors.free, strict=True)):
        centres = grid.edges(axis)[:-1] + grid.width[axis] / 2
        dataset.coords[dim] = (dim, element.prior.from_unbounded(centres)[0], {"parameter": element.label})
        dataset[f"marginal_{axis}"] = (dim, grid.marginal(axis))
    if len(dims) <= 2:
        dataset["prior_mass"] = (dims, np.exp(grid.log_prior) * grid.width.prod())
        dataset["log_likelihood"] = (dims, grid.log_likelihood)
        dataset["posterior_mass"] = (dims, grid.mass)
    return dataset
