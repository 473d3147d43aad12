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
from sprue.embed.arrays.loops import KernelSpec, define_loop
from sprue.lower import ir

# Converts the elements from `start` to `stop` of contiguous arrays. Returns -1, or the index of the first to fail.
Kernel = Callable[[NDArray[Any], NDArray[Any], int, int], int]

_SYMBOL, _LOOP = "sprue.cast", "sprue.loop"
_METH_FASTCALL = 0x80
_LEAST_TO_RELEASE_GIL = 4096  # elements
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
    from sprue.backend.codegen import compile_ir

    module = ir.Module(host_target().machine)
    define_loop(module, _LOOP, spec)
    builder = module.define(_SYMBOL, "ptr", ["ptr", "ptr", "i64"], linkage="")
    objects = [builder.load("ptr", builder.offset(builder.arguments[1], index, 8)) for index in range(4)]
    data = [builder.load("ptr", builder.offset(array, _data_offset())) for array in objects[:2]]
    start, stop = (builder.call("PyLong_AsSsize_t", "i64", [number]) for number in objects[2:])
    is_long = builder.icmp("uge", builder.binary("sub", stop, start), _LEAST_TO_RELEASE_GIL)
    thread = builder.choose(is_long, lambda: builder.call("PyEval_SaveThread", "ptr", []), lambda: ir.NULL)
    index = builder.call(_LOOP, "i64", [*data, start, stop])
    with builder.when(is_long):
        builder.call("PyEval_RestoreThread", "void", [thread])
    builder.ret(builder.call("PyLong_FromSsize_t", "ptr", [index]))
    return compile_ir(str(module), host_target(), 3, "obj")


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
