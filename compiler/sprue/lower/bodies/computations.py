"""Emits operators, and the operations that make new values."""

from __future__ import annotations

from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import (
    arithmetic,
    bitfields,
    comparison,
    counting,
    descriptors,
    places,
    sequences,
    strings,
    traps,
    unbounded,
)
from sprue.types.composite import List, Pointer, Slice
from sprue.types.declared import Bitstruct, Class, underlying
from sprue.types.layout import instance_layout, is_counted, size_of
from sprue.types.scalars import CHAR, SIZE, STR, BigIntType, IntType


def operate(body: Body, operation: ops.Arithmetic) -> Value:
    values, span, operator = body.values(operation), operation.origin.span, operation.operator
    type_ = underlying(operation.result.type)
    if type_ is STR:
        body.note_place(span)
        return strings.join(body, *values)
    if isinstance(type_, BigIntType):
        if len(values) == 1:
            operator, values = "-", [ir.constant(ir.I128, {"-": 0, "~": -1}[operator]), *values]
        return unbounded.binary(body, span, operator, type_, *values)
    if operation.never_wraps:
        assert operator == "+" and isinstance(type_, IntType)
        return body.builder.binary("add nsw" if type_.signed else "add nuw", *values)
    return arithmetic.operate(body, span, operator, operation.result.type, values)


def compare(body: Body, operation: ops.Compare) -> Value:
    left, right = operation.operands
    if operation.operator in ("==", "!=") and left.type in (STR, ops.EXCERPT):
        are_equal = strings.are_equal(body, *body.values(operation))
        return are_equal if operation.operator == "==" else body.builder.invert(are_equal)
    if ops.is_in_memory(left.type) or is_counted(left.type):
        body.note_place(operation.origin.span)  # comparing a list that holds itself overflows the stack
    return comparison.compare(body, operation.operator, (left.type, right.type), *body.values(operation))


def retain(body: Body, operation: ops.Retain | ops.Copy) -> Value:
    (value,), type_ = body.values(operation), operation.result.type
    if isinstance(operation, ops.Copy) and ops.is_in_memory(type_):
        value = body.spill(value, type_)
    counting.retain(body, value, type_)
    return value


def new(body: Body, operation: ops.New) -> Value:
    type_ = operation.result.type
    body.note_place(operation.origin.span)
    if isinstance(type_, Class):
        return sequences.allocate(body, instance_layout(type_).size, descriptors.descriptor(body.unit, type_))
    assert isinstance(type_, List)
    items = sequences.new_list(body, type_, operation.length)
    for table in operation.operands:
        body.store(table, sequences.view(body, items, type_)[0])
    sequences.set_length(body, items, ir.word(operation.length), type_)
    return items


def pack(body: Body, operation: ops.Pack) -> Value:
    builder, type_ = body.builder, operation.result.type
    whole = ir.zero(rep.register_type(type_))
    for index, value in enumerate(body.values(operation)):
        if isinstance(type_, Bitstruct):
            whole = bitfields.insert(builder, whole, type_.fields[index], value)
        else:
            whole = builder.with_lane(whole, index, rep.mask_to_bytes(builder, value)) if whole.type.lanes else value
    return whole


def wrap(body: Body, operation: ops.Wrap) -> Value:
    content, present = body.values(operation)
    return rep.optional_if(body.builder, present, content)


def whole(body: Body, operation: ops.Measure | ops.Excerpt) -> Value:
    (value,), type_ = body.values(operation), operation.operands[0].type
    if type_ is CHAR:
        return body.builder.pair(body.unit.data.character(body.builder, value), ir.word(1))
    return body.builder.pair(*sequences.view(body, value, type_))


def excerpt(body: Body, operation: ops.Excerpt) -> Value:
    return part_of(body, operation) if len(operation.operands) > 1 else whole(body, operation)


def part_of(body: Body, operation: ops.Range | ops.Excerpt) -> Value:
    builder, span, type_ = body.builder, operation.origin.span, operation.operands[0].type
    sequence, *bounds = body.values(operation)
    data, length = (
        (sequence, ir.word(2**63 - 1)) if isinstance(type_, Pointer) else sequences.view(body, sequence, type_)
    )
    given = [(bound, operand.type) for bound, operand in zip(bounds, operation.operands[1:], strict=True)]
    first, last = [*given, (length, SIZE)][:2]
    start, stop = places.as_word(body, *first), places.as_word(body, *last)
    holds = builder.binary("and", builder.icmp("ule", start, stop), builder.icmp("ule", stop, length))
    words: traps.Words = ["range ", first, "..", last]
    if isinstance(type_, Pointer):
        traps.require(body, holds, span, [*words, " is not valid"])
        is_usable = builder.binary("or", rep.is_not_null(builder, sequence), builder.icmp("eq", stop, 0))
        traps.require(body, is_usable, span, [*words, f" of a null {type_}"])
    else:
        traps.require(body, holds, span, [*words, " is out of bounds for length ", (length, SIZE)])
    result = operation.result.type
    if result in (STR, ops.EXCERPT):
        for position in (start, stop)[: len(bounds)]:
            strings.check_cut(body, data, length, position, span)
    stride = size_of(result.element) if isinstance(result, Slice) else 1
    part = builder.pair(builder.offset(data, start, stride), builder.binary("sub", stop, start))
    if isinstance(result, Slice):
        return part
    body.note_place(span)
    return body.runtime("strings.copy_excerpt", part)
