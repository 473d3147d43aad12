"""`sprue.cast`."""

from __future__ import annotations

from typing import Any, Literal

import numpy
from numpy import empty, ndarray
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sprue.conversions.numeric import convert_number
from sprue.embed.arrays import inputs, results, traversal
from sprue.embed.arrays.plans import ArrayCast, make_plan
from sprue.embed.scalars import is_masked
from sprue.types.scalars import INT, UNTYPED_FLOAT

_SMALL = 1 << 20  # elements; no array of fewer is shared among threads
_OVERLAP_EFFORT = 10_000  # deciding it is NP-complete

_plans: dict[tuple[object, ...], ArrayCast] = {}


def cast(
    array: ArrayLike,
    dtype: DTypeLike,
    *,
    mode: Literal["as", "saturate", "checked", "exact"] = "as",
    rounding: Literal["trunc", "nearest", "floor", "ceil"] = "trunc",
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """Convert every element to `dtype`, with the same result on every CPU.

    `mode` is what happens to a value that the target cannot hold. "as": integers wrap, floats saturate into integers
    (NaN is 0) and overflow into floats. "saturate": it is clamped. "checked": CastError if it is out of range.
    "exact": CastError if it would change at all. `rounding` applies from floats to integers. The result is a new
    array, or `out`. A large array is shared among at most `threads` threads; by default, one for each core.
    """
    if threads is not None:
        _check_threads(threads)
    if type(array) is ndarray:  # the usual small call takes a short cut
        plan, size = _plan(array.dtype, dtype, mode, rounding), array.size
        if (
            size < _SMALL
            and plan.is_native
            and array.flags.c_contiguous
            and (out is None or _is_ready(out, array, plan))
        ):
            result = empty(array.shape, plan.dtype) if out is None else out
            index = plan.kernel(array, result, 0, size)
            if index < 0:
                return result
            raise plan.failure(index, array.item(index))
    return _cast_anything(array, dtype, mode, rounding, out, threads)


def _is_ready(out: NDArray[Any], array: NDArray[Any], plan: ArrayCast) -> bool:
    """Whether a kernel can write straight to `out`."""
    matches = type(out) is ndarray and out.dtype == plan.dtype and out.shape == array.shape
    return matches and out.flags.carray and not numpy.may_share_memory(array, out)


def _plan(source: numpy.dtype[Any], dtype: Any, mode: str, rounding: str) -> ArrayCast:
    key = (source, dtype, mode, rounding)
    try:
        return _plans[key]
    except (KeyError, TypeError):
        pass
    plan = make_plan(*key)
    if isinstance(dtype, str | type | numpy.dtype):  # any other object could change its `dtype`
        _plans[key] = plan
    return plan


def _cast_anything(
    values: Any, dtype: Any, mode: str, rounding: str, out: NDArray[Any] | None, threads: int | None
) -> NDArray[Any]:
    source = inputs.read(values)
    plan = _plan(source.array.dtype, dtype, mode, rounding)
    if out is None:
        result = _converted(plan, source, None, threads)
        return _with_mask(result, source.mask) if is_masked(values) else result
    _check_out(out, plan, source.array.shape, is_masked(values))
    data = numpy.asarray(out)
    if _overlap(data, source.array) or (source.mask is not None and _overlap(data, source.mask)):
        data[...] = _converted(plan, source, None, threads)
    else:
        _converted(plan, source, data, threads)
    if is_masked(out):
        masked: Any = out
        masked.mask = False if source.mask is None else source.mask
    return out


def _check_threads(threads: object) -> None:
    if isinstance(threads, bool) or not isinstance(threads, int | numpy.integer):
        raise TypeError(f"threads must be an integer or None, not {type(threads).__name__}")
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")


def _check_out(out: object, plan: ArrayCast, shape: tuple[int, ...], needs_mask: bool) -> None:
    if not isinstance(out, ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != plan.dtype:
        raise TypeError(f"out has the dtype {out.dtype}, but the cast is to {plan.dtype}")
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, but the input has {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if needs_mask and not is_masked(out):
        raise TypeError("out must be a masked array, since the input is one and its mask would be lost")


def _overlap(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return numpy.may_share_memory(first, second, _OVERLAP_EFFORT)  # type: ignore[arg-type]


def _with_mask(data: NDArray[Any], mask: NDArray[Any] | None) -> NDArray[Any]:
    fill = 0 if data.dtype.kind == "V" else None  # NumPy has no default for bfloat16
    return numpy.ma.MaskedArray(data, numpy.ma.nomask if mask is None else mask.copy("K"), fill_value=fill)


def _converted(plan: ArrayCast, source: inputs.Input, out: NDArray[Any] | None, threads: int | None) -> NDArray[Any]:
    array = source.array
    out, is_fresh = results.allocate(array, plan.dtype) if out is None else (out, False)
    failed = traversal.convert(plan, array, out, source.mask, threads, is_fresh)
    for index, number in source.oversized:
        if 0 <= failed < index:
            break
        # No dtype holds these, so the constant folder converts them. Among floats, they saturate as floats do.
        kind = UNTYPED_FLOAT if array.dtype.kind == "f" else INT
        bits = convert_number(kind, number, plan.spec.target, plan.spec.mode)
        if bits is None:
            raise plan.failure(index, number)
        traversal.as_bits(out).flat[index] = bits % (1 << 8 * out.itemsize)
    if failed >= 0:
        raise plan.failure(failed, array[numpy.unravel_index(failed, array.shape)].item())
    return out


cast.__module__ = "sprue"  # the name that pickles keep
