"""What the narrow types and every rounding must give, for many inputs at once and with none of the compiler's code.

As in `reference`, types are their names and values are their bits. A float is found between two rungs of the target's
ladder of values, by exact comparisons alone.
"""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy

from support import reference


class Format(NamedTuple):
    dtype: str
    exponent_bits: int
    fraction_bits: int
    bias: int
    finite_count: int  # of the patterns with no sign
    nan: int | None = None
    has_infinity: bool = False


FORMATS = {
    "f8e5m2": Format("float8_e5m2", 5, 2, 15, 0x7C, 0x7E, has_infinity=True),
    "f8e4m3fn": Format("float8_e4m3fn", 4, 3, 7, 0x7F, 0x7F),
    "f8e5m2fnuz": Format("float8_e5m2fnuz", 5, 2, 16, 0x80, 0x80),
    "f8e4m3fnuz": Format("float8_e4m3fnuz", 4, 3, 8, 0x80, 0x80),
    "f8e8m0fnu": Format("float8_e8m0fnu", 8, 0, 127, 0xFF, 0xFF),
    "f6e3m2fn": Format("float6_e3m2fn", 3, 2, 3, 0x20),
    "f6e2m3fn": Format("float6_e2m3fn", 2, 3, 1, 0x20),
    "f4e2m1fn": Format("float4_e2m1fn", 2, 1, 1, 0x08),
    "f16": Format("float16", 5, 10, 15, 0x7C00, 0x7E00, has_infinity=True),
    "bf16": Format("bfloat16", 8, 7, 127, 0x7F80, 0x7FC0, has_infinity=True),
    "f32": Format("float32", 8, 23, 127, 0x7F80_0000, 0x7FC0_0000, has_infinity=True),
    "f64": Format("float64", 11, 52, 1023, 0x7FF << 52, 0x7FF8 << 48, has_infinity=True),
}
SCALE = "f8e8m0fnu"  # it has no sign, no zero and no subnormals
NARROW_FLOATS = tuple(name for name in FORMATS if name not in reference.FLOATS)
NARROW_INTEGERS = ("i4", "u4", "i2", "u2")
NARROW = (*NARROW_INTEGERS, *NARROW_FLOATS)
OTHERS = tuple(name for name in reference.TYPES if name not in reference.SAME_BITS_AS)
ROUNDINGS = ("nearest", "away", "trunc", "floor", "ceil")


def width(name):
    return int(name[1]) if name in NARROW else reference.width(name)


