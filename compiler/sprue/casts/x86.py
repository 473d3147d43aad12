"""x86 instructions that plain IR cannot ask for, applied to vectors that fill whole registers.

The loop vectoriser cannot widen these, so scalars never use them.
"""

from __future__ import annotations

from sprue.casts import lanes
from sprue.casts.floats import float_type
from sprue.conversions.modes import Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.types.scalars import F16, F32, FloatType, IntType

_CURRENT_ROUNDING = 4
# As an AVX-512 instruction numbers them.
_NAMED_ROUNDINGS = {Rounding.NEAREST: 8, Rounding.FLOOR: 9, Rounding.CEIL: 10, Rounding.TRUNC: 11}
_TO_I32 = {
    ir.vector(ir.FLOAT, 4): "sse2.{}ps2dq",
    ir.vector(ir.DOUBLE, 2): "sse2.{}pd2dq",
    ir.vector(ir.FLOAT, 8): "avx.{}.ps2dq.256",
    ir.vector(ir.DOUBLE, 4): "avx.{}.pd2dq.256",
}


def instruction(builder: Builder, name: str, result: ir.IRType, *operands: Value) -> Value:
    return builder.intrinsic(f"x86.{name}", result, operands, overloads=())


def has_avx512(machine: Machine) -> bool:
    return machine.has("avx512bw", "avx512dq", "avx512vl")


def register_bits(machine: Machine) -> int:
    return 512 if has_avx512(machine) else 256 if machine.has("avx2") else 128


def fills_registers(builder: Builder, value: Value, lane_bits: int) -> bool:
    """Whether this is x86, and as many lanes as the value has would fill whole registers at this width."""
    machine = builder.machine
    return machine.architecture == "x86_64" and lanes.count(value) * lane_bits % register_bits(machine) == 0


def can_round(machine: Machine, rounding: Rounding) -> bool:
    """Whether `convert` can."""
    return rounding in (Rounding.TRUNC, Rounding.NEAREST) or (has_avx512(machine) and rounding in _NAMED_ROUNDINGS)


def convert(builder: Builder, value: Value, target: IntType, rounding: Rounding = Rounding.TRUNC) -> Value:
    """Floats to 32- or 64-bit integers. NaN and whatever is out of range become the least signed value.

    With AVX-512 the target may be unsigned, and they become its greatest value.
    """
    per_register = register_bits(builder.machine) // max(float_type(value).bits, target.bits)
    pieces = lanes.split(builder, value, per_register)
    return lanes.join(builder, [_convert_register(builder, piece, target, rounding) for piece in pieces])


def _convert_register(builder: Builder, value: Value, target: IntType, rounding: Rounding) -> Value:
    count, verb = lanes.count(value), "cvtt" if rounding is Rounding.TRUNC else "cvt"
    type_ = value.type.with_lane(ir.integer(target.bits))
    is_single = float_type(value) is F32
    if has_avx512(builder.machine):
        name = f"{'ps' if is_single else 'pd'}2{'' if target.signed else 'u'}{'dq' if target.bits == 32 else 'qq'}"
        mode = _CURRENT_ROUNDING if rounding is Rounding.TRUNC else _NAMED_ROUNDINGS[rounding]
        operands = [value, ir.zero(type_), ir.constant(ir.integer(count), -1), ir.constant(ir.I32, mode)]
        return instruction(builder, f"avx512.mask.{verb}{name}.512", type_, *operands)
    assert target.signed and can_round(builder.machine, rounding)
    if target.bits == 32:
        result = instruction(builder, _TO_I32[value.type].format(verb), ir.vector(ir.I32, max(count, 4)), value)
        return lanes.with_lanes(builder, result, count)
    result = ir.zero(type_)
    name, width = (f"sse.{verb}ss2si64", 4) if is_single else (f"sse2.{verb}sd2si64", 2)
    for index in range(count):
        whole = instruction(builder, name, ir.I64, lanes.shuffle(builder, value, value, [index] * width))
        result = builder.with_lane(result, index, whole)
    return result


def can_name_rounding(builder: Builder, value: Value, rounding: Rounding, target: FloatType | None = None) -> bool:
    """Whether `narrow_floats` to this target can, or with none `integers_to_floats`."""
    machine = builder.machine
    has_instruction = has_avx512(machine) or (target is F16 and machine.has("f16c"))
    return has_instruction and rounding in _NAMED_ROUNDINGS and fills_registers(builder, value, value.type.bits)


