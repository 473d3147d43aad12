"""Any stretch of an array's elements in C order, as contiguous memory. What lies otherwise passes through a buffer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.cast import cast
from sprue.embed.arrays.containers.parts import InputArray

BUFFERED = 1 << 16  # elements, so that a buffer stays in cache


def is_direct(array: NDArray[Any]) -> bool:
    return array.flags.c_contiguous and array.dtype.isnative


def _boxes(array: NDArray[Any], start: int, stop: int) -> Iterator[NDArray[Any]]:
    """Views that make up the stretch, in order."""
    if array.ndim <= 1:
        yield numpy.atleast_1d(array)[start:stop]
        return
    row = math.prod(array.shape[1:])
    first, last = -(-start // row), stop // row
    if start % row:
        yield from _boxes(array[first - 1], start % row, min(row, stop - (first - 1) * row))
    if first < last:
        yield array[first:last]
    if stop % row and first <= last:
        yield from _boxes(array[last], 0, stop % row)


def _pairs(array: NDArray[Any], start: int, buffer: NDArray[Any]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """As unsigned integers, which NumPy copies and byte-swaps without looking at them."""
    unsigned, done = numpy.dtype(f"u{array.itemsize}"), 0
    bits = array.view(unsigned if array.dtype.isnative else unsigned.newbyteorder())
    for box in _boxes(bits, start, start + buffer.size):
        yield box, buffer[done : done + box.size].view(unsigned).reshape(box.shape)
        done += box.size


def room(array: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    """The stretch itself, or else an empty buffer for it."""
    if is_direct(array):
        return array.reshape(-1)[start:stop]
    return numpy.empty(stop - start, array.dtype.newbyteorder("="))


def read(array: NDArray[Any], start: int, stop: int) -> NDArray[Any]:
    buffer = room(array, start, stop)
    for box, part in () if is_direct(array) else _pairs(array, start, buffer):
        part[...] = box
    return buffer


def write(array: NDArray[Any], start: int, buffer: NDArray[Any]) -> None:
    """Puts back what `room` gave."""
    for box, part in () if is_direct(array) else _pairs(array, start, buffer):
        box[...] = part


def contiguous(array: NDArray[Any]) -> NDArray[Any]:
    return array if is_direct(array) else read(array, 0, array.size).reshape(array.shape)


def read_table(table: InputArray, dtype: Any, start: int, stop: int) -> NDArray[Any]:
    """Each column is converted from its own type."""
    row = math.prod(table.shape[1:])
    first, last = start // row, -(-stop // row)
    rows = numpy.empty((last - first, *table.shape[1:]), dtype)
    for part in table.parts:
        cast(part.array[first:last], dtype, out=part.within(rows), threads=1)
    return rows.reshape(-1)[start - first * row : stop - first * row]
