"""What a process may use: its cores, and the engine. Without that, PyTensor, nutpie and ArviZ do all its work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stockbayes.core.errors import InputError

VARIABLE = "STOCKBAYES_ENGINE"
_is_suspended = ContextVar("is_suspended", default=False)


def engine_is_on() -> bool:
    chosen = os.environ.get(VARIABLE, "").strip().lower()
    if chosen not in {"", "stockbayes", "pytensor"}:
        raise InputError(
            f"{VARIABLE} is '{os.environ[VARIABLE]}'. Set it to pytensor, which switches the engine off, or unset it."
        )
    return chosen != "pytensor" and not _is_suspended.get()


@contextmanager
def engine_allowed(is_allowed: bool) -> Iterator[None]:
    """If not, the engine is off inside this block, in this thread."""
    token = _is_suspended.set(_is_suspended.get() or not is_allowed)
    try:
        yield
    finally:
        _is_suspended.reset(token)


def usable_cores() -> int:
    """Fewer than the machine has, under a container's CPU quota, a job scheduler or ``taskset``."""
    import joblib

    return joblib.cpu_count()
