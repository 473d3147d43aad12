"""`sprue.cast`."""

from __future__ import annotations

from typing import Any, Literal, overload

import numpy
from numpy import empty, ndarray
from numpy.typing import DTypeLike, NDArray

from sprue.embed.arrays.arguments import check_threads
from sprue.embed.arrays.casters import Caster
from sprue.embed.arrays.containers import kinds
from sprue.embed.arrays.fills import read_fill
from sprue.embed.arrays.plans import ArrayCast, plan_for
from sprue.embed.arrays.workers import FEWEST_SHARED
from sprue.embed.float_modes import in_default_modes

ModeName = Literal["as", "saturate", "checked", "exact"]
RoundingName = Literal["nearest", "away", "trunc", "floor", "ceil"]

_ANY_SOURCE = numpy.dtype(bool)


@overload
def cast(
    array: object,
    dtype: DTypeLike,
    *,
    mode: ModeName = ...,
    rounding: RoundingName = ...,
    float_rounding: RoundingName = ...,
    fill: Any = ...,
    unique_fill: bool = ...,
    subok: Literal[False] = ...,
    out: NDArray[Any] | None = ...,
    threads: int | None = ...,
) -> NDArray[Any]: ...


@overload
def cast(
    array: object,
    dtype: DTypeLike,
    *,
    mode: ModeName = ...,
    rounding: RoundingName = ...,
    float_rounding: RoundingName = ...,
    fill: Any = ...,
    unique_fill: bool = ...,
    subok: bool,
    out: NDArray[Any] | None = ...,
    threads: int | None = ...,
) -> Any: ...


def cast(
    array: object,
    dtype: DTypeLike,
    *,
    mode: ModeName = "as",
    rounding: RoundingName = "trunc",
    float_rounding: RoundingName = "nearest",
    fill: Any = None,
    unique_fill: bool = False,
    subok: bool = False,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> Any:
    """Convert every element to `dtype`, with the same result on every CPU.

    `mode` is what happens to a value that the target cannot hold. "as": integers wrap, floats saturate into integers
    (NaN is 0) and overflow into floats. "saturate": it is clamped. "checked": CastError if it is out of range.
    "exact": CastError if it would change at all. `rounding` applies from floats to integers, and `float_rounding`
    from any number to a float.

    What would raise, and a missing value, becomes `fill`: a number, or `numpy.ma.masked` for a null. With
    `unique_fill`, any other element that lands on that number raises CastError.

    The result is a new array, or `out`; with `subok`, a pandas, Polars, Arrow, xarray or Dask object gives one of its
    own kind. A large array is shared among at most `threads` threads; by default, one for each core.
    """
    if threads is not None:
        check_threads(threads)
    # The usual small call takes a short cut.
    if type(array) is ndarray and fill is None and unique_fill is subok is False:
        plan, size = plan_for(array.dtype, dtype, mode, rounding, float_rounding), array.size
        if size < FEWEST_SHARED:
            if plan.is_native and array.flags.c_contiguous and (out is None or _is_ready(out, array, plan)):
                result = empty(array.shape, plan.dtype) if out is None else out
                if plan.kernel(array, result, 0, size) < 0:
                    return result
            elif size and (done := _cast_small(array, plan, out)) is not None:
                return done
    return _cast_anything(array, dtype, mode, (rounding, float_rounding), fill, unique_fill, subok, out, threads)


def _is_ready(out: NDArray[Any], array: NDArray[Any], plan: ArrayCast) -> bool:
    """Whether a kernel can write straight to `out`."""
    matches = type(out) is ndarray and out.dtype == plan.dtype and out.shape == array.shape
    return matches and out.flags.carray and not numpy.may_share_memory(array, out)


def _cast_small(array: NDArray[Any], plan: ArrayCast, out: NDArray[Any] | None) -> NDArray[Any] | None:
    """From any layout into C or Fortran order. None if that is not the case, or if an element fails."""
    if not plan.dtype.isnative or not (out is None or type(out) is ndarray):
        return None
    result = numpy.empty_like(array, plan.dtype, "C" if 0 in array.strides else "K") if out is None else out
    source, target = (array, result) if result.flags.c_contiguous else (array.T, result.T)
    if not (target.flags.c_contiguous if out is None else _is_ready(target, source, plan)):
        return None
    run = plan.kernel if plan.is_native and source.flags.c_contiguous else plan.gathering_kernel
    return result if run(source, target, 0, source.size) < 0 else None


@in_default_modes
def _cast_anything(
    values: object,
    dtype: DTypeLike,
    mode: str,
    roundings: tuple[str, str],
    fill: object,
    unique_fill: bool,
    subok: bool,
    out: NDArray[Any] | None,
    threads: int | None,
) -> Any:
    for name, flag in (("unique_fill", unique_fill), ("subok", subok)):
        if not isinstance(flag, bool | numpy.bool_):
            raise TypeError(f"{name} must be True or False, not {type(flag).__name__}")
    plan = plan_for(_ANY_SOURCE, dtype, mode, *roundings)
    caster = Caster(plan.dtype, mode, roundings, read_fill(fill, unique_fill, plan.dtype, plan.spec.target), threads)
    if subok and out is None:
        return kinds.convert(values, caster)
    if subok and kinds.is_container(values):
        raise TypeError(f"out must be None with subok, which makes a new {type(values).__name__}")
    return caster.array(values, out)


cast.__module__ = "sprue"  # the name that pickles keep
