"""The iterated SIR of Mikheev (2003), section 1.3, step for step.

Each round takes the last one's result as its prior, so the data count once a round: it is an optimiser, and its
spread is no measure of uncertainty. Process error is drawn afresh for each vector, and is not among the parameters.

It uses the diagonal of its step 2's covariance. Its path is in ``fit.idata["path"]``.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import SamplingError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array
from stockbayes.crab.design import CrabDesign
from stockbayes.crab.options import IteratedSirSettings
from stockbayes.priors.prior import Prior
from stockbayes.samplers.proposals import nothing_possible, take

#: With fewer distinct vectors than this in any round, the search has shrunk onto a few lucky draws.
_FEWEST_DISTINCT = 10
_REDRAWS = 200


def start_and_range(prior: Prior) -> tuple[float, float, float]:
    """theta_0, theta_min and theta_max of step 2. A prior without both limits gives its central 68%."""
    low, middle, high = prior.quantile([0.16, 0.5, 0.84])
    if np.isfinite(prior.support).all():
        low, high = prior.support
    return (prior.parameters[0] if prior.kind == "Normal" and low < prior.parameters[0] < high else middle), low, high


def draw_round(mean: Array, root: Array, limits: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Steps 1 and 3: normal vectors with covariance root' root, and their log densities less a constant.

    A vector outside the limits is drawn again, one parameter at a time while they are independent.
    """
    independent = root.shape[0] == root.shape[1] and np.count_nonzero(root) == np.count_nonzero(np.diag(root))
    scores = rng.standard_normal((size, len(root)))
    for _ in range(_REDRAWS):
        vectors = mean + scores @ root
        outside = (vectors <= limits[:, 0]) | (vectors >= limits[:, 1])
        if not outside.any():
            break
        again = outside if independent else np.broadcast_to(outside.any(axis=1)[:, None], scores.shape)
        scores[again] = rng.standard_normal(again.sum())
    else:
        return vectors[~outside.any(axis=1)], -0.5 * (scores[~outside.any(axis=1)] ** 2).sum(axis=1)
    return vectors, -0.5 * (scores**2).sum(axis=1)


def weighted_moments(vectors: Array, weights: Array, scale: Array) -> tuple[Array, Array]:
    """Step 7: the mean, and a root of the covariance with one row for each direction in which the vectors differ."""
    weights = weights / weights.sum()
    mean = weights @ vectors
    _, spreads, directions = np.linalg.svd(np.sqrt(weights)[:, None] * (vectors - mean) / scale, full_matrices=False)
    return mean, (spreads[:, None] * directions * scale)[spreads > 1e-12]


def sample(model: CrabDesign, settings: IteratedSirSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    free = model.priors.free
    if not free:
        raise SamplingError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    mean, low, high = np.array([start_and_range(element.prior) for element in free]).T
    limits, scale = np.array([element.prior.support for element in free]), (high - low) / 2
    root = np.diag(scale)  # As printed, step 2's covariance has rank one; this is its diagonal.
    path: dict[str, list[Any]] = {name: [] for name in ("mean", "sd", "weight_ess", "distinct", "log_likelihood")}
    progress.stage("Iterated SIR", total=settings.max_rounds)
    for done in range(1, settings.max_rounds + 1):
        vectors, log_density = draw_round(mean, root, limits, settings.proposals, rng)
        draws = model.priors.unpack(vectors) | model.draw_noise(len(vectors), rng)
        log_likelihood = model.total_log_likelihood(draws) if len(vectors) else np.empty(0)  # Step 4.
        if not np.isfinite(log_likelihood).any():
            raise nothing_possible(model, settings.proposals)
        weights = softmax(log_density + log_likelihood)  # Step 5.
        chosen = rng.choice(len(vectors), settings.draws, p=weights)  # Step 6.
        previous, (mean, root) = mean, weighted_moments(vectors[chosen], weights[chosen], scale)
        found = mean, np.sqrt((root**2).sum(axis=0)), 1 / (weights**2).sum(), len(set(chosen)), log_likelihood.max()
        for values, value in zip(path.values(), found, strict=True):
            values.append(value)
        progress.update(done)
        if settled := bool((np.abs(mean - previous) < settings.epsilon * np.abs(previous)).all()):  # Step 8.
            break
    kept = xr.Dataset(
        {name: (("round", "parameter")[: np.ndim(values)], np.array(values)) for name, values in path.items()},
        {"round": np.arange(1, done + 1), "parameter": np.array([element.label for element in free], dtype=object)},
    )
    fewest, smallest_ess = int(kept["distinct"].min()), float(kept["weight_ess"].min())
    problems = [] if settled else [f"the means were still moving after {done} rounds"]
    if fewest < min(_FEWEST_DISTINCT, settings.draws):
        problems.append(
            f"the weights collapsed: in one round {settings.proposals:,} vectors were worth {smallest_ess:.1f}, "
            f"and the {settings.draws} resampled held only {fewest} different"
        )
    basis = f"the means settled in {done} rounds, with weights worth at least {smallest_ess:.0f} vectors"
    verdict = Verdict(basis, float(kept["distinct"][-1]), tuple(problems), is_posterior=False)
    estimate = {element.label: float(value) for element, value in zip(free, previous, strict=True)}
    details = {"rounds": done, "smallest_weight_ess": smallest_ess, "estimate": estimate}
    # The paper's estimate has no process error of its own, so it takes that of the vector of most weight.
    mode = model.complete(take(draws, weights.argmax(keepdims=True)) | model.priors.unpack(previous[None]))
    return Samples(model.complete(take(draws, chosen)), verdict, details=details, groups={"path": kept}, mode=mode)
