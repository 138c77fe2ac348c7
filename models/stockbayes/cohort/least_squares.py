"""Korzhev & Zabavnikov's (2017) fit: the starting number that minimises the squared errors of the pup counts."""

import numpy as np
from scipy.optimize import minimize_scalar

from stockbayes.cohort.design import CohortDesign
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import ModeSettings

_SEARCH_FACTOR = 1000.0
_SEARCH_POINTS = 400


def sample(model: CohortDesign, settings: ModeSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """Priors and CVs play no part. Draws follow Student's t about the optimum, from the residuals' own scatter."""
    _check(model)

    def at(n_start: Array, scatter: float = 1.0) -> Draws:
        estimated = {"sigma_obs": np.full(len(n_start), scatter)} if "sigma_obs" in free else {}
        return model.complete({"n_start": n_start, **estimated})

    def squares(n_start: Array) -> Array:
        return ((model.expected(at(np.atleast_1d(n_start))) - model.counts) ** 2).sum(axis=1)

    free = {element.label for element in model.priors.free}
    progress.stage("Minimising the squared errors")
    # The sum is flat wherever the population dies out, so a scan must come before the local search.
    scan = model.counts.max() * np.geomspace(1, _SEARCH_FACTOR, _SEARCH_POINTS)
    best = int(np.clip(squares(scan).argmin(), 1, len(scan) - 2))
    found = minimize_scalar(lambda n: squares(n)[0], bounds=(scan[best - 1], scan[best + 1]), options={"xatol": 1e-3})
    below, fitted, above = model.expected(at(found.x * np.array([1 - 1e-5, 1, 1 + 1e-5])))
    slopes = (above - below) / (2e-5 * found.x)
    freedom = len(model.counts) - 1
    scatter = float(np.sqrt(found.fun / freedom))
    error = scatter / max(float(np.linalg.norm(slopes)), 1e-12)
    mode = at(np.array([found.x]), scatter / fitted.mean())

    problems = []
    if best in (1, len(scan) - 2) or error > found.x:
        problems.append("there is no proper optimum: the counts do not determine n_start")
    if model.prior_weight(mode)[0] < 1:
        problems.append("the best fit has the population all but exhausted")
    draws = np.maximum(found.x + min(error, found.x) * rng.standard_t(freedom, settings.draws), 1.0)
    verdict = Verdict(
        f"least squares ended at a proper optimum, with a residual sd of {scatter:,.0f} pups",
        settings.draws,
        tuple(problems),
        is_posterior=False,
        notes=("They show the sampling error of n_start alone.",),
    )
    details = {"sum_of_squares": float(found.fun), "n_start_se": error}
    return Samples(at(draws, scatter / fitted.mean()), verdict, details=details, mode=mode)


def _check(model: CohortDesign) -> None:
    free = [element.label for element in model.priors.free if element.label != "sigma_obs"]
    if free != ["n_start"] or model.options.random_pregnancy:
        raise InputError(
            "least-squares fits n_start alone, as the paper does. Use the preset korzhev-2017, or fix the mortalities, "
            "as with --prior m=0.09 --prior m0=0.27, and leave random_pregnancy off."
        )
    if len(model.counts) < 2:
        raise InputError("least-squares needs at least two pup counts.")
