"""pandas' columns and tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy

from sprue.embed.arrays.containers import arrow
from sprue.embed.arrays.containers.columns import Converter, each_column, flat, is_numpys_own, unheld
from sprue.embed.arrays.containers.parts import InputArray, table, taken, whole, with_nulls


def read_table(values: Any) -> InputArray:
    dtypes = set(values.dtypes)
    if len(dtypes) == 1 and isinstance(dtype := dtypes.pop(), numpy.dtype) and dtype.kind in "biuf":
        return whole(values)  # often one block already
    return table(len(values), ((name, read_column(column)) for name, column in values.items()), is_fortran=True)


def read_column(values: Any) -> InputArray:
    """NaN is a value in a NumPy dtype. In any other, pandas says what is missing."""
    if isinstance(values.dtype, numpy.dtype):
        return whole(values)
    pandas = sys.modules["pandas"]
    array = values if isinstance(values, pandas.api.extensions.ExtensionArray) else values.array
    if isinstance(array, pandas.arrays.ArrowExtensionArray):
        return arrow.read_column(array.__arrow_array__())
    if isinstance(array, pandas.arrays.IntegerArray | pandas.arrays.FloatingArray | pandas.arrays.BooleanArray):
        return whole(array._data, array._mask if array._mask.any() else None)  # no public way avoids a copy
    is_null = numpy.asarray(array.isna())
    if isinstance(array, pandas.Categorical):
        return taken(read_column(array.categories), array.codes, is_null)
    if is_null.any():
        return with_nulls(read_column(array[~is_null]), is_null)
    if isinstance(array, pandas.arrays.SparseArray) and array.dtype.subtype.kind in "biu":
        return _read_sparse_integers(array)
    return whole(numpy.asarray(array, getattr(array.dtype, "numpy_dtype", None)))


def _read_sparse_integers(array: Any) -> InputArray:
    """pandas would make floats of them all if the fill value is a float."""
    if array.sp_index.ngaps == 0:
        return whole(array.sp_values)
    dense = numpy.full(len(array), array.fill_value, array.dtype.subtype)
    if dense[0] != array.fill_value:
        raise TypeError(f"cannot cast from {array.dtype}: its fill value is not of its type")
    dense[array.sp_index.to_int_index().indices] = array.sp_values
    return whole(dense)


def convert_array(values: Any, converter: Converter) -> Any:
    """The data of a column, in the family of dtypes that it had: NumPy's, Arrow's or the nullable ones."""
    arrays, dtype = sys.modules["pandas"].arrays, converter.dtype
    array = getattr(values, "array", values)
    if isinstance(array, arrays.ArrowExtensionArray):
        return arrays.ArrowExtensionArray(arrow.convert_column(array.__arrow_array__(), converter))
    is_plain = isinstance(values.dtype, numpy.dtype) or type(array) is arrays.NumpyExtensionArray
    is_nullable = converter.makes_nulls or not is_plain
    if is_nullable and (not is_numpys_own(dtype) or dtype == numpy.float16):
        raise unheld("a nullable pandas column", dtype)
    data, marks = converter.column(flat(whole(values) if is_plain else read_column(values)), packs=False)
    if not is_nullable:
        return arrays.NumpyExtensionArray(data) if array is values else data
    return nullable_array(data, numpy.zeros(len(data), bool) if marks is None else marks)


def nullable_array(data: Any, nulls: Any) -> Any:
    arrays = sys.modules["pandas"].arrays
    return {"b": arrays.BooleanArray, "f": arrays.FloatingArray}.get(data.dtype.kind, arrays.IntegerArray)(data, nulls)


def convert_series(values: Any, converter: Converter) -> Any:
    data = convert_array(values, converter)
    return values._constructor(data, index=values.index, name=values.name, copy=False).__finalize__(values)


def convert_index(values: Any, converter: Converter) -> Any:
    pandas = sys.modules["pandas"]
    if isinstance(values, pandas.MultiIndex):
        raise TypeError("cannot cast a MultiIndex; cast each of its levels")
    data = convert_array(values, converter)
    if isinstance(data, numpy.ndarray) and (not is_numpys_own(data.dtype) or data.dtype == numpy.float16):
        raise unheld("a pandas Index", data.dtype)
    return pandas.Index(data, name=values.name, copy=False)


def convert_table(values: Any, converter: Converter) -> Any:
    columns = (column for _, column in values.items())
    arrays = each_column(list(values.columns), columns, lambda column: convert_array(column, converter))
    result = values._constructor(dict(enumerate(arrays)), index=values.index, copy=False)  # names may repeat
    result.columns = values.columns
    return result.__finalize__(values)
