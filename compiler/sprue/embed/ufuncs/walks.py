"""Runs a loop over broadcast arrays of any layout. What it cannot reach in place passes through small buffers."""

from __future__ import annotations

import math
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.traversal import as_bits
from sprue.embed.arrays.workers import first_failure, piece_count
from sprue.embed.errors import Trap
from sprue.embed.ufuncs.loops import RowLoop, trap_in
from sprue.embed.ufuncs.specs import Supply

Operand = NDArray[Any] | bytes

_BUFFERED = 1 << 15  # elements, so that the buffers stay in cache
_SHORTEST_ROW = 32
_SMALLEST_TILE = 4096


def _merged_shape(shape: tuple[int, ...], arrays: list[NDArray[Any]]) -> list[int]:
    """With neighbouring axes joined where every array allows it."""
    merged: list[int] = []
    outer = 0
    for axis in (each for each, length in enumerate(shape) if length != 1):
        if merged and all(each.strides[outer] == each.strides[axis] * shape[axis] for each in arrays):
            merged[-1] *= shape[axis]
        else:
            merged.append(shape[axis])
        outer = axis
    return merged or [1]


def row_strides(tiles: list[Operand]) -> list[int]:
    return [0 if isinstance(each, bytes) else each.strides[0] for each in tiles]


class Walk:
    """Cuts arrays of one shape into tiles, in C order. Each is a range of one axis, with the whole of the later axes.

    The first array is the result. Where rows are long, a tile is rows of the last axis; otherwise it is one row.
    """

    def __init__(self, operands: list[Operand], is_guarded: bool) -> None:
        arrays = [each for each in operands if not isinstance(each, bytes)]
        self.shape = shape = _merged_shape(arrays[0].shape, arrays)
        self.operands = [each if isinstance(each, bytes) else as_bits(each).reshape(shape) for each in operands]
        self.has_rows = len(shape) == 1 or (
            shape[-1] >= _SHORTEST_ROW and (len(shape) == 2 or shape[-2] * shape[-1] >= _SMALLEST_TILE)
        )
        self.is_guarded = is_guarded
        self.supplies = [self._supply(each, is_result=not number) for number, each in enumerate(self.operands)]

    def _supply(self, operand: Operand, is_result: bool) -> Supply | None:
        """None if it needs a buffer."""
        if isinstance(operand, bytes):
            return Supply.BYTES
        if not operand.dtype.isnative:
            return None
        if operand.flags.c_contiguous or (self.has_rows and operand.strides[-1] == operand.itemsize):
            return Supply.EACH
        return None if is_result or any(operand.strides[-1 if self.has_rows else 0 :]) else Supply.FIXED

    def run(self, loop: RowLoop, traffic: int, threads: int) -> Trap | None:
        shape, size = self.shape, math.prod(self.shape)
        pieces = piece_count(traffic, threads)
        most = _BUFFERED if None in self.supplies else -(-size // pieces)
        least_axis = max(0, len(shape) - 2) if self.has_rows else 0
        axis = next(each for each in range(least_axis, len(shape)) if math.prod(shape[each + 1 :]) <= most)
        inner = math.prod(shape[axis + 1 :])
        step = most // inner
        per_axis, traps = -(-shape[axis] // step), {}

        def run_tile(number: int) -> int:
            outer, first = number // per_axis, number % per_axis * step
            position = numpy.unravel_index(outer, shape[:axis]) if axis else ()
            report = self._run_tile(loop, (*position, slice(first, first + step)))
            if report == -1:
                return -1
            traps[number] = trap_in(report, (outer * shape[axis] + first) * inner)
            return number

        return traps.get(first_failure(run_tile, math.prod(shape[:axis]) * per_axis, threads))

    def _run_tile(self, loop: RowLoop, where: Any) -> Any:
        tiles: list[Any] = [each if isinstance(each, bytes) else each[where] for each in self.operands]
        out = tiles[0]
        for number, (tile, supply) in enumerate(zip(tiles, self.supplies, strict=True)):
            if supply is None and (number or self.is_guarded or loop.may_trap):
                tiles[number] = tile.astype(tile.dtype.newbyteorder("="), order="C")
            elif supply is None:
                tiles[number] = numpy.empty(tile.shape, tile.dtype.newbyteorder("="))
        rows, columns = out.shape if self.has_rows and out.ndim == 2 else (1, out.size)
        report = loop.run(rows, columns, *tiles, *row_strides(tiles))
        if tiles[0] is not out:
            out[...] = tiles[0]
        return report
