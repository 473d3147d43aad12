"""Emits the built-in functions and methods, by the implementation that each one's record names."""

from __future__ import annotations

from typing import assert_never

from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import (
    arithmetic,
    counting,
    filling,
    formatting,
    padding,
    regions,
    sequences,
    transfer,
    unbounded,
)
from sprue.primitives import registry
from sprue.primitives.records import Bits, Formatted, Intrinsic, Libm, Operator, Rounded, Runtime, Special, Storing
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional, Pointer, Slice
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import CHAR, INT, VOID, BigIntType, Type


def emit(body: Body, operation: ops.Builtin) -> Value:
    primitive, span, values = operation.primitive, operation.origin.span, body.values(operation)
    type_ = operation.result.type if operation.result else VOID
    if primitive.may_trap and primitive.implementation is not Special.PUSH:  # that notes it only when it grows
        body.note_place(span)
    match implementation := primitive.implementation:
        case Operator() if isinstance(underlying(type_), BigIntType):
            return _of_unbounded(body, operation, values)
        case Operator() | Rounded() | Intrinsic():
            return arithmetic.builtin(body, span, primitive, type_, values)
        case Libm():
            # Not folded or rewritten by LLVM, so that the result is libm's at every optimisation level.
            callee = ir.function(primitive.name, ir.DOUBLE, *[ir.DOUBLE] * len(values))
            return body.builder.call(callee, values, "nobuiltin")
        case Runtime(name):
            return body.invoke(body.unit.runtime(name), type_, values)
        case Bits(name):
            from sprue.lower.internals import bits  # most programs use nothing of the library

            return bits.emit(body.builder, name, type_, values)
        case Storing():
            from sprue.lower.internals import storing

            items = operation.operands[0].type
            assert isinstance(items, List | Slice)
            return storing.emit(body, implementation, items, values)
        case Formatted() if primitive is registry.TO_STRING and operation.operands[0].type is CHAR:
            return body.unit.data.character(body.builder, values[0])
        case Formatted(consumer, tuple(pieces)):
            from sprue.lower.bodies.format_strings import write_pieces

            mark = body.runtime("core.text_mark")
            write_pieces(body, pieces, list(zip(values, [each.type for each in operation.operands], strict=True)))
            return body.runtime(consumer, mark)
        case Formatted(consumer):
            mark = body.runtime("core.text_mark")
            for index, (value, operand) in enumerate(zip(values, operation.operands, strict=True)):
                formatting.write_text(body, " " if index else "")
                formatting.write(body, value, operand.type)
            return body.runtime(consumer, mark)
        case Special():
            return _special(body, span, implementation, type_, values, [each.type for each in operation.operands])
    assert_never(implementation)


def _special(body: Body, span: Span, which: Special, result: Type, values: list[Value], types: list[Type]) -> Value:
    builder = body.builder
    match which:
        case Special.LENGTH:
            return sequences.view(body, values[0], types[0])[1]
        case Special.VIEW:
            viewed = types[0].element if isinstance(types[0], Pointer) else types[0]
            return builder.pair(*sequences.view(body, values[0], viewed))
        case Special.PUSH:
            assert isinstance(types[0], List)
            value = regions.data(body, values[1]) if ops.is_in_memory(types[1]) else values[1]
            rep.store(builder, value, end := sequences.push(body, values[0], types[0], span), types[1])
            if padding.copies_spare_bits(types[1]):
                padding.clear(body, end, types[1])
            return ir.NOTHING
        case Special.POP:
            assert isinstance(result, Optional) and isinstance(types[0], List)
            return _pop(body, values[0], types[0], result)
        case Special.FILL:
            assert isinstance(types[0], Pointer) and isinstance(types[0].element, Array)
            filling.fill(body, regions.data(body, values[0]), ir.word(types[0].element.length), values[1], types[1])
            return ir.NOTHING
        case Special.NEW_LIST:
            assert isinstance(result, List)
            return filling.new_list(body, span, result, (values[0], types[0]), values[1] if values[1:] else None)
        case Special.OPAQUE:
            return _opaque(body, values[0], result)
        case Special.KEEP:
            _hide(body, body.in_memory(values[0], types[0]) if values else ir.NULL)
            return ir.NOTHING
        case Special.TRANSFER:
            return transfer.encode(body, values[0], types[0])
        case Special.HASH:
            from sprue.lower.internals.hashing import hash_of

            return hash_of(body, types[0], *values)
        case Special.ASSERT | Special.PANIC:
            raise AssertionError(f"flow spells {which} out")
    assert_never(which)


def _hide(body: Body, address: Value) -> None:
    """Make the optimiser assume that the memory, and all that it can reach, is read and rewritten here."""
    body.builder.do(f'call void asm sideeffect "", "r,~{{memory}}"({address})')


def _opaque(body: Body, value: Value, type_: Type) -> Value:
    builder = body.builder
    if ops.is_in_memory(type_) or isinstance(value.type, ir.Pair):
        _hide(body, slot := body.spill(value, type_))
        return rep.load(builder, slot, type_)
    builder.store(value, slot := body.slot(type_), 1, is_volatile=True)
    return builder.load(value.type, slot, 1, is_volatile=True)


def _pop(body: Body, items: Value, items_type: List, type_: Optional) -> Value:
    builder, slot, stride = body.builder, body.slot(type_), size_of(type_.element)
    data, length = sequences.view(body, items, items_type)
    builder.zero_bytes(slot, size_of(type_))
    with builder.when(builder.icmp("ne", length, 0)):
        last = builder.binary("sub", length, 1)
        sequences.set_length(body, items, last, items_type)
        rep.store(builder, rep.load(builder, builder.offset(data, last, stride), type_.element), slot, type_.element)
        rep.mark_present(builder, slot, type_)
    return rep.load(builder, slot, type_)


def _of_unbounded(body: Body, operation: ops.Builtin, values: list[Value]) -> Value:
    """`min` and `max` give one of their operands, and `abs` a count of its own."""
    builder, name = body.builder, operation.primitive.name
    if name != "abs":
        is_first = builder.icmp({"min": "slt", "max": "sgt"}[name], unbounded.compare(body, *values), 0)
        return builder.select(is_first, *values)
    (value,) = values

    def same() -> Value:
        counting.retain(body, value, INT)
        return value

    def negated() -> Value:
        return unbounded.binary(body, operation.origin.span, "-", INT, ir.constant(ir.I128, 0), value)

    return builder.choose(unbounded.is_negative(body, value), negated, same)
