"""`sprue.cast`."""

from __future__ import annotations

from typing import Any, Literal

import numpy
from numpy import empty, ndarray
from numpy.typing import ArrayLike, DTypeLike, NDArray

from sprue.conversions.numeric import convert_number
from sprue.embed.arrays import results, traversal
from sprue.embed.arrays.containers import inputs, masks
from sprue.embed.arrays.containers.parts import InputArray, Section
from sprue.embed.arrays.plans import ArrayCast, make_plan, sprue_type
from sprue.embed.float_modes import in_default_modes
from sprue.embed.scalars import is_masked
from sprue.types.scalars import INT, IntType

RoundingName = Literal["nearest", "away", "trunc", "floor", "ceil"]

_SMALL = 1 << 20  # elements; no array of fewer is shared among threads
_OVERLAP_EFFORT = 10_000  # deciding it is NP-complete

_plans: dict[tuple[object, ...], tuple[object, ArrayCast]] = {}  # each with the very `dtype` that it was made for


def cast(
    array: ArrayLike,
    dtype: DTypeLike,
    *,
    mode: Literal["as", "saturate", "checked", "exact"] = "as",
    rounding: RoundingName = "trunc",
    float_rounding: RoundingName = "nearest",
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """Convert every element to `dtype`, with the same result on every CPU.

    `mode` is what happens to a value that the target cannot hold. "as": integers wrap, floats saturate into integers
    (NaN is 0) and overflow into floats. "saturate": it is clamped. "checked": CastError if it is out of range.
    "exact": CastError if it would change at all. `rounding` applies from floats to integers, and `float_rounding`
    from any number to a float. The result is a new array, or `out`. A large array is shared among at most `threads`
    threads; by default, one for each core.
    """
    if threads is not None:
        _check_threads(threads)
    if type(array) is ndarray:  # the usual small call takes a short cut
        plan, size = _plan(array.dtype, dtype, mode, rounding, float_rounding), array.size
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
            raise _failure(plan, array, index)
    return _cast_anything(array, dtype, mode, (rounding, float_rounding), out, threads)


@in_default_modes
def _failure(plan: ArrayCast, array: NDArray[Any], index: int) -> Exception:
    return plan.failure(index, array.item(index))


def _is_ready(out: NDArray[Any], array: NDArray[Any], plan: ArrayCast) -> bool:
    """Whether a kernel can write straight to `out`."""
    matches = type(out) is ndarray and out.dtype == plan.dtype and out.shape == array.shape
    return matches and out.flags.carray and not numpy.may_share_memory(array, out)


def _plan(source: numpy.dtype[Any], dtype: Any, mode: str, rounding: str, float_rounding: str) -> ArrayCast:
    key = (source, dtype, mode, rounding, float_rounding)
    try:
        made_for, plan = _plans[key]
        # Equal dtypes may still differ, as in their metadata, or in being `long` and `long long`.
        if made_for is not dtype and isinstance(dtype, numpy.dtype):
            plan = plan._replace(dtype=dtype)
            _plans[key] = dtype, plan
        return plan
    except (KeyError, TypeError):
        pass
    plan = make_plan(*key)
    # Any other object or class could change its `dtype`.
    if isinstance(dtype, str | numpy.dtype) or any(dtype is each for each in (plan.dtype.type, bool, int, float)):
        _plans[key] = dtype, plan
    return plan


def _plan_for(part: Section, dtype: Any, mode: str, roundings: tuple[str, str]) -> ArrayCast:
    if part.column is not None:
        sprue_type(part.array.dtype, f"the column {part.column!r} of")
    plan = _plan(part.array.dtype, dtype, mode, *roundings)
    if part.is_among_floats and mode == "as" and isinstance(plan.spec.target, IntType):
        return _plan(part.array.dtype, dtype, "saturate", *roundings)
    return plan


@in_default_modes
def _cast_anything(
    values: Any, dtype: Any, mode: str, roundings: tuple[str, str], out: NDArray[Any] | None, threads: int | None
) -> NDArray[Any]:
    source = inputs.read(values)
    inputs.refuse_nulls(source, values)
    plans = [_plan_for(part, dtype, mode, roundings) for part in source.parts]
    target, has_mask = plans[0].spec.target, source.masked_array is not None
    if out is None:
        result = _converted(plans, source, None, threads)
        return masks.masked_result(result, source, target) if has_mask else result
    _check_out(out, plans[0], source.shape, has_mask)
    data = numpy.asarray(out)
    if any(_overlap(data, each) for part in source.parts for each in (part.array, part.mask) if each is not None):
        data[...] = _converted(plans, source, None, threads)
    else:
        _converted(plans, source, data, threads)
    if is_masked(out):
        masks.assign_mask(out, source, target)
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


def _converted(
    plans: list[ArrayCast], source: InputArray, out: NDArray[Any] | None, threads: int | None
) -> NDArray[Any]:
    is_fresh = False
    if out is None and source.only_part:
        out, is_fresh = results.allocate(source.only_part.array, plans[0].dtype)
    elif out is None:
        out, is_fresh = results.allocate_in_order(source.shape, plans[0].dtype, source.is_fortran)
    failures = []
    for plan, part in zip(plans, source.parts, strict=True):
        if failure := _convert_part(plan, part, part.within(out), threads, is_fresh):
            failures.append((part.index_in(source.shape, failure[0]), failure[1]))
    if failures:
        raise plans[0].failure(*min(failures))
    return out


def _convert_part(
    plan: ArrayCast, part: Section, out: NDArray[Any], threads: int | None, is_fresh: bool
) -> tuple[int, int | float] | None:
    """The index and value of the first element that fails."""
    failed = traversal.convert(plan, part.array, out, part.mask, threads, is_fresh)
    for index, number in part.oversized:
        if 0 <= failed < index:
            break
        # No dtype holds these, so the constant folder converts them.
        bits = convert_number(INT, number, plan.spec.target, plan.spec.mode, plan.spec.rounding)
        if bits is None:
            return index, number
        traversal.store_bits(out, index, bits)
    return None if failed < 0 else (failed, part.array[numpy.unravel_index(failed, part.array.shape)].item())


cast.__module__ = "sprue"  # the name that pickles keep
