"""A block of replicates: which draws they are, and the random numbers that every rule meets in them."""

import zlib
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stockbayes.advice.mse.settings import Management, World
from stockbayes.advice.operating import interim_catches
from stockbayes.core.maths import correlated
from stockbayes.core.simulator import GROWTH, Simulator
from stockbayes.core.types import Array, Draws

#: Replicates that are run together. It fixes which random numbers each one meets, so workers cannot change a result.
BLOCK = 50


@dataclass(frozen=True)
class ReplicateBlock:
    """``assessor`` is the model that the managers believe in, and ``truth`` the one that the population follows."""

    truth: Simulator
    assessor: Simulator
    world: World
    management: Management
    #: The position of its fit among several, and its own among that fit's blocks.
    member: int = 0
    number: int = 0
    size: int = BLOCK

    @property
    def interim(self) -> list[float]:
        lag = self.management.lag
        return interim_catches(self.management.interim_catch, lag and lag - 1, self.truth.interim_years)

    @property
    def years(self) -> Array:
        """Every simulated year, the interim's included."""
        return self.truth.first_year + np.arange(len(self.interim) + self.management.years)

    @property
    def rows(self) -> Array:
        """Every draw is used once before any is used twice."""
        order = np.random.default_rng([self.management.seed, self.member]).permutation(len(self.truth))
        return order[(self.number * BLOCK + np.arange(self.size)) % len(order)]

    def with_largest_harvest(self) -> Self:
        """With simulators that heed the world's ``most_taken``."""
        if self.world.most_taken is None:
            return self
        truth, assessor = copy(self.truth), copy(self.assessor)
        truth.most_taken = assessor.most_taken = self.world.most_taken
        return replace(self, truth=truth, assessor=assessor)

    def generator(self, purpose: str, *when: int) -> np.random.Generator:
        """Each purpose has its own stream, so one error switched on leaves all the others as they were."""
        key = [self.management.seed, self.member, self.number, zlib.crc32(purpose.encode()), *when]
        return np.random.default_rng(key)

    def normals(self, purpose: str, shape: tuple[int, ...] = (), rho: float = 0.0) -> Array:
        """As (years, replicates, ...). More years or replicates leave the earlier ones' numbers as they were."""
        values = self.generator(purpose).standard_normal((len(self.years), max(self.size, BLOCK), *shape))
        for at in range(1, len(values) if rho else 0):
            values[at] = correlated(values[at - 1], values[at], rho)
        return values[:, : self.size]

    def factors(self, purpose: str, cv: float) -> Array:
        """Lognormal, with a mean of one."""
        variance = np.log1p(cv**2)
        return np.exp(np.sqrt(variance) * self.normals(purpose) - variance / 2)

    def true_shocks(self) -> list[Draws]:
        world, shapes = self.world, self.truth.shocks
        drawn = {name: self.normals(f"shock {name}", shape) * world.process_noise for name, shape in shapes.items()}
        come = np.minimum((np.arange(len(self.years)) + 1) / (world.productivity_years or 1), 1)
        return [
            {name: values[at] for name, values in drawn.items()} | {GROWTH: 1 + (world.productivity - 1) * share}
            for at, share in enumerate(come)
        ]
