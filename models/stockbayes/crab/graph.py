"""The crab model in PyMC: as a user would want it, and in the compact form that NUTS runs on."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from stockbayes.core.prior_graph import add_parameter, prior_log_density
from stockbayes.core.types import Tensor
from stockbayes.crab.coordinates import latent_count, parameter_values
from stockbayes.crab.likelihood import Composition, Measurement, MinimumCatch
from stockbayes.crab.population.dynamics import History
from stockbayes.crab.population.rates import Rates
from stockbayes.crab.tape import Tape
from stockbayes.crab.tape_kernel import run_program
from stockbayes.crab.tape_program import Program

if TYPE_CHECKING:
    from stockbayes.crab.model import Crab

_YEARLY = ("legal_biomass", "spawning_biomass", "mature_male_biomass", "catch")


def _run(program: Program, inputs: Tensor) -> Tensor:
    # pm.Data would cut the instructions to 32 bits. The compiler treats any shared variable as data.
    data = [pytensor.shared(array) for array in program]
    return run_program(inputs, *data)[0]


def compact_model(model: "Crab") -> pm.Model:
    """One vector and one kernel. The graph is the same for all data and options, so it is compiled only once."""
    coordinates = model.coordinates
    with pm.Model() as graph:
        graph.add_coord("coordinate", range(coordinates.size))
        position = pm.Flat("position", dims="coordinate")
        estimated = pm.Deterministic("estimated", _run(coordinates.program, position))
        pm.Potential("posterior", estimated[0])
        slots = {element.label: at for at, element in enumerate(model.priors.free, start=1)}
        for name in coordinates.left_to_pymc:
            # The prior of a fixed element is never read, so any slot serves for it.
            own = np.array([slots.get(e.label, 0) for e in model.priors.elements if e.parameter.name == name])
            value = estimated[pm.Data(f"{name}_slots", own)]
            value = value if model.priors.parameters[name].dim else value[0]
            pm.Potential(f"{name}_prior", prior_log_density(model.priors, name, value))
    return graph


def plain_model(model: "Crab") -> pm.Model:
    """Each estimated parameter and deviation is a random variable under its own name.

    ``y`` holds the single numbers, on the scale on which their errors are normal, and ``sizes`` the compositions.
    """
    priors = model.priors
    measurements = [term for term in model.terms if isinstance(term, Measurement)]
    compositions = [term for term in model.terms if isinstance(term, Composition)]
    tape = Tape(len(priors.free) + latent_count(model))
    free = [tape.inputs[at : at + 1] for at in range(len(priors.free))]
    with np.errstate(all="ignore"):
        history = History(Rates(model.stock, parameter_values(model, free, tape.inputs[len(free) :])))
        moments = [term.moments(history) for term in measurements]
        results = {name: [getattr(season, name) for season in history.seasons] for name in _YEARLY} | {
            "mean": [mean for mean, _ in moments],
            "sd": [sd for _, sd in moments],
            "shares": [term.shares(history)[0] for term in compositions],
            "spread": [(t.paper_sd(history) if t.as_in_paper else t.concentration(history))[0] for t in compositions],
            "bounds": [term.log_density(history) for term in model.terms if isinstance(term, MinimumCatch)],
        }
    coords = {dim: labels for dim, labels in model.coords.items() if len(labels)}
    with pm.Model(coords=coords | {"observation": [term.row.label for term in measurements]}) as graph:
        inputs = []
        for name in dict.fromkeys(element.parameter.name for element in priors.free):
            estimated = [at for at, prior in enumerate(priors.of(name)) if not prior.is_fixed]
            inputs.append(pt.atleast_1d(add_parameter(priors, name))[np.array(estimated)])
        inputs += [pm.Normal(name, dims=model.quantities[name].dims).ravel() for name in model.latent_shapes]
        joined = _run(tape.program([part for parts in results.values() for part in parts]), pt.concatenate(inputs))
        ends = np.cumsum([0, *(sum(part.shape[0] for part in parts) for parts in results.values())])
        outputs = {name: joined[ends[at] : ends[at + 1]] for at, name in enumerate(results)}
        for name in _YEARLY:
            pm.Deterministic(name, outputs[name], dims="year")
        if measurements:
            observed = pm.Data("observed", np.array([term.observed for term in measurements]), dims="observation")
            pm.Normal("y", outputs["mean"], outputs["sd"], observed=observed, dims="observation")
        if compositions:
            _observe_sizes(compositions, outputs)
        if results["bounds"]:
            pm.Potential("minimum_catch", outputs["bounds"])
    return graph


def _observe_sizes(compositions: list[Composition], outputs: Mapping[str, Tensor]) -> None:
    lengths = np.array([len(term.observed) for term in compositions])
    observed = np.concatenate([term.observed for term in compositions])
    if compositions[0].as_in_paper:
        sd = outputs["spread"][np.repeat(np.arange(len(lengths)), lengths)]
        pm.Normal("sizes", outputs["shares"], sd, observed=pm.Data("size_shares", observed))
        return
    # Samples differ in their bins, so each is a row padded with empty bins that expect nothing.
    inside = np.arange(lengths.max()) < lengths[:, None]
    slots = (np.cumsum(inside) - 1).reshape(inside.shape)
    alpha = pt.where(inside, outputs["shares"][slots] * outputs["spread"][:, None], 1e-30)
    sizes = np.array([[term.row.sample_size] for term in compositions])
    counts = pm.Data("size_counts", inside * observed[slots] * sizes)
    pm.CustomDist(
        "sizes",
        alpha,
        sizes[:, 0],
        logp=_counts_log_density,
        random=_draw_counts,
        signature="(k),()->(k)",
        observed=counts,
    )


def _counts_log_density(counts: Tensor, alpha: Tensor, size: Tensor) -> Tensor:
    """PyMC's own Dirichlet-multinomial takes only whole counts."""
    total = alpha.sum(axis=-1)
    by_bin = pt.gammaln(counts + alpha) - pt.gammaln(alpha) - pt.gammaln(counts + 1)
    return pt.sum(by_bin, axis=-1) + pt.gammaln(size + 1) + pt.gammaln(total) - pt.gammaln(total + size)


def _draw_counts(alpha: Tensor, animals: Tensor, rng: np.random.Generator, size: Tensor = None) -> Tensor:
    weights = np.asarray(rng.gamma(alpha)) + 1e-300
    return rng.multinomial(np.rint(animals).astype(int), weights / weights.sum(axis=-1, keepdims=True)).astype(float)
