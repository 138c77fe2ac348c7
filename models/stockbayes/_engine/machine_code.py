"""Writing machine code from Python, through LLVM. Arithmetic on a ``Value`` writes the instructions that do it."""

import ctypes
import math
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partialmethod
from typing import Any

import numpy as np
from llvmlite import binding, ir

from stockbayes._engine.types import Array

#: How many numbers are worked on side by side: one for each of four chains or draws.
LANES = 4

REAL, WHOLE, SLOT, ADDRESS = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.PointerType()
VECTOR, WHOLE_VECTOR = ir.VectorType(REAL, LANES), ir.VectorType(WHOLE, LANES)
_BUILDING = threading.Lock()


class Value:
    """A number, a vector of ``LANES`` numbers, or a condition. A Python number beside it takes its type."""

    def __init__(self, code: "Code", value: Any) -> None:
        self.code, self.value = code, value

    @property
    def _is_real(self) -> bool:
        return self.value.type in (REAL, VECTOR)

    def _operate(self, whole: str, real: str, other: Any, reverse: bool = False) -> Any:
        pair = self.value, self.code.plain(other, self.value.type)
        method = getattr(self.code.builder, real if self._is_real else whole)
        return Value(self.code, method(*(pair[::-1] if reverse else pair)))

    def compare(self, symbol: str, other: Any) -> Any:
        """False if either is NaN."""
        method = self.code.builder.fcmp_ordered if self._is_real else self.code.builder.icmp_signed
        return Value(self.code, method(symbol, self.value, self.code.plain(other, self.value.type)))

    def cast(self, instruction: str, kind: Any) -> Any:
        return Value(self.code, getattr(self.code.builder, instruction)(self.value, kind))

    def lanes(self) -> list[Any]:
        return [Value(self.code, self.code.builder.extract_element(self.value, SLOT(at))) for at in range(LANES)]

    def __neg__(self) -> Any:
        return self * -1

    def __invert__(self) -> Any:
        return Value(self.code, self.code.builder.not_(self.value))

    __array_ufunc__ = None
    __add__ = __radd__ = partialmethod(_operate, "add", "fadd")
    __mul__ = __rmul__ = partialmethod(_operate, "mul", "fmul")
    __sub__, __rsub__ = partialmethod(_operate, "sub", "fsub"), partialmethod(_operate, "sub", "fsub", reverse=True)
    __truediv__, __rtruediv__ = partialmethod(_operate, "", "fdiv"), partialmethod(_operate, "", "fdiv", reverse=True)
    __and__, __or__ = partialmethod(_operate, "and_", ""), partialmethod(_operate, "or_", "")
    __lshift__, __rshift__ = partialmethod(_operate, "shl", ""), partialmethod(_operate, "ashr", "")
    __rlshift__ = partialmethod(_operate, "shl", "", reverse=True)
    __lt__, __le__ = partialmethod(compare, "<"), partialmethod(compare, "<=")
    __gt__, __ge__ = partialmethod(compare, ">"), partialmethod(compare, ">=")


class Memory:
    """An array. Slots are read as int64."""

    def __init__(self, code: "Code", address: Any, kind: Any = REAL) -> None:
        self.code, self.address, self.kind = code, address, kind

    def starting(self, index: Any, kind: Any = None) -> "Memory":
        """The array from this element on, perhaps read as another kind."""
        address = self.code.builder.gep(self.address, [self.code.plain(index, WHOLE)], source_etype=self.kind)
        return Memory(self.code, address, kind or self.kind)

    def __getitem__(self, index: Any) -> Any:
        value = Value(self.code, self.code.builder.load(self.starting(index).address, typ=self.kind, align=4))
        return value.cast("zext", WHOLE) if self.kind == SLOT else value

    def __setitem__(self, index: Any, value: Any) -> None:
        self.code.builder.store(self.code.plain(value, self.kind), self.starting(index).address, align=4)


def record_type(wholes: str = "", reals: str = "") -> np.dtype:
    """From the fields' names, with spaces between them. An address is a whole number."""
    return np.dtype([*((name, np.int64) for name in wholes.split()), *((name, float) for name in reals.split())])


def table_of(dtype: np.dtype, fields: Mapping[str, Any]) -> Array:
    """A record of numbers and of the addresses of arrays, which the caller must keep. Other fields are zero."""
    values = (fields.get(name, 0) for name in dtype.names or ())
    return np.array([tuple(each.ctypes.data if isinstance(each, np.ndarray) else each for each in values)], dtype)


class Record:
    """One element of a NumPy array of a ``record_type``."""

    def __init__(self, memory: Memory, dtype: np.dtype, index: Any = 0) -> None:
        self._dtype, self._names = dtype, dtype.names or ()
        self._memory = memory.starting(index * len(self._names))

    def _field(self, name: str) -> Memory:
        return self._memory.starting(self._names.index(name), REAL if self._dtype[name].kind == "f" else WHOLE)

    def __getitem__(self, name: str) -> Any:
        return self._field(name)[0]

    def __setitem__(self, name: str, value: Any) -> None:
        self._field(name)[0] = value

    def update(self, **values: Any) -> None:
        for name, value in values.items():
            self[name] = value

    def array(self, name: str, kind: Any = REAL) -> Memory:
        """The array whose address a field holds."""
        return Memory(self._memory.code, self[name].cast("inttoptr", ADDRESS).value, kind)


