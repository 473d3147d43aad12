"""Rounding a float to a whole number of the same type."""

from __future__ import annotations

from typing import assert_never

from sprue.casts.floats import absolute, float_type, with_sign_of
from sprue.conversions.modes import Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value

_INTRINSICS = {Rounding.TRUNC: "trunc", Rounding.NEAREST: "roundeven", Rounding.FLOOR: "floor", Rounding.CEIL: "ceil"}


def round_float(builder: Builder, value: Value, rounding: Rounding) -> Value:
    """Round a `float` or `double`, or a vector of them. Infinities, NaN and the sign of a zero are kept."""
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
    if rounding is Rounding.CEIL:
        return with_sign_of(builder, _step_back(builder, nearest, "olt", value, -1), value)
    assert_never(rounding)


def _step_back(builder: Builder, rounded: Value, overshot: str, original: Value, step: int) -> Value:
    excess = builder.select(builder.fcmp(overshot, rounded, original), ir.constant(rounded.type, step), 0)
    return builder.binary("fsub", rounded, excess)
