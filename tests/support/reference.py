"""What each numeric conversion must give, worked out exactly and with none of the compiler's code.

Types are their names, and values are their bit patterns as unsigned integers.

    convert("f32", "u8", encode("f32", 300), "saturate")   # 255
    convert("i32", "u8", encode("i32", -1), "checked")     # None
"""

from __future__ import annotations

import math
import random
from fractions import Fraction
from functools import cache, lru_cache

# A Python float stands only for NaN, the infinities and negative zero.
Number = int | Fraction | float

_FLOAT_FIELDS = {"f16": (5, 10), "bf16": (8, 7), "f32": (8, 23), "f64": (11, 52)}  # exponent and fraction bits
_ROUNDERS = {
    "trunc": math.trunc,
    "nearest": round,
    "away": lambda number: (2 * abs(number) + 1) // 2 * (-1 if number < 0 else 1),
    "floor": math.floor,
    "ceil": math.ceil,
}

SAME_BITS_AS = {"char": "u8", "size": "u64", "offset": "i64"}
FLOATS = tuple(_FLOAT_FIELDS)
INTEGERS = (*(f"{sign}{bits}" for sign in "iu" for bits in (8, 16, 32, 64, 128)), *SAME_BITS_AS)
TYPES = ("bool", *INTEGERS, *FLOATS)
MODES = ("as", "checked", "saturate", "exact")
ROUNDINGS = tuple(_ROUNDERS)


@cache
def width(name: str) -> int:
    """The number of bits; 1 for `bool`."""
    return 1 if name == "bool" else int(SAME_BITS_AS.get(name, name).lstrip("iubf"))


