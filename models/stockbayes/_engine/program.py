"""The part of a tape that some results need, arranged so that the interpreter runs it fast.

A sum of products becomes terms that add into one slot, so its partial results are never stored. Operations that do not
depend on each other run in blocks of one kind, with no branching.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stockbayes._engine.machine import BAND, INTERPRETER, TABLE
from stockbayes._engine.machine_code import LANES, aligned_zeros, table_of
from stockbayes._engine.operations import CODES, OPERATIONS, PRODUCT, SCALED
from stockbayes._engine.tape import Node, Number
from stockbayes._engine.types import Array

#: The backward code of a block that passes on no slope.
_SKIPPED = 255
_SUMS = ("add", "multiply")

type Workspace = dict[str, Array]


class Program:
    """Slots hold the ``inputs``, then the constants, then the results. Any inputs given come first, in their order."""

    def __init__(self, outputs: Sequence[Number], inputs: Sequence[Node] = ()) -> None:
        steps, starts, sloped = _steps(outputs)
        arguments = dict.fromkeys([*inputs, *outputs, *(each for _, _, *pair in steps for each in pair)])
        self.inputs = [each for each in arguments if isinstance(each, Node) and each.operation == "input"]
        constants = [each for each in arguments if not isinstance(each, Node)]
        depth: dict[Any, int] = dict.fromkeys([*self.inputs, *constants], 0)
        self._first_result = len(depth)
        for node, _, left, right in reversed(steps):
            depth[node] = max(depth.get(node, 0), depth[left] + 1, depth[right] + 1)
        slot = {each: at for at, each in enumerate(sorted(depth, key=depth.__getitem__))}
        rows = [
            (slot[node], slot[left], slot[right], depth[node], code, code if node in sloped else _SKIPPED)
            for node, code, left, right in steps
        ]
        self._instructions, self._blocks = _in_blocks(np.array(rows, dtype=np.uint32).reshape(-1, 6))
        self._outputs = np.array([slot[each] for each in outputs], dtype=np.uint32)
        self._starts = np.array(
            [starts.get(each, 0.0) if isinstance(each, Node) else each for each in slot], dtype=float
        )

    def __call__(self, inputs: Array) -> Array:
        """From (draws, inputs) to (draws, outputs)."""
        padded, space = _in_groups(inputs, len(self.inputs)), self.workspace()
        results = np.empty((len(padded), len(self._outputs)))
        INTERPRETER("rows", len(padded) // LANES, padded, results, space["table"])
        return results[: len(inputs)]

    def workspace(self, size: int = 0, whitening: Mapping[str, Array] | None = None) -> Workspace:
        """The memory for one thread, and the interpreter's ``table``, which points into it.

        The first ``size`` inputs are a position. With a ``whitening``, the density is a function of z, at
        centre + L z. That gives the ``centre``, and L either as a lower triangular ``factor`` or as
        diag(scale) + stretched' axes.
        """
        width, slots = size + -size % BAND, len(self._starts)
        arrays = {"instructions": self._instructions, "blocks": self._blocks, "outputs": self._outputs}
        arrays |= {"starts": self._starts, "values": aligned_zeros(slots, LANES)}
        arrays["values"][: self._first_result] = self._starts[: self._first_result, None]
        if size:
            rows = {"slopes": slots, "source": width, "target": width}
            arrays |= {name: aligned_zeros(count, LANES) for name, count in rows.items()}
        counts = {"block_count": len(self._blocks) - 1, "output_count": len(self._outputs), "slot_count": slots}
        if whitening and "factor" in whitening:
            arrays["centre"], square = (np.pad(whitening[name], (0, width - size)) for name in ("centre", "factor"))
            for name, matrix in (("factor", square), ("transposed", square.T)):
                arrays[name] = matrix.reshape(-1, BAND, width).swapaxes(1, 2).copy()
        elif whitening:
            arrays |= {name: np.ascontiguousarray(values, dtype=float) for name, values in whitening.items()}
            counts["rank"] = len(whitening["axes"])
        counts |= {"input_count": len(self.inputs), "first_result": self._first_result, "size": size, "width": width}
        return arrays | {"table": table_of(TABLE, arrays | counts)}


def slopes_at(positions: Array, space: Workspace) -> tuple[Array, Array]:
    """A program's first output at each row, and its gradient."""
    count, size = positions.shape
    padded = _in_groups(positions, len(space["source"]))
    values, gradients = np.empty(len(padded)), np.empty(padded.shape)
    INTERPRETER("density", len(padded) // LANES, padded, gradients, values, space["table"])
    return values[:count], gradients[:count, :size]


def _in_groups(rows: Array, width: int) -> Array:
    """Whole groups of ``LANES`` rows of this width."""
    if rows.shape[1] == width and not len(rows) % LANES:
        return np.ascontiguousarray(rows, dtype=float)
    padded = np.ones((len(rows) + -len(rows) % LANES, width))
    padded[: len(rows), : rows.shape[1]] = rows
    return padded


def _steps(
    outputs: Sequence[Number],
) -> tuple[list[tuple[Node, int, Number, Number]], dict[Number, float], set[Number]]:
    """The instructions from last to first, as (result, code, left, right); each result's start; those with slopes."""
    recorded = [each for each in outputs if isinstance(each, Node)]
    nodes = recorded[0].tape.nodes[max(each.position for each in recorded) :: -1] if recorded else []
    uses: dict[Number, int] = dict.fromkeys(recorded, 2)
    for node in nodes:
        if node in uses and node.operation != "input":
            uses[node.left] = uses.get(node.left, 0) + 1
            uses[node.right] = uses.get(node.right, 0) + 1
    steps, needed, sloped = [], set[Number](recorded), set(outputs[:1])
    starts: dict[Number, float] = {}
    for node in nodes:
        if node in needed and node.operation != "input":
            is_sloped = node in sloped and (node.operation in _SUMS or OPERATIONS[node.operation].slopes is not None)
            starts[node], terms = _terms(node, uses)
            for code, left, right in terms:
                steps.append((node, code, left, right))
                needed.update((left, right))
                if is_sloped:
                    sloped.update((left, right))
            if not is_sloped:
                sloped.discard(node)
    return steps, starts, sloped


def _terms(node: Node, uses: dict[Number, int]) -> tuple[float, list[tuple[int, Number, Number]]]:
    """What a node's slot starts from, and the instructions that fill it, with those of any part that it alone uses."""
    if node.operation not in _SUMS:
        return 0.0, [(CODES[node.operation], node.left, node.right)]
    start, products, scales = 0.0, [], dict[Number, float]()
    waiting: list[tuple[Any, float]] = [(node, 1.0)]
    while waiting:
        part, scale = waiting.pop()
        if not isinstance(part, Node):
            start += scale * part
        elif part.operation == "multiply" and not isinstance(part.right, Node):
            # Scaling a number costs no more than reading it scaled.
            if part is node or uses[part] == 1:
                waiting.append((part.left, scale * part.right))
            else:
                scales[part.left] = scales.get(part.left, 0.0) + scale * part.right
        elif part.operation == "add" and (part is node or uses[part] == 1) and (scale == 1 or not _has_product(part)):
            waiting += ((part.left, scale), (part.right, scale))
        elif part.operation == "multiply" and (part is node or uses[part] == 1) and scale == 1:
            products.append((PRODUCT, part.left, part.right))
        else:
            scales[part] = scales.get(part, 0.0) + scale
    return start, [*products, *((SCALED, part, scale) for part, scale in scales.items())]


def _has_product(total: Node) -> bool:
    return any(
        isinstance(getattr(part, "right", 0.0), Node) and part.operation in _SUMS for part in (total.left, total.right)
    )


def _in_blocks(rows: Array) -> tuple[Array, Array]:
    """The instructions' slots in order, and each block's first instruction, forward code and backward code."""
    slots, depths, forward, backward = (
        rows[:, 0],
        rows[:, 3],
        np.where(rows[:, 4] == SCALED, PRODUCT, rows[:, 4]),
        rows[:, 5],
    )
    starts = np.diff(slots, prepend=-1) != 0
    # Terms that add into one slot must wait for each other, so those of different slots take turns.
    turns = np.arange(len(rows)) - np.flatnonzero(starts)[starts.cumsum() - 1]
    order = np.lexsort([slots, turns, backward, forward, depths])
    codes = np.column_stack([forward, backward]).astype(int)[order]
    firsts = np.flatnonzero(np.diff(codes, axis=0, prepend=-1).any(axis=1))
    blocks = np.vstack([np.column_stack([firsts, codes[firsts]]), [len(rows), 0, 0]])
    return np.ascontiguousarray(rows[order, :3]), np.ascontiguousarray(blocks, dtype=np.uint32)
