"""Exact numbers, and their one rounding into each float type."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import count

from sprue.types.scalars import FloatType

# A Python float stands only for what a rational cannot: NaN, the infinities and negative zero.
Exact = int | Fraction | float
ToWhole = Callable[[Fraction], int]


def is_nan(value: Exact) -> bool:
    return value != value


def is_finite(value: Exact) -> bool:
    return not isinstance(value, float) or value == 0


def is_negative(value: Exact) -> bool:
    """Whether the sign bit would be set."""
    return math.copysign(1, value) < 0 if isinstance(value, float) else value < 0


def negate(value: Exact) -> Exact:
    """Negation as floats have it, where zero has a sign."""
    if value == 0:
        return 0 if isinstance(value, float) else -0.0
    return -value


def _binary_exponent(magnitude: Fraction) -> int:
    numerator, denominator = magnitude.numerator, magnitude.denominator
    estimate = numerator.bit_length() - denominator.bit_length()
    return estimate - (numerator << max(-estimate, 0) < denominator << max(estimate, 0))


def encode(type_: FloatType, value: Exact, rounding: ToWhole | None = None) -> int:
    """The bits of the rounded value; by default the nearest, ties to even. Any overflow gives `overflow_bits`."""
    if is_nan(value) or (type_.format.is_positive and value <= 0):
        return type_.nan_bits
    magnitude = type_.overflow_bits
    if is_finite(value):
        magnitude = min(_magnitude_bits(type_, value, rounding), magnitude)
    has_sign = is_negative(value) and (magnitude or type_.format.has_negative_zero)
    return magnitude | type_.sign_bit if has_sign else magnitude


def overflows(type_: FloatType, value: Exact, rounding: ToWhole | None = None) -> bool:
    """Whether a finite value rounds to more than the largest float."""
    return _magnitude_bits(type_, value, rounding) > type_.max_bits


def is_beyond(type_: FloatType, value: Exact, rounding: ToWhole | None = None) -> bool:
    """Whether the type has nothing to round the value to."""
    if is_nan(value):
        return not type_.format.has_nans
    if type_.format.is_positive and value <= 0:
        return True
    return overflows(type_, value, rounding) if is_finite(value) else not type_.format.has_infinities


def _magnitude_bits(type_: FloatType, value: Exact, rounding: ToWhole | None) -> int:
    """The rounded float's bits without its sign, as if the exponent had no upper bound."""
    if value == 0:
        return 0
    magnitude = abs(Fraction(value))
    exponent = max(_binary_exponent(magnitude), type_.least_normal_exponent)
    shift = type_.fraction_bits - exponent
    dividend, divisor = magnitude.numerator << max(shift, 0), magnitude.denominator << max(-shift, 0)
    if rounding:
        significand = abs(rounding(Fraction(-dividend if value < 0 else dividend, divisor)))
    else:
        significand, rest = divmod(dividend, divisor)
        significand += 2 * rest + (significand & 1) > divisor
    # The significand's leading bit, and a carry out of it, add themselves to the exponent field.
    return max(((exponent + type_.bias - 1) << type_.fraction_bits) + significand, 0)


def decode(type_: FloatType, bits: int) -> Exact:
    magnitude_bits = bits & type_.magnitude_mask
    magnitude: Exact
    if magnitude_bits > type_.max_bits + type_.format.has_infinities or (bits and bits == type_.nan_bits):
        return math.nan
    if magnitude_bits > type_.max_bits:
        magnitude = math.inf
    else:
        field, significand = divmod(magnitude_bits, 1 << type_.fraction_bits)
        if field or type_.format.is_positive:
            significand |= 1 << type_.fraction_bits
        exponent = max(field - type_.bias, type_.least_normal_exponent) - type_.fraction_bits
        magnitude = significand << exponent if exponent >= 0 else Fraction(significand, 1 << -exponent)
    return negate(magnitude) if bits & type_.sign_bit else magnitude


def float_arithmetic(operator: str, left: Exact, right: Exact) -> Exact:
    """`+ - * / %` with IEEE 754's special values, before any rounding."""
    if is_nan(left) or is_nan(right):
        return math.nan
    if operator == "-":
        return _add(left, negate(right))
    return {"+": _add, "*": _multiply, "/": _divide, "%": _remainder}[operator](left, right)


def _signed(magnitude: Exact, negative: bool) -> Exact:
    return negate(magnitude) if negative else magnitude


def _add(left: Exact, right: Exact) -> Exact:
    if not (is_finite(left) and is_finite(right)):
        return sum(value for value in (left, right) if not is_finite(value))
    total = Fraction(left) + Fraction(right)
    return total or _signed(0, is_negative(left) and is_negative(right))


def _multiply(left: Exact, right: Exact) -> Exact:
    negative = is_negative(left) != is_negative(right)
    if is_finite(left) and is_finite(right):
        return _signed(abs(Fraction(left) * Fraction(right)), negative)
    return math.nan if 0 in (left, right) else _signed(math.inf, negative)


def _divide(left: Exact, right: Exact) -> Exact:
    reciprocal: Exact = math.inf if right == 0 else abs(1 / Fraction(right)) if is_finite(right) else 0
    return _multiply(left, _signed(reciprocal, is_negative(right)))


def _remainder(left: Exact, right: Exact) -> Exact:
    if right == 0 or not is_finite(left):
        return math.nan
    if not is_finite(right):
        return left
    return _signed(abs(Fraction(left)) % abs(Fraction(right)), is_negative(left))


def round_whole(value: Exact, rounding: ToWhole) -> Exact:
    """A whole number as a float would hold it: a zero result keeps the operand's sign."""
    if isinstance(value, float):
        return value
    return rounding(Fraction(value)) or _signed(0, value < 0)


def square_root(value: Exact, precision: int) -> Exact:
    """The root, close enough that rounding it to `precision` bits is rounding the true root."""
    if value == 0 or value == math.inf:
        return value
    if is_nan(value) or value < 0:
        return math.nan
    rational = Fraction(value)
    shift = max(0, precision + 2 - _binary_exponent(rational) // 2)
    scaled = rational * 4**shift
    root = math.isqrt(int(scaled))
    return Fraction(2 * root + (root * root != scaled), 2 << shift)


def shortest_text(type_: FloatType, bits: int) -> str:
    """The shortest digits that read back as the same float, laid out as Python's `repr` does."""
    value = decode(type_, bits)
    if isinstance(value, float) or value == 0:
        return repr(float(value))
    exponent = math.floor(math.log10(abs(float(value)))) + 1
    for digits in count(1):
        unit = Fraction(10) ** (exponent - digits)
        nearest = round(value / unit) * unit
        for candidate in (nearest, nearest + unit if nearest < value else nearest - unit):
            if encode(type_, candidate) == bits and not overflows(type_, candidate):
                return repr(float(candidate))
    raise AssertionError("some number of digits always reads back")
