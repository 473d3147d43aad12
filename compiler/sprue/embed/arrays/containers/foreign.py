"""Memory that another library hands over in a capsule."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy
from numpy.typing import NDArray

capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
capsule_content = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_size_t, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


class _Borrowed:
    def __init__(self, owner: object, interface: dict[str, object]) -> None:
        self.owner = owner
        self.__array_interface__ = interface


def borrow(
    owner: object, address: int, dtype: numpy.dtype[Any], shape: Sequence[int], strides: Sequence[int] | None = None
) -> NDArray[Any]:
    """A read-only array that keeps the owner alive. The strides count elements."""
    if 0 in shape:
        return numpy.empty(shape, dtype)
    in_bytes = tuple(each * dtype.itemsize for each in strides) if strides else None
    layout = {"shape": tuple(shape), "strides": in_bytes, "typestr": f"=u{dtype.itemsize}"}
    return numpy.asarray(_Borrowed(owner, {"version": 3, "data": (address, True), **layout})).view(dtype)
