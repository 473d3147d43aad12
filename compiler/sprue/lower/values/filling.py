"""Fills new arrays and lists with one value. Each element gets its own copy of every list in that value."""

from __future__ import annotations

from functools import partial

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.units.frame import Frame
from sprue.lower.values import counting, places, regions, sequences, traps
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional
from sprue.types.declared import Struct, Union, underlying
from sprue.types.layout import Trait, contained_types, has_trait, is_counted, size_of
from sprue.types.scalars import Type

_ADDRESSABLE_BYTES = 1 << 47


def _holds_list(type_: Type) -> bool:
    found = [type_]
    for part in found:
        found += [each for each in dict.fromkeys(contained_types(part)) if is_counted(each) and each not in found]
    return any(isinstance(each, List) for each in found)


def _place_copy(frame: Frame, value: Value, address: Value, type_: Type) -> None:
    rep.store(frame.builder, regions.data(frame, value) if is_in_memory(type_) else value, address, type_)
    counting.retain(frame, value, type_)
    _unshare(frame, address, type_)


def _unshare(frame: Frame, address: Value, type_: Type) -> None:
    if _holds_list(type_ := underlying(type_)):
        frame.call_helper("unshare", type_, ir.VOID, partial(_unshare_parts, type_), address)


def _unshare_parts(type_: Type, frame: Frame, address: Value) -> None:
    builder = frame.builder
    if isinstance(type_, List):
        shared, stride = rep.load(builder, address, type_), size_of(type_.element)
        source, length = sequences.view(frame, shared, type_)
        items, data = _list_of_length(frame, type_, length, "core.reserve")
        with builder.counting(length) as index:
            element = rep.load(builder, builder.offset(source, index, stride), type_.element)
            _place_copy(frame, element, builder.offset(data, index, stride), type_.element)
        rep.store(builder, items, address, type_)
        counting.release(frame, shared, type_)
    elif isinstance(type_, Array):
        counting.each_element(frame, address, ir.word(type_.length), type_.element, _unshare)
    elif isinstance(type_, Struct):
        for field, field_type in counting.fields(frame, address, type_):
            _unshare(frame, field, field_type)
    elif isinstance(type_, Optional):
        with builder.when(rep.has_content(builder, rep.load(builder, address, type_), type_)):
            _unshare(frame, address, type_.element)
    else:
        assert isinstance(type_, Union)
        for member in counting.each_member(frame, address, type_):
            _unshare(frame, address, member)


def _list_of_length(frame: Frame, type_: List, length: Value, reserve: str) -> tuple[Value, Value]:
    """The list, and the address of its elements."""
    items = sequences.new_list(frame, type_)
    with frame.builder.when(frame.builder.icmp("ne", length, 0)):
        frame.runtime(reserve, items, length, ir.word(size_of(type_.element)))
    sequences.set_length(frame, items, length, type_)
    return items, sequences.view(frame, items, type_)[0]


def fill(frame: Frame, data: Value, length: Value, value: Value, type_: Type) -> None:
    if size_of(type_):
        with frame.builder.counting(length) as index:
            _place_copy(frame, value, frame.builder.offset(data, index, size_of(type_)), type_)


def new_list(body: Body, span: Span, type_: List, count: tuple[Value, Type], value: Value | None) -> Value:
    length, element = places.as_word(body, *count), type_.element
    is_possible = body.builder.icmp("ult", length, _ADDRESSABLE_BYTES // max(size_of(element), 1))
    traps.require(body, is_possible, span, [f"cannot make a {type_} of ", count, " elements"])
    items, data = _list_of_length(body, type_, length, "core.reserve" if value else "zeroing.reserve_zeros")
    if value:
        fill(body, data, length, value, element)
    elif has_trait(element, Trait.ZERO_ALLOCATES):
        counting.each_element(body, data, length, element, sequences.create_lists)
    return items
