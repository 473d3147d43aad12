"""Reads the columns and tables of pandas, Polars and Arrow. Their own `__array__` makes floats of nulls and integers.

No library is imported here: if the caller holds one of its objects, it is loaded already.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy

from sprue.embed.arrays.parts import InputArray, Section, exactly, table, taken, whole, with_nulls


def _numbers(array: Any, kind: str) -> InputArray:
    """`kind` is the library's name for the type, which says more than "object"."""
    if array.dtype == object:
        raise TypeError(f"cannot cast from {kind}: it is not a bool, an integer or a float")
    return whole(array)


# Arrow


def _arrow_table(values: Any) -> InputArray:
    columns = zip(values.schema.names, map(_arrow_column, values.columns), strict=True)
    return table(values.num_rows, columns, is_fortran=False)


def _arrow_column(values: Any) -> InputArray:
    arrow = sys.modules["pyarrow"]
    if not isinstance(values, arrow.ChunkedArray):
        return _arrow_array(values)
    chunks = [_arrow_array(chunk) for chunk in values.chunks or [arrow.nulls(0, values.type)]]
    if len(chunks) == 1:
        return chunks[0]
    parts = [chunk.parts[0] for chunk in chunks]
    array = numpy.concatenate([part.array for part in parts])
    if all(part.mask is None for part in parts):
        return whole(array)
    masks = [numpy.zeros(part.array.shape, bool) if part.mask is None else part.mask for part in parts]
    return whole(array, numpy.concatenate(masks))


def _arrow_array(values: Any) -> InputArray:
    arrow = sys.modules["pyarrow"]
    if isinstance(values, arrow.DictionaryArray):
        [indices] = _arrow_array(values.indices).parts
        return taken(_arrow_array(values.dictionary), indices.array, indices.mask)
    if isinstance(values, arrow.RunEndEncodedArray):  # a slice still has every run
        ends = values.run_ends.to_numpy().astype(numpy.int64).clip(values.offset, values.offset + len(values))
        return taken(
            _arrow_array(values.values), numpy.arange(len(ends)).repeat(numpy.diff(ends, prepend=values.offset))
        )
    if isinstance(values, arrow.ExtensionArray):
        return _arrow_extension(values)
    if isinstance(values, arrow.NullArray):
        return whole(numpy.zeros(len(values), bool), numpy.ones(len(values), bool))
    if values.type.num_fields:  # lists, structs, maps and unions
        raise TypeError(f"cannot cast from Arrow's {values.type}: it is nested")
    if values.null_count:
        return with_nulls(_arrow_array(values.drop_null()), numpy.asarray(values.is_null()))
    return _numbers(numpy.asarray(values), f"Arrow's {values.type}")


def _arrow_extension(values: Any) -> InputArray:
    """Its class may have its own way to make an array of its storage, such as one of tensors."""
    storage = values.storage
    if type(values).to_numpy is sys.modules["pyarrow"].ExtensionArray.to_numpy:
        return _arrow_array(storage)
    if values.null_count:
        return with_nulls(_arrow_extension(values.drop_null()), numpy.asarray(values.is_null()))
    if _arrow_has_nulls(storage):
        raise ValueError(f"cannot cast from Arrow's {values.type}, which has missing values inside it")
    return _numbers(numpy.asarray(values), f"Arrow's {values.type}")


def _arrow_has_nulls(values: Any) -> bool:
    inside = values.flatten() if hasattr(values, "flatten") else []
    return bool(values.null_count) or any(map(_arrow_has_nulls, inside if isinstance(inside, list) else [inside]))


# pandas


def _pandas_table(values: Any) -> InputArray:
    dtypes = set(values.dtypes)
    if len(dtypes) == 1 and isinstance(dtype := dtypes.pop(), numpy.dtype) and dtype.kind in "biuf":
        return whole(values)  # often one block already
    return table(len(values), ((name, _pandas_column(column)) for name, column in values.items()), is_fortran=True)


def _pandas_column(values: Any) -> InputArray:
    """NaN is a value in a NumPy dtype. In any other, pandas says what is missing."""
    if isinstance(values.dtype, numpy.dtype):
        return whole(values)
    pandas = sys.modules["pandas"]
    array = values if isinstance(values, pandas.api.extensions.ExtensionArray) else values.array
    if isinstance(array, pandas.arrays.ArrowExtensionArray):
        return _arrow_column(array.__arrow_array__())
    is_null = numpy.asarray(array.isna())
    if isinstance(array, pandas.Categorical):
        return taken(_pandas_column(array.categories), array.codes, is_null)
    if is_null.any():
        return with_nulls(_pandas_column(array[~is_null]), is_null)
    if isinstance(array, pandas.arrays.SparseArray) and array.dtype.subtype.kind in "biu":
        return _pandas_sparse_integers(array)
    return whole(numpy.asarray(array, getattr(array.dtype, "numpy_dtype", None)))


def _pandas_sparse_integers(array: Any) -> InputArray:
    """pandas would make floats of them all if the fill value is a float."""
    if array.sp_index.ngaps == 0:
        return whole(array.sp_values)
    dense = numpy.full(len(array), array.fill_value, array.dtype.subtype)
    if dense[0] != array.fill_value:
        raise TypeError(f"cannot cast from {array.dtype}: its fill value is not of its type")
    dense[array.sp_index.to_int_index().indices] = array.sp_values
    return whole(dense)


# Polars


def _polars_table(values: Any) -> InputArray:
    return table(values.height, ((each.name, _polars_column(each)) for each in values.get_columns()), is_fortran=True)


def _polars_column(values: Any) -> InputArray:
    polars = sys.modules["polars"]
    if values.null_count():
        return with_nulls(_polars_column(values.drop_nulls()), values.is_null().to_numpy())
    if isinstance(values.dtype, polars.Struct):
        return _polars_table(values.struct.unnest())
    if isinstance(values.dtype, polars.Array):
        rows = (len(values), values.dtype.size)
        items = _polars_column(values.explode().head(rows[0] * rows[1]))  # nothing at all may explode into a null

        def in_rows(array: Any) -> Any:
            return None if array is None else array.reshape(*rows, *array.shape[1:])

        parts = [part._replace(array=in_rows(part.array), mask=in_rows(part.mask)) for part in items.parts]
        return items._replace(shape=(*rows, *items.shape[1:]), parts=parts)
    if str(values.dtype) in ("Int128", "UInt128"):
        return InputArray((len(values),), [exactly(Section(numpy.array(values.to_list(), object)))])
    return _numbers(values.to_numpy(), f"Polars' {values.dtype}")


# The module and name of each class, with its reader.
READERS: dict[tuple[str, str], Callable[[Any], InputArray]] = {
    ("pyarrow", "Table"): _arrow_table,
    ("pyarrow", "RecordBatch"): _arrow_table,
    ("pyarrow", "ChunkedArray"): _arrow_column,
    ("pyarrow", "Array"): _arrow_column,
    ("pandas", "DataFrame"): _pandas_table,
    ("pandas", "Series"): _pandas_column,
    ("pandas", "Index"): _pandas_column,
    ("pandas.api.extensions", "ExtensionArray"): _pandas_column,
    ("polars", "DataFrame"): _polars_table,
    ("polars", "Series"): _polars_column,
}
