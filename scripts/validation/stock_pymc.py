"""Check that PyMC's own functions work on every family's model, with no help.

    python scripts/validation/stock_pymc.py start [CASE ...]     a finite density and gradient at PyMC's initial point
    python scripts/validation/stock_pymc.py sample [CASE ...]    pm.sample, by nutpie and by PyMC, then from_idata

A CASE is the start of a case's name, such as crab. ``start`` takes every example with every preset, the main options
and some hard data. ``sample`` takes one case of each family unless some are named, and compiles each with Numba, which
takes minutes. The exit status is 1 if any case fails.
"""

import argparse
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode

import stockbayes as sb
from stockbayes.families import MODELS, model_class

#: PyMC's NUTS tries 11 jitters for each chain. If half are possible, one chain in 2,000 finds no start.
JITTERS, LEAST_POSSIBLE = 20, 0.5


class Logistic(sb.StockModel):
    """A family of a user's own, whose size is not called K."""

    name, title = "logistic", "Logistic growth with process error"
    shocks = ("shock",)

    def parameters(self) -> list[sb.Parameter]:
        return [
            sb.Parameter("size", "unfished stock", "", "LogNormal(median=300, sigma=1)"),
            sb.Parameter("r", "growth rate", "per year", "LogNormal(median=0.2, sigma=0.3)"),
            *self.observation_parameters(),
        ]

    def start(self, now: Mapping[str, Any]) -> dict[str, Any]:
        return {"stock": now["size"]}

    def step(self, now: Mapping[str, Any]) -> dict[str, Any]:
        grown = now["stock"] * (1 + now["r"] * (1 - now["stock"] / now["size"]))
        return {"stock": (grown - now["catch"]) * pt.exp(0.1 * now["shock"])}


def heavily_fished() -> pd.DataFrame:
    """Simulated: 25 years of heavy catches. No K under 1,000 outlives them unless r is high."""
    index = np.linspace(1, 0.15, 25) * np.random.default_rng(1).lognormal(0, 0.1, 25)
    return pd.DataFrame({"year": range(1990, 2015), "catch": 100.0, "index": index})


def catches_alone(**priors: str) -> sb.Model:
    return sb.Production(heavily_fished().drop(columns="index"), priors)


HARD: dict[str, Callable[[], sb.Model]] = {
    "ssra, K's prior inside the wall": lambda: sb.SSRA(heavily_fished(), {"K": "LogNormal(median=200, sigma=0.5)"}),
    "ssra, K bounded near the wall": lambda: sb.SSRA(heavily_fished(), {"K": "Uniform(100, 1500)"}, start="fished"),
    "ssra, K fixed": lambda: sb.SSRA(heavily_fished(), {"K": 900, "r": "Uniform(0.01, 0.6)"}),
    "ssra, vague priors": lambda: sb.SSRA(heavily_fished(), {"r": "LogNormal(0, 10)", "K": "LogNormal(0, 30)"}),
    "production, narrow status": lambda: catches_alone(
        depletion_1995="Uniform(0.8, 0.85)", b_bmsy_2014="Uniform(0.3, 0.35)"
    ),
    "production, bounded F": lambda: catches_alone(f_fmsy_2014="Uniform(0.8, 4)"),
    "own family": lambda: Logistic(heavily_fished()),
}
OPTIONS: dict[str, list[dict[str, Any]]] = {
    "ssra": [{"start": "fished"}],
    "production": [
        {"curve": "fox", "errors": "student-t", "low_stock": 0.25},
        {"fishing": "known", "under_reporting": 0.3, "process_from": "first-survey"},
        {"productivity": "drift", "catch_error": 0.1, "under_reporting": 0.2},
        {"productivity": "regimes", "regimes": "estimated", "steps": 2},
    ],
    "cohort": [{"random_pregnancy": True}, {"errors": "lognormal", "pregnancy": "mean", "plus_group": False}],
    "crab": [
        {"sexes": "male", "recruitment": "direct", "mortality": "constant", "start": "free"},
        {"start": "fished", "fishery_selectivity": "logistic", "retention": "logistic", "catch_kind": "exact"},
        {"sexes": "pooled", "lifespan": "estimated", "scale_by": "alpha_r", "catch_kind": "minimum"},
    ],
    "squirrel": [
        {"form": "deterministic"},
        {"harvest_function": "saturating", "crop_terms": "previous"},
        {"harvest_function": "constant", "crop_terms": "none", "errors": "normal"},
    ],
    "fur-seal": [{"structure": "cohort"}, {"harvest": "quota", "counts": "exact"}, {"change_year": 1988}],
}


