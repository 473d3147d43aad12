"""Turns the dtypes and options of a cast into a kernel, or refuses them."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from functools import cached_property
from importlib import import_module
from typing import Any, TypeVar

import numpy

from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import is_always_exact
from sprue.embed.arrays.kernels import Kernel, kernel
from sprue.embed.arrays.specs import KernelSpec
from sprue.embed.errors import CastError, shown
from sprue.embed.float_modes import in_default_modes
from sprue.embed.scalars import TYPES_BY_DTYPE
from sprue.types.scalars import BOOL, BUILTIN_TYPES, FloatType, IntType, Type

_Choice = TypeVar("_Choice")

_MODES = {"as": Mode.AS, "saturate": Mode.SATURATE, "checked": Mode.CHECKED, "exact": Mode.EXACT}
_ROUNDINGS = {rounding.value: rounding for rounding in Rounding}
_AMBIGUOUS = {"i8": ("int8", "int64"), "u8": ("uint8", "uint64"), "f16": ("float16", "longdouble")}


_plans: dict[tuple[object, ...], tuple[object, ArrayCast]] = {}  # each with the very `dtype` that it was made for


class ArrayCast:
    """Its kernels are compiled when they are first used."""

    def __init__(self, spec: KernelSpec, source_dtype: numpy.dtype[Any], dtype: numpy.dtype[Any]) -> None:
        self.spec = spec
        self.dtype = dtype  # of the result
        self.is_swapped = not source_dtype.isnative and source_dtype.itemsize > 1
        self.is_native = source_dtype.isnative and dtype.isnative

    @cached_property
    def kernel(self) -> Kernel:
        return kernel(self.spec)

    @cached_property
    def gathering_kernel(self) -> Kernel:
        return kernel(self.spec._replace(layout="swapped" if self.is_swapped else "strided"))

    def failure(self, index: int, value: int | float) -> CastError:
        fault = "has no exact value in" if self.spec.mode is Mode.EXACT else "does not fit in"
        return CastError(f"{shown(value)} at index {index} {fault} {self.dtype.name}", index, value)


def plan_for(source: numpy.dtype[Any], dtype: Any, mode: str, rounding: str, float_rounding: str) -> ArrayCast:
    key = (source, dtype, mode, rounding, float_rounding)
    try:
        made_for, plan = _plans[key]
        # Equal dtypes may still differ, as in their metadata, or in being `long` and `long long`.
        if made_for is not dtype and isinstance(dtype, numpy.dtype):
            plan = copy(plan)
            plan.dtype = dtype
            _plans[key] = dtype, plan
        return plan
    except (KeyError, TypeError):
        pass
    plan = make_plan(*key)
    # Any other object or class could change its `dtype`.
    if isinstance(dtype, str | numpy.dtype) or any(dtype is each for each in (plan.dtype.type, bool, int, float)):
        _plans[key] = dtype, plan
    return plan


@in_default_modes
def make_plan(
    source_dtype: numpy.dtype[Any], dtype: Any, mode_name: str, rounding_name: str, float_rounding_name: str = "nearest"
) -> ArrayCast:
    mode, to_integer = _choose("mode", mode_name, _MODES), _choose("rounding", rounding_name, _ROUNDINGS)
    to_float = _choose("float_rounding", float_rounding_name, _ROUNDINGS)
    result_dtype = target_dtype(dtype)
    source, target = sprue_type(source_dtype, "from"), sprue_type(result_dtype, "to")
    rounding = None  # where it has no effect, so that one kernel serves
    if mode is not Mode.EXACT and not is_always_exact(source, target):
        is_float_to_integer = isinstance(source, FloatType) and isinstance(target, IntType)
        rounding = to_float if isinstance(target, FloatType) else to_integer if is_float_to_integer else None
    return ArrayCast(KernelSpec(source, target, mode, rounding), source_dtype, result_dtype)


def _choose(option: str, name: str, choices: dict[str, _Choice]) -> _Choice:
    if not isinstance(name, str) or name not in choices:
        raise ValueError(f"{option} must be one of {', '.join(map(repr, choices))}, not {name!r}")
    return choices[name]


def target_dtype(dtype: Any) -> numpy.dtype[Any]:
    name = dtype.decode(errors="replace") if isinstance(dtype, bytes) else dtype if isinstance(dtype, str) else ""
    if name in _AMBIGUOUS:
        ours, theirs = _AMBIGUOUS[name]
        raise ValueError(f"the dtype {name!r} is ambiguous: it is {ours} in Sprue, but {theirs} in NumPy; write that")
    if name in TYPES_BY_DTYPE and not hasattr(numpy, name):
        with suppress(ImportError):
            import_module("ml_dtypes")  # teaches NumPy the name
    try:
        result: numpy.dtype[Any] = numpy.dtype(dtype)
    except TypeError as error:
        if name not in (*BUILTIN_TYPES, *TYPES_BY_DTYPE):
            raise TypeError(f"dtype must be one of NumPy's: {error}") from None
        advice = "use NumPy's names, such as 'int32', 'float32', or 'bfloat16' with ml_dtypes installed"
        if spellings := [each for each, type_ in TYPES_BY_DTYPE.items() if type_.name == name and type_.is_narrow]:
            advice = f"with ml_dtypes installed, write {spellings[0]!r}"
        raise TypeError(f"NumPy has no dtype {name!r}; {advice}") from None
    return result


def sprue_type(dtype: numpy.dtype[Any], role: str) -> Type:
    """`role` stands between "cannot cast" and the dtype."""
    if dtype.kind == "b":
        return BOOL
    if issubclass(dtype.type, numpy.integer) and dtype.kind in "iu":
        return BUILTIN_TYPES[f"{dtype.kind}{8 * dtype.itemsize}"]
    if dtype.type.__name__ not in TYPES_BY_DTYPE:
        *others, last = ["bool", "the integers", *TYPES_BY_DTYPE]
        raise TypeError(f"cannot cast {role} {dtype}: sprue.cast converts among {', '.join(others)} and {last}")
    return TYPES_BY_DTYPE[dtype.type.__name__]
