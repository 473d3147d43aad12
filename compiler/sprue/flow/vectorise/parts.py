"""A small value as the numbers in it, each of which gets a vector of its own."""

from __future__ import annotations

from typing import NamedTuple

from sprue.flow import ops
from sprue.types.composite import Array, Optional
from sprue.types.declared import Bitstruct, Enum, Struct, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import BOOL, INTEGERS, SCALARS, Type

_MOST_PARTS = 16


class Part(NamedTuple):
    offset: int
    type: Type  # a fixed-width number or `bool`
    flag: int | None = None  # the offset of the flag of the optional that holds it


def lane_type(type_: Type) -> Type | None:
    """The number or `bool` that the type is held as, if it is."""
    type_ = underlying(type_)
    if isinstance(type_, Enum | Bitstruct):
        return type_.backing if type_.backing in INTEGERS else None
    return type_ if type_ in SCALARS else None


def parts_of(type_: Type, start: int = 0) -> list[Part] | None:
    """None if the type holds anything else, or too much."""
    if lane := lane_type(type_):
        return [Part(start, lane)]
    type_, layout = underlying(type_), layout_of(type_)
    if not 0 < layout.parts <= _MOST_PARTS or not layout.size:
        return None
    if isinstance(type_, Optional):
        content, flag = parts_of(type_.element, start), start + layout.offsets[1]
        if content is None or any(part.flag is not None for part in content):
            return None
        return [*(part._replace(flag=flag) for part in content), Part(flag, BOOL)]
    if isinstance(type_, Struct):
        members = [(field.type, offset) for field, offset in zip(type_.fields, layout.offsets, strict=True)]
    elif isinstance(type_, Array):
        members = [(type_.element, index * size_of(type_.element)) for index in range(type_.length)]
    else:
        return None
    inner = [parts_of(member, start + offset) for member, offset in members]
    return None if None in inner else [part for parts in inner for part in parts or ()]


def fixed_part(place: ops.Place) -> tuple[ops.Place, int]:
    """The largest place in which this one lies at a known offset, and that offset."""
    offset = 0
    while True:
        if isinstance(place, ops.Field) and isinstance(place.owner.type, Struct):
            offset += layout_of(place.owner.type).offsets[place.index]
            place = place.owner
        elif (
            isinstance(place, ops.Element)
            and isinstance(place.sequence.type, Array)
            and isinstance(place.index, ops.Const)
            and 0 <= place.index.value < place.sequence.type.length
        ):
            offset += place.index.value * size_of(place.type)
            place = place.sequence
        else:
            return place, offset
