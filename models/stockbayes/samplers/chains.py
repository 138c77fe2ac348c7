"""What a run of NUTS is asked for, and what each of its chains gives back."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from stockbayes.core.types import Array
from stockbayes.samplers.density import Density
from stockbayes.samplers.whitening import Whitening


@dataclass(frozen=True)
class ChainRun:
    """The length and care of one run."""

    tune: int
    draws: int
    target_accept: float
    max_depth: int


@dataclass(frozen=True)
class Group:
    """Chains that run together on one core, each from its own start and seed."""

    density: Density
    whitening: Whitening
    starts: Sequence[Array]
    run: ChainRun
    seeds: Sequence[int]
    #: Is told how many iterations are done, and stops the chains by raising an error.
    report: Callable[[int], None]


@dataclass(frozen=True)
class Chain:
    """Unconstrained positions after tuning, one row for each draw, and the sampler's statistics by ArviZ's names."""

    positions: Array
    statistics: dict[str, Array]

    def thinned(self, step: int) -> "Chain":
        """Every ``step``-th draw, ending with the last."""
        kept = np.arange(len(self.positions) - 1, -1, -step)[::-1]
        return Chain(self.positions[kept], {name: values[kept] for name, values in self.statistics.items()})

    def followed_by(self, later: "Chain") -> "Chain":
        statistics = {
            name: np.concatenate([values, later.statistics[name]]) for name, values in self.statistics.items()
        }
        return Chain(np.concatenate([self.positions, later.positions]), statistics)


def run_on_engine(group: Group) -> list[Chain]:
    """The group's density must be one that the engine has recorded."""
    from stockbayes._engine import run_chains

    assert group.density.recorded is not None
    whitening = group.whitening
    starts = whitening.to_whitened(np.array(group.starts))
    found = run_chains(group.density.recorded, whitening.arrays, starts, group.seeds, group.report, **asdict(group.run))
    return [Chain(whitening.to_position(positions), statistics) for positions, statistics in found]
