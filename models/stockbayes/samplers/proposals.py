"""Draws from the prior with their likelihood, in batches small enough to stay in the processor's cache.

``sir``, ``exact-rejection`` and ``rejection`` try at least 50,000, and go on until they have 4,000 effective draws or
reach ``max_proposals``. They and ``grid`` obey a transform that constrains a variable, such as ``ordered``.
"""

from collections.abc import Iterator

import numpy as np

from stockbayes.core.definition import Definition
from stockbayes.core.errors import SamplingError
from stockbayes.core.progress import Progress
from stockbayes.core.types import Array, Draws
from stockbayes.samplers.options import PriorSamplingSettings

BATCH = 10_000


def prior_batches(
    model: Definition, settings: PriorSamplingSettings, rng: np.random.Generator, progress: Progress
) -> Iterator[tuple[int, Draws, Array]]:
    """Yield the number proposed so far, a batch of draws and their log likelihoods, until ``max_proposals``."""
    progress.stage("Drawing from the prior", total=settings.max_proposals)
    proposed = 0
    while proposed < settings.max_proposals:
        size = min(BATCH, settings.max_proposals - proposed)
        draws = model.draw_prior(size, rng)
        proposed += size
        progress.update(proposed)
        yield proposed, draws, model.total_log_likelihood(draws)


def take(draws: Draws, rows: Array | slice) -> Draws:
    return {name: values[rows] for name, values in draws.items()}


def join(first: Draws, second: Draws) -> Draws:
    return {name: np.concatenate([first[name], values]) for name, values in second.items()} if first else second


def nothing_possible(model: Definition, proposed: int) -> SamplingError:
    return SamplingError(f"All {proposed:,} draws from the prior have zero probability. {model.impossible_hint}")
