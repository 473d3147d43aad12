"""NumPy's `__array_ufunc__` protocol, by which pandas, xarray and Dask make a call on the arrays inside theirs."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy

from sprue.embed.arrays.containers import inputs
from sprue.embed.arrays.containers.pandas import nullable_array
from sprue.embed.scalars import is_masked

_NUMPYS_OWN = numpy.ndarray.__array_ufunc__


def is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _is_pandas_array(value: object) -> bool:
    return is_a(value, "pandas.api.extensions", "ExtensionArray")


def overriders(values: Sequence[Any]) -> list[Any]:
    """One of each class, with subclasses first.

    pandas' own arrays would pass on what lies under their nulls, and Polars would choose the types. Both are read here.
    """
    found: list[Any] = []
    for value in values:
        method = getattr(type(value), "__array_ufunc__", _NUMPYS_OWN)
        if method is None:
            raise TypeError(f"{type(value).__name__} does not support ufuncs (its __array_ufunc__ is None)")
        is_read_here = method is _NUMPYS_OWN or _is_pandas_array(value) or is_a(value, "polars", "Series")
        if not is_read_here and type(value) not in map(type, found):
            bases = [number for number, each in enumerate(found) if isinstance(value, type(each))]
            found.insert(min(bases, default=len(found)), value)
    return found


def has_nullable_nulls(value: Any) -> bool:
    """Whether it is a pandas table whose nulls would be lost in one NumPy array."""
    columns = (column for _, column in value.items()) if is_a(value, "pandas", "DataFrame") else ()
    return any(not isinstance(each.dtype, numpy.dtype) and each.hasnans for each in columns)


def unwrapped(value: Any) -> Any:
    """A pandas array, as a masked one."""
    if not _is_pandas_array(value) or (part := inputs.read(value).only_part) is None:
        return value
    if is_a(value, "pandas.arrays", "NumpyExtensionArray") and type(value).__name__ == "NumpyExtensionArray":
        return part.array
    return numpy.ma.MaskedArray(part.array, numpy.ma.nomask if part.mask is None else part.mask)


def wrapped(result: Any, values: Sequence[Any]) -> Any:
    """In the kind of array that came in."""
    if is_masked(result) and result.ndim == 1 and any(map(_is_pandas_array, values)):
        return _nullable(result)
    if is_masked(result):
        return result if result.ndim else result[()]
    subclasses = [each for each in values if isinstance(each, numpy.ndarray) and type(each) is not numpy.ndarray]
    if subclasses:
        return max(subclasses, key=lambda each: each.__array_priority__).__array_wrap__(result, None, not result.ndim)
    return result if result.ndim else result[()]


def _nullable(result: Any) -> Any:
    dtype = result.dtype
    if issubclass(dtype.type, numpy.bool_ | numpy.integer | numpy.float32 | numpy.float64):
        return nullable_array(result.data, numpy.ma.getmaskarray(result))
    if numpy.ma.is_masked(result):
        raise ValueError(f"an argument has missing values, which pandas cannot hold in the result's dtype, {dtype}")
    return result.data
