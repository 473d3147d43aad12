"""Bit counts, rotations, arithmetic that does not wrap, and `fma`; for scalars and vectors alike."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.casts.numeric import emit_numeric
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types.declared import number_of
from sprue.types.scalars import F64, FloatType, IntType, Type


def emit(builder: Builder, name: str, type_: Type, values: Sequence[Value]) -> Value:
    number, first = number_of(type_), values[0]
    if name == "byte_swap":
        bits = builder.as_integer(first)
        swapped = builder.intrinsic("bswap", bits.type, [bits]) if bits.type.bits > 8 else bits
        return builder.reinterpret(swapped, first.type)
    if isinstance(number, FloatType):
        assert name == "fma"
        is_native = not ir.is_held_as_bits(number)
        return builder.intrinsic("fma", first.type, values) if is_native else _narrow_fma(builder, number, values)
    assert isinstance(number, IntType)
    match name.split("_"):
        case "count", "ones":
            return builder.intrinsic("ctpop", first.type, values)
        case end, "zeros":
            return builder.intrinsic("ctlz" if end == "leading" else "cttz", first.type, [first, ir.FALSE])
        case "rotate", side:
            return builder.intrinsic("fshl" if side == "left" else "fshr", first.type, [first, *values])
        case operator, "overflows":
            return builder.cast("zext", _with_overflow(builder, operator, number, values)[1], first.type.lane)
        case "mul", "saturating":
            return _saturating_product(builder, number, *values)
        case operator, "saturating":
            return builder.intrinsic(f"{'us'[number.signed]}{operator}.sat", first.type, values)
    raise AssertionError(name)


def _with_overflow(builder: Builder, operator: str, number: IntType, values: Sequence[Value]) -> tuple[Value, Value]:
    type_ = values[0].type
    name = f"{'us'[number.signed]}{operator}.with.overflow"
    both = builder.intrinsic(name, ir.pair(type_, type_.with_lane(ir.I1)), values, [type_])
    return builder.part(both, 0), builder.part(both, 1)


def _saturating_product(builder: Builder, number: IntType, left: Value, right: Value) -> Value:
    product, overflows = _with_overflow(builder, "mul", number, [left, right])
    bound = ir.constant(left.type, number.max)
    if number.signed:
        bound = builder.select(builder.icmp("slt", builder.binary("xor", left, right), 0), number.min, bound)
    return builder.select(overflows, bound, product)


def _narrow_fma(builder: Builder, number: FloatType, values: Sequence[Value]) -> Value:
    """The product is exact in an `f64`. An inexact sum is rounded to odd, so that narrowing rounds as if once."""
    left, right, addend = (emit_numeric(builder, each, number, F64, Mode.AS)[0] for each in values)
    product = builder.binary("fmul", left, right)
    total = builder.binary("fadd", product, addend)
    taken = builder.binary("fsub", total, product)  # Knuth's two-sum finds what was lost
    lost = builder.binary(
        "fadd",
        builder.binary("fsub", product, builder.binary("fsub", total, taken)),
        builder.binary("fsub", addend, taken),
    )
    bits = builder.as_integer(total)
    went_outwards = builder.binary("lshr", builder.binary("xor", bits, builder.as_integer(lost)), 63)
    odd = builder.binary("or", builder.binary("sub", bits, went_outwards), 1)
    rounded = builder.select(builder.fcmp("one", lost, 0), builder.reinterpret(odd, total.type), total)
    return emit_numeric(builder, rounded, F64, number, Mode.AS)[0]