def size(name):
    return max(width(name) // 8, 1)


def dtype_name(name):
    if name in FORMATS:
        return FORMATS[name].dtype
    return name if name == "bool" else f"{'u' * (name[0] == 'u')}int{width(name)}"


def patterns(name, bits):
    """An array of a type's bit patterns."""
    return numpy.array(bits, object if size(name) > 8 else f"u{size(name)}")


def rung(name, code):
    """The magnitude that a pattern stands for, as if the exponent had no upper bound."""
    _, _, fraction_bits, bias, *_ = FORMATS[name]
    field, fraction = divmod(code, 2**fraction_bits)
    if field == 0 and name != SCALE:
        return fraction * Fraction(2) ** (1 - bias - fraction_bits)
    return (2**fraction_bits + fraction) * Fraction(2) ** (field - bias - fraction_bits)


@cache
def ladder(name):
    """Each finite magnitude of a type of up to 16 bits, and the one that would come next."""
    _, _, fraction_bits, bias, count, *_ = FORMATS[name]
    field, fraction = divmod(numpy.arange(count + 1), 2**fraction_bits)
    is_normal = (field > 0) | (name == SCALE)
    return numpy.ldexp(fraction + is_normal * 2.0**fraction_bits, field + ~is_normal - bias - fraction_bits)


def numbers(name, bits):
    """As doubles, or as Python's integers where those would not be exact. Spare bits are ignored."""
    if name in ("f32", "f64"):
        with numpy.errstate(invalid="ignore"):
            return bits.view(f"f{size(name)}").astype("f8")
    if name not in FORMATS:
        count = 2 ** width(name)
        low = count // 2 if name[0] == "i" else 0
        return (bits.astype(object if width(name) > 32 else "f8") + low) % count - low
    format_, bits = FORMATS[name], bits.astype("i8") % 2 ** width(name)
    is_negative, code = divmod(bits, 2 ** (format_.exponent_bits + format_.fraction_bits))
    magnitudes = ladder(name)[numpy.minimum(code, format_.finite_count)]
    magnitudes[(code >= format_.finite_count) | (bits == format_.nan)] = math.nan
    magnitudes[(code == format_.finite_count) & format_.has_infinity] = math.inf
    return numpy.where(is_negative, -magnitudes, magnitudes)


def _placed(target, magnitudes):
    """The greatest pattern that is not above each; whether that is exact; and the order against the tie after it."""
    count = FORMATS[target].finite_count
    if size(target) <= 2:
        rungs = ladder(target)
        below = numpy.clip(numpy.searchsorted(rungs.astype(magnitudes.dtype), magnitudes, "right") - 1, 0, count)
        low, tie = rungs[below], (rungs[below] + rungs[numpy.minimum(below + 1, count)]) / 2
        low, tie = low.astype(magnitudes.dtype), tie.astype(magnitudes.dtype)
    elif magnitudes.dtype != object and _are_singles(magnitudes):
        below, low, tie = magnitudes.astype(f"f{size(target)}").view(f"i{size(target)}"), magnitudes, math.inf
    else:
        below, low, tie = (
            numpy.array(each, object)
            for each in zip(*(_wide_place(target, each) for each in magnitudes.tolist()), strict=True)
        )
        below, magnitudes = below.astype("i8"), magnitudes.astype(object)
    return below, magnitudes <= low, (magnitudes > tie).astype("i1") - (magnitudes < tie), magnitudes == low


def _are_singles(magnitudes):
    """Such values need no rounding into `f32` or `f64`, and exact arithmetic on all 65,536 would be slow."""
    with numpy.errstate(over="ignore"):
        return (magnitudes.astype("f4") == magnitudes).all()


@cache
def _wide_place(target, magnitude):
    nearest = reference.encode(target, Fraction(magnitude))
    below = nearest - (rung(target, nearest) > magnitude)
    return below, rung(target, below), (rung(target, below) + rung(target, below + 1)) / 2


def _to_float(values, target, mode, rounding):
    format_, doubles = (
        FORMATS[target],
        values.astype("f8") if values.dtype != object else numpy.sign(values).astype("f8"),
    )
    is_nan, is_infinite, is_negative = numpy.isnan(doubles), numpy.isinf(doubles), numpy.signbit(doubles)
    is_finite, largest = ~is_nan & ~is_infinite, format_.finite_count - 1
    below, stays, order, is_exact = _placed(target, abs(numpy.where(is_finite, values, 0)))
    is_inward = (rounding == "trunc") | (is_negative if rounding == "ceil" else ~is_negative & (rounding == "floor"))
    ties_go_up = rounding == "away" or target == SCALE or below % 2 == 1
    goes_up = (order > 0) | ((order == 0) & ties_go_up) if rounding in ("nearest", "away") else ~is_inward
    code = below + (goes_up & ~stays)
    is_beyond = numpy.where(is_finite, code > largest, is_infinite & (not format_.has_infinity))
    is_clamped = is_beyond & ((mode == "saturate" or format_.nan is None) | (is_finite & is_inward))
    code = numpy.where(is_clamped, largest, numpy.where(is_beyond | is_infinite, largest + 1, code)).astype("u8")
    if target == SCALE:
        is_beyond |= doubles <= 0
        code[doubles <= 0] = 0 if mode == "saturate" else format_.nan
    else:
        code[is_negative & ((code > 0) | ("fnuz" not in target))] |= numpy.uint64(2 ** (width(target) - 1))
    code[is_nan] = format_.nan or 0
    fits = ~is_beyond & (is_exact | ~is_finite | (mode != "exact"))
    return code, numpy.where(is_nan, format_.nan is not None, fits)


def _to_integer(values, is_float, target, mode, rounding):
    count = 2 ** width(target)
    low = -count // 2 if target[0] == "i" else 0
    wholes, is_nan = values, values != values
    if is_float:
        values = numpy.where(is_nan, 0, numpy.clip(values, -(2.0**130), 2.0**130))
        inward = numpy.trunc(values)
        away = inward + numpy.sign(values) * (abs(values - inward) >= 0.5)
        choices = {
            "nearest": numpy.rint(values),
            "floor": numpy.floor(values),
            "ceil": numpy.ceil(values),
            "away": away,
        }
        wholes = choices.get(rounding, inward)
    is_exact = wholes == values
    if width(target) > 32:
        wholes = numpy.array([int(each) for each in wholes], object)
    clamped = (
        numpy.minimum(numpy.maximum(wholes, low), low + count - 1)
        if wholes.dtype != object
        else numpy.array([min(max(each, low), low + count - 1) for each in wholes], object)
    )
    fits = (clamped == wholes) & ~is_nan & (is_exact | (mode != "exact"))
    return (clamped if is_float or mode == "saturate" else wholes) % count, fits


def convert_numbers(values, is_float, target, mode="as", rounding=None):
    """The results' bits, and where the conversion succeeds. Only "checked" and "exact" can fail."""
    if target == "bool":
        results, fits = (values == values) & (values != 0), (values == 0) | (values == 1) | (mode != "exact")
    elif target in FORMATS:
        results, fits = _to_float(values, target, mode, rounding or "nearest")
    else:
        results, fits = _to_integer(values, is_float, target, mode, rounding or "trunc")
    return patterns(target, results), fits | (mode in ("as", "saturate"))


def convert(source, target, bits, mode="as", rounding=None):
    return convert_numbers(numbers(source, bits), source in FORMATS, target, mode, rounding)


def differences(target, got, wanted):
    """The indices at which two outcomes differ. A NaN's sign and payload may, and so may the result of a failure."""
    differ = numpy.flatnonzero((got[1] != wanted[1]) | (wanted[1] & (got[0] != wanted[0])))
    if target not in FORMATS or not len(differ):
        return differ
    ours, theirs = (numpy.isnan(numbers(target, each[0][differ])) for each in (got, wanted))
    return differ[~(ours & theirs & (got[1][differ] == wanted[1][differ]))]


def _marks(target):
    """Each value and tie of a narrow type. Of a wider float, those at the ends and around some powers of two."""
    if target not in FORMATS:
        return [Fraction(halves, 2) for halves in (*range(36), *range(253, 258), *range(509, 514))]
    count = FORMATS[target].finite_count
    codes = range(count)
    if target not in NARROW:
        powers = [
            reference.encode(target, 2**power) for power in (0, 8, 11, 24, 30, 31, 53, 62, 63, 64, 102, 103, 126, 127)
        ]
        starts = [1, 2 ** FORMATS[target].fraction_bits, count - 1, *powers]
        codes = {start + step for start in starts for step in (-1, 0, 1) if start + step < count}
    rungs = [(rung(target, code), rung(target, code + 1)) for code in codes]
    return [mark for low, high in rungs for mark in (low, (low + high) / 2, high)]


@cache
def inputs(source, target):
    """Every pattern of up to 16 bits, with spare bits too. Of a wider type, those at and beside each value and tie."""
    if size(source) <= 2:
        return patterns(source, range(2 if source == "bool" else 256 ** size(source)))
    low, high = reference.limits(source)
    marks = {sign * mark for mark in (*_marks(target), low, high) for sign in (1, -1)}
    if source in FORMATS:
        marks |= {-0.0, math.inf, -math.inf, math.nan, 2**128, -(2**128), Fraction(1, 2**160), Fraction(-1, 2**160)}
    else:
        marks = {int(mark) for mark in marks if low <= mark <= high}
    centres = {reference.encode(source, mark) for mark in marks}
    steps = (-1, 0, 1, 2**16, 2**32) if source in FORMATS else (-1, 0, 1)  # a half of the bits may be looked at apart
    found = {(centre + step) % 2 ** width(source) for centre in centres for step in steps}
    return patterns(source, sorted(found.union(reference.random_values(source, 60))))
