"""`sprue.quantize` and `sprue.dequantize`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy
from numpy import empty, may_share_memory, ndarray
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sprue.embed.arrays.arguments import check_threads
from sprue.embed.arrays.workers import FEWEST_SHARED
from sprue.embed.float_modes import in_default_modes
from sprue.embed.quantisation import operands
from sprue.embed.quantisation.kernels import Stretch, scaling_kernel
from sprue.embed.quantisation.layouts import Dimensions, grouping_of, packed_shape, whole_number
from sprue.embed.quantisation.plans import code_type, codes_per_byte, make_plan
from sprue.embed.quantisation.scaling import scale_all

_FLAGS = (bool, numpy.bool_)


def quantize(
    x: ArrayLike,
    dtype: DTypeLike,
    scale: ArrayLike,
    zero_point: ArrayLike | None = None,
    axis: int = 1,
    block_size: int = 0,
    *,
    packed: bool = False,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """`saturate(rint(x / scale) + zero_point)` in `dtype`, as ONNX's QuantizeLinear, with the same bits on every CPU.

    `scale` is a scalar, one for each index of `axis`, or one for each block of `block_size` along it. With `packed`,
    elements of 4 or 2 bits are packed into `uint8`, from the low bits. `out` and `threads` are as in `cast`.
    """
    if threads is not None:
        check_threads(threads)
    if not isinstance(packed, _FLAGS):
        raise TypeError(f"packed must be True or False, not {type(packed).__name__}")
    result = _quickly(True, x, dtype, scale, zero_point, axis, block_size, packed := bool(packed), out)
    return _quantize(x, dtype, scale, zero_point, axis, block_size, packed, out, threads) if result is None else result


def dequantize(
    q: ArrayLike,
    scale: ArrayLike,
    zero_point: ArrayLike | None = None,
    axis: int = 1,
    block_size: int = 0,
    dtype: DTypeLike | None = None,
    *,
    packed: bool | DTypeLike = False,
    shape: int | Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """`(q - zero_point) * scale`, as ONNX's DequantizeLinear. By default the result has the scale's float type.

    If `q` holds packed bytes, `packed` is the dtype of their elements, or True for that of `zero_point`. `shape` is
    then the result's, which is needed only if its rows do not fill whole bytes. The rest is as in `quantize`.
    """
    if threads is not None:
        check_threads(threads)
    if packed is not False and isinstance(packed, _FLAGS):
        packed = _dtype_of_zero_point(zero_point) if packed else False
    result = _quickly(False, q, dtype, scale, zero_point, axis, block_size, packed, out) if shape is None else None
    if result is None:
        return _dequantize(q, scale, zero_point, axis, block_size, dtype, packed, shape, out, threads)
    return result


class _QuickPlan(NamedTuple):
    kernel: Stretch
    layout: NDArray[Any]
    size: int
    shape: Dimensions  # of the result
    dtype: numpy.dtype[Any]
    code: numpy.dtype[Any]


@lru_cache(maxsize=256, typed=True)
def _quick_plan(
    is_quantising: bool,
    source: numpy.dtype[Any],
    shape: Dimensions,
    dtype: Any,
    scale: numpy.dtype[Any],
    scale_shape: Dimensions,
    is_python: bool,
    has_zero: bool,
    axis: int,
    block_size: int,
    packed: Any,
) -> _QuickPlan | None:
    is_default, is_packed = dtype is None and not is_quantising, packed is not False
    target = operands.natural_dtype(scale, is_python) if is_default else operands.dtype_named("dtype", dtype)
    if is_packed and not is_quantising:
        code = operands.dtype_named("packed", packed)
        source, shape = code, _unpacked_shape(source, shape, codes_per_byte(code), None, None)
    grouping = grouping_of(shape, scale_shape, axis, block_size)
    plan = make_plan(is_quantising, source, target, scale, is_python, has_zero, grouping, is_packed)
    if plan.pattern is not None or not (source.isnative and target.isnative and scale.isnative):
        return None
    result, code = plan.result(shape, target), target if is_quantising else source
    return _QuickPlan(scaling_kernel(plan.spec), plan.words, plan.size, *result, code)


@lru_cache(maxsize=256)
def _zero_points(number: int, code: numpy.dtype[Any]) -> NDArray[Any]:
    return in_default_modes(operands.read_zero_point)(number, code, ()).array


def _quickly(
    is_quantising: bool, array: Any, dtype: Any, scale: Any, zero: Any, axis: Any, block: Any, packed: Any, out: Any
) -> NDArray[Any] | None:
    """The short cut of the usual small call. It gives None for any other, and the long way says what is wrong."""
    if type(array) is not ndarray or not 0 < array.size < FEWEST_SHARED or not array.flags.c_contiguous:
        return None
    if (is_python := type(scale) is float) or isinstance(scale, numpy.generic):
        scale = numpy.array(scale)
    elif type(scale) is not ndarray or not scale.flags.c_contiguous:
        return None
    source, shape, has_zero = array.dtype, array.shape, zero is not None
    try:
        plan = _quick_plan(
            is_quantising, source, shape, dtype, scale.dtype, scale.shape, is_python, has_zero, axis, block, packed
        )
    except (TypeError, ValueError):
        return None
    if plan is None:
        return None
    kernel, layout, size, shape, target, code = plan
    if not has_zero:
        zero = scale
    else:
        zero = _zero_points(zero, code) if type(zero) is int else zero
        zero = numpy.array(zero) if isinstance(zero, numpy.generic) else zero
        if not (type(zero) is ndarray and zero.dtype == code and zero.shape == scale.shape and zero.flags.c_contiguous):
            return None
    if out is None:
        out = empty(shape, target)
    elif not (type(out) is ndarray and out.dtype == target and out.shape == shape and out.flags.carray) or (
        may_share_memory(out, array) or may_share_memory(out, scale) or may_share_memory(out, zero)
    ):
        return None
    kernel(size, 0, layout, array, out, scale, zero)
    result: NDArray[Any] = out
    return result


@in_default_modes
def _quantize(
    x: Any, dtype: Any, scale: Any, zero_point: Any, axis: int, block_size: int, packed: Any, out: Any, threads: Any
) -> NDArray[Any]:
    code_type(target := operands.dtype_named("dtype", dtype))
    scales = operands.read_scale(scale)
    elements = operands.read("x", x, scales.natural_dtype)
    grouping = grouping_of(elements.source.shape, scales.array.shape, axis, block_size)
    zeros = None if zero_point is None else operands.read_zero_point(zero_point, target, scales.array.shape)
    return scale_all(True, elements, elements.dtype, target, scales, zeros, grouping, packed, out, threads)


def _dtype_of_zero_point(zero_point: Any) -> numpy.dtype[Any]:
    dtype = getattr(zero_point, "dtype", None)
    if not isinstance(dtype, numpy.dtype):
        raise TypeError("packed must name the elements' dtype, as in packed='int4', unless zero_point has that dtype")
    return dtype


def _unpacked_shape(dtype: numpy.dtype[Any], held: Dimensions, per_byte: int, shape: Any, out: Any) -> Dimensions:
    if dtype != numpy.uint8:
        raise TypeError(f"q must be uint8, since it is packed, not {dtype.name}")
    argument, shape = ("shape", shape) if shape is not None else ("out", getattr(out, "shape", None))
    if shape is None:
        return (*held[:-1], held[-1] * per_byte) if held else (per_byte,)
    wanted = tuple(whole_number("shape", each) for each in (shape if numpy.iterable(shape) else [shape]))
    if min(wanted, default=0) < 0 or numpy.prod(packed_shape(wanted, per_byte)) != numpy.prod(held):
        raise ValueError(f"{argument}: elements in the shape {wanted} do not pack into q's shape, {held}")
    return wanted


@in_default_modes
def _dequantize(
    q: Any, scale: Any, zero: Any, axis: int, block: int, dtype: Any, packed: Any, shape: Any, out: Any, threads: Any
) -> NDArray[Any]:
    scales, elements = operands.read_scale(scale), operands.read("q", q)
    target = scales.natural_dtype if dtype is None else operands.dtype_named("dtype", dtype)
    if is_packed := packed is not False:
        code = operands.dtype_named("packed", packed)
        shape = _unpacked_shape(elements.dtype, elements.source.shape, codes_per_byte(code), shape, out)
    elif shape is None:
        code, shape = elements.dtype, elements.source.shape
    else:
        raise ValueError("shape is only for packed elements")
    grouping = grouping_of(shape, scales.array.shape, axis, block)
    zeros = None if zero is None else operands.read_zero_point(zero, code, scales.array.shape)
    return scale_all(False, elements, code, target, scales, zeros, grouping, is_packed, out, threads)


quantize.__module__ = dequantize.__module__ = "sprue"  # the names that pickles keep
