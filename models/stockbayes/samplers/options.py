"""The settings of the shared samplers."""

from dataclasses import dataclass
from typing import Literal

from stockbayes.core.options import option


@dataclass(frozen=True)
class NutsSettings:
    draws: int = option(1000, "draws in each chain on the first try", at_least=10)
    tune: int = option(200, "tuning steps in each chain, after the pilot runs", label="Tuning steps", at_least=20)
    chains: int = option(4, "number of chains", at_least=2)
    cores: int | None = option(None, "cores to use, each for four chains; all by default", at_least=1)
    target_accept: float = option(
        0.85, "acceptance rate that sets the step size", label="Target acceptance rate", above=0, below=1
    )
    max_depth: int = option(10, "largest tree depth", label="Maximum tree depth", at_least=1, at_most=15)
    max_attempts: int = option(
        4, "runs to try, each longer or more careful, before giving up", label="Maximum attempts", at_least=1, at_most=8
    )
    library: Literal["stockbayes", "nutpie"] = option(
        "stockbayes",
        "whose NUTS; nutpie's is a slower cross-check",
        label="NUTS library",
        words={"stockbayes": "stockbayes", "nutpie": "nutpie"},
    )


@dataclass(frozen=True)
class QuickModelSettings(NutsSettings):
    max_attempts: int = option(
        6, "runs to try, each longer or more careful, before giving up", label="Maximum attempts", at_least=1, at_most=8
    )


@dataclass(frozen=True)
class PymcSettings:
    draws: int = option(1000, "draws in each chain on the first try", at_least=10)
    tune: int = option(1000, "tuning steps in each chain", label="Tuning steps", at_least=20)
    chains: int = option(4, "number of chains", at_least=2)
    cores: int | None = option(None, "chains to run at once; one by default", at_least=1)
    target_accept: float = option(
        0.9, "acceptance rate that sets the step size", label="Target acceptance rate", above=0, below=1
    )
    max_attempts: int = option(
        3, "runs to try, each longer or more careful, before giving up", label="Maximum attempts", at_least=1, at_most=8
    )


@dataclass(frozen=True)
class PriorSamplingSettings:
    draws: int = option(4000, "most draws to return, and the effective number to aim for", at_least=1)
    min_proposals: int = option(50_000, "fewest draws from the prior", label="Minimum proposals", at_least=1)
    max_proposals: int = option(20_000_000, "most draws from the prior", label="Maximum proposals", at_least=1)


@dataclass(frozen=True)
class SlowModelSettings(PriorSamplingSettings):
    max_proposals: int = option(2_000_000, "most draws from the prior", label="Maximum proposals", at_least=1)


@dataclass(frozen=True)
class ThresholdSettings(PriorSamplingSettings):
    threshold: float = option(
        0.05,
        "keep draws whose likelihood is at least this share of the best",
        label="Likelihood threshold",
        above=0,
        below=1,
    )


@dataclass(frozen=True)
class GridSettings:
    draws: int = option(8000, "draws taken from the grid", at_least=10)
    nodes: int | None = option(
        None, "nodes on each axis; 4000, 700 or 160 for one, two or three", label="Grid nodes", at_least=8
    )


@dataclass(frozen=True)
class ModeSettings:
    draws: int = option(4000, "draws to return beside the optimum", at_least=10)
    starts: int = option(8, "starting points for the optimiser", label="Starting points", at_least=1)


@dataclass(frozen=True)
class AdaptiveSirSettings:
    draws: int = option(4000, "most draws to return, and the effective number to aim for", at_least=1)
    proposals: int = option(10_000, "proposals in each round", label="Proposals in a round", at_least=100)
    max_rounds: int = option(20, "most rounds spent adapting the proposal", label="Maximum rounds", at_least=1)
    max_proposals: int = option(
        100_000, "most proposals in the final, weighted sample", label="Maximum proposals", at_least=100
    )
