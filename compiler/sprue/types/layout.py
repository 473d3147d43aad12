"""How each type lies in memory, and the properties that follow from its parts."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntFlag, auto
from typing import NamedTuple

from sprue.types.composite import Array, FunctionType, List, Optional, Pointer, Slice, Vector
from sprue.types.declared import Bitstruct, Class, Distinct, Enum, ExternUnion, Fault, Interface, Struct, Union
from sprue.types.scalars import (
    ANY,
    ANYFAULT,
    BOOL,
    STR,
    TYPEID,
    U8,
    U32,
    VOID,
    BigIntType,
    FloatType,
    IntType,
    Placeholder,
    Type,
    has_spare_bits,
)

WORD = 8
MAX_ALIGNMENT = 16  # what malloc gives


class Trait(IntFlag):
    """A type has a trait if any of its parts does."""

    COUNTED = auto()  # holds a counted reference
    NO_ZERO = auto()
    ZERO_ALLOCATES = auto()  # its zero is not all zero bytes, because each list needs its own identity
    PADDED = auto()  # some bytes have no defined value
    RESTRICTED = auto()  # some bit patterns are no value
    SPARE_BITS = auto()  # some number does not fill its byte


_NONE, _COUNTED = Trait(0), Trait.COUNTED


class Layout(NamedTuple):
    size: int
    alignment: int
    traits: Trait = _NONE
    offsets: tuple[int, ...] = ()  # of fields; for an optional or a union, of its content and its tag
    depth: int = 0  # how deeply values are nested in it
    parts: int = 1  # how many values it holds, at any depth


_REFERENCE = Trait.COUNTED | Trait.RESTRICTED
_NOTHING = Layout(0, 1)
_NAMED = {
    VOID: _NOTHING,
    BOOL: Layout(1, 1, Trait.RESTRICTED),
    STR: Layout(WORD, WORD, _REFERENCE),
    ANY: Layout(2 * WORD, WORD, _REFERENCE),
    ANYFAULT: Layout(WORD, WORD, Trait.RESTRICTED),
    TYPEID: Layout(WORD, WORD, Trait.RESTRICTED),
}


def layout_of(type_: Type) -> Layout:
    if type_.known_layout is None:
        type_.known_layout = _NAMED.get(type_) or _compute(type_)
    layout: Layout = type_.known_layout
    return layout


def size_of(type_: Type) -> int:
    return layout_of(type_).size


def has_trait(type_: Type, trait: Trait) -> bool:
    return int.__and__(layout_of(type_).traits, trait) != 0  # a flag's own `&` is slow


def is_counted(type_: Type) -> bool:
    return int.__and__(layout_of(type_).traits, _COUNTED) != 0


def tag_type(union: Union) -> IntType:
    return U8 if len(union.members) <= 256 else U32


def instance_layout(type_: Class) -> Layout:
    return _in_sequence([layout_of(field.type) for field in type_.fields])


def contained_types(type_: Type) -> list[Type]:
    """The types whose values lie inside a value of this type."""
    match type_:
        case Array() | Vector() | Optional():
            return [type_.element]
        case Struct() | ExternUnion():
            return [field.type for field in type_.fields]
        case Union():
            return type_.members
        case Distinct():
            return [type_.base]
    return []


def _round_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment


def _combined(parts: Sequence[Layout], end: int, offsets: Sequence[int]) -> Layout:
    alignment = max((part.alignment for part in parts), default=1)
    traits = _NONE
    for part in parts:
        traits |= part.traits
    depth = 1 + max((part.depth for part in parts), default=0)
    return Layout(
        _round_up(end, alignment), alignment, traits, tuple(offsets), depth, max(1, sum(part.parts for part in parts))
    )


def _in_sequence(parts: Sequence[Layout]) -> Layout:
    offsets, end = [], 0
    for part in parts:
        offsets.append(_round_up(end, part.alignment))
        end = offsets[-1] + part.size
    layout = _combined(parts, end, offsets)
    return _with(layout, Trait.PADDED if layout.size != sum(part.size for part in parts) else _NONE)


def _overlaid(parts: Sequence[Layout]) -> Layout:
    layout = _combined(parts, max((part.size for part in parts), default=0), [0] * len(parts))
    return layout._replace(parts=max((part.parts for part in parts), default=1))


def _with(layout: Layout, traits: Trait, without: Trait = _NONE) -> Layout:
    return layout._replace(traits=(layout.traits | traits) & ~without)


def _compute(type_: Type) -> Layout:
    parts = [layout_of(part) for part in contained_types(type_)]
    variant = Trait.PADDED | Trait.RESTRICTED
    match type_:
        case IntType() | FloatType():
            size = -(-type_.bits // 8)
            return Layout(size, size, Trait.SPARE_BITS if has_spare_bits(type_) else _NONE)
        case Distinct():
            return parts[0]._replace(depth=parts[0].depth + 1)
        case Bitstruct():
            return layout_of(type_.declared_backing)
        case Enum():
            return _with(layout_of(type_.backing), Trait.RESTRICTED | (0 not in type_.members.values()) * Trait.NO_ZERO)
        case Array():
            return _combined(parts, parts[0].size * type_.length, ())._replace(
                parts=max(1, parts[0].parts * type_.length)
            )
        case Vector():
            # No padding, so that a vector has the bytes of its array.
            size = parts[0].size * type_.length
            return Layout(size, max(1, min(size & -size, MAX_ALIGNMENT)), parts[0].traits, parts=type_.length)
        case Struct():
            return _in_sequence(parts)
        case ExternUnion():
            return _overlaid(parts)
        case Optional():
            return _with(_in_sequence([*parts, layout_of(BOOL)]), variant, Trait.NO_ZERO | Trait.ZERO_ALLOCATES)
        case Union():
            return _with(_in_sequence([_overlaid(parts), layout_of(tag_type(type_))]), variant | Trait.NO_ZERO)
        case Pointer():
            return Layout(WORD, WORD)
        case FunctionType():
            return Layout(WORD, WORD, _NONE if type_.is_extern else Trait.RESTRICTED | Trait.NO_ZERO)
        case Slice():
            return Layout(2 * WORD, WORD, Trait.RESTRICTED)
        case Fault():
            return Layout(WORD, WORD, Trait.RESTRICTED | Trait.NO_ZERO)
        case BigIntType():
            return Layout(2 * WORD, WORD, _REFERENCE)
        case List():
            return Layout(WORD, WORD, _REFERENCE | Trait.ZERO_ALLOCATES)
        case Class():
            return Layout(WORD, WORD, _REFERENCE | Trait.NO_ZERO)
        case Interface():
            return Layout(2 * WORD, WORD, _REFERENCE | Trait.NO_ZERO)
        case Placeholder():
            return _NOTHING
    raise AssertionError(f"`{type_}` has no layout")
