"""Ordering of numbers and strings, and equality of every type."""

from __future__ import annotations

from functools import partial

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units import function_values
from sprue.lower.units.frame import Frame
from sprue.lower.units.hooks import hook_of
from sprue.lower.values import bitfields, counting, sequences, strings, unbounded
from sprue.lower.values.arithmetic import widened
from sprue.types.composite import Array, FunctionType, List, Optional, Slice
from sprue.types.declared import Bitstruct, ExternUnion, Struct, Union, number_of, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import STR, BigIntType, FloatType, IntType, Type

_PREDICATES = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def _integers(builder: Builder, operator: str, signed: bool, left: Value, right: Value | int) -> Value:
    predicate = _PREDICATES[operator]
    return builder.icmp(predicate if operator in ("==", "!=") else ("s" if signed else "u") + predicate, left, right)


def compare_lanes(builder: Builder, operator: str, types: tuple[Type, Type], left: Value, right: Value) -> Value:
    """Compare fixed-width numbers or pointers, lane by lane. Integers may differ in width and sign."""
    first, second = number_of(types[0]), number_of(types[1])
    if isinstance(first, FloatType):
        predicate = "une" if operator == "!=" else "o" + _PREDICATES[operator]
        return builder.fcmp(predicate, widened(builder, left, first), widened(builder, right, first))
    if first is second or not (isinstance(first, IntType) and isinstance(second, IntType)):
        return _integers(builder, operator, isinstance(first, IntType) and first.signed, left, right)
    bits = max(left.type.bits, right.type.bits)
    left, right = builder.resize(left, bits, first.signed), builder.resize(right, bits, second.signed)
    if first.signed == second.signed:
        return _integers(builder, operator, first.signed, left, right)
    # A negative value is below every unsigned one.
    if_negative = operator == "!=" or operator[0] == ("<" if first.signed else ">")
    as_unsigned = _integers(builder, operator, False, left, right)
    return builder.select(builder.icmp("slt", left if first.signed else right, 0), int(if_negative), as_unsigned)


def compare(frame: Frame, operator: str, types: tuple[Type, Type], left: Value, right: Value) -> Value:
    builder, type_ = frame.builder, underlying(types[0])
    if isinstance(type_, BigIntType):
        return _integers(builder, operator, True, unbounded.compare(frame, left, right), 0)
    if operator == "!=":
        return builder.invert(compare(frame, "==", types, left, right))
    if type_ is STR and operator == "==":
        return strings.are_equal(frame, left, right)
    if type_ is STR:
        return _integers(builder, operator, True, strings.order(frame, left, right), 0)
    if isinstance(type_, FunctionType) and not type_.is_extern:
        return function_values.are_same(builder, left, right)
    if equals := hook_of(type_, "_equals"):
        return frame.call(frame.unit.function(equals), left, right)
    if is_in_memory(type_) or isinstance(type_, Slice | List | Optional | Bitstruct):
        other = underlying(types[1])  # its integers may differ from this one's in sign
        key = type_ if other is type_ else (type_, other)
        return frame.call_helper("equal", key, ir.I1, partial(_equal_content, type_, other), left, right)
    return builder.all_lanes(
        compare_lanes(builder, operator, types, rep.data_of(builder, left), rep.data_of(builder, right))
    )


def _equal_content(type_: Type, other: Type, frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    differs = builder.label("differs")

    def require_equal(kind: Type, first: Value, second: Value) -> None:
        builder.continue_if(compare(frame, "==", (kind, kind), first, second), differs)

    def require_equal_at(kind: Type, first: Value, second: Value) -> None:
        require_equal(kind, rep.load(builder, first, kind), rep.load(builder, second, kind))

    match type_:
        case Struct():
            for (first, kind), (second, _) in zip(
                *(counting.fields(frame, side, type_) for side in (left, right)), strict=True
            ):
                require_equal_at(kind, first, second)
        case Bitstruct():
            for field in type_.fields:
                require_equal(field.type, *(bitfields.extract(builder, side, field) for side in (left, right)))
        case ExternUnion():
            order = frame.libc("memcmp", left, right, ir.word(size_of(type_)))
            builder.continue_if(builder.icmp("eq", order, 0), differs)
        case Optional():
            assert isinstance(other, Optional)
            present = rep.has_content(builder, left, type_)
            builder.continue_if(builder.icmp("eq", present, rep.has_content(builder, right, other)), differs)
            with builder.when(present):
                contents = rep.content(builder, left, type_), rep.content(builder, right, other)
                builder.continue_if(compare(frame, "==", (type_.element, other.element), *contents), differs)
        case Union():
            builder.continue_if(builder.icmp("eq", *(rep.tag(builder, side, type_) for side in (left, right))), differs)
            for member in counting.each_member(frame, left, type_):
                require_equal_at(member, left, right)
        case Array() | Slice() | List():
            assert isinstance(other, Array | Slice | List)
            (first, length), (second, other_length) = (
                sequences.view(frame, left, type_),
                sequences.view(frame, right, other),
            )
            builder.continue_if(builder.icmp("eq", length, other_length), differs)
            with builder.counting(length) as index:
                kinds, stride = (type_.element, other.element), size_of(type_.element)
                items = [
                    rep.load(builder, builder.offset(data, index, stride), kind)
                    for data, kind in zip((first, second), kinds, strict=True)
                ]
                builder.continue_if(compare(frame, "==", kinds, *items), differs)
        case _:
            raise AssertionError(f"`{type_}` is not compared by its content")
    builder.ret(ir.TRUE)
    builder.start(differs)
    return ir.FALSE
