"""The same kind of container back. Those that only hold other containers are here too: xarray's and Dask's."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy

from sprue.embed.arrays.containers import arrow, masks, pandas, polars
from sprue.embed.arrays.containers.columns import Converter, moved
from sprue.embed.arrays.containers.inputs import for_class
from sprue.embed.arrays.plans import sprue_type
from sprue.embed.errors import CastError
from sprue.embed.scalars import is_masked


def is_container(values: Any) -> bool:
    return for_class(values, _CONVERTERS) is not None


def convert(values: Any, converter: Converter) -> Any:
    if convert_kind := for_class(values, _CONVERTERS):
        return convert_kind(values, converter)
    result = converter.array(values)
    if is_masked(values):
        if not is_masked(result):  # since a fill has replaced what was masked
            result = masks.masked_result(result, None, values, sprue_type(result.dtype, "to"))
        return result if values is numpy.ma.masked or type(result) is type(values) else result.view(type(values))
    is_subclass = isinstance(values, numpy.ndarray) and type(values) is not numpy.ndarray
    return values.__array_wrap__(result, None, False) if is_subclass and not is_masked(result) else result


def _labelled_array(values: Any, converter: Converter) -> Any:
    """Its `encoding` is about the old dtype, so it is dropped, as by xarray's own `astype`."""
    base = values.to_base_variable() if hasattr(values, "to_base_variable") else values
    data = base.data
    is_nullable = hasattr(data.dtype, "na_value")
    result = base.copy(deep=False, data=convert(data, converter if is_nullable else converter.with_nan_for_null()))
    result.encoding = {}
    return result


def _dataset(values: Any, converter: Converter) -> Any:
    variables = {}
    for name in values.data_vars:
        try:
            variables[name] = _labelled_array(values.variables[name], converter)
        except CastError as error:
            raise moved(error, error.index, f" (the variable {name!r})") from None
        except TypeError as error:
            raise TypeError(f"{error} (the variable {name!r})") from None
    return values.assign(variables)


def _block(converter: Converter, chunks: tuple[tuple[int, ...], ...], block: Any, block_id: Any = None) -> Any:
    try:
        return convert(block, converter)
    except CastError as error:
        shape = tuple(map(sum, chunks))
        if not shape or numpy.isnan(shape).any():  # no block then knows where it starts
            raise
        starts = [[0, *accumulate(sizes)][number] for sizes, number in zip(chunks, block_id, strict=True)]
        position: Any = numpy.add(starts, numpy.unravel_index(error.index, block.shape))
        raise moved(error, int(numpy.ravel_multi_index(position, shape))) from None


def _lazy_array(values: Any, converter: Converter) -> Any:
    sample = values._meta if values.ndim else numpy.zeros_like(values._meta, shape=(0,))  # a 0-d one has a value
    meta = convert(sample, converter)  # which refuses now what every block would
    task = partial(_block, converter.within_task(), values.chunks)
    return values.map_blocks(task, dtype=converter.dtype, meta=meta)


def _lazy_table(values: Any, converter: Converter) -> Any:
    return values.map_partitions(
        partial(convert, converter=converter.within_task()), meta=convert(values._meta, converter)
    )


# The module and name of each class.
_CONVERTERS: dict[tuple[str, str], Callable[[Any, Converter], Any]] = {
    ("polars", "Series"): polars.convert_column,
    ("polars", "DataFrame"): polars.convert_table,
    ("pyarrow", "Array"): arrow.convert_column,
    ("pyarrow", "ChunkedArray"): arrow.convert_column,
    ("pyarrow", "Table"): arrow.convert_table,
    ("pyarrow", "RecordBatch"): arrow.convert_table,
    ("pandas", "Series"): pandas.convert_series,
    ("pandas", "DataFrame"): pandas.convert_table,
    ("pandas", "Index"): pandas.convert_index,
    ("pandas.api.extensions", "ExtensionArray"): pandas.convert_array,
    ("xarray", "DataArray"): _labelled_array,
    ("xarray", "Variable"): _labelled_array,
    ("xarray", "Dataset"): _dataset,
    ("dask.array", "Array"): _lazy_array,
    ("dask.dataframe", "DataFrame"): _lazy_table,
    ("dask.dataframe", "Series"): _lazy_table,
}
