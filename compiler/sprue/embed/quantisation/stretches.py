"""Any stretch of an array's elements in C order, as contiguous memory. What lies otherwise passes through a buffer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.cast import cast
from sprue.embed.arrays.containers.parts import InputArray
from sprue.embed.arrays.traversal import as_bits, is_direct

BUFFERED = 1 << 16  # elements, so that a buffer stays in cache


def _boxes(array: NDArray[Any], start: int, stop: int) -> Iterator[NDArray[Any]]:
    """Views that make up the stretch, in order."""
    if array.ndim == 1:
        yield array[start:stop]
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
    done = 0
    for box in _boxes(as_bits(array), start, start + buffer.size):
        yield box, as_bits(buffer)[done : done + box.size].reshape(box.shape)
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
