"""Memory for results. The system clears fresh pages more slowly than a cast fills them, so a large block is reused.

Only the last block to be dropped is kept, and it is marked so that the system may take its pages back at any time.
"""

from __future__ import annotations

import ctypes
import mmap
from collections import deque
from typing import Any, ClassVar

import numpy
from numpy.typing import NDArray

from sprue.embed.scalars import is_masked

_OVERLAP_EFFORT: Any = 10_000  # deciding it is NP-complete
_HUGE_PAGE = 2 << 20
_REUSED_SIZES = range(8 << 20, (512 << 20) + 1)  # malloc reuses smaller blocks itself


class _Lease:
    """The base of a result and of all its views. The block is free again when they are gone."""

    # These are reached through the class, since a lease can outlive the module's globals.
    spare: ClassVar[deque[NDArray[numpy.uint8]]] = deque(maxlen=1)
    advise = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_int)(
        ("madvise", ctypes.CDLL(None))
    )
    advice = getattr(mmap, "MADV_FREE", mmap.MADV_DONTNEED)

    def __init__(self, block: NDArray[numpy.uint8], size: int) -> None:
        self.block = block
        self.pages = _round_up(block.ctypes.data), _round_up(size)
        self.__array_interface__ = {"version": 3, "shape": (size,), "typestr": "|u1", "data": (self.pages[0], False)}

    def __del__(self) -> None:
        self.advise(*self.pages, self.advice)
        self.spare.append(self.block)


def _round_up(number: int) -> int:
    return -(-number // _HUGE_PAGE) * _HUGE_PAGE


def _take_spare(size: int) -> NDArray[numpy.uint8] | None:
    try:
        block = _Lease.spare.pop()
    except IndexError:
        return None
    return block if size <= block.size <= size + size // 4 else None


def check_out(out: object, dtype: numpy.dtype[Any], shape: tuple[int, ...], needs_mask: bool) -> None:
    if not isinstance(out, numpy.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"out has the dtype {out.dtype}, but the result has {dtype}")
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, but the result has {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if needs_mask and not is_masked(out):
        raise TypeError("out must be a masked array, since the result's mask would be lost")


def may_overlap(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return numpy.may_share_memory(first, second, _OVERLAP_EFFORT)


def outermost_first(array: NDArray[Any]) -> list[int]:
    return sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))


def allocate(like: NDArray[Any], dtype: numpy.dtype[Any]) -> tuple[NDArray[Any], bool]:
    """An uninitialised array, and whether its pages are fresh. It has the memory order of `like`, if that has one."""
    is_c_order = like.flags.c_contiguous or 0 in like.strides
    size = like.size * dtype.itemsize
    if size not in _REUSED_SIZES:
        return numpy.empty_like(like, dtype, order="C" if is_c_order else "K"), True
    with_room_to_align = _round_up(size) + _HUGE_PAGE
    spare = _take_spare(with_room_to_align)
    lease = _Lease(numpy.empty(with_room_to_align, numpy.uint8) if spare is None else spare, size)
    axes = range(like.ndim) if is_c_order else outermost_first(like)
    in_memory_order = numpy.asarray(lease).view(dtype).reshape([like.shape[axis] for axis in axes])
    return in_memory_order.transpose(numpy.argsort(axes)), spare is None


def allocate_in_order(shape: tuple[int, ...], dtype: numpy.dtype[Any], is_fortran: bool) -> tuple[NDArray[Any], bool]:
    array, is_fresh = allocate(numpy.broadcast_to(0, shape[::-1] if is_fortran else shape), dtype)
    return array.T if is_fortran else array, is_fresh
