"""The posterior mode, with delta-method errors, and draws that importance weights have corrected.

The mode is that of the parameters on their natural scale. A normal (Laplace) approximation about it can be far from
the posterior, as on a curved ridge, so it serves only as a first proposal. If no proposal is found whose weights pass
their checks, the normal's own draws are kept, and give no risk.
"""

from dataclasses import replace

import numpy as np

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import Verdict
from stockbayes.core.errors import InputError
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import DRAWS_CHECKED, Samples
from stockbayes.samplers import adaptive_sir
from stockbayes.samplers.options import AdaptiveSirSettings, ModeSettings
from stockbayes.samplers.peaks import covariance_at, delta_errors, highest_peak
from stockbayes.samplers.verification import verified_density


def sample(model: Definition, settings: ModeSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    if any(quantity.latent for quantity in model.quantities.values()):
        raise InputError("A model with random effects has no useful joint mode. Use the sampler nuts.")
    if not model.pymc.free_RVs:
        raise InputError("Every parameter is fixed, so there is nothing to estimate. Give one of them a prior.")
    density = verified_density(model, model.pymc, {}, rng, progress, jacobian=False)
    progress.restart_clock()
    progress.stage("Finding the mode")
    peak, heights = highest_peak(model, density, settings.starts, rng)
    covariance, problem = covariance_at(density, peak)
    reached = int((heights > heights.max() - 1e-3).sum())
    basis = f"the optimiser ended at a proper optimum, which {reached} of {settings.starts} starts reached"
    adaptive = AdaptiveSirSettings(settings.draws, proposals=4000, max_rounds=5, max_proposals=60_000)
    weighted = None if problem else adaptive_sir.sample(model, adaptive, rng, progress)
    if weighted is not None and weighted.verdict.trusted:
        draws, details = weighted.draws, weighted.details | {DRAWS_CHECKED: True}
        verdict = replace(weighted.verdict, basis=f"{basis}; about it, {weighted.verdict.basis}")
    else:
        draws, details = density.values(rng.multivariate_normal(peak, covariance, settings.draws)), {}
        note = "They come from a normal approximation about the mode, which weights could not correct."
        verdict = Verdict(basis, settings.draws, (problem,) if problem else (), False, (note, *density.notes))
    return Samples(
        model.complete(draws),
        verdict,
        details={"log_density": float(heights.max()), "starts_at_best": reached, **details},
        mode=model.complete(density.values(peak[None])),
        mode_se=delta_errors(lambda positions: model.complete(density.values(positions)), peak, covariance),
    )
