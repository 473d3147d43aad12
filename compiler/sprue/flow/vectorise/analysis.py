"""From the trace of a pass to the loop's shape, if it has one that pays."""

from __future__ import annotations

from sprue.check import typed
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.plan import Op, Step
from sprue.flow import ops, walk
from sprue.flow.vectorise.choices import fixed_paths
from sprue.flow.vectorise.sequences import classify_sequences
from sprue.flow.vectorise.shape import (
    InStream,
    InTable,
    Limit,
    Obstacle,
    OneSided,
    Role,
    Shape,
)
from sprue.flow.vectorise.study import MIRRORED, Study
from sprue.flow.vectorise.tracing import guard, trace
from sprue.flow.vectorise.variables import classify_variables
from sprue.types.composite import Array, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, F32, F64, FloatType, IntType

_MOST_OPERATIONS = 600
_MOST_SEQUENCES = 12
_FEWEST_PASSES = 8
_MOST_PLAIN_PHASES = 4
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def shape_of(loop: ops.Loop) -> Shape:
    """Raises Obstacle."""
    span = loop.origin.span
    if sum(1 for _ in walk.operations(loop.body)) > _MOST_OPERATIONS:
        raise Obstacle(span, "its body is too long")
    study = Study(loop, traced := trace(loop))
    shape = study.shape
    if traced.end is None:
        raise Obstacle(span, "it never makes a second pass")
    classify_variables(study)
    classify_sequences(study)
    _find_limits(study)
    _find_tests_and_steps(study)
    if not (shape.streams or shape.tables or any(map(_needs_whole_vectors, shape.steps))):
        raise Obstacle(span, "it steps through no sequence")
    if len(shape.streams) + len(shape.tables) > _MOST_SEQUENCES:
        raise Obstacle(span, f"it steps through more than {_MOST_SEQUENCES} sequences")
    if not shape.limits and all(each.is_pushed or each.is_compacted for each in shape.streams):
        raise Obstacle(span, "nothing tells how many passes it makes")
    if _is_short(loop, shape):
        raise Obstacle(span, f"it makes fewer than {_FEWEST_PASSES} passes")
    scattered = next((each for each, role in shape.roles.items() if _is_scattered(role)), None)
    if scattered and not any(map(_needs_whole_vectors, shape.steps)):
        traced.stop(scattered, "it uses values that lie apart, and has no cast that would pay for that")
    if not _gains(shape):
        raise Obstacle(
            span, "it is plain enough to leave to LLVM, which made no vector loop of it", is_left_to_llvm=True
        )
    shape.paths = fixed_paths(study)
    return shape


def _is_scattered(role: Role) -> bool:
    """Whether its lanes take many shuffles, or a load or store each."""
    return isinstance(role, InTable) or (isinstance(role, InStream) and role.stream.phases > _MOST_PLAIN_PHASES)


def _is_short(loop: ops.Loop, shape: Shape) -> bool:
    sequences = [each.place.sequence.type for each in shape.streams]
    if any(isinstance(each, Array | Vector) and each.length < _FEWEST_PASSES for each in sequences):
        return True
    node = loop.origin
    if isinstance(node, typed.ForRange) and isinstance(node.start, typed.Const) and isinstance(node.stop, typed.Const):
        return bool(node.stop.value - node.start.value < _FEWEST_PASSES)
    return False


def _needs_whole_vectors(step: Step) -> bool:
    types = underlying(step.source), underlying(step.target)
    is_unusual = any(size_of(each) == 16 or (isinstance(each, FloatType) and each not in (F32, F64)) for each in types)
    has_float = any(isinstance(each, FloatType) for each in types)
    return step_can_fail(step) or (has_float and (is_unusual or isinstance(types[1], IntType) or bool(step.rounding)))


def _gains(shape: Shape) -> bool:
    """LLVM's own vectoriser does as well on the other loops."""
    if any(stream.place.check or stream.is_pushed or stream.is_compacted for stream in shape.streams):
        return True  # behind a bounds check, it gives up, or leaves up to 256 elements to the scalar loop
    has_float_extreme = any(isinstance(underlying(each.place.type), FloatType) for each in shape.accumulators)
    return has_float_extreme or any(map(_needs_whole_vectors, shape.steps))


def _find_limits(study: Study) -> None:
    for test, side in study.trace.tests:
        _limit(study, test, side)
    for value in [each for each in study.makers if each in study.widened]:
        _keep_from_wrapping(study, value)


def _limit(study: Study, test: ops.If, side: bool) -> None:
    """A test that a counter has not reached a fixed bound need not be made in each pass."""
    condition = test.operands[0]
    compare = study.makers.get(condition) if isinstance(condition, ops.Temp) else None
    if not isinstance(compare, ops.Compare):
        return
    operator = compare.operator if side else _OPPOSITE[compare.operator]
    left, right = compare.operands
    for value, bound, relation in ((left, right, operator), (right, left, MIRRORED[operator])):
        moving = study.moving(value)
        if moving and study.trace.is_fixed(bound) and relation[0] in ("!", "<" if moving.stride > 0 else ">"):
            study.shape.limits.append(Limit(value, moving.stride, bound))
            study.shape.roles[test] = OneSided(side, is_certain=True)
            study.widened |= moving.form.widened


def _keep_from_wrapping(study: Study, value: ops.Temp) -> None:
    """A dividend must not be negative either."""
    type_, origin, is_dividend = underlying(value.type), study.makers[value].origin, value in study.trace.dividends
    assert isinstance(type_, IntType)
    if is_dividend:
        is_negative = ops.Temp(BOOL)
        compare = ops.Compare(origin, is_negative, [value, ops.Const(origin.span, value.type, 0)], "<")
        study.shape.prelude += [compare, guard(origin, is_negative, side=False)]
    if moving := study.moving(value):
        bound = type_.max if moving.stride > 0 else 0 if is_dividend else type_.min
        study.shape.limits.append(Limit(value, moving.stride, ops.Const(origin.span, value.type, bound)))


def _find_tests_and_steps(study: Study) -> None:
    shape, traced = study.shape, study.trace
    shape.tests += traced.endings
    for operation, role in shape.roles.items():
        if (isinstance(role, OneSided) and not role.is_certain) or (isinstance(role, InTable) and role.element.check):
            shape.tests.append(operation)
    for operation in traced.lane_wise:
        is_counter = operation.result in traced.forms
        if isinstance(operation, ops.Convert) and operation.step.op is Op.NUMERIC and not is_counter:
            shape.steps.append(operation.step)
