"""Small operations on `float` and `double` values that the conversions share."""

from __future__ import annotations

from fractions import Fraction

from sprue.lower import ir
from sprue.lower.ir import Builder, Value
from sprue.types.exact import Exact
from sprue.types.scalars import F32, F64, FloatType


def float_type(value: Value) -> FloatType:
    return {"float": F32, "double": F64}[ir.lane_type(value.type)]


def overflow_threshold(type_: FloatType) -> int:
    """The least magnitude that rounds to infinity."""
    return type_.max + (1 << (type_.bias - type_.precision))


def bits_of(builder: Builder, value: Value) -> Value:
    return builder.cast("bitcast", value, f"i{float_type(value).bits}")


def from_bits(builder: Builder, bits: Value) -> Value:
    return builder.cast("bitcast", bits, {"i32": "float", "i64": "double"}[ir.lane_type(bits.type)])


def absolute(builder: Builder, value: Value) -> Value:
    return builder.intrinsic("fabs", value.type, [value])


def with_sign_of(builder: Builder, value: Value, sign: Value) -> Value:
    return builder.intrinsic("copysign", value.type, [value, sign])


def zero_if_nan(builder: Builder, value: Value) -> Value:
    return builder.select(builder.fcmp("ord", value, 0), value, 0)


# Each of these is one x86 instruction, which `llvm.maxnum` and `llvm.minnum` are not. They are for x86 only:
# on AArch64 LLVM makes them `fmaxnm` and `fminnm`, which let a signalling NaN through.


def at_least(builder: Builder, value: Value, bound: Exact) -> Value:
    """NaN becomes the bound."""
    return builder.select(builder.fcmp("ogt", value, bound), value, bound)


def at_most(builder: Builder, value: Value, bound: Exact) -> Value:
    """NaN is kept."""
    return builder.select(builder.fcmp("ogt", value, bound), bound, value)


def positive(builder: Builder, value: Value) -> Value:
    """NaN and negative numbers become a fraction, which truncates to zero. A bound of zero would compile to a mask."""
    return at_least(builder, value, Fraction(1, 2))
