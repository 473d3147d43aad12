"""From the dtypes, shapes and options of a call to its kernel, or a refusal."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.arguments import type_of
from sprue.embed.quantisation.kernels import Scaling, bits_of
from sprue.embed.quantisation.layouts import Dimensions, Grouping, ScaleLayout, packed_shape
from sprue.embed.quantisation.operands import natural_dtype
from sprue.types.scalars import BOOL, F32, I32, FloatType, IntType, Type


class ScalingPlan(NamedTuple):
    spec: Scaling
    layout: ScaleLayout
    words: NDArray[Any]  # the layout, for the kernel
    pattern: NDArray[Any] | None  # what to take of the scales and zero points, to suit the layout
    size: int
    per_byte: int  # codes

    @property
    def per_item(self) -> tuple[int, int]:
        """The elements in one item of the source, and of the target."""
        return (1, self.per_byte) if self.spec.is_quantising else (self.per_byte, 1)

    def result(self, shape: Dimensions, dtype: numpy.dtype[Any]) -> tuple[Dimensions, numpy.dtype[Any]]:
        """The shape and dtype of the array for such elements."""
        is_bytes = self.spec.is_packed and self.spec.is_quantising
        return (packed_shape(shape, self.per_byte), numpy.dtype("uint8")) if is_bytes else (shape, dtype)


def code_type(dtype: numpy.dtype[Any]) -> Type:
    type_ = type_of("dtype", dtype)
    if type_ is BOOL or (isinstance(type_, IntType) and type_.bits > 32):
        raise TypeError(f"dtype must be a float, or an integer of at most 32 bits, not {dtype.name}")
    return type_


def codes_per_byte(code: numpy.dtype[Any]) -> int:
    if (bits := bits_of(type_of("packed", code))) not in (2, 4):
        raise ValueError(f"packed is for elements of 4 or 2 bits, not {code.name}")
    return 8 // bits


@lru_cache(maxsize=256)
def make_plan(
    is_quantising: bool,
    source: numpy.dtype[Any],
    target: numpy.dtype[Any],
    scale: numpy.dtype[Any],
    is_python_scale: bool,
    has_zero: bool,
    grouping: Grouping,
    is_packed: bool,
) -> ScalingPlan:
    source_type = type_of("x" if is_quantising else "q", source)
    target_type = code_type(target) if is_quantising else type_of("dtype", target)
    if not (is_quantising or isinstance(target_type, FloatType)):
        raise TypeError(f"dtype must be a float, not {target.name}")
    arithmetic = F32 if source_type is I32 else type_of("scale", natural_dtype(scale, is_python_scale))
    assert isinstance(arithmetic, FloatType)
    per_byte = codes_per_byte(target if is_quantising else source) if is_packed else 1
    pattern = grouping.pattern()
    layout = grouping.layout() if pattern is None else ScaleLayout(*[len(pattern)] * 4)
    zero = (target_type if is_quantising else source_type) if has_zero else None
    spec = Scaling(
        is_quantising, source_type, target_type, type_of("scale", scale), zero, arithmetic, layout.width > 1, is_packed
    )
    return ScalingPlan(spec, layout, numpy.array(layout, numpy.uint64), pattern, math.prod(grouping.shape), per_byte)
