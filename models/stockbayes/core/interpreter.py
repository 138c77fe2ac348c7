"""Keeping PyTensor's Python mode from compiling anything."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pytensor

#: PyTensor's flags are shared by all threads.
_flags_lock = threading.RLock()


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Even in Python mode, PyTensor would compile the inside of a scan or a log-sum-exp to C, at a second a node."""
    with _flags_lock, pytensor.config.change_flags(cxx=""):
        yield
