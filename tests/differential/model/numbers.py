"""The language's numbers, exactly. A type is its name; a float value is its bits, and any other is itself."""

import math
import operator
import re
from fractions import Fraction
from functools import cache, lru_cache

from support import reference
from support.reference import FLOATS

UNBOUNDED = ("int", "uint")
INTEGERS = (*reference.INTEGERS, *UNBOUNDED)
SCALARS = ("bool", *INTEGERS, *FLOATS)
COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ROUNDINGS = {"floor": "floor", "ceil": "ceil", "trunc": "trunc", "round": "nearest"}
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "min": min,
    "max": max,
}
_MOST_BITS = 4000
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


class Trap(Exception):
    """The program traps, or a conversion by `as?` gives `none`."""


class Unspecified(Exception):
    """The language does not fix the result, or it is too large to be worth computing."""


@cache
def limits(name):
    return {"int": (-math.inf, math.inf), "uint": (0, math.inf)}.get(name) or reference.limits(name)


def width(name):
    return math.inf if name in UNBOUNDED else reference.width(name)


def is_signed(name):
    return limits(name)[0] < 0


def exact(name, value):
    return reference.decode(name, value) if name in FLOATS else value


def is_finite(number):
    return not isinstance(number, float) or math.isfinite(number)


def fitted(name, number):
    """The result of arithmetic: rounded, wrapped or trapped."""
    if name in FLOATS:
        return reference.encode(name, number)
    if name not in UNBOUNDED:
        return reference.decode(name, reference.encode(name, number))
    if number < limits(name)[0]:
        raise Trap
    if number.bit_length() > _MOST_BITS:
        raise Unspecified
    return number


def from_exact(number, is_float, target, form):
    """A cast of an exact number. `form` is "as", "checked", "wrap", "saturate" or "exact"."""
    if target == "bool":
        return int(number == number and number != 0)
    low, high = limits(target)
    if target in FLOATS:
        if not is_finite(number):
            return fitted(target, number)
        result = fitted(target, max(low, min(number, high)) if form == "saturate" else number)
        rounded = exact(target, result)
        if (form == "checked" and not is_finite(rounded)) or (form == "exact" and rounded != number):
            raise Trap
        return result
    whole = math.trunc(number) if is_finite(number) else number
    if form in ("checked", "exact"):
        if not is_finite(whole) or not low <= whole <= high or (form == "exact" and whole != number):
            raise Trap
        return whole
    if is_float or form == "saturate":
        return max(low, min(whole, high)) if whole == whole else 0
    return fitted(target, whole)


@lru_cache(maxsize=1 << 14)
def convert(source, target, form, value):
    return from_exact(exact(source, value), source in FLOATS, target, form)


def holds(target, number):
    try:
        from_exact(number, True, target, "exact")
    except Trap:
        return False
    return True


@cache
def can_trap(source, target):
    """Whether `as!` traps for some value."""
    if source == target or "bool" in (source, target):
        return False
    if target in FLOATS:
        greatest = limits(source)[1]
        return greatest == math.inf or not is_finite(exact(target, fitted(target, greatest)))
    return source in FLOATS or limits(source)[0] < limits(target)[0] or limits(source)[1] > limits(target)[1]


def bitcast(source, target, value):
    if reference.is_nan(source, value):
        raise Unspecified
    bits = value % 2 ** width(source)
    return bits if target in FLOATS else fitted(target, bits)


def on_floats(sign, left, right):
    """IEEE 754 arithmetic, before rounding."""
    if all(each and is_finite(each) for each in (left, right)):
        left = Fraction(left)
        result = left - math.trunc(left / right) * right if sign == "%" else _OPERATORS[sign](left, right)
        return result or (-0.0 if sign == "%" and left < 0 else 0)
    # With a zero, an infinity or a NaN, the result is another such or an operand, so doubles are exact.
    left, right = float(left), float(right)
    if sign == "%":
        result = math.fmod(left, right) if right and not math.isinf(left) else math.nan
    elif sign == "/" and not right:
        result = left * math.copysign(math.inf, right)
    else:
        result = _OPERATORS[sign](left, right)
    return Fraction(result) if result and math.isfinite(result) else result


def on_integers(sign, left, right):
    if sign not in ("div", "%"):
        return _OPERATORS[sign](left, right)
    if not right:
        raise Trap
    quotient = math.trunc(Fraction(left, right))
    return quotient if sign == "div" else left - quotient * right


def binary(sign, name, left, right):
    """An operator, `min` or `max`. The count of a shift is of any integer type."""
    if name not in FLOATS:
        is_modular = sign in ("<<", ">>") and name not in UNBOUNDED
        return fitted(name, on_integers(sign, left, right % width(name) if is_modular else right))
    if sign in ("min", "max"):
        numbers = [bits for bits in (left, right) if not reference.is_nan(name, bits)] or [left]
        return _OPERATORS[sign](numbers, key=lambda bits: (exact(name, bits), -bits))
    return fitted(name, on_floats(sign, exact(name, left), exact(name, right)))


def unary(sign, name, value):
    """An operator, or a built-in function of one number."""
    if name not in FLOATS:
        return fitted(name, {"-": -value, "~": ~value, "abs": abs(value)}[sign])
    if sign in ROUNDINGS:
        return reference.round_whole(name, value, ROUNDINGS[sign])
    if sign == "sqrt":  # a double has enough bits that rounding it again is harmless
        number = exact(name, value)
        return fitted(name, math.nan if number < 0 else math.sqrt(number))
    sign_bit = 2 ** (width(name) - 1)
    return value ^ sign_bit if sign == "-" else value % sign_bit


def parse(target, text):
    if target not in FLOATS:
        if not re.fullmatch(r"[-+]?\d+", text):
            raise Trap
        return from_exact(int(text), False, target, "checked")
    if text.lstrip("-") in ("inf", "nan") and not text.startswith("--"):
        return fitted(target, float(text))
    decimal = _DECIMAL.fullmatch(text)
    if not decimal:
        raise Trap
    if len(decimal[2] or "") > 5:
        raise Unspecified
    return from_exact(Fraction(text) or float(text), True, target, "checked")


@lru_cache(maxsize=1 << 14)
def show_float(name, bits):
    """The shortest digits that read back, and of those the nearest."""
    number = exact(name, bits)
    if name == "f64" or not number or not is_finite(number):
        return repr(float(number))
    unit = Fraction(10) ** (math.floor(math.log10(abs(number))) + 1)
    while True:
        unit /= 10
        below = math.floor(number / unit)
        for digits in sorted((below, below + 1), key=lambda each: (abs(each * unit - number), each % 2)):
            if fitted(name, digits * unit) == bits:
                return repr(float(digits * unit))
