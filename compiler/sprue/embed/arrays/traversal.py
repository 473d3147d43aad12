"""Runs a kernel over arrays of any layout. What it cannot reach in place passes through small buffers."""

from __future__ import annotations

import math
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.conversions.modes import Mode
from sprue.conversions.numeric import convert_number
from sprue.embed.arrays.kernels import Kernel, kernel
from sprue.embed.arrays.plans import ArrayCast
from sprue.embed.arrays.results import outermost_first
from sprue.embed.arrays.workers import first_failure, thread_count
from sprue.types.scalars import UNTYPED_INT, FloatType

_PIECE_BYTES = 8 << 20  # of output; an interrupt is seen between pieces
_LEAST_TO_STREAM = 32 << 20  # bytes read and written; with more, the result would not stay in the cache anyway
_BLOCK = 1 << 16  # elements, so that the buffers stay in cache


def convert(
    plan: ArrayCast,
    source: NDArray[Any],
    out: NDArray[Any],
    mask: NDArray[Any] | None,
    threads: int | None,
    is_fresh: bool,
) -> int:
    """Returns -1, or the flat index in C order of the first element that fails. Masked elements become zero.

    `is_fresh` says that the pages of `out` are untouched, so that each will be in the cache from being cleared.
    """
    if not source.size:
        return -1
    traffic = source.nbytes + out.nbytes
    threads = thread_count(traffic, threads)
    streams = traffic >= _LEAST_TO_STREAM and out.flags.aligned and not is_fresh

    def in_order(axes: list[int] | None) -> int:
        source_view, out_view = (source, out) if axes is None else (source.transpose(axes), out.transpose(axes))
        if mask is None and _is_direct(source_view) and _is_direct(out_view):
            run = kernel(plan.spec._replace(streams=True)) if streams else plan.kernel
            return _directly(run, source_view, out_view, threads)
        blocks = _Blocks(plan, source_view, out_view, mask if mask is None or axes is None else mask.transpose(axes))
        return first_failure(blocks.convert, blocks.count, threads)

    if not out.flags.c_contiguous and in_order(outermost_first(out)) < 0:
        return -1
    return in_order(None)  # the first to fail in memory need not be the first in C order


def _is_direct(array: NDArray[Any]) -> bool:
    return array.flags.c_contiguous and array.dtype.isnative


def _directly(run: Kernel, source: NDArray[Any], out: NDArray[Any], threads: int) -> int:
    size = source.size
    step = min(_PIECE_BYTES // out.itemsize, size if threads == 1 else size // (8 * threads) + 1)
    if step == size:
        return run(source, out, 0, size)

    def convert_piece(number: int) -> int:
        return run(source, out, number * step, min(size, (number + 1) * step))

    return first_failure(convert_piece, -(-size // step), threads)


def _as_bits(array: NDArray[Any]) -> NDArray[Any]:
    """As unsigned integers, which NumPy copies and byte-swaps without looking at them."""
    unsigned = numpy.dtype(f"u{array.itemsize}").newbyteorder("=" if array.dtype.isnative else "S")
    return numpy.atleast_1d(array.view(unsigned))


def store_bits(array: NDArray[Any], index: int, bits: int) -> None:
    """Sets the element at a flat index to a constant."""
    _as_bits(array).flat[index] = bits % (1 << 8 * array.itemsize)


class _Blocks:
    """Cuts arrays into runs of elements in C order. Each is a range of one axis, with the whole of the later axes."""

    def __init__(self, plan: ArrayCast, source: NDArray[Any], out: NDArray[Any], mask: NDArray[Any] | None) -> None:
        self.kernel = plan.kernel
        # A masked element is converted as a zero. Where a type has none, it is a one, and its result is cleared.
        lacks_zero = any(isinstance(each, FloatType) and each.format.is_positive for each in plan.spec[:2])
        self.stand_in = convert_number(UNTYPED_INT, 1, plan.spec.source, Mode.AS) if lacks_zero else 0
        self.source, self.out = _as_bits(source), _as_bits(out)
        self.mask = None if mask is None else numpy.atleast_1d(mask)
        shape = self.source.shape
        axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= _BLOCK)
        self.outer_shape, self.length, self.row_size = shape[:axis], shape[axis], math.prod(shape[axis + 1 :])
        self.rows = _BLOCK // self.row_size
        self.per_axis = -(-self.length // self.rows)
        self.count = math.prod(self.outer_shape) * self.per_axis

    def convert(self, number: int) -> int:
        outer, part = divmod(number, self.per_axis)
        row = part * self.rows
        where: Any = (*numpy.unravel_index(outer, self.outer_shape), slice(row, row + self.rows))
        source, out = self.source[where], self.out[where]
        if self.mask is not None or not _is_direct(source):
            source = source.astype(source.dtype.newbyteorder("="), order="C")
        if self.mask is not None:
            numpy.copyto(source, self.stand_in or 0, where=self.mask[where])
        result = out if _is_direct(out) else numpy.empty(out.shape, out.dtype.newbyteorder("="))
        index = self.kernel(source, result, 0, source.size)
        if index >= 0:
            return int((outer * self.length + row) * self.row_size + index)
        if self.stand_in and self.mask is not None:
            numpy.copyto(result, 0, where=self.mask[where])
        if result is not out:
            out[...] = result
        return -1
