"""What this process has of C, which is all that most programs need."""

from __future__ import annotations

import ctypes
from functools import cache


@cache
def c_libraries() -> tuple[ctypes.CDLL, ...]:
    """libc and libm, made visible to JIT-compiled code."""
    return tuple(ctypes.CDLL(name, ctypes.RTLD_GLOBAL) for name in ("libc.so.6", "libm.so.6"))


def address_in(library: ctypes.CDLL, name: str) -> int | None:
    try:
        return ctypes.cast(library[name], ctypes.c_void_p).value
    except AttributeError:
        return None
