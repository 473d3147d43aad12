"""Whatever the caller passed, as arrays, with nothing rounded or unmasked on the way."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from operator import attrgetter, methodcaller
from typing import Any, TypeVar

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.containers import arrow, dlpack, pandas, polars
from sprue.embed.arrays.containers.parts import EXACT_IN_FLOAT64, InputArray, Section, exactly, whole
from sprue.embed.scalars import FLOATS_BY_DTYPE, is_masked

_Choice = TypeVar("_Choice")

_MOST_DIMENSIONS = 64  # NumPy's limit
_ADVICE = "fill them, or use a masked array"
_PLAIN = frozenset((bool, int, float))
_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")

# The module and name of each class, with its reader.
_READERS: dict[tuple[str, str], Callable[[Any], InputArray]] = {
    ("pyarrow", "Table"): arrow.read_table,
    ("pyarrow", "RecordBatch"): arrow.read_table,
    ("pyarrow", "ChunkedArray"): arrow.read_column,
    ("pyarrow", "Array"): arrow.read_column,
    ("pandas", "DataFrame"): pandas.read_table,
    ("pandas", "Series"): pandas.read_column,
    ("pandas", "Index"): pandas.read_column,
    ("pandas.api.extensions", "ExtensionArray"): pandas.read_column,
    ("polars", "DataFrame"): polars.read_table,
    ("polars", "Series"): polars.read_column,
}
# The module and name of each class that stands for another container, with the way to get that.
_WRAPPERS: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("xarray", "DataArray"): attrgetter("data"),
    ("xarray", "Variable"): attrgetter("data"),
    ("dask.array", "Array"): methodcaller("compute"),
    ("dask.dataframe", "DataFrame"): methodcaller("compute"),
    ("dask.dataframe", "Series"): methodcaller("compute"),
}


def read(values: Any, depth: int = 0) -> InputArray:
    if is_masked(values):
        mask = numpy.ma.getmask(values)
        return whole(values.data, None if mask is numpy.ma.nomask else mask)._replace(masked_array=values)
    if isinstance(values, numpy.ndarray | numpy.generic):
        return whole(values)
    if isinstance(values, int | float) or _is_sequence(values):
        return _read_stack(values, depth) if _holds_arrays(values, depth) else _read_numbers(values)
    if reader := for_class(values, _READERS):
        return reader(values)
    inside: Any = (for_class(values, _WRAPPERS) or _as_array)(values)
    # A mask that the caller did not pass itself, and that hides nothing, does not change the kind of the result.
    return read(inside.data if is_masked(inside) and not numpy.ma.is_masked(inside) else inside, depth)


def refuse_nulls(source: InputArray, values: Any, advice: str = _ADVICE) -> None:
    if source.masked_array is not None:
        return
    marked = [(part, part.mask) for part in source.parts if part.mask is not None and part.mask.any()]
    if marked:
        index = min(part.index_in(source.shape, int(mask.argmax())) for part, mask in marked)
        raise _missing(values, f", the first at index {index}", advice)


def _missing(values: Any, place: str = "", advice: str = _ADVICE) -> ValueError:
    kind = type(values).__name__
    return ValueError(f"cannot cast a {kind} with missing values{place}; {advice}")


def for_class(values: Any, choices: Mapping[tuple[str, str], _Choice]) -> _Choice | None:
    for (module, name), choice in choices.items():
        if isinstance(values, getattr(sys.modules.get(module), name, ())):
            return choice
    return None


def _as_array(values: Any) -> Any:
    """Of some other library, which may count its nulls as Arrow or pandas does."""
    nulls = getattr(values, "null_count", None)
    if nulls is not None:
        nulls = nulls() if callable(nulls) else nulls
    elif hasattr(getattr(values, "dtype", None), "na_value"):
        nulls = bool(values.isna().any())
    if isinstance(nulls, int) and nulls > 0:
        raise _missing(values)
    if not hasattr(values, "__dlpack__"):
        return numpy.asanyarray(values)
    if _has_array_protocol(values):
        with suppress(TypeError):  # as for a type that NumPy lacks, or another device
            return numpy.asanyarray(values)
    return dlpack.read(values)


def _is_array_like(values: Any) -> bool:
    return hasattr(values, "__dlpack__") or _has_array_protocol(values)


def _has_array_protocol(values: Any) -> bool:
    if any(hasattr(values, name) for name in _ARRAY_PROTOCOLS):
        return True
    try:
        with memoryview(values):
            return True
    except (TypeError, ValueError):
        return False


def _is_sequence(values: Any) -> bool:
    """Whether NumPy would take it item by item."""
    if isinstance(values, (list, tuple)):
        return True
    has_items = hasattr(type(values), "__len__") and hasattr(type(values), "__getitem__")
    return has_items and not isinstance(values, str | Mapping) and not _is_array_like(values)


def _holds_arrays(values: Any, depth: int) -> bool:
    if depth > _MOST_DIMENSIONS:
        raise ValueError(f"cannot cast lists that are nested more than {_MOST_DIMENSIONS} deep")
    if isinstance(values, (range, numpy.generic)):
        return False
    if not _is_sequence(values):
        return type(values) not in _PLAIN and _is_array_like(values)
    return not _PLAIN.issuperset(map(type, values)) and any(_holds_arrays(item, depth + 1) for item in values)


def _is_exact(array: NDArray[Any]) -> bool:
    """Whether NumPy found a dtype for all the values, and cannot have rounded an integer into it."""
    if array.dtype != numpy.float64:
        return bool(array.dtype != object)
    magnitudes = numpy.abs(array)
    return not ((magnitudes >= EXACT_IN_FLOAT64) & (magnitudes <= 2.0**64)).any()  # larger ones stay objects


def _read_numbers(values: Any) -> InputArray:
    array = numpy.asarray(values)
    return InputArray(
        array.shape, [Section(array) if _is_exact(array) else exactly(Section(numpy.array(values, dtype=object)))]
    )


def _read_stack(values: Any, depth: int) -> InputArray:
    if set(map(type, values)) == {numpy.ndarray} and _is_exact(joined := numpy.asarray(values)):
        return whole(joined)  # which is faster than a conversion for each of many short rows
    items = [read(item, depth + 1) for item in values]
    if any(item.masked_array is not None for item in items):
        raise TypeError("cannot cast a list of masked values, which would lose their masks; use numpy.ma.stack")
    if len(shapes := dict.fromkeys(item.shape for item in items)) > 1:
        raise ValueError("cannot cast a list whose items have different shapes, {} and {}".format(*shapes))
    wholes = [item.only_part for item in items]
    arrays = [part.array for part in wholes if part and part.mask is None and not part.oversized]
    if len(arrays) == len(items) and _is_exact(joined := numpy.asarray(arrays)):
        return whole(joined)
    parts = [exactly(part)._replace(outer=(row, *part.outer)) for row, item in enumerate(items) for part in item.parts]
    has_floats = any(part.array.dtype.type.__name__ in FLOATS_BY_DTYPE for part in parts)
    return InputArray((len(items), *items[0].shape), [part._replace(is_among_floats=has_floats) for part in parts])
