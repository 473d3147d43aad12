"""An input as the arrays that it is made of, each in its own dtype, so that nothing passes through a common one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

EXACT_IN_FLOAT64 = 1 << 53


class Section(NamedTuple):
    """The elements `whole[*outer, ..., *inner]`."""

    array: NDArray[Any]
    mask: NDArray[Any] | None = None  # true where an element is masked or null
    oversized: Sequence[tuple[int, int]] = ()  # the flat index and value of each integer that `array` holds as zero
    outer: tuple[int, ...] = ()
    inner: tuple[int, ...] = ()
    column: str | None = None  # its name in a table
    is_among_floats: bool = False  # in a list, where integers then saturate as floats do

    def within(self, whole: NDArray[Any]) -> NDArray[Any]:
        place: Any = (*self.outer, ..., *self.inner)
        view: NDArray[Any] = whole[place]
        return view

    def index_in(self, shape: tuple[int, ...], index: int) -> int:
        """A flat index in this part, as one in the whole."""
        position: Any = (*self.outer, *numpy.unravel_index(index, self.array.shape), *self.inner)
        return int(numpy.ravel_multi_index(position, shape)) if shape else 0


class InputArray(NamedTuple):
    shape: tuple[int, ...]
    parts: Sequence[Section]
    is_fortran: bool = False  # the order of the result, if there are several parts
    masked_array: Any = None  # the NumPy masked array that this is; any other mask marks nulls

    @property
    def only_part(self) -> Section | None:
        return self.parts[0] if len(self.parts) == 1 and self.parts[0].array.shape == self.shape else None


def whole(array: Any, mask: Any = None) -> InputArray:
    part = Section(numpy.asarray(array), None if mask is None else numpy.asarray(mask))
    return InputArray(part.array.shape, [part])


def numbers(array: Any, kind: str) -> InputArray:
    """`kind` is the library's name for the type, which says more than "object"."""
    if array.dtype == object:
        raise TypeError(f"cannot cast from {kind}: it is not a bool, an integer or a float")
    return whole(array)


def table(length: int, columns: Iterable[tuple[object, InputArray]], is_fortran: bool) -> InputArray:
    parts = []
    for index, (name, column) in enumerate(columns):
        if column.only_part is None or column.shape != (length,):
            raise TypeError(f"cannot cast the column {name!r}: it is nested")
        parts.append(column.only_part._replace(inner=(index,), column=str(name)))
    return InputArray((length, len(parts)), parts, is_fortran) if parts else whole(numpy.empty((length, 0)))


def taken(source: InputArray, rows: NDArray[Any], is_null: NDArray[Any] | None = None) -> InputArray:
    """The given rows of a source, but null where `is_null` is true, whatever `rows` holds there."""
    if is_null is not None and not is_null.any():
        is_null = None
    present: Any = slice(None) if is_null is None else ~is_null
    parts = []
    for part in source.parts:
        assert not part.outer
        array = numpy.zeros((len(rows), *part.array.shape[1:]), part.array.dtype)
        array[present] = part.array[rows[present]]
        mask = None
        if is_null is not None or part.mask is not None:
            mask = numpy.ones(array.shape, bool)
            mask[present] = False if part.mask is None else part.mask[rows[present]]
        parts.append(part._replace(array=array, mask=mask))
    return source._replace(shape=(len(rows), *source.shape[1:]), parts=parts)


def with_nulls(present: InputArray, is_null: NDArray[Any]) -> InputArray:
    """Puts back the null rows that were dropped."""
    spread, rows = taken(present, numpy.cumsum(~is_null) - 1, is_null), numpy.flatnonzero(~is_null)

    def moved(part: Section) -> Section:
        width = part.array.size // len(is_null)
        oversized = [(int(rows[index // width]) * width + index % width, number) for index, number in part.oversized]
        return part._replace(oversized=oversized)

    return spread._replace(parts=[*map(moved, spread.parts)])


def exactly(part: Section) -> Section:
    """Python numbers in an array of objects, as an array of numbers. Any other part is left as it is."""
    if part.array.dtype != object:
        return part
    items = [_number(item, index) for index, item in enumerate(part.array.ravel())]
    has_floats = any(isinstance(number, float) for number in items)
    bound = EXACT_IN_FLOAT64 if has_floats else 1 << 63
    oversized = [(index, each) for index, each in enumerate(items) if isinstance(each, int) and abs(each) >= bound]
    for index, _ in oversized:
        items[index] = 0
    array = numpy.array(items, numpy.float64 if has_floats else numpy.int64).reshape(part.array.shape)
    return part._replace(array=array, oversized=oversized, is_among_floats=has_floats)


def _number(item: Any, index: int) -> int | float:
    is_numpy = isinstance(item, numpy.generic | numpy.ndarray) and item.dtype.kind not in "mM"
    number = item.item() if is_numpy else item
    if not isinstance(number, int | float):
        raise TypeError(f"cannot cast the {type(item).__name__} at index {index}: it is not a bool, an int or a float")
    return number
