"""pandas' columns and tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy

from sprue.embed.arrays.containers import arrow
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
