"""Finds the address of a variable, field or element, checking bounds and null on the way.

Every operand runs first, and only then is the address worked out: a call in an index may move the list it indexes.
"""

from __future__ import annotations

from collections.abc import Callable

from sprue.check import typed
from sprue.check.places import is_place
from sprue.lower import bitfields, ir, sequences, traps
from sprue.lower import representation as rep
from sprue.lower.body import Body
from sprue.lower.ir import Value
from sprue.types.composite import Array, Pointer, Slice, Vector
from sprue.types.declared import Bitstruct, Class
from sprue.types.layout import instance_layout, layout_of, size_of
from sprue.types.scalars import SIZE, STR, IntType, Type

Later = Callable[[], Value]


def locate(body: Body, node: typed.Expr) -> Value:
    return prepare(body, node)()


def is_bit_field(node: typed.Expr) -> bool:
    return isinstance(node, typed.Field) and isinstance(node.owner.type, Bitstruct)


def prepare(body: Body, node: typed.Expr) -> Later:
    """Run the operands. The result, when called, gives the address; a temporary is put in memory to have one."""
    if isinstance(node, typed.Load):
        return lambda: body.address(node.variable)
    if isinstance(node, typed.Field) and not is_bit_field(node):
        return _field(body, node)
    if isinstance(node, typed.Index):
        return _element(body, node)
    if isinstance(node, typed.Dereference):
        return _pointee(body, node)
    if isinstance(node, typed.Const) and node.type is not STR:
        return lambda: body.unit.data.storage(node.type, node.value)
    address = body.in_memory(body.value(node), node.type)
    return lambda: address


def _prepare_value(body: Body, node: typed.Expr) -> Later:
    if is_place(node) and not is_bit_field(node):
        address = prepare(body, node)
        return lambda: rep.load(body.builder, address(), node.type)
    value = body.value(node)
    return lambda: value


def _field(body: Body, node: typed.Field) -> Later:
    type_ = node.owner.type
    layout = instance_layout(type_) if isinstance(type_, Class) else layout_of(type_)
    owner = _prepare_value(body, node.owner)
    return lambda: body.builder.offset(owner(), layout.offsets[node.index])


def _pointee(body: Body, node: typed.Dereference) -> Later:
    pointer = body.peek(node.pointer)

    def address() -> Value:
        if not (isinstance(node.pointer, typed.Load) and node.pointer.variable in body.trusted_pointers):
            words = [f"dereference of a null {node.pointer.type}"]
            traps.require(body, rep.is_not_null(body.builder, pointer), node.span, words)
        return pointer

    return address


def as_word(body: Body, position: Value, type_: Type) -> Value:
    """An index as an `i64` which, read as unsigned, is out of bounds if the index is negative or huge."""
    assert isinstance(type_, IntType)
    builder = body.builder
    if type_.bits <= 64:
        return builder.resize(position, 64, type_.signed)
    return builder.cast("trunc", builder.intrinsic("umin", "i128", [position, ir.constant("i128", 2**64 - 1)]), "i64")


def _element(body: Body, node: typed.Index) -> Later:
    builder, type_ = body.builder, node.sequence.type
    sequence = (prepare if isinstance(type_, Array | Vector) else _prepare_value)(body, node.sequence)
    position = body.peek(node.index)

    def address() -> Value:
        index = as_word(body, position, node.index.type)
        if isinstance(type_, Pointer):
            return builder.offset(sequence(), index, size_of(node.type))
        data, length = sequences.view(body, sequence(), type_)
        words: traps.Words = ["index ", (position, node.index.type), " is out of bounds for length ", (length, SIZE)]
        traps.require(body, builder.icmp("ult", index, length), node.span, words)
        return builder.offset(data, index, size_of(node.type))

    return address


def bounds(body: Body, node: typed.Range) -> tuple[Value, Value, Value]:
    """The sequence of a range, and its start and stop, checked."""
    builder, type_ = body.builder, node.sequence.type
    later = _prepare_value(body, node.sequence)
    given = [(body.peek(bound), bound.type) if bound else None for bound in (node.start, node.stop)]
    sequence = later()
    length = ir.word(2**63 - 1) if isinstance(type_, Pointer) else sequences.view(body, sequence, type_)[1]
    first, last = given[0] or (ir.word(0), SIZE), given[1] or (length, SIZE)
    start, stop = as_word(body, *first), as_word(body, *last)
    holds = builder.binary("and", builder.icmp("ule", start, stop), builder.icmp("ule", stop, length))
    words: traps.Words = ["range ", first, "..", last]
    if isinstance(type_, Pointer):
        traps.require(body, holds, node.span, [*words, " is not valid"])
        is_usable = builder.binary("or", rep.is_not_null(builder, sequence), builder.icmp("eq", stop, 0))
        traps.require(body, is_usable, node.span, [*words, f" of a null {type_}"])
    else:
        traps.require(body, holds, node.span, [*words, " is out of bounds for length ", (length, SIZE)])
    return sequence, start, stop


def part_of(body: Body, node: typed.Range) -> Value:
    builder, type_ = body.builder, node.sequence.type
    sequence, start, stop = bounds(body, node)
    if not isinstance(node.type, Slice):
        body.note_place(node.span)
        return body.own(body.runtime("strings.substring", "ptr", sequence, start, stop), STR)
    data = sequence if isinstance(type_, Pointer) else sequences.view(body, sequence, type_)[0]
    return builder.pair(builder.offset(data, start, size_of(node.type.element)), builder.binary("sub", stop, start))


def read(body: Body, node: typed.Expr) -> Value:
    if isinstance(node, typed.Field) and isinstance(node.owner.type, Bitstruct):
        return bitfields.extract(body.builder, body.peek(node.owner), node.owner.type.fields[node.index])
    return rep.load(body.builder, locate(body, node), node.type)
