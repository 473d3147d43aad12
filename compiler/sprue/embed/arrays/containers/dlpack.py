"""Tensors that offer DLPack, read in place. NumPy's `from_dlpack` refuses bfloat16 and the narrow floats."""

from __future__ import annotations

import ctypes
from ctypes import POINTER, c_int32, c_int64, c_size_t, c_uint8, c_uint16, c_uint32, c_uint64
from importlib import import_module
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.containers import foreign
from sprue.embed.scalars import TYPES_BY_DTYPE

_VERSION = (1, 1)
_IN_HOST_MEMORY = (1, 3, 11)  # the CPU, and memory that is pinned for CUDA or ROCm
_DEVICES = {2: "CUDA", 4: "OpenCL", 7: "Vulkan", 8: "Metal", 10: "ROCm", 13: "CUDA", 14: "oneAPI", 15: "WebGPU"}
_IS_PADDED = 4  # the flag for a byte to each element of fewer bits
_FAMILIES = {0: "int", 1: "uint", 2: "float", 4: "bfloat", 5: "complex"}
_FORMATS = (
    "e3m4",
    "e4m3",
    "e4m3b11fnuz",
    "e4m3fn",
    "e4m3fnuz",
    "e5m2",
    "e5m2fnuz",
    "e8m0fnu",
    "e2m3fn",
    "e3m2fn",
    "e2m1fn",
)
_BOOL, _FIRST_FORMAT = 6, 7


class _Tensor(ctypes.Structure):
    _fields_ = (
        ("data", c_size_t),
        ("device_type", c_int32),
        ("device_id", c_int32),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", POINTER(c_int64)),
        ("strides", POINTER(c_int64)),
        ("byte_offset", c_uint64),
    )


class _Versioned(ctypes.Structure):
    _fields_ = (
        ("major", c_uint32),
        ("minor", c_uint32),
        ("manager", c_size_t),
        ("deleter", c_size_t),
        ("flags", c_uint64),
        ("tensor", _Tensor),
    )


def read(values: Any) -> NDArray[Any]:
    """The capsule is kept and never marked as used, so it frees the tensor itself when the array is gone."""
    kind = type(values).__name__
    if hasattr(values, "__dlpack_device__"):
        _check_device(kind, *values.__dlpack_device__())
    try:
        capsule = values.__dlpack__(max_version=_VERSION)
    except TypeError:  # from before there were versions
        capsule = values.__dlpack__()
    name = foreign.capsule_name(capsule) if type(capsule).__name__ == "PyCapsule" else None
    if name not in (b"dltensor", b"dltensor_versioned"):
        raise TypeError(f"cannot cast a {kind}: its __dlpack__ gave no unused DLPack capsule")
    address, flags = foreign.capsule_content(capsule, name), 0
    if name == b"dltensor":
        tensor = _Tensor.from_address(address)
    elif (versioned := _Versioned.from_address(address)).major == _VERSION[0]:
        tensor, flags = versioned.tensor, versioned.flags
    else:
        raise TypeError(f"cannot cast a {kind}: it is in version {versioned.major} of DLPack")
    _check_device(kind, tensor.device_type, tensor.device_id)
    shape, strides = tensor.shape[: tensor.ndim], tensor.strides[: tensor.ndim] if tensor.strides else None
    return foreign.borrow(capsule, tensor.data + tensor.byte_offset, _dtype(kind, tensor, flags), shape, strides)


def _check_device(kind: str, device: int, number: int) -> None:
    if device not in _IN_HOST_MEMORY:
        name = _DEVICES.get(device, f"type {int(device)}")
        raise ValueError(f"cannot cast a {kind}: the array is on {name} device {number}; copy it to the CPU first")


def _dtype(kind: str, tensor: _Tensor, flags: int) -> numpy.dtype[Any]:
    code, bits = tensor.code, tensor.bits
    if code - _FIRST_FORMAT in range(len(_FORMATS)):
        name = f"float{bits}_{_FORMATS[code - _FIRST_FORMAT]}"
    else:
        name = "bool" if (code, bits) == (_BOOL, 8) else f"{_FAMILIES.get(code, f'DLPack type {code} of width ')}{bits}"
    if tensor.lanes != 1 or (bits < 8 and not flags & _IS_PADDED):
        raise TypeError(f"cannot cast a {kind} whose elements are packed {name}")
    if hasattr(numpy, name) and bits <= 64:
        return numpy.dtype(name)
    if name not in TYPES_BY_DTYPE:
        raise TypeError(f"cannot cast from {name}, which this {kind} holds")
    try:
        dtype: numpy.dtype[Any] = numpy.dtype(getattr(import_module("ml_dtypes"), name))
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"a {kind} of {name} needs ml_dtypes: pip install ml_dtypes", name="ml_dtypes"
        ) from None
    return dtype
