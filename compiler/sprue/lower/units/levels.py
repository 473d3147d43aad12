"""Finds out, once, which of x86-64's levels the CPU and the system support. It needs no library."""

from __future__ import annotations

from functools import partial, reduce

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module

_KNOWN = ir.address_of("sprue.cpu_level")  # 0 until it is found
_FIND = ir.function("sprue.find_cpu_level", ir.I32)
BASELINE = 1
NUMBERS = {"x86-64-v3": 3, "x86-64-v4": 4}


def _bits(*positions: int) -> int:
    return sum(1 << each for each in positions)


_BASIC, _STRUCTURED, _EXTENDED = 1, 7, 0x8000_0001  # leaves of `cpuid`
_EAX, _EBX, _ECX = range(3)
# SSE3 to SSE4.2, FMA, CX16, MOVBE, POPCNT, XSAVE, AVX, F16C
_V3_BASIC = _bits(0, 9, 12, 13, 19, 20, 22, 23, 26, 27, 28, 29)
_V3_STRUCTURED = _bits(3, 5, 8)  # BMI1, AVX2, BMI2
_V3_EXTENDED = _bits(0, 5)  # LAHF, LZCNT
_V4_STRUCTURED = _bits(16, 17, 28, 30, 31)  # AVX-512 F, DQ, CD, BW and VL
_V3_SAVED, _V4_SAVED = _bits(1, 2), _bits(5, 6, 7)  # the registers that the system saves


def _cpuid(builder: Builder, leaf: int, register: int) -> Value:
    name, registers = builder.fresh(), "{i32, i32, i32, i32}"
    constraints = "={ax},={bx},={cx},={dx},0,2"
    builder.do(f'{name} = call {registers} asm "cpuid", "{constraints}"({ir.constant(ir.I32, leaf)}, i32 0)')
    return builder.emit(ir.I32, f"extractvalue {registers} {name}, {register}")


def _define(module: Module) -> None:
    module.globals.append(f"{_KNOWN.text} = internal global i32 0, align 4")
    builder = Builder(module, _FIND)
    builder.attributes += ["cold", "noinline"]

    def has(value: Value, bits: int) -> Value:
        return builder.icmp("eq", builder.binary("and", value, bits), bits)

    def answer(level: int) -> None:
        builder.do(f"store atomic i32 {level}, {_KNOWN} monotonic, align 4")  # every thread finds the same
        builder.ret(ir.constant(ir.I32, level))

    def answer_unless(level: int, *tests: Value) -> None:
        with builder.unless(reduce(partial(builder.binary, "and"), tests)):
            answer(level)

    has_leaves = builder.icmp("uge", _cpuid(builder, 0, _EAX), _STRUCTURED)
    answer_unless(BASELINE, has_leaves, has(_cpuid(builder, _BASIC, _ECX), _V3_BASIC))
    saved = builder.emit(ir.I32, 'call i32 asm sideeffect "xgetbv", "={ax},{cx},~{dx}"(i32 0)')  # faults without XSAVE
    structured, extended = _cpuid(builder, _STRUCTURED, _EBX), _cpuid(builder, _EXTENDED, _ECX)
    answer_unless(BASELINE, has(saved, _V3_SAVED), has(structured, _V3_STRUCTURED), has(extended, _V3_EXTENDED))
    answer_unless(NUMBERS["x86-64-v3"], has(saved, _V4_SAVED), has(structured, _V4_STRUCTURED))
    answer(NUMBERS["x86-64-v4"])


def level(builder: Builder) -> Value:
    if _FIND.symbol not in builder.module.definitions:
        _define(builder.module)
    known = builder.emit(ir.I32, f"load atomic i32, {_KNOWN} monotonic, align 4")
    return builder.choose(builder.icmp("ne", known, 0), lambda: known, lambda: builder.call(_FIND, []))
