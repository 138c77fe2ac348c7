"""The interpreter that runs a ``Program`` forwards and backwards, as machine code, at ``LANES`` points at once.

It is the same for every model, and LLVM makes it in a fraction of a second. So nothing is cached, and no model waits
to be compiled. Its functions share a ``TABLE`` of counts, and of the addresses of arrays.
"""

from collections.abc import Iterator
from typing import Any

from stockbayes._engine.lane_maths import LaneMaths
from stockbayes._engine.machine_code import (
    LANES,
    SLOT,
    VECTOR,
    WHOLE,
    Code,
    MachineFunctions,
    Memory,
    Record,
    record_type,
    subroutine,
)
from stockbayes._engine.operations import CODES, OPERATIONS, PRODUCT, SCALED

TABLE = record_type(
    "instructions blocks block_count outputs output_count input_count first_result slot_count starts values slopes "
    "size width centre factor transposed scale rank axes stretched source target"
)
#: How many rows of a matrix are multiplied at once. A position is padded to a multiple of it, its ``width``.
BAND = 8

_BY_CODE = {code: OPERATIONS[name] for name, code in CODES.items()}


def _instructions(code: Code, table: Record, codes: list[int], backwards: bool) -> Iterator[tuple[int, Any, Any, Any]]:
    """For each code, open a loop over the instructions of its blocks, and give the three slots of one."""
    builder, count = code.builder, table["block_count"]
    blocks, slots = table.array("blocks", SLOT), table.array("instructions", SLOT)
    with code.each(0, count) as number:
        block = 3 * (count - 1 - number if backwards else number)
        first, end, done = blocks[block], blocks[block + 3], builder.append_basic_block()
        choice = builder.switch(blocks[block + (2 if backwards else 1)].value, done)
        for kind in codes:
            choice.add_case(kind, case := builder.append_basic_block())
            builder.position_at_end(case)
            with code.each(first, end) as step:
                at = 3 * (first + end - 1 - step if backwards else step)
                yield kind, slots[at], slots[at + 1], slots[at + 2]
            builder.branch(done)
        builder.position_at_end(done)


@subroutine(WHOLE)
def _forwards(code: Code, address: Memory) -> int:
    table, maths = Record(address, TABLE), LaneMaths(code)
    values, starts = table.array("values", VECTOR), table.array("starts")
    with code.each(table["first_result"], table["slot_count"]) as at:
        values[at] = starts[at]
    for kind, slot, left, right in _instructions(code, table, [PRODUCT, *_BY_CODE], backwards=False):
        if kind == PRODUCT:
            values[slot] += values[left] * values[right]
        else:
            values[slot] = _BY_CODE[kind].value(maths, values[left], values[right])
    return 0


def _backwards(code: Code, table: Record) -> None:
    values, slopes, maths = table.array("values", VECTOR), table.array("slopes", VECTOR), LaneMaths(code)
    with code.each(0, table["slot_count"]) as at:
        slopes[at] = 0
    slopes[table.array("outputs", SLOT)[0]] = 1
    rules: dict[int, Any] = {PRODUCT: lambda m, a, b, y: (b, a), SCALED: lambda m, a, b, y: (b,)}
    rules |= {kind: operation.slopes for kind, operation in _BY_CODE.items() if operation.slopes}
    for kind, slot, left, right in _instructions(code, table, list(rules), backwards=True):
        slope, partials = slopes[slot], rules[kind](maths, values[left], values[right], values[slot])
        for argument, partial in zip((left, right), partials, strict=False):
            # A value that had no part in the result may be NaN, and must not spread.
            slopes[argument] += code.where(maths.equal(slope, 0), 0, slope * partial)


