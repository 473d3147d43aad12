"""Runs a conversion's plan, with one emitter for each kind of step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from sprue.check import typed
from sprue.conversions.plan import Op, Step
from sprue.conversions.references import is_erased
from sprue.conversions.unions import nested_members
from sprue.lower import counting, descriptors, ir, sequences, traps
from sprue.lower import representation as rep
from sprue.lower.body import Body, Exit
from sprue.lower.casts import unbounded
from sprue.lower.casts.numeric import emit_numeric
from sprue.lower.frame import Frame
from sprue.lower.ir import Builder, Value
from sprue.syntax.source import Span
from sprue.types.composite import Array, Optional, Pointer, Slice, Vector
from sprue.types.declared import Class, Enum, Fault, Union, number_of, underlying
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import SIZE, STR, BigIntType, Type


class _Run(NamedTuple):
    body: Body
    span: Span
    fail: Callable[[], None]  # emits what happens when a check fails; it does not come back

    def require(self, step: Step, holds: Value | None) -> None:
        if holds and step.mode.can_fail:
            with self.body.builder.unless(self.body.builder.all_lanes(holds)):
                self.fail()

    def steps(self, steps: Sequence[Step], value: Value) -> Value:
        for step in steps:
            value = _EMITTERS[step.op](self, step, value)
        return value


def convert(body: Body, node: typed.Convert) -> Value:
    calls_user_code = any(step.op in (Op.CALL, Op.LIFT) for step in node.steps)
    may_alias = is_counted(node.type) or rep.in_memory(node.type)
    value = body.value(node.operand) if calls_user_code or may_alias else body.peek(node.operand)
    first_line = len(body.builder.lines)
    if node.mode.yields_optional:
        result = _to_optional(body, node, value)
    else:
        result = _Run(body, node.span, partial(_trap, body, node, value)).steps(node.steps, value)
    if body.unit.emitted is not None:
        body.unit.emitted.setdefault(node, body.builder.lines[first_line:])
    return result


def _is_fixed_numeric(step: Step) -> bool:
    return step.op is Op.NUMERIC and not isinstance(step.source, BigIntType) and not isinstance(step.target, BigIntType)


def _fixed_numeric(builder: Builder, step: Step, value: Value) -> tuple[Value, Value | None]:
    lanes = rep.to_lanes(builder, value, step.source)
    result, succeeded = emit_numeric(builder, lanes, number_of(step.source), number_of(step.target), step.mode)
    return rep.from_lanes(builder, result), succeeded


def _not_null(run: _Run, step: Step, value: Value) -> Value:
    builder = run.body.builder
    return rep.from_lanes(builder, rep.is_not_null(builder, rep.data_of(builder, value)))


def _to_optional(body: Body, node: typed.Convert, value: Value) -> Value:
    builder, type_ = body.builder, node.type
    assert isinstance(type_, Optional)
    if len(node.steps) == 1 and _is_fixed_numeric(step := node.steps[0]):
        result, succeeded = _fixed_numeric(builder, step, value)
        return rep.optional_if(builder, builder.all_lanes(succeeded) if succeeded else ir.TRUE, result)
    slot = _none(body, type_)
    done = Exit(builder.label("converted"), body.depth)
    with body.scope():
        _fill(body, slot, type_, _Run(body, node.span, partial(body.leave, done)).steps(node.steps, value))
    builder.start(done.label)
    return body.own(rep.load(builder, slot, type_), type_)


def _none(body: Body, type_: Optional) -> Value:
    slot = body.slot(type_)
    if rep.in_memory(type_):
        rep.mark_present(body.builder, slot, type_, ir.FALSE)
    else:
        rep.store(body.builder, ir.zero(rep.llvm_type(type_)), slot, type_)
    return slot


def _fill(body: Body, slot: Value, type_: Optional, content: Value) -> None:
    body.put(content, slot, type_.element)
    rep.mark_present(body.builder, slot, type_)


def _trap(body: Body, node: typed.Convert, value: Value) -> None:
    builder, source = body.builder, node.operand.type
    base, pair = underlying(source), f"from {source} to {node.type}"
    if is_erased(base) or isinstance(base, Class):
        name = builder.choose(
            rep.is_not_null(builder, rep.descriptor_of(builder, value)),
            lambda: builder.load("ptr", builder.offset(rep.descriptor_of(builder, value), rep.NAME)),
            lambda: body.unit.data.string("null"),
        )
        traps.trap(body, node.span, [f"cannot convert {pair}: its run-time type is ", (name, STR)])
    elif isinstance(base, Slice):
        traps.trap(body, node.span, [f"cannot convert {pair}: its length is ", (builder.part(value, 1), SIZE)])
    else:
        traps.trap(body, node.span, ["cannot convert ", (value, source), f" {pair}"], quotes=True)


def _numeric(run: _Run, step: Step, value: Value) -> Value:
    body, source, target = run.body, number_of(step.source), number_of(step.target)
    if isinstance(source, BigIntType) and isinstance(target, BigIntType):
        result, succeeded = unbounded.between_unbounded(body, value, source, target)
    elif isinstance(source, BigIntType):
        result, succeeded = unbounded.from_unbounded(body, value, target, step.mode)
    elif isinstance(target, BigIntType):
        body.note_place(run.span)
        result, succeeded = unbounded.to_unbounded(body, value, source, target, step.mode)
        body.own(result, target)
    else:
        result, succeeded = _fixed_numeric(body.builder, step, value)
    run.require(step, succeeded)
    return result


def _parse(run: _Run, step: Step, value: Value) -> Value:
    run.body.note_place(run.span)
    result, succeeded = unbounded.parse(run.body, value, step.target)
    run.require(step, succeeded)
    return run.body.own(result, step.target)


def _reinterpret(run: _Run, step: Step, value: Value) -> Value:
    builder, register = run.body.builder, rep.llvm_type(step.target)
    if not {ir.lane_type(value.type), ir.lane_type(register)} & {"ptr", "i1"} and "{" not in value.type + register:
        return value if value.type == register else builder.emit(register, f"bitcast {value} to {register}")
    return rep.load(builder, run.body.in_memory(value, step.source), step.target)


def _splat(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Vector)
    builder, lanes = run.body.builder, step.target.length
    return builder.splat(rep.mask_to_bytes(builder, value), lanes) if lanes > 1 else value


def _check_member(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Enum | Fault)
    builder, numbers = run.body.builder, sorted(step.target.members.values())
    if numbers[-1] - numbers[0] == len(numbers) - 1:
        run.require(step, builder.icmp("ule", builder.binary("sub", value, numbers[0]), len(numbers) - 1))
        return value
    member, stranger = builder.label("member"), builder.label("stranger")
    builder.switch(value, stranger, dict.fromkeys(numbers, member))
    builder.start(stranger)
    run.fail()
    builder.start(member)
    return value


def _array_to_slice(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Pointer) and isinstance(step.source.element, Array | Vector)
    builder = run.body.builder
    return builder.pair(value, builder.select(rep.is_not_null(builder, value), ir.word(step.source.element.length), 0))


def _load_slice(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Array | Vector)
    builder = run.body.builder
    run.require(step, builder.icmp("eq", builder.part(value, 1), step.target.length))
    return run.body.hold(rep.load(builder, builder.part(value, 0), step.target), step.target)


def _box(run: _Run, step: Step, value: Value) -> Value:
    body = run.body
    described = descriptors.descriptor(body.unit, step.source)
    body.note_place(run.span)
    box = sequences.allocate(body, size_of(step.source), described)
    body.put(value, box, step.source)
    return body.own(body.builder.pair(box, described), step.target)


def _erase(run: _Run, step: Step, value: Value) -> Value:
    builder = run.body.builder
    is_class = isinstance(step.source, Class)
    return builder.pair(
        value, rep.descriptor_of(builder, value) if is_class else descriptors.descriptor(run.body.unit, step.source)
    )


def _downcast(run: _Run, step: Step, value: Value) -> Value:
    body, builder = run.body, run.body.builder
    described, data = rep.descriptor_of(builder, value), rep.data_of(builder, value)
    run.require(step, rep.is_not_null(builder, described))
    run.require(step, rep.is_not_null(builder, descriptors.find_supertype(body, described, step.target)))
    if is_erased(step.target):
        return builder.pair(data, described)
    return body.hold(data, step.target) if rep.in_memory(step.target) else data


def _some(run: _Run, step: Step, value: Value) -> Value:
    body, type_ = run.body, step.target
    assert isinstance(type_, Optional)
    if not rep.in_memory(type_):
        return body.own(body.builder.pair(body.take(value, step.source), ir.TRUE), type_)
    slot = body.slot(type_)
    _fill(body, slot, type_, value)
    return body.own(slot, type_)


def _unwrap(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Optional)
    run.require(step, rep.has_content(run.body.builder, value, step.source))
    return rep.content(run.body.builder, value, step.source)


def _lift(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Optional) and isinstance(step.target, Optional)
    body, builder = run.body, run.body.builder
    slot = _none(body, step.target)
    with builder.when(rep.has_content(builder, value, step.source)), body.scope():
        _fill(body, slot, step.target, run.steps(step.detail.steps, rep.content(builder, value, step.source)))
    return body.own(rep.load(builder, slot, step.target), step.target)


def _inject(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.target, Union)
    body, builder = run.body, run.body.builder
    slot = body.slot(step.target)
    body.put(value, slot, step.source)
    rep.set_tag(builder, slot, step.target, step.detail)
    return body.own(slot, step.target)


def _holds(frame: Frame, union: Value, type_: Union, wanted: Type) -> Value:
    """Whether some path through the union ends at the type. One function for each union keeps this linear."""

    def emit(frame: Frame, union: Value) -> Value:
        for member in counting.each_member(frame, union, type_):
            if member is wanted:
                frame.builder.ret(ir.TRUE)
            elif isinstance(member, Union) and wanted in nested_members(member):
                frame.builder.ret(_holds(frame, union, member, wanted))
        return ir.FALSE

    return frame.call(frame.unit.helper("holds", (type_, wanted), "i1", ["ptr"], emit), "i1", union)


def _extract(run: _Run, step: Step, value: Value) -> Value:
    assert isinstance(step.source, Union)
    builder = run.body.builder
    if step.detail is None:
        run.require(step, _holds(run.body, value, step.source, step.target))
    else:
        run.require(step, builder.icmp("eq", rep.tag(builder, value, step.source), step.detail))
    return rep.load(builder, value, step.target)  # a member at any depth starts where its union does


_EMITTERS: dict[Op, Callable[[_Run, Step, Value], Value]] = {
    Op.NUMERIC: _numeric,
    Op.PARSE: _parse,
    Op.RETYPE: lambda run, step, value: value,
    Op.REINTERPRET: _reinterpret,
    Op.SPLAT: _splat,
    Op.TO_ADDRESS: lambda run, step, value: run.body.builder.cast("ptrtoint", value, "i64"),
    Op.FROM_ADDRESS: lambda run, step, value: run.body.builder.cast("inttoptr", value, "ptr"),
    Op.NOT_NULL: _not_null,
    Op.CHECK_MEMBER: _check_member,
    Op.ARRAY_TO_SLICE: _array_to_slice,
    Op.DATA_POINTER: lambda run, step, value: rep.data_of(run.body.builder, value),
    Op.LOAD_SLICE: _load_slice,
    Op.INLINE_MEMBER: lambda run, step, value: rep.load(run.body.builder, value, step.target),
    Op.BOX: _box,
    Op.ERASE: _erase,
    Op.DOWNCAST: _downcast,
    Op.SOME: _some,
    Op.UNWRAP: _unwrap,
    Op.LIFT: _lift,
    Op.INJECT: _inject,
    Op.EXTRACT: _extract,
    Op.CALL: lambda run, step, value: run.body.invoke(run.body.unit.function(step.detail), step.target, [value]),
}
