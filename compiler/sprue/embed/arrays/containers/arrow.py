"""Arrow's arrays and tables."""

from __future__ import annotations

import sys
from typing import Any

import numpy

from sprue.embed.arrays.containers.bitmaps import Bitmap
from sprue.embed.arrays.containers.columns import Column, Converter, check_arrow_holds, each_chunk, each_column, flat
from sprue.embed.arrays.containers.parts import InputArray, Section, numbers, table, taken, whole, with_nulls

_DTYPES = {f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_DTYPES |= {"halffloat": "float16", "float": "float32", "double": "float64"}


def read_table(values: Any) -> InputArray:
    columns = zip(values.schema.names, map(read_column, values.columns), strict=True)
    return table(values.num_rows, columns, is_fortran=False)


def read_column(values: Any) -> InputArray:
    arrow = sys.modules["pyarrow"]
    if not isinstance(values, arrow.ChunkedArray):
        return _read_array(values)
    chunks = [_read_array(chunk) for chunk in values.chunks or [arrow.nulls(0, values.type)]]
    if len(chunks) == 1:
        return chunks[0]
    parts = [chunk.parts[0] for chunk in chunks]
    array = numpy.concatenate([part.array for part in parts])
    if all(part.mask is None for part in parts):
        return whole(array)
    masks = [numpy.zeros(part.array.shape, bool) if part.mask is None else part.mask for part in parts]
    return whole(array, numpy.concatenate(masks))


def _read_array(values: Any) -> InputArray:
    arrow = sys.modules["pyarrow"]
    if isinstance(values, arrow.DictionaryArray):
        [indices] = _read_array(values.indices).parts
        return taken(_read_array(values.dictionary), indices.array, indices.mask)
    if isinstance(values, arrow.RunEndEncodedArray):  # a slice still has every run
        ends = values.run_ends.to_numpy().astype(numpy.int64).clip(values.offset, values.offset + len(values))
        return taken(
            _read_array(values.values), numpy.arange(len(ends)).repeat(numpy.diff(ends, prepend=values.offset))
        )
    if isinstance(values, arrow.ExtensionArray):
        return _read_extension(values)
    if isinstance(values, arrow.NullArray):
        return whole(numpy.zeros(len(values), bool), numpy.ones(len(values), bool))
    if values.type.num_fields:  # lists, structs, maps and unions
        raise TypeError(f"cannot cast from Arrow's {values.type}: it is nested")
    if plain := _in_place(values):
        return whole(plain.part.array, plain.nulls and plain.nulls[:])
    if values.null_count:
        return with_nulls(_read_array(values.drop_null()), numpy.asarray(values.is_null()))
    return numbers(numpy.asarray(values), f"Arrow's {values.type}")


def _read_extension(values: Any) -> InputArray:
    """Its class may have its own way to make an array of its storage, such as one of tensors."""
    storage = values.storage
    if type(values).to_numpy is sys.modules["pyarrow"].ExtensionArray.to_numpy:
        return _read_array(storage)
    if values.null_count:
        return with_nulls(_read_extension(values.drop_null()), numpy.asarray(values.is_null()))
    if _has_nulls(storage):
        raise ValueError(f"cannot cast from Arrow's {values.type}, which has missing values inside it")
    return numbers(numpy.asarray(values), f"Arrow's {values.type}")


def _has_nulls(values: Any) -> bool:
    inside = values.flatten() if hasattr(values, "flatten") else []
    return bool(values.null_count) or any(map(_has_nulls, inside if isinstance(inside, list) else [inside]))


def _in_place(values: Any) -> Column | None:
    """The buffers of an array of plain numbers."""
    if not getattr(values, "is_cpu", True):
        raise ValueError("cannot cast an Arrow array that is not on the CPU; copy it there first")
    name = _DTYPES.get(str(values.type))
    if name is None or not len(values):
        return None
    (validity, data), dtype, length = values.buffers(), numpy.dtype(name), len(values)
    nulls = Bitmap(numpy.frombuffer(validity, numpy.uint8), length, values.offset) if values.null_count else None
    return Column(Section(numpy.frombuffer(data, dtype, length, values.offset * dtype.itemsize)), nulls)


def convert_column(values: Any, converter: Converter) -> Any:
    arrow = sys.modules["pyarrow"]
    check_arrow_holds("Arrow", converter.dtype)
    type_, is_chunked = arrow.from_numpy_dtype(converter.dtype), isinstance(values, arrow.ChunkedArray)
    chunks = (values.chunks or [arrow.nulls(0, values.type)]) if is_chunked else [values]
    arrays = []
    for chunk in each_chunk((_in_place(each) or flat(_read_array(each)) for each in chunks), converter):
        buffers = [None if each is None else arrow.py_buffer(each) for each in chunk.buffers]
        arrays.append(arrow.Array.from_buffers(type_, chunk.length, buffers, chunk.null_count))
    return arrow.chunked_array(arrays[: values.num_chunks], type_) if is_chunked else arrays[0]


def convert_table(values: Any, converter: Converter) -> Any:
    if not values.num_columns:
        return values
    schema = values.schema
    columns = each_column(schema.names, values.columns, lambda column: convert_column(column, converter))
    fields = [
        field.with_type(column.type).with_nullable(field.nullable or converter.makes_nulls)
        for field, column in zip(schema, columns, strict=True)
    ]
    metadata = _updated_metadata(schema, converter.dtype)
    return type(values).from_arrays(columns, schema=sys.modules["pyarrow"].schema(fields, metadata))


def _updated_metadata(schema: Any, dtype: numpy.dtype[Any]) -> Any:
    """A table from pandas notes each extension dtype, to which `to_pandas` would convert the column back."""
    import json

    notes = schema.pandas_metadata or {}
    stale = [each for each in notes.get("columns", ()) if each.get("numpy_type") not in ("bool", *_DTYPES.values())]
    for column in stale:
        column.update(numpy_type=dtype.name, pandas_type=dtype.name, metadata=None)
    return schema.metadata | {b"pandas": json.dumps(notes)} if stale else schema.metadata