def narrow_floats(builder: Builder, value: Value, target: FloatType, rounding: Rounding) -> Value:
    """`double` to `float`, or `float` to the bits of `f16`."""
    width, code = register_bits(builder.machine), _NAMED_ROUNDINGS[rounding]
    count = width // value.type.bits

    def narrow(piece: Value) -> Value:
        everywhere = ir.constant(ir.integer(count), -1)
        if target is F32:
            type_ = ir.vector(ir.FLOAT, count)
            return instruction(
                builder, "avx512.mask.cvtpd2ps.512", type_, piece, ir.zero(type_), everywhere, ir.constant(ir.I32, code)
            )
        type_, mode = ir.vector(ir.I16, max(count, 8)), ir.constant(ir.I32, code % 4)
        if width == 512:
            return instruction(builder, "avx512.mask.vcvtps2ph.512", type_, piece, mode, ir.zero(type_), everywhere)
        return lanes.with_lanes(builder, instruction(builder, f"vcvtps2ph.{width}", type_, piece, mode), count)

    return lanes.join(builder, [*map(narrow, lanes.split(builder, value, count))])


def integers_to_floats(builder: Builder, value: Value, source: IntType, target: FloatType, rounding: Rounding) -> Value:
    name = f"x86.avx512.{'s' if source.signed else 'u'}itofp.round"
    pieces, code = lanes.split(builder, value, 512 // source.bits), ir.constant(ir.I32, _NAMED_ROUNDINGS[rounding])
    type_ = pieces[0].type.with_lane(ir.scalar_type(target))
    return lanes.join(builder, [builder.intrinsic(name, type_, [each, code], [type_, each.type]) for each in pieces])


def on_registers(builder: Builder, name: str, *operands: Value) -> Value:
    """An instruction that SSE, AVX2 and AVX-512 all have, on operands and a result of one type."""
    width = register_bits(builder.machine)
    oldest = f"sse2.{name}" if name == "pmulhu.w" else f"ssse3.{name}.128"
    full_name = {128: oldest, 256: f"avx2.{name}", 512: f"avx512.{name}.512"}[width]
    rows = zip(*(lanes.split(builder, each, width // each.type.bits) for each in operands), strict=True)
    return lanes.join(builder, [instruction(builder, full_name, row[0].type, *row) for row in rows])


def look_up(builder: Builder, table: list[int], indices: Value) -> Value:
    """For each lane, one of up to 16 bytes. The first is zero, since the high bytes of a lane are looked up too."""
    assert table[0] == 0 and len(table) <= 16
    count = lanes.count(indices) * indices.type.bits // 8
    entries = ir.constant_vector([ir.constant(ir.I8, (table + [0] * 16)[index % 16]) for index in range(count)])
    found = on_registers(builder, "pshuf.b", entries, builder.reinterpret(indices, entries.type))
    return builder.reinterpret(found, indices.type)


def pack_registers(builder: Builder, value: Value, target: IntType) -> Value:
    """Saturate signed lanes with AVX-512, two registers into one. LLVM would take twice the steps, one at a time."""
    packed = []
    for group in lanes.split(builder, value, 512 // target.bits):
        pieces = lanes.split(builder, group, 512 // value.type.bits)
        sources = len(pieces)
        for bits, name in ((16, "dw"), (8, "wb"))[value.type.bits == 16 :][: sources // 2]:
            kind = "us" if bits == target.bits and not target.signed else "ss"
            type_ = ir.vector(ir.integer(bits), 512 // bits)
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            pieces = [instruction(builder, f"avx512.pack{kind}{name}.512", type_, *pair) for pair in pairs]
        # Each quarter of the result holds that quarter of every source.
        runs = builder.reinterpret(pieces[0], ir.vector(ir.integer(128 // sources), 4 * sources))
        order = (quarter * sources + source for source in range(sources) for quarter in range(4))
        packed.append(builder.reinterpret(lanes.shuffle(builder, runs, runs, order), pieces[0].type))
    return lanes.join(builder, packed)


def shift_right(builder: Builder, value: Value, distance: Value) -> Value:
    """AVX2's shift of `i64` lanes, which gives zero for a distance of 64 or more."""
    pairs = zip(lanes.split(builder, value, 4), lanes.split(builder, distance, 4), strict=True)
    return lanes.join(builder, [instruction(builder, "avx2.psrlv.q.256", pair[0].type, *pair) for pair in pairs])
