"""Compiled loops, one for each kind of conversion, made on demand and kept in this process and on disk.

Each is a built-in function that takes the array objects themselves, since asking NumPy for an address costs more than
a small cast.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache

import numpy

from sprue.backend.targets import host_target
from sprue.embed import builtins
from sprue.embed.arrays.specs import KernelSpec
from sprue.embed.float_modes import in_default_modes

# Takes the source, the target, a start and a stop; then, as its spec asks, the arrays `missing`, `marks` and `fill`.
# All but the source are contiguous. Returns -1, or the flat index of the first element to fail.
Kernel = Callable[..., int]


@cache
def data_offset() -> int:
    """Where an array object holds its data's address."""
    probe = numpy.empty(1)
    for offset in range(object.__basicsize__, numpy.ndarray.__basicsize__, 8):
        if ctypes.c_size_t.from_address(id(probe) + offset).value == probe.ctypes.data:
            return offset
    raise RuntimeError(f"sprue.cast does not know the array layout of NumPy {numpy.__version__}")


def _write(spec: KernelSpec) -> str:
    from sprue.embed.arrays.wrappers import lower_kernel  # a cached kernel does without the compiler

    return str(lower_kernel(builtins.SYMBOL, spec, host_target().machine, data_offset()).module)


@cache
@in_default_modes
def kernel(spec: KernelSpec) -> Kernel:
    return builtins.load("kernel", (spec, data_offset()), host_target(), lambda: _write(spec))
