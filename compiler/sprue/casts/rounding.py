"""Rounding a float to a whole number of the same type."""

from __future__ import annotations

from fractions import Fraction

from sprue.casts.floats import absolute, float_type, with_sign_of
from sprue.conversions.modes import Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types import exact

_INTRINSICS = {
    Rounding.TRUNC: "trunc",
    Rounding.NEAREST: "roundeven",
    Rounding.AWAY: "round",
    Rounding.FLOOR: "floor",
    Rounding.CEIL: "ceil",
}


def round_float(builder: Builder, value: Value, rounding: Rounding) -> Value:
    """Round a `float` or `double`, or a vector of them. Infinities, NaN and the sign of a zero are kept."""
    if rounding is Rounding.AWAY and builder.machine.architecture != "aarch64":
        # Adding a whole half would carry the float just below a half up to one.
        almost_half = ir.constant_bits(value.type, exact.encode(float_type(value), Fraction(1, 2)) - 1)
        return round_float(
            builder, builder.binary("fadd", value, with_sign_of(builder, almost_half, value)), Rounding.TRUNC
        )
    if builder.machine.architecture == "aarch64" or builder.machine.has("sse4.1"):
        return builder.intrinsic(_INTRINSICS[rounding], value.type, [value])

    # From this magnitude up every float is whole, so adding it rounds the fraction away.
    whole = 1 << float_type(value).fraction_bits
    magnitude = absolute(builder, value)
    shift = builder.select(builder.fcmp("olt", magnitude, whole), ir.constant(value.type, whole), 0)
    nearest = builder.binary("fsub", builder.binary("fadd", magnitude, shift), shift)
    if rounding is Rounding.NEAREST:
        return with_sign_of(builder, nearest, value)
    if rounding is Rounding.TRUNC:
        return with_sign_of(builder, _step_back(builder, nearest, "ogt", magnitude, 1), value)
    nearest = with_sign_of(builder, nearest, value)
    if rounding is Rounding.FLOOR:
        return _step_back(builder, nearest, "ogt", value, 1)
    assert rounding is Rounding.CEIL
    return with_sign_of(builder, _step_back(builder, nearest, "olt", value, -1), value)


def _step_back(builder: Builder, rounded: Value, overshot: str, original: Value, step: int) -> Value:
    excess = builder.select(builder.fcmp(overshot, rounded, original), ir.constant(rounded.type, step), 0)
    return builder.binary("fsub", rounded, excess)
