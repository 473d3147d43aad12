"""What the libraries share on the way back into their own containers, a column at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.containers.bitmaps import Bitmap
from sprue.embed.arrays.containers.parts import InputArray, Section
from sprue.embed.errors import CastError


class Column(NamedTuple):
    part: Section
    nulls: Bitmap | None = None  # in place of the part's mask


class Converter(Protocol):
    """What is to be done to a container's elements. It pickles."""

    @property
    def dtype(self) -> numpy.dtype[Any]: ...

    @property
    def makes_nulls(self) -> bool:
        """Whether the caller asked for a null in place of each failure."""

    def array(self, values: Any) -> NDArray[Any]: ...

    def column(self, column: Column, packs: bool) -> tuple[NDArray[Any], Any]:
        """The data; and the nulls, if there can be any, as bools or packed into a `Bitmap`."""

    def with_nan_for_null(self) -> Converter: ...

    def within_task(self) -> Converter:
        """For a scheduler that already uses the cores."""


class ArrowChunk(NamedTuple):
    length: int
    null_count: int
    buffers: tuple[NDArray[Any] | None, NDArray[Any]]  # validity and data


def is_numpys_own(dtype: numpy.dtype[Any]) -> bool:
    return dtype.isnative and issubclass(dtype.type, numpy.bool_ | numpy.integer | numpy.floating)


def unheld(container: str, dtype: numpy.dtype[Any]) -> TypeError:
    return TypeError(f"{container} cannot hold the dtype {dtype}; without subok, the result is a NumPy array")


def check_arrow_holds(library: str, dtype: numpy.dtype[Any]) -> None:
    if not is_numpys_own(dtype):
        raise unheld(library, dtype)


def flat(source: InputArray) -> Column:
    if source.only_part is None or len(source.shape) != 1:
        raise TypeError("cannot cast a nested column with subok")
    return Column(source.only_part)


def moved(error: CastError, index: int, place: str = "") -> CastError:
    """The failure of a part, as one of the whole."""
    return CastError(str(error).replace(f" at index {error.index} ", f" at index {index} ") + place, index, error.value)


def each_column(names: Sequence[object], columns: Iterable[Any], convert: Callable[[Any], Any]) -> list[Any]:
    """A failure is the first in an array of rows by columns."""
    converted, failures = [], []
    for number, (name, column) in enumerate(zip(names, columns, strict=True)):
        try:
            converted.append(convert(column))
        except CastError as error:
            place = f" (row {error.index} of the column {name!r})"
            failures.append(moved(error, error.index * len(names) + number, place))
        except TypeError as error:
            raise TypeError(f"{error} (the column {name!r})") from None
    if failures:
        raise min(failures, key=lambda each: each.index)
    return converted


def each_chunk(chunks: Iterable[Column], converter: Converter) -> list[ArrowChunk]:
    converted, start = [], 0
    for chunk in chunks:
        try:
            data, nulls = converter.column(chunk, packs=True)
        except CastError as error:
            raise moved(error, start + error.index) from None
        count = nulls.count_nulls() if nulls else 0
        buffer = numpy.packbits(data, bitorder="little") if data.dtype.kind == "b" else data
        converted.append(ArrowChunk(data.size, count, (nulls.bits if count else None, buffer)))
        start += data.size
    return converted
