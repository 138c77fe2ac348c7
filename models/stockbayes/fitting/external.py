"""Draws that another sampler made, checked against a model and judged like its own."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from stockbayes.core.diagnostics import Verdict, chain_verdict, diagnose_chains
from stockbayes.core.fit_record import EXTERNAL
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.fitting import detailed_balance, external_tree
from stockbayes.fitting.external_tree import group, of_another_model
from stockbayes.fitting.fit_tree import assemble

if TYPE_CHECKING:
    from stockbayes.core.types import Array, Draws
    from stockbayes.fit import Fit
    from stockbayes.model import Model

#: Rounding can grow in a few draws, through chaotic dynamics or at a prior's very limit.
_ROUNDED_SHARE = 0.01
_COMPARED_DRAWS = 200
_OUTPUT_TOLERANCE = 1e-4
#: For the log density, if the draws are in double precision and if they are in single.
_DENSITY_TOLERANCE, _ROUGH_DENSITY_TOLERANCE = 1e-5, 0.02
#: Chains that mix worse than this fail a test of their distribution whatever model they are of.
_TESTABLE_R_HAT, _TESTABLE_ESS = 1.05, 100


def fit_from(model: Model, source: object, seed: int) -> Fit:
    clock, tree = Progress(), external_tree.as_tree(source)
    samples = external_samples(model, tree)
    seconds = float(tree["posterior"].attrs.get("sampling_time", clock.seconds))
    run = {"sampler": EXTERNAL, "settings": {}, "seed": seed, "seconds": seconds}
    return assemble(model, samples, run, np.random.default_rng(seed))


def external_samples(model: Model, tree: xr.DataTree) -> Samples:
    """Only the free random variables are taken. All else in the tree is evidence of which model they are of."""
    posterior, statistics = group(tree, "posterior"), external_tree.statistics_of(tree)
    description = external_tree.check_description(model, tree)
    free = external_tree.free_draws(model, posterior)
    external_tree.check_data(model, tree)
    draws = _completed(model, free)
    _check_outputs(model, posterior, free, draws)
    log_densities = _possible_log_densities(model, free)

    checked = []
    if _has_this_density(model, posterior, statistics, free, log_densities):
        checked.append("log density")
    elif _is_described_in_full(model, description, log_densities):
        checked.append("saved description")
    elif others := _other_variables(model, posterior):
        raise of_another_model(f"it has no variables named {', '.join(others)}")

    chains = posterior.sizes["chain"]
    diagnostics = diagnose_chains(model.reported(draws), chains)
    verdict = _verdict(model, diagnostics, tree, statistics, free, chains)
    is_testable = _mixes(diagnostics)
    if is_testable and (conflict := _conflict(model, free, chains)):
        if not checked:
            raise of_another_model(f"{conflict}. Their priors or data differ, or their sampler is biased")
        verdict = replace(verdict, problems=(*verdict.problems, conflict))

    library = str(posterior.attrs.get("inference_library", "stockbayes" if description else "an unnamed sampler"))
    notes = [f"The draws came from outside this fit, from {library}."]
    if not checked:
        notes.append(_unchecked_note(tree, is_testable))
    if is_testable:
        checked.append("distribution")
    details = {"library": library, "draws": posterior.sizes["draw"], "checked": ", ".join(checked) or "nothing"}
    return Samples(draws, replace(verdict, notes=tuple(notes)), chains, diagnostics, statistics, details)


def _completed(model: Model, free: Draws) -> Draws:
    """Some parameters and states are functions of the random variables, as an sd is of a variance."""
    computed = {each.name for each in model.pymc.deterministics}
    names = [name for name in model.sampled_names() if name in computed]
    return model.complete(free | (model.evaluation.named(names, free) if names else {}))


def _possible_log_densities(model: Model, free: Draws) -> Array:
    with np.errstate(all="ignore"):
        log_densities = model.evaluation.log_densities(free)
        if (impossible := ~np.isfinite(log_densities)).any():
            graph, evaluation = model.pymc, model.evaluation
            variables = [*graph.free_RVs, *graph.potentials, *graph.observed_RVs]
            terms = evaluation(list(map(evaluation.term, variables)), _rows(free, np.flatnonzero(impossible)[:1]))
            name = next(each.name for each, term in zip(variables, terms, strict=True) if not np.isfinite(term).all())
            raise of_another_model(f"{impossible.sum()} of {len(impossible)} are impossible under its term '{name}'")
    return log_densities


def _rows(draws: Draws, rows: Array) -> Draws:
    return {name: values[rows] for name, values in draws.items()}


def _check_outputs(model: Model, posterior: xr.Dataset, free: Draws, completed: Draws) -> None:
    """Refuse saved values of fixed parameters or of deterministics that the model does not give from the same draws."""
    graph, size = model.pymc, len(next(iter(free.values())))
    rows = np.unique(np.linspace(0, size - 1, _COMPARED_DRAWS).astype(int))
    fixed = [each.name for each in graph.data_vars if each.name in model.priors.parameters]
    names = [name for name in (*fixed, *(each.name for each in graph.deterministics)) if name in posterior]
    if not names:
        return
    with np.errstate(all="ignore"):
        outputs = model.evaluation.named(names, _rows(free, rows))
    for name, own in outputs.items():
        saved = external_tree.draws_of(model, name, posterior, own.shape[1:])[rows]
        # A family may report a tidied value, such as an exact count.
        if not _agree(saved, own) and not (name in completed and _agree(saved, completed[name][rows])):
            if name in fixed:
                raise of_another_model(f"it fixes {name}, and they have other values of it")
            raise of_another_model(f"its equations and data give other values of {name} than were saved with them")


def _agree(saved: Array, own: Array) -> bool:
    scale = np.abs(own[np.isfinite(own)])
    floor = _OUTPUT_TOLERANCE * float(np.median(scale)) if scale.size else 0.0
    same = np.isclose(saved, own, _OUTPUT_TOLERANCE, floor + 1e-12, equal_nan=True)
    return bool(same.reshape(len(same), -1).all(axis=1).mean() >= 1 - _ROUNDED_SHARE)


def _has_this_density(
    model: Model, posterior: xr.Dataset, statistics: Draws, free: Draws, log_densities: Array
) -> bool:
    """Whether the sampler's record of the log density is the model's, up to a constant. One that is not is refused.

    PyMC's samplers record the density of the unbounded variables, which includes the transforms' Jacobians.
    """
    graph = model.pymc
    # With whole-number variables, PyMC records the density part of the way through each draw.
    if "lp" not in statistics or len(_continuous(model)) < len(free):
        return False
    log_jacobian = pt.zeros((), "float64")
    for variable in graph.free_RVs:
        if transform := graph.rvs_to_transforms[variable]:
            inputs = variable.owner.inputs
            log_jacobian += transform.log_jac_det(transform.forward(variable, *inputs), *inputs).sum()
    recorded = statistics["lp"].ravel()
    is_rough = np.float32 in [recorded.dtype, *(posterior[name].dtype for name in free)]
    tolerance = _ROUGH_DENSITY_TOLERANCE if is_rough else _DENSITY_TOLERANCE
    with np.errstate(all="ignore"):
        gaps = recorded - log_densities - model.evaluation([log_jacobian], free)[0]
        same = np.abs(gaps - np.median(gaps)) <= tolerance * (1 + 1e-3 * np.abs(log_densities))
    if same.mean() >= 1 - _ROUNDED_SHARE:
        return True
    # Our own NUTS records the density in its own coordinates.
    if any("table" in each.attrs for each in posterior.data_vars.values()):
        return False
    cause = "the log density that their sampler recorded is not this model's, so a prior, an equation or data differ"
    if others := _other_variables(model, posterior):
        cause += f". They also have {', '.join(others)}, which it lacks"
    raise of_another_model(cause)


def _is_described_in_full(model: Model, saved: dict[str, Any], log_densities: Array) -> bool:
    """Whether a fit's description, which matches the model, settles its density. It cannot hold a user's own code."""
    if not saved or saved["sampler"] == EXTERNAL:
        return False
    description = saved.get("description", {})
    step = description.get("density_step")
    if step is not None and np.isclose(step, log_densities[-1] - log_densities[0], 0, _DENSITY_TOLERANCE):
        return True
    is_built_in = type(model).__module__.startswith("stockbayes.") and not description.get("own_class")
    return is_built_in and not (model.changes or description.get("changes"))


def _other_variables(model: Model, posterior: xr.Dataset) -> list[str]:
    known = {*model.pymc.named_vars, *model.quantities, *(each.name for each in model.pymc.value_vars)}
    return [str(name) for name in posterior.data_vars if name not in known]


def _continuous(model: Model) -> list[str]:
    return [each.name for each in model.pymc.free_RVs if each.dtype.startswith("float")]


def _verdict(
    model: Model, diagnostics: pd.DataFrame, tree: xr.DataTree, statistics: Draws, free: Draws, chains: int
) -> Verdict:
    problems, divergent_share = [], 0.0
    if "diverging" in statistics:
        # Thinning the posterior does not undo the run's other divergences.
        records = statistics["diverging"], group(tree, "sample_stats")["diverging"].values
        divergent_share = max(float(each.astype(bool).mean()) for each in records)
    else:
        problems.append("there is no record of divergences (sample_stats.diverging)")
    by_chain = np.column_stack([values.reshape(chains, -1) for values in free.values()])
    if chains == 1:
        problems.append("one chain cannot show that chains agree (needs 2 or more)")
    elif any(np.array_equal(*pair) for pair in combinations(by_chain, 2)):
        problems.append("two chains are copies of each other")
    if diagnostics.empty:
        return Verdict("no quantity varies", 0.0, ("the chains never moved", *problems))
    verdict = chain_verdict(diagnostics, divergent_share, model.quantities)
    return replace(verdict, problems=(*verdict.problems, *problems))


def _mixes(diagnostics: pd.DataFrame) -> bool:
    is_mixed = (diagnostics["r_hat"] < _TESTABLE_R_HAT) & (diagnostics["ess_bulk"] >= _TESTABLE_ESS)
    return not diagnostics.empty and bool(is_mixed.all())


def _conflict(model: Model, free: Draws, chains: int) -> str:
    """Empty unless the draws are plainly not spread as the model's posterior is."""
    bounded = [each.name for each in model.pymc.free_RVs if model.pymc.rvs_to_transforms[each]]
    name, score = detailed_balance.largest_imbalance(
        model.evaluation.log_densities, free, _continuous(model), bounded, chains
    )
    if score <= detailed_balance.LIMIT:
        return ""
    return f"the draws of {name} do not follow the model's posterior ({score:.0f} standard errors off)"


def _unchecked_note(tree: xr.DataTree, was_tested: bool) -> str:
    has_data = all(group(tree, name).data_vars for name in ("observed_data", "constant_data"))
    unchecked = "priors and equations" if has_data else "priors, equations and data"
    opening = f"They have no usable record of the log density, so their {unchecked} could not be checked"
    if was_tested:
        return f"{opening} directly. Their distribution suits this model, but that test would miss a small difference."
    return f"{opening}, and they mix too poorly for a test of their distribution."
