"""``pm.sample``, judged by ArviZ's diagnostics. It uses nothing of the engine, so it is the cross-check on NUTS.

The reparameterised model is written as an ordinary PyMC model, for which ``pm.sample`` runs nutpie. One with no
reparameterisation goes as it is to PyMC's own step methods. A run that falls short is followed by a longer or more
careful one, up to ``max_attempts``.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pymc.sampling.mcmc import assign_step_methods
from pytensor.graph import graph_replace

from stockbayes.backend.symbolic import substituted
from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import chain_verdict, diagnose_chains
from stockbayes.core.errors import SamplingError, brief
from stockbayes.core.fit_record import flatten
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array
from stockbayes.samplers.attempts import careful_target, divergent_share, last_attempt
from stockbayes.samplers.density import INTERPRETER, Density, NoGradientError
from stockbayes.samplers.nutpie_chain import STATISTICS
from stockbayes.samplers.options import PymcSettings
from stockbayes.samplers.starts import find_start, find_starts
from stockbayes.samplers.verification import verified_density

_POSITION = "position"
#: With more parameters, nutpie spends longer on learning their correlations than that saves.
_MOST_FOR_LOW_RANK = 100
#: With fewer effective draws, one R-hat of some hundreds is likely to fail by chance.
_AMPLE_ESS, _MOST_GROWTH = 2000, 8


def sample(model: Definition, settings: PymcSettings, rng: np.random.Generator, progress: Progress) -> Samples:
    """A run that does not converge is followed by a longer or more careful one."""
    return last_attempt(_attempts(model, settings, rng, progress), settings.max_attempts)


def reparameterised(density: Density, start: Array) -> pm.Model:
    """An ordinary PyMC model with the same posterior: a flat ``position``, and the log density as its potential.

    The original model's random variables are deterministics of it.
    """
    coordinates, kept = density.coordinates, density.kept
    inputs, outputs = substituted(
        [coordinates.log_density, *kept], [*coordinates.variables.values(), *density.tuned], coordinates.givens
    )
    with pm.Model(model=None) as graph:
        position = pm.Flat(_POSITION, shape=density.size, initval=start)
        parts = [
            position[density.slices[name]].reshape(each.type.shape) for name, each in coordinates.variables.items()
        ]
        tuned = [pm.Data(each.name, values) for each, values in density.tuned.items()]
        given = {own: own.type.filter_variable(each) for own, each in zip(inputs, [*parts, *tuned], strict=True)}
        log_density, *values = graph_replace(outputs, given, strict=False)
        pm.Potential("log_density", log_density)
        for variable, value in zip(kept, values, strict=True):
            pm.Deterministic(variable.name, value)
    return graph


def _attempts(
    model: Definition, settings: PymcSettings, rng: np.random.Generator, progress: Progress
) -> Iterator[Samples]:
    graph, changes = next(model.sampling_plans())
    density = None
    if all(each.dtype.startswith("float") for each in graph.free_RVs):
        progress.stage("Checking the model")
        with suppress(NoGradientError):
            density = verified_density(model, graph, changes, rng, progress, engine=INTERPRETER)
    progress.restart_clock()
    start = None
    while True:
        progress.stage(f"PyMC's NUTS, {settings.chains} chains of {settings.draws} draws")
        if density and density.coordinates.names:
            start = find_start(model, density, rng) if start is None else start
            adaptation = "low_rank" if density.size <= _MOST_FOR_LOW_RANK else "diag"
            nuts = {"adaptation": adaptation, "target_accept": settings.target_accept}
            idata = _run(reparameterised(density, start), settings, rng, nuts=nuts)
            start = np.median(flatten(idata["posterior"])[_POSITION], axis=0)
        else:
            starts = _starts(model, density, settings, rng)
            idata = _run(graph, settings, rng, nuts_sampler="pymc", initvals=starts, **_step_settings(graph, settings))
        samples = _samples(model, idata, density, settings)
        yield samples
        if density and density.tuned:
            density.set_data(model.tuned_data(samples.draws))
        settings = _for_next_attempt(settings, samples)


def _starts(
    model: Definition, density: Density | None, settings: PymcSettings, rng: np.random.Generator
) -> list[dict[str, Array]] | None:
    if density is None:
        return None
    values = density.values(np.array(find_starts(model, density, settings.chains, rng)))
    return [{each.name: values[each.name][at] for each in density.model.free_RVs} for at in range(settings.chains)]


def _step_settings(graph: pm.Model, settings: PymcSettings) -> dict[str, Any]:
    """``pm.sample`` refuses settings for NUTS unless it gives NUTS a variable."""
    _, variables_by_step = assign_step_methods(graph)
    return {"nuts": {"target_accept": settings.target_accept}} if variables_by_step.get(pm.NUTS) else {}


def _run(graph: pm.Model, settings: PymcSettings, rng: np.random.Generator, **arguments: Any) -> Any:
    try:
        with warnings.catch_warnings():
            # They are of overflow far out in a trajectory, which the verdict counts as a divergence.
            warnings.simplefilter("ignore", RuntimeWarning)
            return pm.sample(
                settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=settings.cores or 1,
                random_seed=int(rng.integers(2**31)),
                model=graph,
                quiet=True,
                compute_convergence_checks=False,
                **arguments,
            )
    except Exception as error:
        raise SamplingError(f"pm.sample could not run ({brief(error)}).") from error


def _samples(model: Definition, idata: Any, density: Density | None, settings: PymcSettings) -> Samples:
    found = {
        name: values.astype(float)
        for name, values in flatten(idata["posterior"]).items()
        if name != _POSITION or not (density and density.coordinates.names)
    }
    draws = model.complete(found)
    statistics = _statistics(idata["sample_stats"])
    diagnostics = diagnose_chains(model.reported(draws), settings.chains)
    verdict = chain_verdict(diagnostics, float(np.mean(statistics.get("diverging", 0.0))), model.quantities)
    details = {
        "draws": settings.draws,
        "tune": settings.tune,
        "target_accept": settings.target_accept,
        "changes_of_variable": ", ".join(density.coordinates.names if density else ()) or "none",
    }
    verdict = replace(verdict, notes=tuple(density.notes if density else ()))
    return Samples(draws, verdict, settings.chains, diagnostics, statistics, details)


def _statistics(given: Mapping[str, Any]) -> dict[str, Array]:
    """Those that NUTS has, by ArviZ's names."""
    named = {STATISTICS.get(name, name): each.values for name, each in given.items()}
    return {name: named[name] for name in STATISTICS.values() if name in named and named[name].ndim == 2}


def _for_next_attempt(settings: PymcSettings, samples: Samples) -> PymcSettings:
    settings = replace(settings, target_accept=careful_target(settings.target_accept, divergent_share(samples)))
    if samples.diagnostics is not None and chain_verdict(samples.diagnostics, 0.0).trusted:
        return settings
    # Every attempt compiles the model again, so one long run costs less than several that fall short.
    growth = np.clip(round(_AMPLE_ESS / max(samples.verdict.effective_draws, 1)), 2, _MOST_GROWTH)
    return replace(settings, draws=int(growth) * settings.draws, tune=settings.tune * 3 // 2)