def _multiply(code: Code, table: Record, source: Memory, transposed: bool) -> None:
    """target = centre + L source, or else L' source. Each matrix is stored in bands of rows, column by column."""
    matrix, size, width = table.array("transposed" if transposed else "factor"), table["size"], table["width"]
    with code.each(0, width >> BAND.bit_length() - 1) as band:
        top = BAND * band
        totals = [0 if transposed else table.array("centre")[top + row] for row in range(BAND)]
        first, end = (top, size) if transposed else (0, top + BAND)
        with code.each(first, end, totals) as column:
            entries, number = matrix.starting(top * width + BAND * column), source[column]
            totals[:] = [code.vector("fmuladd", entries[row], number, total) for row, total in enumerate(totals)]
        for row, total in enumerate(totals):
            table.array("target", VECTOR)[top + row] = total


def _multiply_low_rank(code: Code, table: Record, source: Memory, transposed: bool) -> None:
    """The same for L = diag(scale) + stretched' axes, where those two have one row for each of a few directions."""
    size, scale, target = table["size"], table.array("scale"), table.array("target", VECTOR)
    inwards, outwards = ("stretched", "axes") if transposed else ("axes", "stretched")
    with code.each(0, size) as at:
        target[at] = code.vector("fmuladd", scale[at], source[at], 0 if transposed else table.array("centre")[at])
    with code.each(0, table["rank"]) as direction:
        first, second = (table.array(name).starting(direction * size) for name in (inwards, outwards))
        with code.each(0, size, along := [0.0]) as at:
            along[0] = code.vector("fmuladd", first[at], source[at], along[0])
        with code.each(0, size) as at:
            target[at] = code.vector("fmuladd", second[at], along[0], target[at])


def _into_lanes(code: Code, lanes: Memory, rows: Memory, count: Any, width: Any) -> None:
    with code.each(0, count) as at:
        for lane in range(LANES):
            lanes[LANES * at + lane] = rows[lane * width + at]


def _out_of_lanes(vector: Any, rows: Memory, at: Any, width: Any) -> None:
    for lane, number in enumerate(vector.lanes()):
        rows[lane * width + at] = number


def _density(code: Code, groups: Any, positions: Memory, gradients: Memory, results: Memory, address: Memory) -> int:
    """The first output and its slopes, at rows of positions. With a factor L, a row is z, for inputs centre + L z."""
    table = Record(address, TABLE)
    size, width, is_whitened = table["size"], table["width"], table["centre"] > 0
    values, slopes, source, target = (table.array(name, VECTOR) for name in ("values", "slopes", "source", "target"))

    def multiplied(vectors: Memory, transposed: bool) -> Memory:
        with code.when(table["factor"] > 0):
            _multiply(code, table, vectors, transposed)
        with code.when(table["scale"] > 0):
            _multiply_low_rank(code, table, vectors, transposed)
        return Memory(code, code.builder.select(is_whitened.value, target.address, vectors.address), VECTOR)

    with code.each(0, groups) as group:
        _into_lanes(code, table.array("source"), positions.starting(LANES * group * width), size, width)
        inputs = multiplied(source, transposed=False)
        with code.each(0, size) as at:
            values[at] = inputs[at]
        _forwards(code, address)
        _backwards(code, table)
        results.starting(0, VECTOR)[group] = values[table.array("outputs", SLOT)[0]]
        found = multiplied(slopes, transposed=True)
        with code.each(0, size) as at:
            _out_of_lanes(found[at], gradients.starting(LANES * group * width), at, width)
    return 0


def _rows(code: Code, groups: Any, inputs: Memory, results: Memory, address: Memory) -> int:
    """From a row of inputs to a row of outputs."""
    table = Record(address, TABLE)
    values, outputs = table.array("values", VECTOR), table.array("outputs", SLOT)
    width, length = table["input_count"], table["output_count"]
    with code.each(0, groups) as group:
        _into_lanes(code, table.array("values"), inputs.starting(LANES * group * width), width, width)
        _forwards(code, address)
        with code.each(0, length) as at:
            _out_of_lanes(values[outputs[at]], results.starting(LANES * group * length), at, length)
    return 0


#: Each takes first the number of groups of ``LANES`` rows, and last a ``TABLE``.
INTERPRETER = MachineFunctions(density=(4, _density), rows=(3, _rows))
