"""Polars' columns and tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy

from sprue.embed.arrays.containers.parts import InputArray, Section, exactly, numbers, table, with_nulls


def read_table(values: Any) -> InputArray:
    return table(values.height, ((each.name, read_column(each)) for each in values.get_columns()), is_fortran=True)


def read_column(values: Any) -> InputArray:
    polars = sys.modules["polars"]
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
