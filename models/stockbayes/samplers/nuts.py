"""NUTS with a mass matrix from pilot runs, lengthened and retuned until it converges or reaches a stated limit.

Three pilot runs learn the mass matrix from the posterior's curvature. If the steps are still short, a fourth learns it
from its draws. After a run that falls short:

- If it nearly passes, with few divergences and R-hat under 1.03, the chains go on for as long again, and all their
  draws are kept.
- With too many divergences, a fresh run has smaller steps. ``details["earlier_divergent_share"]`` has the share.
- If the chains move too slowly, a fresh run is twice as long.
- If it is far from converging, or still diverges with smaller steps, a run has the next reparameterisation.

``max_attempts`` is 4, or 6 for ``production`` and ``catch-at-age``. Chains that would come to hold over eight million
numbers are thinned as they are lengthened, and ``details["thinning"]`` says by how much.

A chain is restarted among the others if the pilot runs leave its log density more than 20 plus the number of parameters
below the best chain's. So it is if a full run leaves it on a peak with under 1% of the probability, judged by the
peak's height and width. Chains on peaks of real weight stay where they are, and the fit is not converged.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from stockbayes.core.definition import Definition
from stockbayes.core.diagnostics import MAX_DIVERGENT_SHARE, MIN_ESS, chain_verdict, diagnose_chains
from stockbayes.core.progress import Progress
from stockbayes.core.sampler import Samples
from stockbayes.core.types import Array
from stockbayes.samplers import metric
from stockbayes.samplers.attempts import careful_target, last_attempt
from stockbayes.samplers.chains import Chain, ChainRun
from stockbayes.samplers.density import Density
from stockbayes.samplers.options import NutsSettings
from stockbayes.samplers.running import run_chains
from stockbayes.samplers.starts import find_start, find_starts
from stockbayes.samplers.verification import verified_density
from stockbayes.samplers.whitening import Whitening

#: Short runs that only find the bulk of the posterior and its shape. Shallow trees keep them cheap.
_PILOTS = (ChainRun(100, 20, 0.8, 5), ChainRun(80, 30, 0.8, 6), ChainRun(80, 50, 0.8, 7))
#: Steps this short mean that the Hessian describes the posterior badly, and one more pilot measures its real spread.
_SHORT_STEP, _SPREAD_PILOT = 0.3, ChainRun(50, 200, 0.8, 7)
#: In log-density units. Draws, unlike peaks, may lie one more apart for each dimension.
_STRANDED = 20
#: A share of divergent draws that smaller steps usually remove.
_CURABLE_DIVERGENCE = 0.01
_MAX_METRIC_DRAWS = 8000
#: Chains that agree this well, and did not diverge, are only too short, and are carried on.
_EXTENDABLE_R_HAT = 1.03
#: Chains this far apart may be in different modes. One whose log weight is this much lower can be left.
_APART_R_HAT, _SLIGHT_MODE = 1.05, 5.0
#: Chains that must be lengthened are thinned too if they would hold more numbers than this. Slow ones lose little.
_MOST_NUMBERS = 8_000_000


def sample(
    model: Definition,
    settings: NutsSettings,
    rng: np.random.Generator,
    progress: Progress,
    tuning: "_Attempts | None" = None,
) -> Samples:
    """Try each of the model's coordinates once, then go on with the most promising.

    ``tuning`` is from a converged run on a model much like this one.
    """
    densities = (verified_density(model, graph, changes, rng, progress) for graph, changes in model.sampling_plans())
    density = next(densities)
    progress.restart_clock()
    # Threaded linear algebra would fight the chains for cores, and its rounding would vary with their number.
    with threadpool_limits(1):
        tried = [_Attempts(model, density, settings, rng, progress, tuning)]

        def attempts() -> Iterator[Samples]:
            current = tried[0]
            while True:
                yield current.draw(sum(each.runs for each in tried) + 1)
                other = None if current.is_nearly_there else next(densities, None)
                if other is None:
                    current = max(tried, key=lambda each: each.promise)
                    current.retune()
                else:
                    careful = replace(settings, target_accept=current.next_target)
                    current = _Attempts(model, other, careful, rng, progress)
                    tried.append(current)

        return last_attempt(attempts(), settings.max_attempts)


class _Attempts:
    """A set of chains in one system of coordinates. Making it runs the pilots."""

    def __init__(
        self,
        model: Definition,
        density: Density,
        settings: NutsSettings,
        rng: np.random.Generator,
        progress: Progress,
        earlier: "_Attempts | None" = None,
    ) -> None:
        self.model, self.density = model, density
        self.runs = 0
        self.run_all = partial(run_chains, density, settings, rng, progress)
        self.run = ChainRun(settings.tune, settings.draws, settings.target_accept, settings.max_depth)
        self.starts = find_starts(model, density, settings.chains, rng)
        self.whitening = metric.identity(density.size)
        self.notes: list[str] = []
        if model.climbs_first:
            from stockbayes.samplers.peaks import near_peak

            progress.stage("Climbing towards the posterior")
            peaks = [near_peak(density, start) for start in self.starts]
            self.starts, self.notes = _without_stranded(peaks, density.at_each(np.array(peaks))[0], _STRANDED)
        if earlier and earlier.density.layout == density.layout:
            self._inherit(earlier, rng)
        else:
            self._run_pilots(rng)
        #: The draws that the next run will add to.
        self.kept: list[Chain] = []
        self.is_retuned = False
        #: One draw in so many is kept.
        self.thinning = 1

    def _run_pilots(self, rng: np.random.Generator) -> None:
        model, density = self.model, self.density
        for number, pilot in enumerate(_PILOTS, start=1):
            is_last = number == len(_PILOTS)
            chains = self._pilot(f"Finding the posterior's shape ({number} of {len(_PILOTS)})", pilot, is_last)
            if not is_last:
                self._tune_coordinates(model.tuned_data(model.complete(density.values(_pooled(chains)))), rng)
            self.whitening = metric.from_curvature(density, _pooled(chains), self.whitening)
        steps = np.mean([chain.statistics["step_size"].mean() for chain in chains])
        if steps < _SHORT_STEP and len(chains) * _SPREAD_PILOT.draws >= 3 * density.size:
            chains = self._pilot("Measuring the posterior's spread", _SPREAD_PILOT)
            self.whitening = metric.from_draws(density, _pooled(chains), self.whitening)

    def _inherit(self, earlier: "_Attempts", rng: np.random.Generator) -> None:
        """The metric comes from all the earlier draws. The chains still start scattered, or R-hat would mean less."""
        self._tune_coordinates(earlier.tuned_data, rng)
        self.whitening = earlier.improved_whitening()
        self._pilot("Finding the posterior", _PILOTS[0], is_last=True)

    def _pilot(self, label: str, run: ChainRun, is_last: bool = False) -> list[Chain]:
        chains = self.run_all(label, self.whitening, self.starts, run)
        if is_last:
            heights = np.array([np.median(chain.statistics["lp"]) for chain in chains])
            chains, notes = _without_stranded(chains, heights, _STRANDED + self.density.size)
            self.notes += notes
        self.starts = [chain.positions[-1] for chain in chains]
        return chains

    def _tune_coordinates(self, data: Mapping[str, Array], rng: np.random.Generator) -> None:
        model, density, self.tuned_data = self.model, self.density, data
        if data:
            density.set_data(data)
            self.starts = [at if np.isfinite(density(at)[0]) else find_start(model, density, rng) for at in self.starts]

    def draw(self, attempt: int) -> Samples:
        run, count = self.run, len(self.starts)
        self.runs += 1
        label = f"NUTS, {count} chains of {run.draws} draws" + (f" (try {attempt})" if attempt > 1 else "")
        chains = [chain.thinned(self.thinning) for chain in self.run_all(label, self.whitening, self.starts, run)]
        if self.kept:
            chains = [earlier.followed_by(later) for earlier, later in zip(self.kept, chains, strict=True)]
        self.kept, self.positions, self.starts = chains, _pooled(chains), [chain.positions[-1] for chain in chains]
        statistics = {name: np.array([chain.statistics[name] for chain in chains]) for name in chains[0].statistics}
        draws = self.model.complete(self.density.values(self.positions))
        self.diagnostics = diagnose_chains(self.model.reported(draws), count)
        self.divergent = float(statistics["diverging"].mean())
        self.verdict = chain_verdict(self.diagnostics, self.divergent, self.model.quantities)
        length = len(chains[0].positions)
        details: dict[str, object] = {
            "draws": length,
            "tune": run.tune,
            "target_accept": run.target_accept,
        }
        if self.thinning > 1:
            details["thinning"] = self.thinning
        details["changes_of_variable"] = ", ".join(self.density.coordinates.names) or "none"
        verdict = replace(self.verdict, notes=(*self.verdict.notes, *self.density.notes, *self.notes))
        return Samples(draws, verdict, count, self.diagnostics, statistics, details, tuning=self)

    @property
    def promise(self) -> float:
        """The last run's effective draws, as far as they are needed, marked down for divergences."""
        return min(self.verdict.effective_draws, MIN_ESS) / (1 + (self.divergent / _CURABLE_DIVERGENCE) ** 2)

    @property
    def next_target(self) -> float:
        return careful_target(self.run.target_accept, self.divergent)

    @property
    def is_nearly_there(self) -> bool:
        """Whether one retuned run is likely to do, which is cheaper than starting afresh."""
        still_diverges = self.is_retuned and self.divergent >= MAX_DIVERGENT_SHARE
        return self.promise > MIN_ESS / 3 and not still_diverges

    def _leave_slight_modes(self) -> None:
        """Restart chains in a mode of next to no weight: its log weight is about its height plus its log volume.

        Only a chain that is lower than the best, and ran smoothly, is given up, so none is lost to a funnel's neck.
        """
        heights = np.array([chain.statistics["lp"].mean() for chain in self.kept])
        weights = heights[:, None] + [
            metric.log_volumes(self.density, each.positions, self.whitening) for each in self.kept
        ]
        best = weights.min(axis=1).argmax()
        gaps = weights[best].min() - weights.max(axis=1)
        is_smooth = np.array([chain.statistics["diverging"].mean() for chain in self.kept]) < _CURABLE_DIVERGENCE
        if (slight := (gaps > _SLIGHT_MODE) & (heights < heights[best]) & is_smooth).any():
            self.positions = _pooled([chain for chain, lost in zip(self.kept, slight, strict=True) if not lost])
            spread = np.linspace(0, len(self.positions) - 1, len(slight)).astype(int)
            self.starts = list(self.positions[spread])
            self.notes.append(
                f"{slight.sum()} of {len(slight)} chains first settled in another mode, with under 1% of the weight, "
                "and were restarted among the others."
            )

    def improved_whitening(self) -> Whitening:
        thinned = self.positions[:: 1 + (len(self.positions) - 1) // _MAX_METRIC_DRAWS]
        estimate = metric.from_draws if len(thinned) >= 5 * self.density.size else metric.from_curvature
        return estimate(self.density, thinned, self.whitening)

    def retune(self) -> None:
        self.is_retuned = True
        if self.diagnostics["r_hat"].max() > _APART_R_HAT and len(self.kept[0].positions) >= 5 * self.density.size:
            self._leave_slight_modes()
        self.whitening = self.improved_whitening()
        length, numbers = len(self.kept[0].positions), len(self.kept) * self.kept[0].positions.size
        self.run = replace(self.run, draws=length * self.thinning, target_accept=self.next_target)
        is_extended = self.diagnostics["r_hat"].max(skipna=False) < _EXTENDABLE_R_HAT
        if self.divergent >= MAX_DIVERGENT_SHARE or not is_extended:
            self.kept = []
            if chain_verdict(self.diagnostics, 0.0).trusted:
                return
            self.run = replace(self.run, draws=2 * self.run.draws, tune=self.run.tune * 3 // 2)
        if 2 * numbers > _MOST_NUMBERS:
            self.thinning *= 2
            self.kept = [chain.thinned(2) for chain in self.kept]


def _without_stranded[T](chains: list[T], heights: Array, largest_gap: float) -> tuple[list[T], list[str]]:
    """Restart chains caught so far below the best that no difference in volume is likely to make up for it."""
    gaps = heights.max() - heights
    stranded = gaps > largest_gap
    if not stranded.any():
        return chains, []
    sound = [chain for chain, lost in zip(chains, stranded, strict=True) if not lost]
    note = (
        f"{stranded.sum()} of {len(chains)} chains first settled at least {gaps[stranded].min():.0f} log-density units "
        "below the others and were restarted among them. The posterior may have other, lesser modes."
    )
    return [sound[at % len(sound)] if stranded[at] else chain for at, chain in enumerate(chains)], [note]


def _pooled(chains: list[Chain]) -> Array:
    return np.concatenate([chain.positions for chain in chains])
