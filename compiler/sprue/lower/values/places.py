"""Works out the address of a place, checking bounds and null on the way, and reads and writes there."""

from __future__ import annotations

from collections.abc import Callable
from typing import assert_never

from sprue.flow import ops, walk
from sprue.flow.memory import field_home
from sprue.flow.ops import Place
from sprue.llvm.aliasing import region_of
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import bitfields, counting, padding, regions, sequences, traps
from sprue.types.composite import Array, List, Pointer, Vector
from sprue.types.declared import BitField, Bitstruct, Class, ExternUnion
from sprue.types.layout import instance_layout, layout_of, size_of
from sprue.types.scalars import SIZE, STR, IntType, Type


def as_word(body: Body, position: Value, type_: Type) -> Value:
    """An index as an `i64` which, read as unsigned, is out of bounds if the index is negative or huge."""
    assert isinstance(type_, IntType)
    if type_.bits > 64:
        position = body.builder.minimum(position, 2**64 - 1)
    return body.builder.resize(position, 64, type_.signed)


def view(body: Body, sequence: Place) -> tuple[Value, Value]:
    """The address of the first element, and the length."""
    held = _address(body, sequence) if isinstance(sequence.type, Array | Vector) else read(body, sequence)
    return sequences.view(body, held, sequence.type)


def _element(body: Body, place: ops.Element) -> Value:
    builder, position = body.builder, body.value(place.index)
    if isinstance(place.sequence.type, Pointer):
        return builder.offset(
            read(body, place.sequence), as_word(body, position, place.index.type), size_of(place.type)
        )
    (data, length), index = view(body, place.measure or place.sequence), as_word(body, position, place.index.type)
    if place.measure and isinstance(place.sequence.type, List):
        data = regions.data(body, data, place.sequence.type)
    if place.check:
        words: traps.Words = ["index ", (position, place.index.type), " is out of bounds for length ", (length, SIZE)]
        traps.require(body, builder.icmp("ult", index, length), place.check, words)
    return builder.offset(data, index, size_of(place.type))


def _anchored(body: Body, place: ops.Anchor) -> Value:
    (data, length), index = view(body, place.items), body.value(place.index)
    words: traps.Words = [
        "`self` was element ",
        (index, SIZE),
        f" of a {place.items.type}, which has since been popped",
    ]
    traps.require(body, body.builder.icmp("ult", index, length), place.check, words)
    return body.builder.offset(data, body.value(place.offset))


def anchor_of(body: Body, place: Place) -> list[Value]:
    """The list, the index and the offset by which a method finds the place again."""
    root, builder = walk.root(place), body.builder
    assert isinstance(root, ops.Anchor | ops.Element)
    items, address = root.items if isinstance(root, ops.Anchor) else root.sequence, locate(body, place)
    assert isinstance(items.type, List)
    offset = builder.binary("sub", builder.as_integer(address), builder.as_integer(view(body, items)[0]))
    return [read(body, items), as_word(body, body.value(root.index), root.index.type), offset]


def locate(body: Body, place: Place) -> Value:
    """As a pointer, which may stray from the place's own region. A value that is not in memory is put there."""
    return regions.data(body, _address(body, place))


def _address(body: Body, place: Place) -> Value:
    address = _find(body, place)
    return address if region_of(address) else regions.data(body, address)


def _find(body: Body, place: Place) -> Value:
    match place:
        case ops.Local():
            return body.address(place)
        case ops.Global():
            return regions.data(body, body.unit.define_global(place.variable), place.variable)
        case ops.Field(owner=owner):
            if isinstance(owner.type, Class):
                field = body.builder.offset(read(body, owner), instance_layout(owner.type).offsets[place.index])
                return regions.data(body, field, field_home(owner.type, place.index))
            return body.builder.offset(_address(body, owner), layout_of(owner.type).offsets[place.index])
        case ops.Element():
            return _element(body, place)
        case ops.Pointee():
            pointer = body.value(place.pointer)
            if place.check:
                words = [f"dereference of a null {place.pointer.type}"]
                traps.require(body, rep.is_not_null(body.builder, pointer), place.check, words)
            return pointer
        case ops.Anchor():
            return _anchored(body, place)
        case ops.Const() if place.type is not STR:
            return body.unit.data.storage(place.type, place.value)
        case ops.Const():
            return body.unit.data.table([body.value(place)])
        case ops.Temp():
            return body.in_memory(body.value(place), place.type)
    assert_never(place)


def _bit_field(place: Place) -> tuple[Place, BitField] | None:
    if isinstance(place, ops.Field) and isinstance(place.owner.type, Bitstruct):
        return place.owner, place.owner.type.fields[place.index]
    return None


def read(body: Body, place: Place) -> Value:
    if isinstance(place, ops.Operand):
        return body.value(place)
    if packed := _bit_field(place):
        return bitfields.extract(body.builder, read(body, packed[0]), packed[1])
    return rep.load(body.builder, _address(body, place), place.type)


def update(body: Body, place: Place, change: Callable[[Value], Value]) -> None:
    """Exchange a reference for another, with no counting."""
    address = _address(body, place)
    rep.store(body.builder, change(rep.load(body.builder, address, place.type)), address, place.type)


def _may_lie_in_an_extern_union(place: Place) -> bool:
    while outer := walk.container(place):
        if isinstance(outer.type, ExternUnion):
            return True
        place = outer
    is_in_a_slice = isinstance(place, ops.Element) and not isinstance(place.sequence.type, List)
    return is_in_a_slice or isinstance(place, ops.Pointee | ops.Anchor)


def write(body: Body, place: Place, operand: ops.Operand, replaces: bool) -> None:
    builder = body.builder
    if packed := _bit_field(place):
        owner, field = packed
        address = _address(body, owner)
        whole = bitfields.insert(builder, rep.load(builder, address, owner.type), field, body.value(operand))
        rep.store(builder, whole, address, owner.type)
        return
    address = _address(body, place)
    if replaces:
        counting.release_at(body, address, place.type)
    if isinstance(operand, ops.Temp) and ops.is_in_memory(place.type):
        rep.store(builder, _address(body, operand), address, place.type)
    else:
        body.store(operand, address)
    shows_padding = replaces and padding.can_show(place.type) and _may_lie_in_an_extern_union(place)
    if shows_padding or padding.copies_spare_bits(place.type):
        padding.clear(body, address, place.type)
