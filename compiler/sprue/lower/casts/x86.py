"""x86 instructions that plain IR cannot ask for, applied to vectors that fill whole registers.

The loop vectoriser cannot widen these, so scalars never use them.
"""

from __future__ import annotations

from sprue.lower import ir
from sprue.lower.casts import lanes
from sprue.lower.casts.floats import float_type
from sprue.lower.ir import Builder, Value
from sprue.lower.machine import Machine
from sprue.types.scalars import F32, IntType

_CURRENT_ROUNDING = Value("i32", "4")
_TO_I32 = {
    "<4 x float>": "sse2.cvttps2dq",
    "<2 x double>": "sse2.cvttpd2dq",
    "<8 x float>": "avx.cvtt.ps2dq.256",
    "<4 x double>": "avx.cvtt.pd2dq.256",
}


def has_avx512(machine: Machine) -> bool:
    return machine.has("avx512bw", "avx512dq", "avx512vl")


def register_bits(machine: Machine) -> int:
    return 512 if has_avx512(machine) else 256 if machine.has("avx2") else 128


def fills_registers(builder: Builder, value: Value, lane_bits: int) -> bool:
    """Whether this is x86, and as many lanes as the value has would fill whole registers at this width."""
    machine = builder.machine
    return machine.architecture == "x86_64" and lanes.count(value) * lane_bits % register_bits(machine) == 0


def truncate(builder: Builder, value: Value, target: IntType) -> Value:
    """Floats to 32- or 64-bit integers. NaN and whatever is out of range become the least signed value.

    With AVX-512 the target may be unsigned, and they become its greatest value.
    """
    per_register = register_bits(builder.machine) // max(float_type(value).bits, target.bits)
    pieces = [_truncate_register(builder, piece, target) for piece in lanes.split(builder, value, per_register)]
    return lanes.join(builder, pieces)


def _truncate_register(builder: Builder, value: Value, target: IntType) -> Value:
    count = lanes.count(value)
    type_ = ir.shaped_like(value.type, f"i{target.bits}")
    is_single = float_type(value) is F32
    if has_avx512(builder.machine):
        name = f"cvtt{'ps' if is_single else 'pd'}2{'' if target.signed else 'u'}{'dq' if target.bits == 32 else 'qq'}"
        operands = [value, ir.zero(type_), ir.constant(f"i{count}", -1), _CURRENT_ROUNDING]
        return builder.call(f"llvm.x86.avx512.mask.{name}.512", type_, operands)
    assert target.signed
    if target.bits == 32:
        result = builder.call(f"llvm.x86.{_TO_I32[value.type]}", f"<{max(count, 4)} x i32>", [value])
        return lanes.with_lanes(builder, result, count)
    result = ir.zero(type_)
    name, width = ("sse.cvttss2si64", 4) if is_single else ("sse2.cvttsd2si64", 2)
    for index in range(count):
        whole = builder.call(f"llvm.x86.{name}", "i64", [lanes.shuffle(builder, value, value, [index] * width)])
        result = builder.emit(type_, f"insertelement {result}, {whole}, i32 {index}")
    return result


def shift_right(builder: Builder, value: Value, distance: Value) -> Value:
    """AVX2's shift of `i64` lanes, which gives zero for a distance of 64 or more."""
    pairs = zip(lanes.split(builder, value, 4), lanes.split(builder, distance, 4), strict=True)
    return lanes.join(builder, [builder.call("llvm.x86.avx2.psrlv.q.256", "<4 x i64>", pair) for pair in pairs])