@cache
def limits(name: str) -> tuple[int, int]:
    """The least and the greatest finite value."""
    if name in FLOATS:
        greatest = int(decode(name, _infinity(name) - 1))
        return -greatest, greatest
    count = 2 ** width(name)
    return (-count // 2, count // 2 - 1) if SAME_BITS_AS.get(name, name)[0] == "i" else (0, count - 1)


@lru_cache(maxsize=1 << 16)
def decode(name: str, bits: int) -> Number:
    if name not in FLOATS:
        return bits if bits <= limits(name)[1] else bits - 2 ** width(name)
    negative, rest = divmod(bits, 2 ** (width(name) - 1))
    if rest >= _infinity(name):
        return math.nan if rest > _infinity(name) else -math.inf if negative else math.inf
    if rest == 0:
        return -0.0 if negative else 0
    implicit_one = 2 ** _FLOAT_FIELDS[name][1]
    field, fraction = divmod(rest, implicit_one)
    magnitude = (fraction if field == 0 else (implicit_one + fraction) << (field - 1)) * _least(name)
    return -magnitude if negative else magnitude


def encode(name: str, number: Number) -> int:
    """An integer wraps. A float is the nearest, ties to even, and overflows to infinity."""
    if name not in FLOATS:
        return int(number) % 2 ** width(name)
    fraction_bits = _FLOAT_FIELDS[name][1]
    if number != number:
        return _infinity(name) + 2 ** (fraction_bits - 1)
    negative = math.copysign(1, number) < 0 if isinstance(number, float) else number < 0
    sign = negative * 2 ** (width(name) - 1)
    if not _is_finite(number):
        return sign + _infinity(name)
    numerator, denominator = number.as_integer_ratio()
    steps = abs(numerator) * _least(name).denominator  # over the denominator, it is so many times the least float
    doublings = max(0, (steps // denominator).bit_length() - fraction_bits - 1)  # of the gap between neighbours
    gaps = round(Fraction(steps, denominator << doublings))
    return sign + min(doublings * 2**fraction_bits + gaps, _infinity(name))


def is_nan(name: str, bits: int) -> bool:
    return name in FLOATS and bits % 2 ** (width(name) - 1) > _infinity(name)


def same(name: str, left: int | None, right: int | None) -> bool:
    """Whether two results agree. A NaN's sign and payload may differ."""
    return left == right or (left is not None and right is not None and is_nan(name, left) and is_nan(name, right))


def convert(source: str, target: str, bits: int, mode: str = "as", rounding: str = "trunc") -> int | None:
    """The result's bits, or `None` where a "checked" (`as!`, `as?`) or "exact" conversion fails."""
    assert mode in MODES
    number = decode(source, bits)
    if target == "bool":
        return None if mode == "exact" and number not in (0, 1) else int(number == number and number != 0)
    low, high = limits(target)
    if target in FLOATS:
        if not _is_finite(number):
            return encode(target, number)
        result = encode(target, max(low, min(number, high)) if mode == "saturate" else number)
        value = decode(target, result)
        return (
            None if (mode == "checked" and not _is_finite(value)) or (mode == "exact" and value != number) else result
        )
    whole = _ROUNDERS[rounding](number) if _is_finite(number) else number
    if mode in ("checked", "exact"):
        return encode(target, whole) if low <= whole <= high and (mode == "checked" or whole == number) else None
    if mode == "saturate" or source in FLOATS:
        whole = max(low, min(whole, high)) if whole == whole else 0
    return encode(target, whole)


def round_whole(name: str, bits: int, rounding: str) -> int:
    """A float rounded to a whole number of its own type. A zero result has the operand's sign."""
    number = decode(name, bits)
    if isinstance(number, float):
        return bits
    return encode(name, _ROUNDERS[rounding](number) or (-0.0 if number < 0 else 0))


@cache
def edge_values(source: str, target: str) -> tuple[int, ...]:
    """Inputs at and beside each place where the conversion could go wrong."""
    marks: set[Number] = {0, 1, 2, 100, *limits(source), *limits(target)}
    if source in FLOATS:
        marks |= _float_marks(source)
    if target in FLOATS:
        marks |= _float_marks(target) | _ties(source, target)
    else:
        halves = [Fraction(count, 2) for count in (-2, -1, 1, 2)]
        marks |= {limit + half for limit in (*limits(target), 1, 2) for half in halves}
        marks |= {2**power for power in (7, 8, 15, 16, 31, 32, 63, 64, 127)}
    marks |= {-mark for mark in marks}
    if source in FLOATS:
        # The neighbours of zero and infinity include NaNs with the least and the greatest payload.
        centres = {encode(source, mark) for mark in (*marks, -0.0, math.inf, -math.inf, math.nan)}
    else:
        low, high = limits(source)
        centres = {encode(source, mark) for mark in marks if low <= mark <= high and mark == int(mark)}
    return tuple(sorted({(centre + step) % 2 ** width(source) for centre in centres for step in (-1, 0, 1)}))


def random_values(source: str, count: int) -> tuple[int, ...]:
    """Repeatable inputs of every magnitude, half of them with few significant bits."""
    generator = random.Random(f"{source} 0")
    values = []
    for _ in range(count):
        length = generator.randint(1, width(source))
        bits = generator.getrandbits(length)
        sign = generator.choice((1, -1))
        if source in FLOATS and generator.random() < 0.75:
            scale = Fraction(2) ** (generator.randint(-4, generator.choice((17, 66, 130))) - length)
            values.append(encode(source, sign * bits * scale))
        elif generator.random() < 0.5:
            values.append(sign * bits % 2 ** width(source))
        else:
            values.append(sign * (bits << generator.randint(0, width(source) - length)) % 2 ** width(source))
    return tuple(values)


def _is_finite(number: Number) -> bool:
    return not isinstance(number, float) or math.isfinite(number)


@cache
def _infinity(name: str) -> int:
    exponent_bits, fraction_bits = _FLOAT_FIELDS[name]
    return (2**exponent_bits - 1) * 2**fraction_bits


@cache
def _least(name: str) -> Fraction:
    """The least positive float."""
    exponent_bits, fraction_bits = _FLOAT_FIELDS[name]
    return Fraction(1, 2 ** (2 ** (exponent_bits - 1) - 2 + fraction_bits))


def _float_marks(name: str) -> set[Number]:
    """The ends of the subnormals, and where fractions and then odd numbers run out."""
    implicit_one = 2 ** _FLOAT_FIELDS[name][1]
    return {_least(name), _least(name) * implicit_one, implicit_one, 2 * implicit_one}


def _ties(source: str, target: str) -> set[Number]:
    """Midpoints between floats. The source's values next to them are those that rounding twice gets wrong."""
    greatest, below = (decode(target, _infinity(target) - back) for back in (1, 2))
    ties: set[Number] = {greatest + (greatest - below) / 2}
    powers = (0, 11, 15, 24, 30, 31, 53, 62, 63, 64, 102, 103, 104, 126, 127) if source in INTEGERS else (0, 15, 127)
    starts = {0, 2 ** _FLOAT_FIELDS[target][1] - 1, *(encode(target, 2**power) for power in powers)}
    for bits in (start + step for start in starts for step in (0, 1)):
        if bits + 1 < _infinity(target):
            ties.add(Fraction(decode(target, bits) + decode(target, bits + 1)) / 2)
    return ties
