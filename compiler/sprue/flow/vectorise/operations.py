"""Which operations have a vector form, and which may run once, before the loop."""

from __future__ import annotations

from collections.abc import Hashable

from sprue.conversions.plan import Op, Step
from sprue.flow import ops, walk
from sprue.flow.ops import Operation
from sprue.flow.vectorise.parts import lane_type
from sprue.primitives.records import Special
from sprue.types.composite import Slice
from sprue.types.declared import Bitstruct, underlying
from sprue.types.layout import is_counted
from sprue.types.scalars import IntType, Type

_LANE_STEPS = (Op.NUMERIC, Op.RETYPE, Op.SOME, Op.UNWRAP, Op.INLINE_MEMBER)
_FREE_STEPS = (Op.RETYPE, Op.ARRAY_TO_SLICE, Op.DATA_POINTER)


def word_integer(type_: Type) -> IntType | None:
    base = underlying(type_)
    return base if isinstance(base, IntType) and 8 <= base.bits <= 64 else None


def _is_plain(type_: Type) -> bool:
    return not is_counted(type_) and not ops.is_in_memory(type_)


def pure_detail(operation: Operation) -> Hashable | None:
    """What tells the operation from others of its kind, if it may run early: it reads and changes no content."""
    types = tuple(each.type for each in (*operation.operands, *walk.results(operation)))
    are_plain = all(_is_plain(each) and not isinstance(underlying(each), Slice) for each in types)
    match operation:
        case ops.Arithmetic() | ops.Compare() if are_plain:
            return operation.operator, types
        case ops.Convert(step=step, moves=moves) if (step.op in _FREE_STEPS and not moves) or are_plain:
            return step.op, step.mode, step.rounding, types
        case ops.Test(step=step) if are_plain:
            return step.target, types
        case ops.Wrap() | ops.Pack() if are_plain:
            return types
        case ops.Range() if isinstance(operation.result.type, Slice):
            return types
        case ops.Builtin(primitive=primitive) if primitive.implementation in (Special.LENGTH, Special.VIEW):
            return primitive, types
        case ops.Builtin(primitive=primitive) if primitive.vectorises and are_plain:
            return primitive, types
    return None


def _step_is_lane_wise(step: Step) -> bool:
    if step.op is Op.REINTERPRET:
        return bool(lane_type(step.source) and lane_type(step.target))
    return step.op in _LANE_STEPS


def why_not_lane_wise(operation: Operation) -> str | None:
    match operation:
        case ops.Arithmetic(operator="div" | "%", operands=[_, divisor]):
            is_easy = isinstance(divisor, ops.Const) and divisor.value and word_integer(divisor.type)
            return (
                None
                if is_easy
                else f"a vector has `{operation.operator}` only of integers up to 64 bits, by a constant"
            )
        case ops.Compare(operands=[left, _]):
            return (
                None
                if lane_type(left.type) and not isinstance(underlying(left.type), Bitstruct)
                else f"it compares a `{left.type}`"
            )
        case ops.Arithmetic() | ops.Wrap() | ops.Copy():
            return None
        case ops.Convert(step=step):
            return None if _step_is_lane_wise(step) else f"it converts `{step.source}` to `{step.target}`"
        case ops.Test(step=step):
            return None if step.op is Op.UNWRAP else f"it converts `{step.source}` to `{step.target}`"
        case ops.Builtin(primitive=primitive):
            return None if primitive.vectorises else f"it calls `{primitive.name}`"
        case ops.Call():
            return f"it calls `{operation.callee.function.name}`, which is not small and plain enough to inline"
        case ops.VirtualCall():
            return f"it calls `{operation.method}`, which may be overridden, or is not small enough to inline"
        case ops.Loop():
            return "it holds another loop"
    return "this has no vector form"
