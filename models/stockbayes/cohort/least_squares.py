"""Korzhev & Zabavnikov's (2017) fit: the starting number that minimises the squared errors of the pup counts."""

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from stockbayes.cohort.equations import CohortEquations
from stockbayes.core.diagnostics import MIN_ESS, Verdict
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import DRAWS_CHECKED, Samples
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import ModeSettings
from stockbayes.samplers.peaks import delta_errors

_SEARCH_FACTOR = 1000.0
_SEARCH_POINTS = 400
_PROPOSALS = 10_000


def sample(model: CohortEquations, settings: ModeSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """Priors and CVs play no part. Draws of n_start follow its likelihood, with the errors' size integrated out."""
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
    # Student's t would be exact if pups were linear in n_start. Weights correct for their not being so.
    proposed = (proposal := stats.t(freedom, found.x, 1.5 * min(error, found.x))).ppf(
        (np.arange(_PROPOSALS) + 0.5) / _PROPOSALS
    )
    proposed = proposed[proposed >= 1]
    weights = softmax(-len(model.counts) / 2 * np.log(squares(proposed)) - proposal.logpdf(proposed))
    weights *= model.prior_weight(at(proposed))
    is_checked = not problems and weights.sum() ** 2 > MIN_ESS * (weights**2).sum()
    draws = rng.choice(proposed, settings.draws, p=weights / weights.sum() if is_checked else None)
    verdict = Verdict(
        f"least squares ended at a proper optimum, with a residual sd of {scatter:,.0f} pups",
        settings.draws,
        tuple(problems),
        is_posterior=False,
        notes=("They show the sampling error of n_start alone.",),
    )
    details = {"sum_of_squares": float(found.fun), "n_start_se": error, DRAWS_CHECKED: bool(is_checked)}
    errors = delta_errors(lambda n_start: at(n_start[:, 0]), np.array([found.x]), np.array([[error**2]]))
    errors |= {"sigma_obs": np.full(1, np.nan)} if "sigma_obs" in free else {}
    return Samples(at(draws, scatter / fitted.mean()), verdict, details=details, mode=mode, mode_se=errors)


def _check(model: CohortEquations) -> None:
    free = [element.label for element in model.priors.free if element.label != "sigma_obs"]
    if free != ["n_start"] or model.options.random_pregnancy:
        raise InputError(
            "least-squares fits n_start alone, as the paper does. Use the preset korzhev-2017, or fix the mortalities, "
            "as with --prior m=0.09 --prior m0=0.27, and leave random_pregnancy off."
        )
    if len(model.counts) < 2:
        raise InputError("least-squares needs at least two pup counts.")
