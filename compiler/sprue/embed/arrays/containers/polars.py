"""Polars' columns and tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy

from sprue.embed.arrays.containers import c_data
from sprue.embed.arrays.containers.columns import (
    Column,
    Converter,
    check_arrow_holds,
    each_chunk,
    each_column,
    flat,
    unheld,
)
from sprue.embed.arrays.containers.parts import InputArray, Section, exactly, numbers, table, whole, with_nulls


def read_table(values: Any) -> InputArray:
    return table(values.height, ((each.name, read_column(each)) for each in values.get_columns()), is_fortran=True)


def read_column(values: Any) -> InputArray:
    polars = sys.modules["polars"]
    if values.null_count() and values.n_chunks() == 1 and (chunks := _in_place(values)):
        return whole(chunks[0].part.array, chunks[0].nulls and chunks[0].nulls[:])
    if values.null_count():
        return with_nulls(read_column(values.drop_nulls()), values.is_null().to_numpy())
    if isinstance(values.dtype, polars.Struct):
        return read_table(values.struct.unnest())
    if isinstance(values.dtype, polars.Array):
        rows = (len(values), values.dtype.size)
        items = read_column(values.explode().head(rows[0] * rows[1]))  # nothing at all may explode into a null

        def in_rows(array: Any) -> Any:
            return None if array is None else array.reshape(*rows, *array.shape[1:])

        parts = [part._replace(array=in_rows(part.array), mask=in_rows(part.mask)) for part in items.parts]
        return items._replace(shape=(*rows, *items.shape[1:]), parts=parts)
    if str(values.dtype) in ("Int128", "UInt128"):
        return InputArray((len(values),), [exactly(Section(numpy.array(values.to_list(), object)))])
    return numbers(values.to_numpy(), f"Polars' {values.dtype}")


def _in_place(values: Any) -> list[Column]:
    """The buffers of each chunk, if it is a column of plain numbers."""
    dtype = c_data.DTYPES.get(type(values.dtype).__name__.lower())
    if dtype is None or not len(values):
        return []
    if values.n_chunks() == 1 and not values.null_count():
        return [Column(Section(values.to_numpy()))]
    return c_data.read(values, dtype) if hasattr(values, "__arrow_c_stream__") else []


def convert_column(values: Any, converter: Converter) -> Any:
    polars, dtype = sys.modules["polars"], converter.dtype
    check_arrow_holds("Polars", dtype)
    if dtype == numpy.float16 and not hasattr(polars, "Float16"):
        raise unheld("this version of Polars", dtype)
    if not hasattr(values, "__arrow_c_stream__"):
        raise TypeError("subok needs Polars 1.3 or later")
    chunks = each_chunk(_in_place(values) or [flat(read_column(values))], converter)
    series = [polars.Series(c_data.Export(chunk, dtype)).alias(values.name) for chunk in chunks]
    return series[0] if len(series) == 1 else polars.concat(series, rechunk=False)


def convert_table(values: Any, converter: Converter) -> Any:
    return values.with_columns(
        each_column(values.columns, values.get_columns(), lambda column: convert_column(column, converter))
    )
