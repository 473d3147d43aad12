"""Runs a plan on a constant, with the result that the same steps have at run time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from sprue.conversions.numeric import convert_number
from sprue.conversions.plan import Op, Step
from sprue.types import exact
from sprue.types.composite import Optional, Vector, lane_of
from sprue.types.constants import CAddress, Constant, Storage, from_bytes, to_bytes
from sprue.types.declared import Enum, ExternUnion, Fault, Struct, Union
from sprue.types.layout import contained_types, size_of
from sprue.types.scalars import NONE, STR, UNTYPED_FLOAT, UNTYPED_INT, FloatType, IntType, Type

_INTEGER = rb"[-+]?[0-9]+"
_FLOAT = rb"(?i)([-+]?)(?:([0-9]+\.?[0-9]*|\.[0-9]+)(?:e([-+]?[0-9]+))?|(inf|infinity|nan))"
_LONGEST_FOLDED_TEXT = 4_000


class Failed(Exception):
    """A checked step would fail."""


class _RunTimeOnly(Exception):
    pass


def fold(steps: Sequence[Step], value: Constant) -> tuple[Constant, Sequence[Step]]:
    """The value after as many steps as fold, and the steps that remain."""
    for index, step in enumerate(steps):
        try:
            value = _apply(step, value)
        except _RunTimeOnly:
            return value, steps[index:]
    return value, ()


def _checked(value: Constant | None) -> Constant:
    if value is None:
        raise Failed
    return value


def _require_known(is_known: bool) -> None:
    if not is_known:
        raise _RunTimeOnly


def _apply(step: Step, value: Constant) -> Constant:
    source, target = step.source, step.target
    match step.op:
        case Op.RETYPE:
            return value
        case Op.EMPTY:
            return () if source is NONE else 0
        case Op.SPLAT:
            assert isinstance(target, Vector)
            return (value,) * target.length
        case Op.NUMERIC:
            source, target = lane_of(source), lane_of(target)
            lanes = value if isinstance(step.source, Vector) else [value]
            results = [_checked(convert_number(source, lane, target, step.mode, step.rounding)) for lane in lanes]
            return tuple(results) if isinstance(step.source, Vector) else results[0]
        case Op.PARSE:
            _require_known(len(value) <= _LONGEST_FOLDED_TEXT)
            return _checked(_parse(value, step))
        case Op.REINTERPRET:
            return from_bytes(target, value) if source is STR else _reinterpret(source, value, target)
        case Op.TO_ADDRESS:
            _require_known(isinstance(value, int))
            assert isinstance(target, IntType)
            return target.wrap(value)
        case Op.FROM_ADDRESS:
            _require_known(isinstance(value, int))
            return value % (1 << 64)
        case Op.NOT_NULL:
            return tuple([int(lane != 0) for lane in value]) if isinstance(source, Vector) else int(value != 0)
        case Op.CHECK_MEMBER:
            assert isinstance(target, Enum | Fault)
            return _checked(value if value in target.members.values() else None)
        case Op.CONSTANT_STORAGE:
            return Storage(source, value)
        case Op.C_ENTRY:
            return CAddress(value)
        case Op.INLINE_MEMBER:
            while source is not target:
                assert isinstance(source, Struct)
                source, value = source.fields[0].type, value[0]
            return value
        case Op.SOME:
            return (value,)
        case Op.UNWRAP:
            return _checked(value[0] if value else None)
        case Op.LIFT:
            content, unfolded = fold(step.inner, value[0]) if value else (None, ())
            _require_known(not unfolded)
            return (content,) if value else ()
        case Op.INJECT:
            return step.member, value
        case Op.EXTRACT:
            if step.member is not None:
                return _checked(value[1] if value[0] == step.member else None)
            while source is not target and isinstance(source, Union):
                source, value = source.members[value[0]], value[1]
            return _checked(value if source is target else None)
        case Op.ARRAY_TO_SLICE | Op.DATA_POINTER | Op.LOAD_SLICE | Op.BOX | Op.ERASE | Op.DOWNCAST | Op.CALL:
            raise _RunTimeOnly
    assert_never(step.op)


def _has_readable_bytes(type_: Type) -> bool:
    pending, seen = [type_], set()
    while pending:
        part = pending.pop()
        if isinstance(part, ExternUnion | Union | Optional):
            return False
        if part not in seen:
            seen.add(part)
            pending += contained_types(part)
    return True


def _reinterpret(source: Type, value: Constant, target: Type) -> Constant:
    data, references = to_bytes(source, value)
    if references or not size_of(target) or not _has_readable_bytes(target):
        raise _RunTimeOnly
    return from_bytes(target, bytes(data))


def _parse(text: bytes, step: Step) -> int | None:
    if not isinstance(step.target, FloatType):
        is_valid = re.fullmatch(_INTEGER, text)
        return convert_number(UNTYPED_INT, int(text), step.target, step.mode) if is_valid else None
    match = re.fullmatch(_FLOAT, text)
    if match is None:
        return None
    sign, digits, exponent, special = match.groups()
    if special:
        return convert_number(UNTYPED_FLOAT, float(sign + special), step.target, step.mode)
    # Past this, every value is zero or too large for every float type.
    bound = 2 * _LONGEST_FOLDED_TEXT
    magnitude = Fraction(Decimal(digits.decode())) * Fraction(10) ** max(-bound, min(int(exponent or 0), bound))
    return convert_number(UNTYPED_FLOAT, exact.negate(magnitude) if sign == b"-" else magnitude, step.target, step.mode)
