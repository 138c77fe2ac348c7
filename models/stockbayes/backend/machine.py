"""The interpreter that runs a ``Program`` forwards and backwards, as machine code.

It is the same for every model, and LLVM makes it in a fraction of a second. So nothing is cached, and no model waits
to be compiled. Its functions share a table of int64 that holds the ``FIELDS``: counts, and the addresses of arrays.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, partialmethod
from typing import Any

from llvmlite import binding, ir

from stockbayes.backend.operations import CODES, OPERATIONS, PRODUCT, SCALED

FIELDS = (
    *("instructions", "blocks", "block_count", "outputs", "output_count", "input_count", "first_result", "slot_count"),
    *("starts", "values", "slopes", "centre", "factor", "sums"),
)
#: How many numbers are worked on side by side: draws, or elements of a row.
LANES = 8

_REAL, _WHOLE, _SLOT, _ADDRESS = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.PointerType()
_VECTOR = ir.VectorType(_REAL, LANES)
_BUILDING = threading.Lock()


class _Value:
    """A number in the code being written. Arithmetic on it writes instructions."""

    def __init__(self, code: "_Code", value: Any) -> None:
        self.code, self.value = code, value

    def _arithmetic(self, name: str, other: Any, reverse: bool = False) -> "_Value":
        pair = self.value, self.code.plain(other, self.value.type)
        method = getattr(self.code.builder, name if self.value.type == _WHOLE else f"f{name}")
        return _Value(self.code, method(*(pair[::-1] if reverse else pair)))

    def compare(self, symbol: str, other: Any) -> Any:
        builder = self.code.builder
        method = builder.fcmp_ordered if self.value.type == _REAL else builder.icmp_signed
        return method(symbol, self.value, self.code.plain(other, self.value.type))

    def __neg__(self) -> "_Value":
        return self._arithmetic("mul", -1)

    __array_ufunc__ = None
    __floordiv__ = partialmethod(_arithmetic, "udiv")
    __add__ = __radd__ = partialmethod(_arithmetic, "add")
    __mul__ = __rmul__ = partialmethod(_arithmetic, "mul")
    __sub__, __rsub__ = partialmethod(_arithmetic, "sub"), partialmethod(_arithmetic, "sub", reverse=True)
    __truediv__, __rtruediv__ = partialmethod(_arithmetic, "div"), partialmethod(_arithmetic, "div", reverse=True)
    __lt__, __le__, __gt__, __ge__ = (
        partialmethod(compare, "<"),
        partialmethod(compare, "<="),
        partialmethod(compare, ">"),
        partialmethod(compare, ">="),
    )


class _Array:
    """An array in the code being written. Whole numbers are read as int64."""

    def __init__(self, code: "_Code", address: Any, kind: Any = _REAL) -> None:
        self.code, self.address, self.kind = code, address, kind

    def _at(self, index: Any) -> Any:
        return self.code.builder.gep(self.address, [self.code.plain(index, _WHOLE)], source_etype=self.kind)

    def __getitem__(self, index: Any) -> Any:
        value = self.code.builder.load(self._at(index), typ=self.kind, align=4)
        return _Value(self.code, self.code.builder.zext(value, _WHOLE) if self.kind == _SLOT else value)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.code.builder.store(self.code.plain(value, self.kind), self._at(index), align=4)


class _Code:
    """One function being written: ``int64 name(int64 count, addresses..., table)``. It is the formulas' ``m``."""

    def __init__(self, name: str, addresses: int) -> None:
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(_WHOLE, [_WHOLE, *[_ADDRESS] * (addresses + 1)]), name)
        self.builder = ir.IRBuilder(function.append_basic_block())
        count, *arrays, table = function.args
        self.count: Any = _Value(self, count)
        self.arrays = [_Array(self, address) for address in arrays]
        self.table = {field: _Array(self, table, _WHOLE)[at] for at, field in enumerate(FIELDS)}

    def array(self, field: str, kind: Any = _REAL) -> _Array:
        return _Array(self, self.builder.inttoptr(self.table[field].value, _ADDRESS), kind)

    @staticmethod
    def plain(number: Any, kind: Any) -> Any:
        return number.value if isinstance(number, _Value) else kind(number if kind == _WHOLE else float(number))

    def __getattr__(self, name: str) -> Callable[..., _Value]:
        """A function of the C library."""

        def call(*arguments: Any) -> _Value:
            signature = ir.FunctionType(_REAL, [_REAL] * len(arguments))
            function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
            return _Value(self, self.builder.call(function, [self.plain(each, _REAL) for each in arguments]))

        return call

    def where(self, condition: Any, chosen: Any, other: Any) -> _Value:
        return _Value(self, self.builder.select(condition, self.plain(chosen, _REAL), self.plain(other, _REAL)))

    def equal(self, value: _Value, other: Any) -> Any:
        return value.compare("==", other)

    def unless(self, condition: Any) -> Any:
        return self.builder.if_then(self.builder.not_(condition))

    @contextmanager
    def each(self, start: Any, stop: Any) -> Iterator[Any]:
        """A loop like Python's over ``range``."""
        builder, before = self.builder, self.builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        counter: Any = _Value(self, builder.phi(_WHOLE))
        counter.value.add_incoming(self.plain(start, _WHOLE), before)
        builder.cbranch(counter < stop, body, after)
        builder.position_at_end(body)
        yield counter
        counter.value.add_incoming((counter + 1).value, builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def instructions(self, codes: list[int], backwards: bool) -> Iterator[tuple[int, Any, Any, Any]]:
        """For each code, open a loop over the instructions of its blocks, and give the three slots of one."""
        builder, blocks, slots = self.builder, self.array("blocks", _SLOT), self.array("instructions", _SLOT)
        with self.each(0, self.table["block_count"]) as number:
            block = 3 * (self.table["block_count"] - 1 - number if backwards else number)
            first, end, done = blocks[block], blocks[block + 3], builder.append_basic_block()
            choice = builder.switch(blocks[block + (2 if backwards else 1)].value, done)
            for code in codes:
                choice.add_case(code, case := builder.append_basic_block())
                builder.position_at_end(case)
                with self.each(first, end) as step:
                    at = 3 * (first + end - 1 - step if backwards else step)
                    yield code, slots[at], slots[at + 1], slots[at + 2]
                builder.branch(done)
            builder.position_at_end(done)


_BY_CODE = {code: OPERATIONS[name] for name, code in CODES.items()}


def _forwards(code: _Code, lanes: int) -> None:
    values, whole = code.array("values"), code.array("values", _VECTOR if lanes > 1 else _REAL)
    with code.each(code.table["first_result"], code.table["slot_count"]) as at:
        whole[at] = code.array("starts", whole.kind)[at]
    for kind, slot, left, right in code.instructions([PRODUCT, *_BY_CODE], backwards=False):
        if kind == PRODUCT:
            whole[slot] += whole[left] * whole[right]
        else:
            with code.each(0, lanes) if lanes > 1 else nullcontext(0) as lane:
                arguments = values[lanes * left + lane], values[lanes * right + lane]
                values[lanes * slot + lane] = _BY_CODE[kind].value(code, *arguments)


def _backwards(code: _Code) -> None:
    values, slopes = code.array("values"), code.array("slopes")
    with code.each(0, code.table["slot_count"]) as at:
        slopes[at] = 0
    slopes[code.array("outputs", _SLOT)[0]] = 1
    rules: dict[int, Any] = {PRODUCT: lambda m, a, b, y: (b, a), SCALED: lambda m, a, b, y: (b,)}
    rules |= {kind: operation.slopes for kind, operation in _BY_CODE.items() if operation.slopes}
    for kind, slot, left, right in code.instructions(list(rules), backwards=True):
        slope = slopes[slot]
        # A value that had no part in the result may be NaN, and must not spread.
        with code.unless(code.equal(slope, 0)):
            partials = rules[kind](code, values[left], values[right], values[slot])
            for argument, partial in zip((left, right), partials, strict=False):
                slopes[argument] += slope * partial


def _multiply(code: _Code, source: _Array, target: _Array, transposed: bool) -> None:
    """target = centre + L source, or else L' source. ``factor`` has the rows of L', then of L, in whole vectors."""
    size, factor, sums = code.count, code.array("factor", _VECTOR), code.array("sums", _VECTOR)
    width = (size + (LANES - 1)) // LANES
    with code.each(0, width) as at:
        sums[at] = 0 if transposed else code.array("centre", _VECTOR)[at]
    with code.each(0, size) as row:
        first = code.builder.insert_element(_VECTOR(None), source[row].value, _SLOT(0))
        weight = _Value(code, code.builder.shuffle_vector(first, first, ir.VectorType(_SLOT, LANES)(0)))
        with code.each(0, row // LANES + 1) if transposed else code.each(row // LANES, width) as at:
            sums[at] += factor[(row + size if transposed else row) * width + at] * weight
    with code.each(0, size) as at:
        target[at] = code.array("sums")[at]


def _density() -> _Code:
    """nutpie's signature. The inputs are centre + L z, and the slopes are in z. It returns 0 at a usable point."""
    code = _Code("density", 3)
    size, (position, gradient, result) = code.count, code.arrays
    values, slopes, whitened = code.array("values"), code.array("slopes"), code.table["factor"] > 0
    with code.each(0, size) as at:
        values[at] = position[at]
    with code.builder.if_then(whitened):
        _multiply(code, position, values, transposed=False)
    _forwards(code, 1)
    _backwards(code)
    result[0] = values[code.array("outputs", _SLOT)[0]]
    with code.each(0, size) as at:
        gradient[at] = slopes[at]
    with code.builder.if_then(whitened):
        _multiply(code, slopes, gradient, transposed=True)
    # Only a finite number times zero is zero.
    with code.each(0, size) as at, code.unless(code.equal(gradient[at] * 0, 0)):
        code.builder.ret(_WHOLE(3))
    code.builder.ret(code.builder.select(code.equal(result[0] * 0, 0), _WHOLE(0), _WHOLE(4)))
    return code


def _rows() -> _Code:
    """From a row of inputs to a row of outputs, for ``count`` times ``LANES`` rows."""
    code = _Code("rows", 2)
    (inputs, results), values, outputs = code.arrays, code.array("values"), code.array("outputs", _SLOT)
    width, length = code.table["input_count"], code.table["output_count"]
    with code.each(0, code.count) as group:
        with code.each(0, LANES) as lane, code.each(0, width) as at:
            values[LANES * at + lane] = inputs[(LANES * group + lane) * width + at]
        _forwards(code, LANES)
        with code.each(0, LANES) as lane, code.each(0, length) as at:
            results[(LANES * group + lane) * length + at] = values[LANES * outputs[at] + lane]
    code.builder.ret(_WHOLE(0))
    return code


def _copy() -> _Code:
    """nutpie's hook for derived values, whose second argument is a count. It only records the position."""
    code = _Code("copy", 3)
    with code.each(0, code.count) as at:
        code.arrays[2][at] = code.arrays[1][at]
    code.builder.ret(_WHOLE(0))
    return code


class MachineFunction:
    """Calling it releases Python's lock."""

    def __init__(self, code: _Code) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        target = binding.Target.from_default_triple().create_target_machine(
            cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        code.module.triple, code.module.data_layout = target.triple, str(target.target_data)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(code.module)), target)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(code.builder.function.name)
        addresses = [ctypes.c_void_p] * (len(code.arrays) + 1)
        self._call = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *addresses)(self.address)

    def __call__(self, count: int, *arrays: Any) -> int:
        return self._call(count, *(array.ctypes.data for array in arrays))


@cache
def machine_function(name: str) -> MachineFunction:
    """``density``, ``rows`` or ``copy``."""
    with _BUILDING:
        return MachineFunction({"density": _density, "rows": _rows, "copy": _copy}[name]())
