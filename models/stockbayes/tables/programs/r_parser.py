"""The parser of the package rdata, extended to the types that fitted models hold and that it refuses.

The format is that of R's serialize.c, which "R Internals" describes in section 1.8.
"""

import struct
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP
from rdata.parser._ascii import ParserASCII
from rdata.parser._xdr import ParserXDR

from stockbayes.tables.limits import Unpacked

_TYPE_BITS = 0xFF
_STRING, _BYTECODE, _WEAK_REFERENCE, _RAW, _S4, _ALTREP = 9, 21, 23, 24, 25, 238
_CHAIN_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES = 239, 240
#: Types that are stored just as another is. A persistent name and a package are as a namespace; the base namespace and
#: an unbound value are as the global environment; and once its bytes are skipped, a raw vector is as an S4 object.
_STORED_AS = {247: 249, 248: 249, 250: 253, 252: 253, _RAW: _S4, _WEAK_REFERENCE: _S4}
_BYTECODE_TYPES = {2, 6, _BYTECODE, _CHAIN_WITH_ATTRIBUTES, _CALL_WITH_ATTRIBUTES, 243, 244}
_INTEGER = struct.Struct(">i")
#: An object takes far more memory here than in the file, so each is counted as at least this many bytes more.
_OBJECT_BYTES = 32


class _Extension:
    """Looks at the flags that begin each object, before the parser does."""

    file: Any

    def __init__(self, content: bytes, size: Unpacked) -> None:
        super().__init__(content, expand_altrep=False, altrep_constructor_dict=DEFAULT_ALTREP_MAP)  # type: ignore[call-arg]
        self._size, self._length = size, len(content)
        self._ahead: list[int] = []
        self._strings: dict[tuple[int, bytes | None], Any] = {}

    def next_int(self) -> int:
        raise NotImplementedError

    def skip_bytes(self, count: int) -> None:
        raise NotImplementedError

    def parse_int(self) -> int:
        return self._ahead.pop() if self._ahead else self.next_int()

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        if not 0 <= length <= self._length:
            raise EOFError("a vector is longer than the file")
        values = super()._parse_array_values(dtype, length)  # type: ignore[misc]
        if len(values) < length:
            raise EOFError("the file ends within a vector")
        return values

    def parse_R_object(self, references: Any = None, repeats: Any = None, info_int: int | None = None) -> Any:
        inherited = super().parse_R_object  # type: ignore[misc]
        references = [] if references is None else references
        if info_int in _BYTECODE_TYPES:
            return inherited(
                references, repeats, _CALL_WITH_ATTRIBUTES if info_int == _CHAIN_WITH_ATTRIBUTES else info_int
            )
        flags = self.parse_int()
        kind = flags & _TYPE_BITS
        if kind == _STRING:
            return self._string(flags)
        self._size.add(_OBJECT_BYTES)
        if kind == _RAW:
            self.skip_bytes(self.parse_int())
        elif kind == _WEAK_REFERENCE:
            references.append(None)
        elif kind == _BYTECODE:
            self._ahead.append(repeated := self.parse_int())
            self._size.add(8 * repeated)
        self._ahead.append(flags - kind + _STORED_AS.get(kind, kind))
        # An ordinary object within bytecode, such as a function, is not itself in bytecode's layout.
        parsed = inherited(references)
        if kind == _ALTREP and parsed.value[1].info.type.name == "REAL":
            self._size.add(8 * parsed.value[1].value[0])  # The length that a compact sequence claims.
        return parsed

    def _string(self, flags: int) -> Any:
        """One object serves all equal strings. A fit may repeat its name on each of a million rows."""
        length = self.parse_int()
        content = None if length < 0 else self.parse_string(length)  # type: ignore[attr-defined]
        if content is not None and len(content) < length:
            raise EOFError("the file ends within a text")
        if (flags, content) not in self._strings:
            self._size.add(_OBJECT_BYTES)
            self._ahead += [-1, flags]
            parsed = self._strings[flags, content] = super().parse_R_object([])  # type: ignore[misc]
            parsed.value = content
        return self._strings[flags, content]


class _Binary(_Extension, ParserXDR):
    def next_int(self) -> int:
        return int(_INTEGER.unpack(self.file.read(4))[0])

    def skip_bytes(self, count: int) -> None:
        self.file.read(count)


class _Text(_Extension, ParserASCII):
    def next_int(self) -> int:
        return int(self.file.readline())

    def skip_bytes(self, count: int) -> None:
        for _ in range(min(count, self._length)):
            self.file.readline()


def parse(content: bytes, is_binary: bool, size: Unpacked) -> Any:
    """The ``RObject`` of what follows a file's header."""
    return (_Binary if is_binary else _Text)(content, size).parse_all().object
