"""Arithmetic and comparison of constants, with the results that they have at run time."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from sprue import limits
from sprue.conversions.modes import Rounding
from sprue.types import exact
from sprue.types.composite import Array, Optional, Vector
from sprue.types.constants import CAddress, Constant, Storage, exact_value
from sprue.types.declared import Bitstruct, Struct, Union, underlying
from sprue.types.scalars import BOOL, STR, UINT, UNTYPED_FLOAT, FloatType, IntType, Type

ZERO_STEP = "the step of a range is zero"


class WouldTrap(Exception):
    pass


class TooLarge(Exception):
    pass


def _divide(left: int, right: int) -> int:
    if right == 0:
        raise WouldTrap("division by zero")
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _shift_left(left: int, count: int) -> int:
    if left and count > limits.CONSTANT_BITS:
        raise TooLarge
    return left << count if left else 0


_INTEGER_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _divide,
    "%": lambda left, right: left - _divide(left, right) * right,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": _shift_left,
    ">>": lambda left, count: left >> min(count, left.bit_length()),
}
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def _fitted(type_: Type, value: exact.Exact) -> Constant:
    """An exact result as a constant of the type."""
    if isinstance(type_, FloatType):
        return exact.encode(type_, value)
    if isinstance(type_, IntType):
        return type_.wrap(int(value))
    if type_ is UINT and value < 0:
        raise WouldTrap("`uint` arithmetic goes below zero")
    if (
        not isinstance(value, float)
        and max(abs(value.numerator), value.denominator).bit_length() > limits.CONSTANT_BITS
    ):
        raise TooLarge
    return value


def _is_float(type_: Type) -> bool:
    return type_ is UNTYPED_FLOAT or isinstance(type_, FloatType)


def binary(name: str, type_: Type, left: Constant, right: Constant) -> Constant:
    """An operator, `min` or `max`."""
    type_ = underlying(type_)
    if isinstance(type_, Vector):
        return tuple([binary(name, type_.element, *lanes) for lanes in zip(left, right, strict=True)])
    if type_ is STR:
        if len(left) + len(right) > limits.CONSTANT_BYTES:
            raise TooLarge
        return left + right
    first, second = exact_value(type_, left), exact_value(type_, right)
    if name in ("min", "max"):
        if exact.is_nan(first) or exact.is_nan(second):
            return right if exact.is_nan(first) else left
        is_lower = first < second or (first == second and exact.is_negative(first))
        return left if is_lower == (name == "min") else right
    if _is_float(type_):
        return _fitted(type_, exact.float_arithmetic(name, first, second))
    if name in ("<<", ">>"):
        right = right % type_.bits if isinstance(type_, IntType) else right
        if right < 0:
            raise WouldTrap("a shift by a negative count")
    return _fitted(type_, _INTEGER_OPERATORS[name](left, right))


def unary(name: str, type_: Type, value: Constant) -> Constant:
    """An operator, or `abs`."""
    type_ = underlying(type_)
    if isinstance(type_, Vector):
        return tuple([unary(name, type_.element, lane) for lane in value])
    if type_ is BOOL:
        return int(not value)
    if isinstance(type_, FloatType) and name in ("-", "abs"):
        return value ^ type_.sign_bit if name == "-" else value & ~type_.sign_bit
    number = exact_value(type_, value)
    if name == "~":
        return _fitted(type_, ~value)
    negated = exact.negate(number) if _is_float(type_) else -number
    return _fitted(type_, negated if name == "-" or exact.is_negative(number) else number)


def _each_lane(operate: Callable[[Type, exact.Exact], exact.Exact], type_: Type, value: Constant) -> Constant:
    type_ = underlying(type_)
    if isinstance(type_, Vector):
        return tuple([_each_lane(operate, type_.element, lane) for lane in value])
    return _fitted(type_, operate(type_, exact_value(type_, value)))


def rounded(rounding: Rounding, type_: Type, value: Constant) -> Constant:
    return _each_lane(lambda _, number: exact.round_whole(number, rounding.to_whole), type_, value)


def square_root(type_: Type, value: Constant) -> Constant:
    def root(lane: Type, number: exact.Exact) -> exact.Exact:
        assert isinstance(lane, FloatType)
        return exact.square_root(number, lane.precision)

    return _each_lane(root, type_, value)


def known_outcome(name: str, left: Sequence[exact.Exact], right: Sequence[exact.Exact]) -> bool | None:
    """What a comparison gives for all the values within two pairs of bounds, or None if that varies."""
    if name in ("==", "!="):
        return name == "!=" if left[1] < right[0] or right[1] < left[0] else None
    outcomes = {COMPARISONS[name](first, second) for first in left for second in right}
    return outcomes.pop() if len(outcomes) == 1 else None


def are_equal(type_: Type, left: Constant, right: Constant) -> bool | None:
    """None if only run time can tell."""
    type_ = underlying(type_)
    if isinstance(type_, Array | Vector | Optional):
        parts = [type_.element] * len(left)
    elif isinstance(type_, Struct):
        parts = [field.type for field in type_.fields]
    elif isinstance(type_, Union):
        return left[0] == right[0] and are_equal(type_.members[left[0]], left[1], right[1])
    elif isinstance(type_, Bitstruct):
        return equality_key(type_, left) == equality_key(type_, right)
    elif any(isinstance(each, Storage | CAddress) for each in (left, right)):
        return None
    else:
        return exact_value(type_, left) == exact_value(type_, right)
    if len(left) != len(right):
        return False
    verdicts = {are_equal(*each) for each in zip(parts, left, right, strict=True)}
    return False if False in verdicts else None if None in verdicts else True


def equality_key(type_: Type, value: Constant) -> Hashable:
    """Is equal for two constants just when `==` is certain to hold between them."""
    type_ = underlying(type_)
    if isinstance(type_, Array | Vector | Optional):
        return tuple([equality_key(type_.element, item) for item in value])
    if isinstance(type_, Struct):
        return tuple([equality_key(field.type, item) for field, item in zip(type_.fields, value, strict=True)])
    if isinstance(type_, Union):
        return value[0], equality_key(type_.members[value[0]], value[1])
    if isinstance(type_, Bitstruct):
        return tuple([equality_key(field.type, field.storage.wrap(value >> field.shift)) for field in type_.fields])
    number = exact_value(type_, value)
    return object() if isinstance(value, Storage | CAddress) or exact.is_nan(number) else number