class Code:
    """One function being written."""

    def __init__(self, module: Any, name: str, result: Any, kinds: Sequence[Any]) -> None:
        self.module, self.function = module, ir.Function(module, ir.FunctionType(result, kinds), name)
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.arguments: list[Any] = [
            Memory(self, each) if each.type == ADDRESS else Value(self, each) for each in self.function.args
        ]

    def plain(self, number: Any, kind: Any) -> Any:
        """As LLVM's own value. A single number fills a vector."""
        if isinstance(number, Memory):
            return number.address
        if not isinstance(number, Value):
            return kind(float(number) if kind in (REAL, VECTOR) else number)
        if kind == VECTOR and number.value.type == REAL:
            first = self.builder.insert_element(VECTOR(None), number.value, SLOT(0))
            return self.builder.shuffle_vector(first, first, ir.VectorType(SLOT, LANES)(0))
        return number.value

    def spread(self, number: Any) -> Any:
        return Value(self, self.plain(number, VECTOR))

    def call(self, name: str, result: Any, kinds: Sequence[Any], *arguments: Any) -> Any:
        """A function of this module, of LLVM or of the C library."""
        function = self.module.globals.get(name) or ir.Function(self.module, ir.FunctionType(result, kinds), name)
        return Value(self, self.builder.call(function, list(map(self.plain, arguments, kinds))))

    def real(self, name: str, *arguments: Any) -> Any:
        """A function of single real numbers."""
        return self.call(name, REAL, [REAL] * len(arguments), *arguments)

    def vector(self, name: str, *arguments: Any) -> Any:
        """One of LLVM's own functions of vectors, such as ``sqrt``."""
        return self.call(f"llvm.{name}.v{LANES}f64", VECTOR, [VECTOR] * len(arguments), *arguments)

    def where(self, condition: Value, chosen: Any, other: Any, kind: Any = None) -> Any:
        kind = kind or (VECTOR if isinstance(condition.value.type, ir.VectorType) else REAL)
        return Value(self, self.builder.select(condition.value, self.plain(chosen, kind), self.plain(other, kind)))

    def when(self, condition: Value) -> Any:
        return self.builder.if_then(condition.value)

    def give(self, result: Any) -> None:
        self.builder.ret(self.plain(result, self.function.ftype.return_type))

    @contextmanager
    def each(self, start: Any, stop: Any, totals: list[Any] | None = None) -> Iterator[Any]:
        """A loop like Python's over ``range``. The vectors that it puts in the list ``totals`` are carried round."""
        builder, before, carried = self.builder, self.builder.block, [] if totals is None else totals
        firsts = [self.plain(start, WHOLE), *(self.plain(each, VECTOR) for each in carried)]
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        counter, *inside = (Value(self, builder.phi(first.type)) for first in firsts)
        builder.cbranch(counter.compare("<", stop).value, body, after)
        builder.position_at_end(body)
        carried[:] = inside
        yield counter
        for each, first, following in zip([counter, *inside], firsts, [counter + 1, *carried], strict=True):
            each.value.add_incoming(first, before)
            each.value.add_incoming(following.value, builder.block)
        builder.branch(test)
        builder.position_at_end(after)
        carried[:] = inside


_KINDS = {Memory: ADDRESS, int: WHOLE}


def subroutine(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For ``write(code, *values)``, which returns a value of this kind: its code is written once, for all its uses."""

    def decorate(write: Callable[..., Any]) -> Callable[..., Any]:
        def call(code: Code, *arguments: Any) -> Any:
            name = f"stockbayes_{write.__name__}"
            kinds = [each.value.type if isinstance(each, Value) else _KINDS[type(each)] for each in arguments]
            if name not in code.module.globals:
                own = Code(code.module, name, result, kinds)
                own.give(write(own, *own.arguments))
            return code.call(name, result, kinds, *arguments)

        return call

    return decorate


class MachineFunctions:
    """Functions ``int64 f(int64 count, addresses...)``, compiled together on first use. A call frees Python's lock.

    Each is given by name, as its number of addresses and a function that takes the ``Code`` and the arguments.
    """

    def __init__(self, **functions: tuple[int, Callable[..., Any]]) -> None:
        self._functions = functions
        self._addresses: dict[str, int] = {}

    def address(self, name: str) -> int:
        with _BUILDING:
            if not self._addresses:
                self._compile()
        return self._addresses[name]

    def __call__(self, name: str, count: int, *arrays: Any) -> int:
        return _caller(self.address(name), len(arrays))(count, *(array.ctypes.data for array in arrays))

    def _compile(self) -> None:
        # Where memory may not hold code, this raises an error. Running the code would end the process.
        binding.check_jit_execution()
        module = ir.Module()
        for name, (addresses, write) in self._functions.items():
            code = Code(module, name, WHOLE, [WHOLE, *[ADDRESS] * addresses])
            code.give(write(code, *code.arguments))
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        target = binding.Target.from_default_triple().create_target_machine(
            cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        module.triple, module.data_layout = target.triple, str(target.target_data)
        parsed = binding.parse_assembly(str(module))
        parsed.verify()
        _bind_c_functions(module)
        self._engine = binding.create_mcjit_compiler(parsed, target)
        self._engine.finalize_object()
        self._addresses = {name: self._engine.get_function_address(name) for name in self._functions}


def _bind_c_functions(module: Any) -> None:
    """Tell LLVM where each one is. Its own search misses them on Windows, and it ends the process if one is missing."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    declared = [each.name for each in module.functions if each.is_declaration and not each.name.startswith("llvm.")]
    # LLVM calls floor itself on a processor that has no such instruction.
    for name in [*declared, "floor"]:
        binding.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


@cache
def _caller(address: int, arrays: int) -> Callable[..., int]:
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * arrays)(address)


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin a line of the processor's cache, so that no vector straddles two."""
    spare = np.zeros((size := math.prod(shape)) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)
