"""Size classes."""

import math
from itertools import pairwise

import numpy as np

from stockbayes.core import maths
from stockbayes.core.types import Array, Tensor

#: How far an open top class is taken to reach, as a multiple of its nominal upper edge.
_OPEN_REACH = 1.3


class SizeGrid:
    """Classes between ``edges``. An open top class also holds all larger animals, and counts at its nominal midpoint.

    A size distribution is summed into classes from its density at ``nodes``. A class of about ``resolution`` has one
    node, its midpoint, as in the paper's eqs 4 and 14; a wider one has several. Sizes below the first edge have nodes
    that belong to no class.
    """

    def __init__(self, edges: Array, open_top: bool, resolution: float) -> None:
        self.edges, self.open_top = np.asarray(edges, dtype=float), open_top
        self.lower, self.upper = self.edges[:-1], self.edges[1:]
        self.width, self.middle = self.upper - self.lower, (self.lower + self.upper) / 2
        self.size = len(self.middle)
        spans = [(low, high, at) for at, (low, high) in enumerate(pairwise(self.edges))]
        spans += [(0.0, self.edges[0], -1)] if self.edges[0] > resolution else []
        spans += [(self.edges[-1], _OPEN_REACH * self.edges[-1], self.size - 1)] if open_top else []
        nodes = []
        for low, high, at in spans:
            count = math.ceil(0.8 * (high - low) / resolution)
            nodes += [(low + (part + 0.5) * (high - low) / count, (high - low) / count, at) for part in range(count)]
        self.nodes, self.node_width, node_class = np.array(nodes).T
        #: As (classes, nodes).
        self.membership = (node_class == np.arange(self.size)[:, None]).astype(float)

    def share_above(self, size: Tensor) -> Tensor:
        """The share of each class at or above ``size``, along a new last axis."""
        return maths.clip((self.upper - size[..., None]) / self.width, 0.0, 1.0)

    def overlap(self, lower: Array, upper: Array) -> Array:
        """The share of each class in each bin, as (bins, classes)."""
        return self.share_above(lower) - self.share_above(upper)
