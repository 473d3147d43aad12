"""Facts about conversions between numbers: their rank, whether they can fail, and their exact result."""

from __future__ import annotations

import math
from fractions import Fraction

from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.rules import Row
from sprue.types import exact
from sprue.types.constants import Constant, exact_value
from sprue.types.scalars import (
    BOOL,
    CHAR,
    I64,
    INT,
    OFFSET,
    SIZE,
    U8,
    U64,
    UINT,
    UNTYPED_FLOAT,
    BigIntType,
    FloatType,
    Integer,
    IntType,
    Number,
    Type,
)

# Each pair converts both ways, and as operands they meet at the second.
SAME_BITS = ((CHAR, U8), (U64, SIZE), (I64, OFFSET))


def _width(type_: Integer) -> float:
    return type_.bits if isinstance(type_, IntType) else math.inf


def implicit_row(source: Type, target: Type) -> Row | None:
    """The row that converts a run-time value, if every row were allowed."""
    # Only a constant enters a narrow type, and one widens only to a type that holds all its values.
    if target.is_narrow or (source.is_narrow and isinstance(target, Number) and not is_always_exact(source, target)):
        return None
    if source is BOOL:
        return Row.FROM_BOOL if isinstance(target, Number) else None
    if target is BOOL:
        return Row.TO_BOOL if isinstance(source, Number) else None
    if isinstance(source, FloatType):
        return Row.WIDEN_FLOAT if isinstance(target, FloatType) and target.holds(source) else None
    if not isinstance(source, Integer):
        return None
    if isinstance(target, FloatType):
        return Row.INTEGER_TO_FLOAT
    # Apart from these pairs, an integer converts only to a wider one, and nothing signed reaches `uint`.
    if (source, target) in SAME_BITS or (target, source) in SAME_BITS:
        return Row.SAME_BITS
    if not isinstance(target, Integer) or not (_width(target) > _width(source) or (source, target) == (UINT, INT)):
        return None
    if source.signed == target.signed:
        return Row.WIDEN
    return Row.UNSIGNED_TO_SIGNED if target.signed else None if target is UINT else Row.SIGNED_TO_UNSIGNED


def meets_at_unsigned(source: Type, target: Type) -> bool:
    if not (isinstance(source, IntType) and isinstance(target, IntType)) or target.is_narrow:
        return False
    return source.bits == target.bits and source.signed and not target.signed


def _extremes(type_: Type) -> tuple[int, int]:
    if isinstance(type_, IntType):
        return type_.min, type_.max
    return (-type_.max, type_.max) if isinstance(type_, FloatType) else (0, 1)


def can_overflow(source: Type, target: Type) -> bool:
    """Whether `as!` could trap."""
    if source is target or target is BOOL:
        return False
    if isinstance(source, FloatType) and isinstance(target, Integer) and source.format.has_nans:
        return True
    if isinstance(source, BigIntType):
        return target is not INT
    limits: tuple[exact.Exact, ...] = _extremes(source)
    if isinstance(source, FloatType):
        patterns = source.min_bits, source.max_bits, source.overflow_bits, source.nan_bits
        limits = tuple(exact.decode(source, bits) for bits in patterns)
    return any(_convert(limit, False, target, Mode.CHECKED) is None for limit in limits)


def is_always_exact(source: Type, target: Type) -> bool:
    """Whether the target holds every value of the source."""
    if source is target:
        return True
    if target is BOOL or can_overflow(source, target):
        return False
    if not isinstance(target, FloatType):
        return not isinstance(source, FloatType)
    if isinstance(source, FloatType):
        return target.holds(source)
    low, high = _extremes(source)
    return max(-low, high) <= min(1 << target.precision, target.max)


def holds_exactly(source: Type, value: Constant, target: Type) -> bool:
    is_between_numbers = isinstance(source, Number) and isinstance(target, Number)
    return is_between_numbers and convert_number(source, value, target, Mode.EXACT) is not None


def convert_number(
    source: Type, value: Constant, target: Type, mode: Mode, rounding: Rounding | None = None
) -> int | None:
    """The converted constant, or None where a form that can fail does. The source may be untyped."""
    if source is target:
        return int(value)
    is_float = source is UNTYPED_FLOAT or isinstance(source, FloatType)
    return _convert(exact_value(source, value), is_float, target, mode, rounding)


def _convert(
    value: exact.Exact, is_float: bool, target: Type, mode: Mode, rounding: Rounding | None = None
) -> int | None:
    if isinstance(target, FloatType):
        return _to_float(value, target, mode, rounding)
    if isinstance(target, Integer):
        return _to_integer(value, is_float, target, mode, rounding or Rounding.TRUNC)
    if mode is Mode.EXACT and value not in (0, 1):
        return None
    return int(value != 0 and not exact.is_nan(value))


def _to_float(value: exact.Exact, target: FloatType, mode: Mode, rounding: Rounding | None) -> int | None:
    to_whole = rounding.to_whole if rounding else None
    bits = exact.encode(target, value, to_whole)
    if not exact.is_beyond(target, value, to_whole):
        is_changed = mode is Mode.EXACT and not exact.is_nan(value) and exact.decode(target, bits) != value
        return None if is_changed else bits
    if mode.can_fail:
        return None
    is_inward = rounding is not None and exact.is_finite(value) and rounding.is_toward_zero(value < 0)
    stays_finite = mode is Mode.SATURATE or (is_inward and (value > 0 or not target.format.is_positive))
    return bits if exact.is_nan(value) or not stays_finite else target.max_bits if value > 0 else target.min_bits


def _to_integer(value: exact.Exact, is_float: bool, target: Integer, mode: Mode, rounding: Rounding) -> int | None:
    low, high = _extremes(target) if isinstance(target, IntType) else (-math.inf if target.signed else 0, math.inf)
    if not exact.is_finite(value):
        return None if mode.can_fail else 0 if exact.is_nan(value) else int(high if value > 0 else low)
    whole = value if isinstance(value, int) else rounding.to_whole(Fraction(value))
    if mode is Mode.EXACT and whole != value:
        return None
    if low <= whole <= high:
        return whole
    if mode.can_fail:
        return None
    if isinstance(target, IntType) and not is_float and mode is not Mode.SATURATE:
        return target.wrap(whole)
    return int(high if whole > high else low)


def why_beyond(target: FloatType, value: exact.Exact) -> str:
    if exact.is_nan(value):
        return "the type has no NaN"
    if target.format.is_positive and value <= 0:
        return "the type has only positive values"
    if target.format.has_infinities:
        return "it is too large, and would become infinite"
    largest = float(exact.decode(target, target.max_bits))
    return (
        f"it is too large: the largest value is {largest:g}" if exact.is_finite(value) else "the type has no infinity"
    )


def literal_fault(kind: Type, value: exact.Exact, target: Number) -> str | None:
    """Why an untyped constant cannot take this type, if it cannot."""
    if isinstance(target, FloatType):
        rounded = exact.decode(target, exact.encode(target, value))
        if exact.is_beyond(target, value):
            return why_beyond(target, value)
        if target.format.is_positive and 2 * value < rounded:
            return f"it is too small: the least value is 2^{target.least_normal_exponent}"
        if rounded == 0 and value != 0:
            return "it is too small, and would become zero"
        return None if kind is UNTYPED_FLOAT or rounded == value else "it would be rounded"
    if not exact.is_finite(value) or value != math.trunc(value):
        return "it is not a whole number"
    if _convert(value, False, target, Mode.EXACT) is not None:
        return None
    return f"the range is {target.min} to {target.max}" if isinstance(target, IntType) else "it is negative"
