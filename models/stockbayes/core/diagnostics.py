"""Whether a fit can be trusted."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockbayes.core.quantities import Quantity, label_phrase
from stockbayes.core.resources import engine_is_on
from stockbayes.core.types import Array

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.005
MAX_PARETO_K = 0.7
#: An R-hat this high is chains in different places, not a run that is merely short.
_DISAGREEMENT_R_HAT = 1.1


@dataclass(frozen=True)
class Verdict:
    """A sampler's judgement of its own run. ``str(verdict)`` is the sentence shown with every result."""

    #: The figures that the judgement rests on.
    basis: str
    effective_draws: float
    problems: tuple[str, ...] = ()
    is_posterior: bool = True
    notes: tuple[str, ...] = ()

    @property
    def trusted(self) -> bool:
        return not self.problems

    @property
    def label(self) -> str:
        """A few words, for a legend or a table cell."""
        if self.is_posterior:
            return "converged" if self.trusted else "NOT CONVERGED"
        return "not posterior samples" if self.trusted else "NOT CONVERGED, not posterior samples"

    def __str__(self) -> str:
        if not self.trusted:
            opening = f"NOT CONVERGED, do not rely on these results: {'; '.join(self.problems)}."
        else:
            opening = f"{'Converged' if self.is_posterior else 'Finished'}: {self.basis}."
        return " ".join([opening, *([] if self.is_posterior else ["These are not posterior samples."]), *self.notes])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def is_constant(values: Array) -> bool:
    """True where the draws differ by rounding alone, as depletion does in the first year of an unfished stock."""
    return bool(np.isfinite(values).all() and np.ptp(values) <= 1e-11 * np.abs(values).max())


def diagnose_chains(reported: Mapping[str, Array], chains: int) -> pd.DataFrame:
    """Bulk and tail ESS and rank-normalised R-hat of each quantity that varies."""
    # A column of a yearly quantity is scattered in memory, and is read several times.
    columns = ((label, np.ascontiguousarray(values)) for label, values in reported.items())
    varying = {label: values.reshape(chains, -1) for label, values in columns if not is_constant(values)}
    rows = mixing(np.stack(list(varying.values()))) if varying else None
    return pd.DataFrame(rows, pd.Index(varying, name="quantity"), ["ess_bulk", "ess_tail", "r_hat"], dtype=float)


def mixing(draws: Array) -> Array:
    """From (..., chains, draws) to those three as (..., 3). They are NaN unless every draw is finite.

    The engine's are ArviZ's, but many times quicker.
    """
    if engine_is_on():
        with suppress(Exception):
            from stockbayes import _engine

            return _engine.mixing(draws)
    from arviz_stats.base import array_stats

    rows, usable = np.full((*draws.shape[:-2], 3), np.nan), np.isfinite(draws).all(axis=(-2, -1))
    if usable.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            bulk = array_stats.ess(draws[usable], method="bulk")
            tail = array_stats.ess(draws[usable], method="tail", prob=(0.05, 0.95))
            rows[usable] = np.column_stack([bulk, tail, array_stats.rhat(draws[usable], method="rank")])
    return rows


def chain_verdict(
    diagnostics: pd.DataFrame, divergent_share: float, quantities: Mapping[str, Quantity] | None = None
) -> Verdict:
    """The verdict on Markov chains. A diagnostic that could not be computed counts as failed.

    The worst numbers are named by their descriptions among ``quantities``.
    """
    r_hat = diagnostics["r_hat"].fillna(np.inf)
    ess = diagnostics[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    problems = []
    if r_hat.max() >= MAX_R_HAT:
        cause = "the chains disagree, perhaps on separate modes: " if r_hat.max() > _DISAGREEMENT_R_HAT else ""
        worst = label_phrase(r_hat.idxmax(), quantities or {})
        problems.append(f"{cause}R-hat is {r_hat.max():.3f} for {worst} (needs under {MAX_R_HAT})")
    if ess.min() < MIN_ESS:
        worst = label_phrase(ess.idxmin(), quantities or {})
        problems.append(f"there are {ess.min():.0f} effective draws of {worst} (needs {MIN_ESS})")
    if divergent_share >= MAX_DIVERGENT_SHARE:
        problems.append(f"{divergent_share:.1%} of draws diverged (needs under {MAX_DIVERGENT_SHARE:.1%})")
    basis = (
        f"R-hat at most {r_hat.max():.3f}, at least {ess.min():,.0f} effective draws, "
        f"{divergent_share:.2%} of draws divergent"
    )
    return Verdict(basis, float(diagnostics["ess_bulk"].fillna(0).min()), tuple(problems))


def independent_verdict(count: int, basis: str) -> Verdict:
    """The verdict on independent, equally weighted draws."""
    return Verdict(basis, count, () if count >= MIN_ESS else (f"too few effective draws: {basis} (needs {MIN_ESS})",))


def weighted_verdict(weight_ess: float, pareto_k: float, resampled: int, proposed: int) -> Verdict:
    """The verdict on draws resampled by importance weight. Resampling adds its own variance to that of the weights."""
    effective = 1 / (1 / weight_ess + 1 / resampled)
    basis = f"{proposed:,} weighted proposals are worth {weight_ess:,.0f} draws"
    problems = []
    if weight_ess < MIN_ESS:
        problems.append(f"too few effective draws: {basis} (needs {MIN_ESS})")
    elif resampled < MIN_ESS:
        problems.append(f"too few effective draws: only {resampled} were resampled (needs {MIN_ESS})")
    if not pareto_k < MAX_PARETO_K:
        problems.append(f"a few weights dominate: Pareto k is {pareto_k:.2f} (needs under {MAX_PARETO_K})")
    return Verdict(f"{basis}, Pareto k {pareto_k:.2f}", effective, tuple(problems))
