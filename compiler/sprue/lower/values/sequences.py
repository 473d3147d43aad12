"""Strings, lists and slices as a data pointer and a length; making lists and zeros."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from sprue.flow.ops import EXCERPT
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame, helper
from sprue.lower.values import counting, regions
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Slice, Vector
from sprue.types.declared import Struct, underlying
from sprue.types.layout import Trait, has_trait, is_counted, size_of
from sprue.types.scalars import STR, Type


def view(frame: Frame, value: Value, type_: Type) -> tuple[Value, Value]:
    """The data and length of a string, a list or a slice, or of the array or vector at an address."""
    builder = frame.builder
    if isinstance(type_, Array | Vector):
        return value, ir.word(type_.length)
    if type_ is EXCERPT:
        return regions.text(frame, builder.part(value, 0)), builder.part(value, 1)
    if isinstance(type_, Slice):
        return builder.part(value, 0), builder.part(value, 1)
    if type_ is STR:
        data = builder.select(rep.is_not_null(builder, value), value, frame.unit.data.string(b""))
        return regions.text(frame, data), builder.load(ir.I64, regions.header_word(frame, data, rep.DETAIL))
    assert isinstance(type_, List), type_
    data = builder.load(ir.PTR, regions.header_word(frame, value, rep.LIST_DATA, type_))
    length = builder.load(ir.I64, regions.header_word(frame, value, rep.LIST_LENGTH, type_))
    return regions.data(frame, data, type_), length


def walk(frame: Frame, value: Value, type_: Array | Vector | Slice | List) -> Iterator[tuple[Value, Value]]:
    """Yields an element's address and index once, inside a loop that sees any change to a list."""
    builder = frame.builder
    after = builder.label("walked")
    with builder.counting(ir.word(-1)) as index:
        data, length = view(frame, value, type_)
        builder.continue_if(builder.icmp("ult", index, length), after)
        yield builder.offset(data, index, size_of(type_.element)), index
    builder.start(after)


def allocate(frame: Frame, size: int, descriptor: Value) -> Value:
    return frame.runtime("core.allocate", ir.word(size), frame.builder.as_integer(descriptor))


def _drop_list(type_: List, frame: Frame, items: Value) -> Value:
    data, length = view(frame, items, type_)
    if is_counted(type_.element):
        counting.each_element(frame, data, length, type_.element, counting.release_at)
    with frame.builder.when(rep.is_not_null(frame.builder, data)):
        frame.runtime(
            "core.recycle", data, frame.builder.binary("mul", _capacity(frame, items, type_), size_of(type_.element))
        )
    return ir.word(rep.LIST_BYTES)


def new_list(frame: Frame, type_: List, capacity: int = 0) -> Value:
    drop = helper(frame.unit, "drop_elements", type_, rep.DROP_SIGNATURE, partial(_drop_list, type_))
    items = allocate(frame, rep.LIST_BYTES, frame.unit.data.table([ir.address_of(drop.symbol)]))
    frame.builder.zero_bytes(items, rep.LIST_BYTES)
    if capacity:
        frame.runtime("core.reserve", items, ir.word(capacity), ir.word(size_of(type_.element)))
    return items


def set_length(frame: Frame, items: Value, length: Value, type_: List) -> None:
    frame.builder.store(length, regions.header_word(frame, items, rep.LIST_LENGTH, type_))


def _capacity(frame: Frame, items: Value, type_: List) -> Value:
    return frame.builder.load(ir.I64, regions.header_word(frame, items, rep.LIST_CAPACITY, type_))


def reserve(frame: Frame, items: Value, type_: List, needed: Value, wanted: Value) -> None:
    """Make room for the `needed` elements. If the list must move, it gets room for those `wanted`."""
    with frame.builder.when(frame.builder.icmp("ugt", needed, _capacity(frame, items, type_))):
        frame.runtime("core.reserve", items, wanted, ir.word(size_of(type_.element)), attributes="cold noinline")


def extend(frame: Frame, items: Value, type_: List, count: Value, room: Value) -> Value:
    """Lengthen a list, and give the address of the first new element. If it must move, it gets `room` for more."""
    builder, stride = frame.builder, size_of(type_.element)
    length = view(frame, items, type_)[1]
    longer = builder.binary("add nuw", length, count)
    reserve(frame, items, type_, longer, builder.binary("add", length, room))
    set_length(frame, items, longer, type_)
    return builder.offset(view(frame, items, type_)[0], length, stride)


def push(frame: Frame, items: Value, type_: List, span: Span | None = None) -> Value:
    """Lengthen a list by one, and give the address of the new element."""
    builder, stride = frame.builder, size_of(type_.element)
    _, length = view(frame, items, type_)
    with builder.when(builder.icmp("eq", length, _capacity(frame, items, type_))):
        frame.note_place(span)
        frame.runtime("core.reserve", items, ir.word(4), ir.word(stride), attributes="cold noinline")
    set_length(frame, items, builder.binary("add nuw", length, 1), type_)
    return builder.offset(view(frame, items, type_)[0], length, stride)


def create_lists(frame: Frame, address: Value, type_: Type, span: Span | None = None) -> None:
    """Make zero bytes the type's zero, in which each list is an empty one of its own."""
    type_ = underlying(type_)
    if has_trait(type_, Trait.ZERO_ALLOCATES):
        frame.note_place(span)
        frame.call_helper("create", type_, ir.VOID, partial(_create_in, type_), address)


def _create_in(type_: Type, frame: Frame, address: Value) -> None:
    if isinstance(type_, List):
        frame.builder.store(new_list(frame, type_), address)
    elif isinstance(type_, Array):
        counting.each_element(frame, address, ir.word(type_.length), type_.element, create_lists)
    else:
        assert isinstance(type_, Struct)
        for field, field_type in counting.fields(frame, address, type_):
            create_lists(frame, field, field_type)
