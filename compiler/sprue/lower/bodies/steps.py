"""Emits the steps of conversions, and their tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import assert_never

from sprue.casts.numeric import emit_numeric
from sprue.casts.outcomes import Outcome
from sprue.conversions.plan import Op, Step
from sprue.conversions.references import is_erased
from sprue.conversions.unions import nested_members
from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units import function_values
from sprue.lower.units.body import Body
from sprue.lower.units.frame import Frame
from sprue.lower.values import counting, descriptors, padding, sequences, strings, traps, unbounded_casts
from sprue.syntax.source import Span
from sprue.types.composite import Array, Optional, Pointer, Slice, Vector
from sprue.types.declared import Class, Enum, Fault, Union, number_of, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import SIZE, STR, BigIntType, Type


def convert(body: Body, operation: ops.Convert) -> Value:
    step, (value,), span = operation.step, body.values(operation), operation.origin.span
    if step.op is not Op.NUMERIC and step.op is not Op.PARSE:
        return _apply(body, span, step, value)
    if step.op is Op.PARSE:
        body.note_place(span)
        result, fits = unbounded_casts.parse(body, strings.bytes_of(body, value), step.target)
    else:
        result, fits = _numeric(body, span, step, value)
    if operation.fits:
        body.temps[operation.fits] = body.builder.all_lanes(fits) if fits else ir.TRUE
    return result


def _numeric(body: Body, span: Span, step: Step, value: Value) -> Outcome:
    builder, source, target = body.builder, number_of(step.source), number_of(step.target)
    if isinstance(source, BigIntType) and isinstance(target, BigIntType):
        return unbounded_casts.between_unbounded(body, value, source, target)
    if isinstance(source, BigIntType):
        return unbounded_casts.from_unbounded(body, value, target, step.mode, step.rounding)
    if isinstance(target, BigIntType):
        body.note_place(span)
        return unbounded_casts.to_unbounded(body, value, source, target, step.mode, step.rounding)
    lanes = rep.to_lanes(builder, value, step.source)
    result, fits = emit_numeric(builder, lanes, source, target, step.mode, step.rounding)
    return rep.from_lanes(builder, result), fits


def _apply(body: Body, span: Span, step: Step, value: Value) -> Value:
    builder, source, target = body.builder, step.source, step.target
    match step.op:
        case Op.RETYPE | Op.CHECK_MEMBER:
            return value
        case Op.REINTERPRET:
            return _reinterpret(body, step, value)
        case Op.SPLAT:
            assert isinstance(target, Vector)
            return builder.splat(rep.mask_to_bytes(builder, value), target.length) if target.length > 1 else value
        case Op.TO_ADDRESS:
            return builder.as_integer(value)
        case Op.FROM_ADDRESS:
            return builder.cast("inttoptr", value, ir.PTR)
        case Op.NOT_NULL:
            return rep.from_lanes(builder, rep.is_not_null(builder, rep.data_of(builder, value)))
        case Op.C_ENTRY:
            return function_values.c_entry_of(body.unit, builder, value, source)
        case Op.ARRAY_TO_SLICE:
            assert isinstance(source, Pointer) and isinstance(source.element, Array | Vector)
            length = builder.select(rep.is_not_null(builder, value), ir.word(source.element.length), 0)
            return builder.pair(value, length)
        case Op.DATA_POINTER:
            return rep.data_of(builder, value)
        case Op.LOAD_SLICE | Op.INLINE_MEMBER | Op.EXTRACT:  # a member at any depth starts where its holder does
            return rep.load(builder, rep.data_of(builder, value), target)
        case Op.BOX:
            described = descriptors.descriptor(body.unit, source)
            body.note_place(span)
            rep.store(builder, value, box := sequences.allocate(body, size_of(source), described), source)
            return builder.pair(box, described)
        case Op.ERASE:
            is_class = isinstance(source, Class)
            described = rep.descriptor_of(builder, value) if is_class else descriptors.descriptor(body.unit, source)
            return builder.pair(value, described)
        case Op.DOWNCAST:
            data = rep.data_of(builder, value)
            if is_erased(target):
                return builder.pair(data, rep.descriptor_of(builder, value))
            return data if isinstance(target, Class | Pointer) else rep.load(builder, data, target)
        case Op.SOME | Op.INJECT:
            return _wrap(body, step, value)
        case Op.UNWRAP:
            assert isinstance(source, Optional)
            return rep.content(builder, value, source)
        case Op.NUMERIC | Op.PARSE | Op.EMPTY | Op.CONSTANT_STORAGE | Op.LIFT | Op.CALL:
            raise AssertionError(f"{step.op} has a check of its own, or is always folded or spelled out")
    assert_never(step.op)


def _reinterpret(body: Body, step: Step, value: Value) -> Value:
    register = rep.register_type(step.target)
    if all(isinstance(each.lane, ir.Int | ir.Float) and each.lane is not ir.I1 for each in (value.type, register)):
        return rep.reinterpret(body.builder, value, step.source, step.target)
    sparse = [each for each in (step.source, step.target) if padding.copies_spare_bits(each)]
    address = body.spill(value, step.source) if sparse else body.in_memory(value, step.source)
    for type_ in sparse:
        padding.clear(body, address, type_)
    return rep.load(body.builder, address, step.target)


def _wrap(body: Body, step: Step, value: Value) -> Value:
    builder, type_ = body.builder, step.target
    if not ops.is_in_memory(type_):
        return builder.pair(value, ir.TRUE)
    rep.store(builder, value, slot := body.slot(type_), step.source)
    if isinstance(type_, Optional):
        rep.mark_present(builder, slot, type_)
    else:
        assert isinstance(type_, Union) and step.member is not None
        rep.set_tag(builder, slot, type_, step.member)
    return slot


def _names_a_member(body: Body, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Enum | Fault)
    builder, numbers = body.builder, sorted(step.target.members.values())
    if numbers[-1] - numbers[0] == len(numbers) - 1:
        return builder.icmp("ule", builder.binary("sub", value, numbers[0]), len(numbers) - 1)
    member, after = builder.label("member"), builder.label("tested")
    builder.switch(value, after, dict.fromkeys(numbers, member))
    stranger = builder.block
    builder.start(member)
    builder.start(after)
    return builder.phi([(ir.FALSE, stranger), (ir.TRUE, member)])


def _has_length(body: Body, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Array | Vector)
    return body.builder.icmp("eq", body.builder.part(value, 1), step.target.length)


def _is_subtype(body: Body, step: Step, value: Value) -> Value:
    builder = body.builder
    described = rep.descriptor_of(builder, value)
    return builder.choose(
        rep.is_not_null(builder, described),
        lambda: rep.is_not_null(builder, descriptors.find_supertype(body, described, step.target)),
        lambda: ir.FALSE,
    )


def _has_content(body: Body, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Optional)
    return rep.has_content(body.builder, value, step.source)


def _holds(frame: Frame, union: Value, type_: Union, wanted: Type) -> Value:
    """Whether some path through the union ends at the type. One function for each union keeps this linear."""

    def emit(frame: Frame, union: Value) -> Value:
        for member in counting.each_member(frame, union, type_):
            if member is wanted:
                frame.builder.ret(ir.TRUE)
            elif isinstance(member, Union) and wanted in nested_members(member):
                frame.builder.ret(_holds(frame, union, member, wanted))
        return ir.FALSE

    return frame.call_helper("holds", (type_, wanted), ir.I1, emit, union)


def _has_member(body: Body, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Union)
    if step.member is not None:
        builder, tag = body.builder, rep.tag(body.builder, value, step.source)
        # So a `switch` that covers every member needs no test before its jump.
        builder.intrinsic("assume", ir.VOID, [builder.icmp("ule", tag, len(step.source.members) - 1)], [])
        return builder.icmp("eq", tag, step.member)
    return _holds(body, value, step.source, step.target)


_TESTS: dict[Op, Callable[[Body, Step, Value], Value]] = {
    Op.CHECK_MEMBER: _names_a_member,
    Op.LOAD_SLICE: _has_length,
    Op.DOWNCAST: _is_subtype,
    Op.UNWRAP: _has_content,
    Op.EXTRACT: _has_member,
}


def test(body: Body, operation: ops.Test) -> Value:
    return _TESTS[operation.step.op](body, operation.step, *body.values(operation))


def _run_time_type(builder: Builder, value: Value, null: Value) -> Value:
    described = rep.descriptor_of(builder, value)
    return builder.choose(
        rep.is_not_null(builder, described),
        lambda: builder.load(ir.PTR, builder.offset(described, rep.NAME)),
        lambda: null,
    )


def fail(body: Body, operation: ops.FailedCast) -> None:
    (value,), source, span = body.values(operation), operation.operands[0].type, operation.origin.span
    base, pair = underlying(source), f"from {source} to {operation.target}"
    if is_erased(base) or isinstance(base, Class):
        name = _run_time_type(body.builder, value, body.unit.data.string("null"))
        traps.trap(body, span, [f"cannot convert {pair}: its run-time type is ", (name, STR)])
    elif isinstance(base, Slice):
        traps.trap(body, span, [f"cannot convert {pair}: its length is ", (body.builder.part(value, 1), SIZE)])
    else:
        traps.trap(body, span, ["cannot convert ", (value, source), f" {pair}"], quotes=True)