def cases() -> dict[str, Callable[[], sb.Model]]:
    """Each family's first case has the family's name alone."""
    found: dict[str, Callable[[], sb.Model]] = {}
    for name in MODELS:
        family = model_class(name)
        first = next(iter(family.examples))
        found[name] = partial(family, first)
        for example in family.examples:
            if example != first:
                found[f"{name}, {example}"] = partial(family, example)
            for preset in family.presets:
                found[f"{name}, {example}, {preset}"] = partial(family, example, config=preset)
        for options in OPTIONS.get(name, ()):
            label = " ".join(f"{option}={value}" for option, value in options.items())
            found[f"{name}, {label}"] = partial(family, first, **options)
    return found | HARD


def check_start(model: sb.Model, jitters: int = JITTERS, gradient: bool = True) -> str:
    """By PyTensor's Python code, which needs no compiling."""
    graph = model.pymc
    # PyMC's own sum of the terms, and PyTensor's rewrites, give sums of more operands than that code takes.
    total = sum(term.sum() for term in graph.logp(sum=False))
    # PyTensor takes many minutes to differentiate the equilibrium of the crab's eq 11 as printed.
    gradient = gradient and "eq11" not in getattr(model.options, "printed_forms", ())
    slopes = pt.grad(total, graph.value_vars) if gradient else []
    evaluate = pm.compile(graph.value_vars, [total, *slopes], mode=Mode("py", optimizer=None))

    def is_usable(point: Mapping[str, Any]) -> bool:
        try:
            with np.errstate(all="ignore"):
                return all(np.isfinite(each).all() for each in evaluate(**point))
        except ParameterValueError:
            return False

    assert is_usable(graph.initial_point()), "the density or its gradient is not finite at the initial point"
    found = "finite density and gradient" if gradient else "finite density (gradient not tried)"
    if not jitters:
        return found
    jittered = make_initial_point_fn(model=graph, jitter_rvs=set(graph.free_RVs))
    possible = sum(is_usable(jittered(seed)) for seed in range(jitters))
    assert possible >= LEAST_POSSIBLE * jitters, f"only {possible} of {jitters} jitters are possible"
    return f"{found}, as at {possible} of {jitters} jitters"


def check_predictions(model: sb.Model, idata: Any, **compiling: Any) -> None:
    """PyMC's log likelihood must be the one that stockbayes reports."""
    graph, few = model.pymc, idata.isel(draw=slice(3))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The effect of Potentials")
        prior = pm.sample_prior_predictive(3, model=graph, random_seed=1, **compiling)
        predicted = pm.sample_posterior_predictive(few, model=graph, random_seed=1, progressbar=False, **compiling)
    found = pm.compute_log_likelihood(few, model=graph, extend_inferencedata=False, progressbar=False, **compiling)
    draws = {each.name: np.concatenate(few.posterior[each.name].values) for each in graph.free_RVs}
    for variable in graph.observed_RVs:
        assert variable.name in prior.prior_predictive
        assert np.isfinite(predicted.posterior_predictive[variable.name]).all()
        (ours,) = model.evaluation([model.evaluation.term(variable)], draws)
        np.testing.assert_allclose(np.concatenate(found[variable.name].values), ours, rtol=1e-6, atol=1e-6)


def check_sampling(model: sb.Model, steps: int, samplers: list[str]) -> str:
    results = []
    for sampler in samplers:
        settings = {"draws": steps, "tune": steps, "chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
        idata = pm.sample(model=model.pymc, nuts_sampler=None if sampler == "default" else sampler, **settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sb.UntrustedFitWarning)
            fit = model.from_idata(idata)
        assert "log density" in fit.details["checked"], fit.verdict
        library = idata.posterior.attrs["inference_library"]
        results.append(f"{library} ran, R-hat up to {fit.diagnostics['r_hat'].max():.2f}")
    check_predictions(model, idata, compile_kwargs={"mode": "FAST_COMPILE"})
    return "; ".join(results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=["start", "sample"])
    parser.add_argument("names", nargs="*", metavar="CASE")
    parser.add_argument("--steps", type=int, default=100, help="tuning steps, and draws, in each chain")
    parser.add_argument("--samplers", nargs="+", choices=["default", "pymc"], default=["default", "pymc"])
    arguments, everything = parser.parse_args(), cases()
    check: Callable[[sb.Model], str]
    if arguments.check == "start":
        check = check_start
        chosen = [name for name in everything if name.startswith(tuple(arguments.names) or "")]
    else:
        check = partial(check_sampling, steps=arguments.steps, samplers=arguments.samplers)
        starts = arguments.names or [*MODELS, "own family"]
        chosen = [name for start in starts for name in [each for each in everything if each.startswith(start)][:1]]
    if not chosen:
        parser.error(f"No case has such a name. They are: {'; '.join(everything)}")
    failures = 0
    for name in chosen:
        began = time.process_time()
        try:
            result = check(everything[name]())
        except Exception:
            failures, result = failures + 1, f"FAILED\n{traceback.format_exc(limit=-2)}"
        print(f"{name}: {result} ({time.process_time() - began:.0f} CPU s)", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
