"""Explicit conversions of the types that are an integer underneath: enums, bitstructs, faults and `typeid`."""

from __future__ import annotations

from sprue.conversions.memory import is_pointer_wide
from sprue.conversions.modes import Mode
from sprue.conversions.numeric import convert_number
from sprue.conversions.plan import NO_CONVERSION, Answer, Op, Plan, Step, Subject, refuse, single
from sprue.types.composite import Array, Pointer
from sprue.types.declared import Bitstruct, Enum, Fault
from sprue.types.scalars import ANYFAULT, BOOL, BYTES, CHAR, TYPEID, U64, UINT, UNTYPED_INT, Integer, IntType, Type


def _through(integer: IntType, source: Type, target: Type, mode: Mode, rule: str) -> Plan:
    return Plan((Step(Op.RETYPE, source, integer), Step(Op.NUMERIC, integer, target, mode)), rule)


def _from_enum(source: Enum, target: Integer, mode: Mode) -> Answer:
    values = source.members.values()
    if all(convert_number(source.backing, value, target, Mode.CHECKED) is not None for value in values):
        mode = Mode.SATURATE if target is UINT else Mode.WRAP  # loses nothing, so no rule set refuses it
    elif target is UINT and not mode.can_fail:
        return refuse("a member is negative")
    return _through(source.backing, source, target, mode, "enum to integer")


def _to_enum(subject: Subject, target: Enum, mode: Mode) -> Answer:
    if subject.constant is None and not mode.can_fail:
        return refuse("a run-time value may name no member")
    mode = mode if mode.can_fail else Mode.CHECKED
    steps = Step(Op.NUMERIC, subject.type, target.backing, mode), Step(Op.CHECK_MEMBER, target.backing, target, mode)
    return Plan(steps, "integer to enum")


def _bitstruct(source: Type, target: Type) -> Answer:
    bitstruct, other = (source, target) if isinstance(source, Bitstruct) else (target, source)
    assert isinstance(bitstruct, Bitstruct)
    backing, is_array = bitstruct.backing, isinstance(bitstruct.declared_backing, Array)
    if (
        isinstance(other, Array)
        and 8 * other.length == backing.bits
        and other.element in (BYTES if is_array else [CHAR])
    ):
        return single("bitstruct and its bytes", Op.REINTERPRET, source, target)
    if other is bitstruct.declared_backing:
        return single("bitstruct and its backing integer", Op.RETYPE, source, target)
    if target is BOOL:
        return _through(backing, source, target, Mode.AS, "any bit set")
    if not is_array and (source is UNTYPED_INT or (isinstance(source, IntType) and source.bits == backing.bits)):
        mode = Mode.CHECKED if source is UNTYPED_INT else Mode.WRAP
        return Plan((Step(Op.NUMERIC, source, backing, mode), Step(Op.RETYPE, backing, target)), "integer to bitstruct")
    return refuse(f"`{bitstruct}` is backed by `{bitstruct.declared_backing}`")


def explicit(subject: Subject, target: Type, mode: Mode) -> Answer:
    source = subject.type
    if isinstance(source, Enum) and isinstance(target, Integer):
        return _from_enum(source, target, mode)
    if isinstance(target, Enum) and (source is UNTYPED_INT or isinstance(source, Integer)):
        return _to_enum(subject, target, mode)
    if isinstance(source, Bitstruct) or isinstance(target, Bitstruct):
        return _bitstruct(source, target)
    if source is ANYFAULT and isinstance(target, Fault):
        plan = single("`anyfault` to a fault type", Op.CHECK_MEMBER, source, target, mode)
        return plan if mode.can_fail else refuse("it may hold another fault")
    if source in (ANYFAULT, TYPEID) or isinstance(source, Fault):
        if target is BOOL or is_pointer_wide(target):
            return _through(U64, source, target, Mode.WRAP, "its number")
        if isinstance(target, Pointer):
            return Plan((Step(Op.RETYPE, source, U64), Step(Op.FROM_ADDRESS, U64, target)), "its number as an address")
    return NO_CONVERSION
