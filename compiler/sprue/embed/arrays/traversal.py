"""Runs a kernel over arrays of any layout. What it cannot reach in place passes through small buffers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.containers.bitmaps import Bitmap
from sprue.embed.arrays.kernels import Kernel, kernel
from sprue.embed.arrays.results import outermost_first
from sprue.embed.arrays.specs import KernelSpec
from sprue.embed.arrays.thresholds import LEAST_TO_STREAM, LINE_BYTES
from sprue.embed.arrays.workers import first_failure, thread_count

_PIECE_BYTES = 8 << 20  # of output; an interrupt is seen between pieces
_BLOCK = 1 << 17  # elements, so that the buffers stay in cache
_LEAST_STRIP = 250  # elements; with a power of two, the rows of a block would compete for the same sets of the cache

Flags = NDArray[Any] | Bitmap


class Operands(NamedTuple):
    """All of one shape."""

    source: NDArray[Any]
    out: NDArray[Any]
    missing: Flags | None = None
    marks: Flags | None = None  # set where an element takes the fill

    def viewed(self, view: Callable[[NDArray[Any]], NDArray[Any]]) -> Operands:
        views: list[Any] = [view(each) if isinstance(each, numpy.ndarray) else each for each in self]
        return Operands(*views)


def convert(spec: KernelSpec, arrays: Operands, fill_bits: int, threads: int | None, is_fresh: bool) -> int:
    """Returns -1, or the flat index in C order of the first element that fails.

    `is_fresh` says that the pages of `out` are untouched, so that each will be in the cache from being cleared.
    """
    out = arrays.out
    if not out.size:
        return -1
    traffic = arrays.source.nbytes + out.nbytes
    threads = thread_count(traffic, threads)
    streams = traffic >= LEAST_TO_STREAM and out.flags.aligned and not is_fresh
    fill = [numpy.array(fill_bits % (1 << 64), numpy.uint64)] if spec.has_fill else []  # the low bytes come first

    def in_order(views: Operands, threads: int, is_strip: bool = False) -> int:
        flags = [each for each in views[2:] if each is not None]
        if is_direct(views.out) and all(map(is_direct, flags)):
            run = _kernel_for(spec, views.source, streams)
            return _directly(run, views.source, views.out, [*flags, *fill], threads)
        blocks = _Blocks(_kernel_for(spec, views.source, streams and is_direct(views.out)), views, fill, is_strip)
        return first_failure(blocks.convert, blocks.count, threads)

    views = arrays
    if not out.flags.c_contiguous:
        axes = outermost_first(out)
        views = arrays.viewed(lambda each: each.transpose(axes))
    strips = _strips(views.source)

    def convert_strip(number: int) -> int:
        return in_order(views.viewed(lambda each: each[..., strips[number]]), 1, is_strip=True)

    failed = first_failure(convert_strip, len(strips), threads) if strips else in_order(views, threads)
    if failed < 0 or (views is arrays and not strips):
        return failed
    return in_order(arrays, threads)  # the first to fail in memory need not be the first in C order


def _strips(source: NDArray[Any]) -> list[slice]:
    """Ranges of the last axis, if it is transposed: a whole row would evict the cache lines that the next shares."""
    if source.ndim < 2 or source.size < 4 * _BLOCK or source.shape[-2] == 1:
        return []
    length = source.shape[-1]
    width = max(_LEAST_STRIP, _BLOCK * length // source.size)
    if length > 2 * width and abs(source.strides[-2]) < LINE_BYTES <= abs(source.strides[-1]):
        return [slice(start, start + width) for start in range(0, length, width)]
    return []


def is_direct(array: Flags) -> bool:
    return isinstance(array, numpy.ndarray) and array.flags.c_contiguous and array.dtype.isnative


def _kernel_for(spec: KernelSpec, source: NDArray[Any], streams: bool) -> Kernel:
    if is_direct(source):
        return kernel(spec._replace(streams=True) if streams else spec)
    return kernel(spec._replace(layout="strided" if source.dtype.isnative or source.itemsize == 1 else "swapped"))


def _directly(run: Kernel, source: NDArray[Any], out: NDArray[Any], others: list[Any], threads: int) -> int:
    size = source.size
    step = min(_PIECE_BYTES // out.itemsize, size if threads == 1 else size // (8 * threads) + 1)
    if step == size:
        return run(source, out, 0, size, *others)

    def convert_piece(number: int) -> int:
        return run(source, out, number * step, min(size, (number + 1) * step), *others)

    return first_failure(convert_piece, -(-size // step), threads)


def as_bits(array: NDArray[Any]) -> NDArray[Any]:
    """As unsigned integers, which NumPy copies and byte-swaps without looking at them."""
    unsigned = numpy.dtype(f"u{array.itemsize}").newbyteorder("=" if array.dtype.isnative else "S")
    return numpy.atleast_1d(array.view(unsigned))


def store_bits(array: NDArray[Any], index: int, bits: int) -> None:
    """Sets the element at a flat index to a constant."""
    as_bits(array).flat[index] = bits % (1 << 8 * array.itemsize)


class _Blocks:
    """Cuts arrays into runs of elements in C order. Each is a range of one axis, with the whole of the later axes."""

    def __init__(self, run: Kernel, arrays: Operands, fill: list[NDArray[Any]], is_strip: bool) -> None:
        views: list[Any] = [numpy.atleast_1d(each) if isinstance(each, numpy.ndarray) else each for each in arrays]
        self.run, self.fill, self.is_strip = run, fill, is_strip
        self.source, self.out, self.missing, self.marks = views
        if not is_direct(self.out):
            self.out = as_bits(self.out)
        shape, axis = self.source.shape, 0
        while math.prod(shape[axis + 1 :]) > _BLOCK:
            axis += 1
        self.outer_shape, self.length, self.row_size = shape[:axis], shape[axis], math.prod(shape[axis + 1 :])
        self.rows = _BLOCK // self.row_size
        self.per_axis = -(-self.length // self.rows)
        self.count = math.prod(self.outer_shape) * self.per_axis

    def convert(self, number: int) -> int:
        outer, part = divmod(number, self.per_axis)
        row = part * self.rows
        where: Any = slice(row, row + self.rows)
        if self.outer_shape:
            where = (*numpy.unravel_index(outer, self.outer_shape), where)
        source, out = self.source[where], self.out[where]
        if self.is_strip:
            source = source.copy("K")  # in its own order, so that each line of memory is read once
        result = out if is_direct(out) else numpy.empty(out.shape, out.dtype.newbyteorder("="))
        missing = [] if self.missing is None else [numpy.ascontiguousarray(self.missing[where])]
        marks = [] if self.marks is None else [numpy.empty(out.shape, bool)]
        index = self.run(source, result, 0, source.size, *missing, *marks, *self.fill)
        if index >= 0:
            return int((outer * self.length + row) * self.row_size + index)
        if marks:
            self.marks[where] = marks[0]
        if result is not out:
            out[...] = result
        return -1
