"""The type in which `constant << count` is computed when a cast stands around it."""

from __future__ import annotations

from sprue.check import typed
from sprue.conversions.modes import Mode
from sprue.conversions.numeric import is_always_exact, literal_fault
from sprue.syntax.nodes import node
from sprue.types.composite import Optional, Vector
from sprue.types.declared import Bitstruct, Distinct, Enum
from sprue.types.layout import size_of
from sprue.types.scalars import I128, INT, SIGNED, UNTYPED_INT, Integer, IntType, Type


@node
class Shift(typed.OpenShift):
    constants: tuple[int, ...]  # the least and the greatest of those that are waiting for the type
    may_be_negative: bool


def constants_of(*operands: typed.Expr) -> tuple[int, int]:
    values: list[int] = []
    for each in operands:
        assert isinstance(each, Shift | typed.Const)
        values += each.constants if isinstance(each, Shift) else [each.value]
    return min(values), max(values)


def may_be_negative(*operands: typed.Expr) -> bool:
    return constants_of(*operands)[0] < 0 or any(isinstance(each, Shift) and each.may_be_negative for each in operands)


def type_in_cast(shift: Shift, target: Type, mode: Mode) -> Type:
    has_lanes = False
    while isinstance(target, Optional | Vector | Distinct):
        has_lanes |= isinstance(target, Vector)
        target = target.base if isinstance(target, Distinct) else target.element
    integer = target.backing if isinstance(target, Enum) else target
    integer = target.declared_backing if isinstance(target, Bitstruct) else integer
    if mode is Mode.BITCAST or not isinstance(integer, Integer) or integer.is_narrow:
        return shift.default
    # `as` gives the shift the target's type, as a declaration would. A bitstruct takes an integer of no other size.
    fits = not any(literal_fault(UNTYPED_INT, each, integer) for each in shift.constants)
    if isinstance(target, Bitstruct):
        return integer if fits and (mode is Mode.AS or size_of(integer) >= size_of(shift.default)) else shift.default
    return integer if fits and mode is Mode.AS else _widened(shift, integer, has_lanes)


def _widened(shift: Shift, target: Integer, has_lanes: bool) -> Type:
    """For the forms that judge the result: a type that loses no value that the shift could have had by default."""
    if is_always_exact(target, shift.default):
        return shift.default
    is_wider = not isinstance(target, IntType) or (
        isinstance(shift.default, IntType) and target.bits > shift.default.bits
    )
    if is_wider and shift.default is not INT and (target.signed or not shift.may_be_negative):
        return target
    return next((each for each in SIGNED if is_always_exact(target, each)), I128 if has_lanes else INT)
