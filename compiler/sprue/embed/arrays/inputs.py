"""Whatever the caller passed, as an array, with nothing rounded or unmasked on the way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from sprue.embed.scalars import is_masked

_EXACT_IN_FLOAT64 = 1 << 53
_MOST_DIMENSIONS = 64  # NumPy's limit
_PLAIN = frozenset((bool, int, float))


class Input(NamedTuple):
    array: NDArray[Any]
    mask: NDArray[Any] | None = None
    oversized: Sequence[tuple[int, int]] = ()  # the flat index and value of each integer that `array` holds as zero


def read(values: Any) -> Input:
    if is_masked(values):
        mask = numpy.ma.getmask(values)
        return Input(numpy.asarray(values.data), None if mask is numpy.ma.nomask else numpy.asarray(mask))
    if isinstance(values, numpy.ndarray | numpy.generic):
        return Input(numpy.asarray(values))
    _refuse_missing(values, 0)
    array = numpy.asarray(values)
    if isinstance(values, Sequence | int) and (array.dtype == object or _may_be_rounded(array)):
        return _read_exactly(numpy.array(values, dtype=object))
    return Input(array)


def _refuse_missing(values: Any, depth: int) -> None:
    """`numpy.asarray` would drop the marks, or make NaN of them."""
    if isinstance(values, list | tuple):
        if depth > _MOST_DIMENSIONS:
            raise ValueError(f"cannot cast lists that are nested more than {_MOST_DIMENSIONS} deep")
        if not _PLAIN.issuperset(map(type, values)):
            for item in values:
                _refuse_missing(item, depth + 1)
    elif is_masked(values):
        raise TypeError("cannot cast a list of masked values, which would lose their masks; use numpy.ma.stack")
    elif _has_nulls(values):
        raise ValueError(f"cannot cast a {type(values).__name__} with missing values; fill them, or use a masked array")


def _has_nulls(values: Any) -> bool:
    """For the columns of Arrow and Polars, and the nullable ones of pandas."""
    nulls = getattr(values, "null_count", None)
    if nulls is not None:
        nulls = nulls() if callable(nulls) else nulls
        return isinstance(nulls, int) and nulls > 0
    return hasattr(getattr(values, "dtype", None), "na_value") and bool(values.isna().any())


def _may_be_rounded(array: NDArray[Any]) -> bool:
    if array.dtype != numpy.float64:
        return False
    magnitudes = numpy.abs(array)
    return bool(((magnitudes >= _EXACT_IN_FLOAT64) & (magnitudes <= 2.0**64)).any())  # larger ones stay objects


def _number(item: Any, index: int) -> int | float:
    is_numpy = isinstance(item, numpy.generic | numpy.ndarray) and item.dtype.kind not in "mM"
    number = item.item() if is_numpy else item
    if not isinstance(number, int | float):
        raise TypeError(f"cannot cast the {type(item).__name__} at index {index}: it is not a bool, an int or a float")
    return number


def _read_exactly(objects: NDArray[Any]) -> Input:
    numbers = [_number(item, index) for index, item in enumerate(objects.ravel())]
    has_floats = any(isinstance(number, float) for number in numbers)
    bound = _EXACT_IN_FLOAT64 if has_floats else 1 << 63
    oversized = [(index, each) for index, each in enumerate(numbers) if isinstance(each, int) and abs(each) >= bound]
    for index, _ in oversized:
        numbers[index] = 0
    array = numpy.array(numbers, numpy.float64 if has_floats else numpy.int64)
    return Input(array.reshape(objects.shape), None, oversized)
