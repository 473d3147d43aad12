"""Compiled code as a built-in function, since a call through ctypes costs more than a small task does."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from sprue import cache as disk_cache
from sprue.backend import jit
from sprue.backend.targets import Target
from sprue.embed import locks

SYMBOL = "sprue.builtin"
_METH_FASTCALL = 0x80


class _MethodDefinition(ctypes.Structure):
    """CPython's `PyMethodDef`."""

    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)
_keep_for_ever = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


def load(name: str, key: tuple[object, ...], target: Target, write_ir: Callable[[], str]) -> Callable[..., Any]:
    """The IR defines `SYMBOL`. It is written only if the cache has no code for this name and key."""

    def compile_code() -> bytes:
        from sprue.backend.codegen import compile_ir  # cached code does without the compiler

        return compile_ir(write_ir(), target, 3, "obj")

    with locks.compiling:
        code = disk_cache.remembered((name, *key, target), compile_code)
        library = jit.Library(jit.Image(code, ()), [SYMBOL])
    _keep_for_ever(function := owning(name, library))
    return function


def owning(name: str, library: jit.Library) -> Callable[..., Any]:
    """The library's `SYMBOL`, which keeps it loaded."""
    definition = _MethodDefinition(name.encode(), library.address(SYMBOL), _METH_FASTCALL, None)
    _keep_for_ever(definition)  # a built-in function reads it even as it dies
    function: Callable[..., Any] = _new_builtin(ctypes.addressof(definition), library, None)
    return function
