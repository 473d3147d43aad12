"""Compiled loops, one for each kind of conversion, made on demand and kept in this process and on disk.

Each is a built-in function that takes the array objects themselves, since a call through ctypes, or asking NumPy
for an address, costs more than a small cast.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue import cache as disk_cache
from sprue.backend import jit
from sprue.backend.targets import host_target
from sprue.embed import locks
from sprue.embed.arrays.specs import KernelSpec

# Converts the elements from `start` to `stop` of contiguous arrays. Returns -1, or the index of the first to fail.
Kernel = Callable[[NDArray[Any], NDArray[Any], int, int], int]

_SYMBOL = "sprue.cast"
_METH_FASTCALL = 0x80
_C_API = ("PyLong_AsSsize_t", "PyLong_FromSsize_t", "PyEval_SaveThread", "PyEval_RestoreThread")


class _MethodDefinition(ctypes.Structure):
    """CPython's `PyMethodDef`."""

    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


_new_builtin = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)
# A built-in function reads its definition even as it dies, so each is given a reference that is never dropped.
_keep_for_ever = ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))


@cache
def _data_offset() -> int:
    """Where an array object holds its data's address."""
    probe = numpy.empty(1)
    for offset in range(object.__basicsize__, numpy.ndarray.__basicsize__, 8):
        if ctypes.c_size_t.from_address(id(probe) + offset).value == probe.ctypes.data:
            return offset
    raise RuntimeError(f"sprue.cast does not know the array layout of NumPy {numpy.__version__}")


def _compile(spec: KernelSpec) -> bytes:
    from sprue.backend.codegen import compile_ir  # a cached kernel does without the compiler
    from sprue.embed.arrays.wrappers import lower_kernel

    return compile_ir(
        str(lower_kernel(_SYMBOL, spec, host_target().machine, _data_offset()).module), host_target(), 3, "obj"
    )


@cache
def kernel(spec: KernelSpec) -> Kernel:
    imports = {name: ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0 for name in _C_API}
    with locks.compiling:
        key = ("cast", spec, _data_offset(), host_target())
        code = disk_cache.remembered(key, lambda: _compile(spec))
        library = jit.Library(jit.Image(code, ()), [_SYMBOL], imports)
    definition = _MethodDefinition(b"kernel", library.address(_SYMBOL), _METH_FASTCALL, None)
    function: Kernel = _new_builtin(ctypes.addressof(definition), (library, definition), None)
    _keep_for_ever(function)
    return function
