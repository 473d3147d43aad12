"""Which scale each element has, and the shapes that follow from that."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

Dimensions = tuple[int, ...]

_SHORT_RUN = 64  # elements
_LONG_ROW = 1024
_LONGEST_PATTERN = 1 << 14


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | numpy.integer):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return int(value)


def axis_in(shape: Dimensions, axis: Any) -> int:
    if not -len(shape) <= whole_number("axis", axis) < len(shape):
        raise numpy.exceptions.AxisError(f"axis {axis} is out of range for an array of the shape {shape}")
    return int(axis) % len(shape)


class Grouping(NamedTuple):
    shape: Dimensions
    axis: int | None  # None for one scale
    block_size: int  # 0 for a scale for each index

    @property
    def scale_shape(self) -> Dimensions:
        shape, axis, block_size = self
        if axis is None or not block_size:
            return () if axis is None else (shape[axis],)
        return (*shape[:axis], -(-shape[axis] // block_size), *shape[axis + 1 :])

    def transposed(self, axes: list[int]) -> Grouping:
        shape = tuple(self.shape[each] for each in axes)
        return Grouping(shape, None if self.axis is None else axes.index(self.axis), self.block_size)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Something of each scale, in a shape that broadcasts to the array's."""
        if self.axis is None or values.size == 1:
            return values.reshape(())
        if not self.block_size:
            return values.reshape(-1, *[1] * (len(self.shape) - 1 - self.axis))
        return values.take(numpy.arange(self.shape[self.axis]) // self.block_size, self.axis)

    def layout(self) -> ScaleLayout:
        shape, axis, block_size = self
        size = math.prod(shape)
        if axis is None or not size:
            return ScaleLayout(size or 1, size or 1, 1, 1)
        length, inner = shape[axis], math.prod(shape[axis + 1 :])
        if block_size:
            return ScaleLayout(length * inner, min(block_size, length) * inner, inner, math.prod(self.scale_shape))
        return ScaleLayout(length, length, length, length) if inner == 1 else ScaleLayout(inner, inner, 1, length)

    def pattern(self) -> NDArray[Any] | None:
        """Where runs are too short for vectors: the index of the scale of each element in a long row that repeats."""
        if self.axis is None or self.block_size or math.prod(self.shape) < 4 * _LONG_ROW:
            return None
        length, period = self.shape[self.axis], math.prod(self.shape[self.axis :])
        if self.layout().group >= _SHORT_RUN or period > min(_LONGEST_PATTERN, math.prod(self.shape) // 16):
            return None
        return numpy.tile(numpy.arange(length).repeat(period // length), -(-_LONG_ROW // period))


class ScaleLayout(NamedTuple):
    """`Layout` in `kernels.sprue`."""

    line: int
    group: int
    width: int
    scales: int

    @property
    def run(self) -> int:
        return self.group if self.width == 1 else self.width

    def start_of(self, group: int) -> int:
        line, within = divmod(group, -(-self.line // self.group))
        return line * self.line + within * self.group


def grouping_of(shape: Dimensions, scale_shape: Dimensions, axis: Any, block_size: Any) -> Grouping:
    if (block_size := whole_number("block_size", block_size)) < 0:
        raise ValueError(f"block_size must not be negative, but is {block_size}")
    if scale_shape == () or (scale_shape == (1,) and not block_size):
        if whole_number("axis", axis) not in (-1, 0, 1):  # the default is no axis of a vector
            axis_in(shape, axis)
        return Grouping(shape, None, 0)
    grouping = Grouping(shape, axis_in(shape, axis), block_size)
    if scale_shape != grouping.scale_shape:
        each = f"block of {block_size} along" if block_size else "index of"
        raise ValueError(
            f"scale has the shape {scale_shape}, but must be a scalar, or have the shape {grouping.scale_shape}: "
            f"one for each {each} axis {axis} of {shape}"
        )
    return grouping


def packed_shape(shape: Dimensions, per_byte: int) -> Dimensions:
    """The elements are packed in C order. Rows stay rows if each fills whole bytes."""
    if shape and shape[-1] % per_byte == 0:
        return (*shape[:-1], shape[-1] // per_byte)
    return (-(-math.prod(shape) // per_byte),)
