"""`sprue.block_scales`."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sprue.embed.arrays import results, traversal
from sprue.embed.arrays.arguments import check_threads, type_of
from sprue.embed.arrays.cast import cast
from sprue.embed.arrays.thresholds import PIECE_BYTES
from sprue.embed.arrays.workers import share, thread_count
from sprue.embed.float_modes import in_default_modes
from sprue.embed.quantisation import operands, stretches
from sprue.embed.quantisation.kernels import exact_float_for, measuring_kernel
from sprue.embed.quantisation.layouts import Grouping, axis_in, whole_number
from sprue.embed.quantisation.operands import Elements
from sprue.embed.quantisation.plans import code_type
from sprue.embed.quantisation.scaling import with_mask
from sprue.embed.scalars import FLOATS_BY_DTYPE
from sprue.types import exact
from sprue.types.scalars import F64, FloatType, IntType, Type

_SCALE_DTYPE = "float8_e8m0fnu"
_SCALE = FLOATS_BY_DTYPE[_SCALE_DTYPE]


@in_default_modes
def block_scales(
    x: ArrayLike,
    dtype: DTypeLike,
    axis: int = -1,
    block_size: int = 32,
    rounding: Literal["floor", "ceil"] = "floor",
    *,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """The OCP microscaling (MX) scale of each block along `axis`, for elements of `dtype`, as `float8_e8m0fnu`.

    With "floor" it is 2 ** (floor(log2(max(abs(block)))) - the element's largest exponent). With "ceil" it is the least
    power of two under which nothing saturates. Zeros give 2 ** -127, and a NaN or an infinity gives NaN.
    """
    if threads is not None:
        check_threads(threads)
    if not isinstance(rounding, str) or rounding not in ("floor", "ceil"):
        raise ValueError(f"rounding must be 'floor' or 'ceil', not {rounding!r}")
    if whole_number("block_size", block_size) < 1:
        raise ValueError(f"block_size must be at least 1, not {block_size}")
    code, elements = code_type(operands.dtype_named("dtype", dtype)), operands.read("x", x)
    shape, like = elements.source.shape, elements.source.masked_array
    grouping = Grouping(shape, axis := axis_in(shape, axis), min(int(block_size), shape[axis] or 1))
    scale_dtype = operands.dtype_named("block_scales needs ml_dtypes", _SCALE_DTYPE)
    if out is not None:
        results.check_out(out, scale_dtype, grouping.scale_shape, like is not None)
    if elements.array is None or elements.array.flags.c_contiguous:
        codes = _measure(elements, grouping, code, rounding, threads)
    else:
        axes = results.outermost_first(elements.array)
        codes = _measure(elements.transposed(axes), grouping.transposed(axes), code, rounding, threads)
        codes = codes.transpose(numpy.argsort(axes))
    mask: Any = None if like is None else numpy.ma.nomask
    if elements.mask is not None and codes.size:
        mask = numpy.logical_and.reduceat(elements.mask, numpy.arange(0, shape[axis], grouping.block_size), axis)
    data = codes.view(scale_dtype)
    if out is not None:
        numpy.asarray(out)[...], data = data, numpy.asarray(out)
    return with_mask(data, out, mask, like, _SCALE)


def _shift(code: Type, through: FloatType, rounding: str) -> int:
    """What to add to a magnitude's bits, so that its exponent field is the scale's."""
    assert isinstance(code, IntType | FloatType)
    largest = exact.decode(code, code.max_bits) if isinstance(code, FloatType) else code.max
    exponent, fraction = divmod(exact.encode(F64, largest), 1 << F64.fraction_bits)
    one, fraction = 1 << through.fraction_bits, fraction >> F64.fraction_bits - through.fraction_bits
    carry = one - 1 - fraction if rounding == "ceil" else 0  # from any fraction above the largest value's
    return (_SCALE.bias - through.bias - (exponent - F64.bias)) * one + carry


def _measure(elements: Elements, grouping: Grouping, code: Type, rounding: str, threads: int | None) -> NDArray[Any]:
    codes, size = numpy.zeros(grouping.scale_shape, numpy.uint8), math.prod(grouping.shape)
    if not size:
        return codes
    source, layout = type_of("x", elements.dtype), grouping.layout()
    if elements.mask is not None and source is _SCALE:  # which has no zero to stand for a masked element
        source, widened = F64, cast(numpy.asarray(elements.array), operands.FLOAT64)
        elements = elements._replace(array=widened, dtype=widened.dtype)
    assert isinstance(code, IntType | FloatType)
    # A subnormal `f32` has the least scale, unless the largest element is 1. And no `f32` reaches `f64`'s exponents.
    through = F64 if code.max == 1 or code is F64 else exact_float_for(source)
    kernel, shift = measuring_kernel(source, through, layout.width > 1), _shift(code, through, rounding)
    words, traffic = numpy.array(layout, numpy.uint64), size * elements.dtype.itemsize
    threads, groups = thread_count(traffic, threads), codes.size // layout.width
    per_piece = -(-groups // (1 if threads == 1 else 8 * threads))  # whole groups, so that no two threads share a scale
    is_direct = elements.array is not None and traversal.is_direct(elements.array) and elements.mask is None
    step = PIECE_BYTES // elements.dtype.itemsize if is_direct else stretches.BUFFERED

    def measure(number: int) -> None:
        first, end = (layout.start_of(min(groups, each * per_piece)) for each in (number, number + 1))
        for start in range(first, end, step):
            values = elements.read(start, stop := min(end, start + step))
            if elements.mask is not None:
                values = values.view(f"u{values.itemsize}") * ~stretches.read(elements.mask, start, stop)
            kernel(stop - start, start, words, values, codes, shift)

    share(measure, -(-groups // per_piece), threads)
    return codes


block_scales.__module__ = "sprue"  # the name that pickles keep
