"""The numeric emitters, driven without the front end and compared with the exact reference."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import pytest
from llvmlite import binding

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import Target, host_target, resolve_target
from sprue.casts.numeric import emit_numeric
from sprue.casts.rounding import round_float
from sprue.conversions.modes import Mode, Rounding
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.module import Module
from sprue.types.scalars import BUILTIN_TYPES, SCALARS
from support import reference

MODES = {"as": Mode.AS, "checked": Mode.CHECKED, "saturate": Mode.SATURATE, "exact": Mode.EXACT}
TYPES = [name for name in reference.TYPES if name not in reference.SAME_BITS_AS]
INTEGERS = [name for name in TYPES if name in reference.INTEGERS]

# Each target, with the fewest lanes that select its whole-register sequences.
TARGETS = {
    "x86-64": (resolve_target("x86_64-linux-gnu", None), 4),
    "x86-64-v2": (resolve_target("x86_64-linux-gnu", "x86-64-v2"), 4),
    "x86-64-v3": (resolve_target("x86_64-linux-gnu", "x86-64-v3"), 8),
    "x86-64-v4": (resolve_target("x86_64-linux-gnu", "x86-64-v4"), 16),
    "aarch64": (resolve_target("aarch64-linux-gnu", None), 4),
    "native": (host_target(), 16),
}


class Case(NamedTuple):
    source: str
    target: str
    mode: str  # or "round", for `round_float`
    rounding: str = "trunc"


ALL_PAIRS = [Case(*each) for each in product(TYPES, TYPES, MODES)]
ROUNDED = [
    *(Case(*each) for each in product(("f32", "f64"), INTEGERS, ("as", "checked"), ("nearest", "floor", "ceil"))),
    *(Case(*each) for each in product(("f16", "bf16", "f32"), ("i8",), MODES, ("nearest", "floor", "ceil"))),
    *(Case(name, name, "round", rounding) for name in ("f32", "f64") for rounding in reference.ROUNDINGS),
]
# Optimising is slow, so it gets the pairs that involve a float, in the modes with sequences of their own.
OPTIMISED = [
    case
    for case in ALL_PAIRS
    if (case.source in reference.FLOATS and case.mode == "as")
    or (case.source in ("f32", "f64") and case.mode == "checked")
    or (case.source in ("i32", "u64", "i128") and case.target in reference.FLOATS and case.mode == "as")
]


def size_of(name: str) -> int:
    return max(reference.width(name) // 8, 1)


def build(cases: Sequence[Case], target: Target, lanes: int | None) -> str:
    """A function for each case, which converts one scalar or vector in memory and stores where it succeeded."""
    module = Module(target.machine)
    shape = ir.vector(ir.I8, lanes) if lanes else ir.I8
    for number, case in enumerate(cases):
        builder = Builder(module, ir.function(f"case{number}", ir.VOID, *[ir.PTR] * 3), "external")
        inputs, results, flags = builder.arguments
        source, destination = BUILTIN_TYPES[case.source], BUILTIN_TYPES[case.target]
        if case.source == "bool":
            value = builder.cast("trunc", builder.load(shape, inputs, 1), ir.I1)
        else:
            value = builder.load(shape.with_lane(ir.scalar_type(source)), inputs, 1)
        if case.mode == "round":
            result, succeeded = round_float(builder, value, Rounding(case.rounding)), None
        else:
            mode, rounding = MODES[case.mode], None if case.target in reference.FLOATS else Rounding(case.rounding)
            result, succeeded = emit_numeric(builder, value, source, destination, mode, rounding)
        builder.store(builder.cast("zext", result, ir.I8) if case.target == "bool" else result, results, 1)
        builder.store(builder.cast("zext", succeeded, ir.I8) if succeeded else ir.constant(shape, 1), flags, 1)
        builder.ret()
    return str(module)


@cache
def samples(case: Case) -> list[tuple[int, int | None]]:
    """Inputs, each with the result that it must give."""
    inputs = {*reference.edge_values(case.source, case.target), *random_values(case.source)}
    if case.mode == "round":
        return [(bits, reference.round_whole(case.source, bits, case.rounding)) for bits in inputs]
    return [(bits, reference.convert(case.source, case.target, bits, case.mode, case.rounding)) for bits in inputs]


@cache
def random_values(source: str) -> tuple[int, ...]:
    return reference.random_values(source, 40)


def undefined_symbols(code: bytes) -> list[bytes]:
    sections = {section.name(): section.data() for section in binding.ObjectFileRef.from_data(code).sections()}
    table, names = sections[b".symtab"], sections[b".strtab"]
    symbols = [table[start : start + 24] for start in range(24, len(table), 24)]
    offsets = [int.from_bytes(symbol[:4], "little") for symbol in symbols if symbol[6:8] == b"\0\0"]
    return [names[offset : names.index(0, offset)] for offset in offsets]


def runs_here(target: Target) -> bool:
    host = host_target()
    return host.architecture == target.architecture and host.machine.has(*target.machine.features)


def check(cases: Sequence[Case], target: Target, lanes: int | None, level: int) -> None:
    """The code needs no helper and, if this CPU can run it, agrees with the reference."""
    code = compile_ir(build(cases, target, lanes), target, level, "obj")
    assert undefined_symbols(code) == []
    if not runs_here(target):
        return
    library = binding.JITLibraryBuilder().add_object_img(code)
    for number in range(len(cases)):
        library.export_symbol(f"case{number}")
    engine = binding.create_lljit_compiler()
    loaded = library.link(engine, "cases")
    for number, case in enumerate(cases):
        check_function(case, loaded[f"case{number}"], lanes or 1)


def check_function(case: Case, address: int, lanes: int) -> None:
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 3)(address)
    source_size, size = size_of(case.source), size_of(case.target)
    results, flags = ctypes.create_string_buffer(lanes * size), ctypes.create_string_buffer(lanes)
    for start in range(0, len(samples(case)), lanes):
        batch = samples(case)[start : start + lanes]
        inputs = b"".join(bits.to_bytes(source_size, "little") for bits, _ in batch)
        function(inputs.ljust(lanes * source_size, b"\0"), results, flags)
        for lane, (bits, expected) in enumerate(batch):
            result = int.from_bytes(results[lane * size : (lane + 1) * size], "little") if flags.raw[lane] else None
            assert reference.same(case.target, result, expected), f"{case} of {bits:#x}"


@pytest.mark.parametrize("name", TARGETS)
def test_every_pair_and_rounding_in_whole_registers(name: str) -> None:
    check(ALL_PAIRS + ROUNDED, *TARGETS[name], level=0)


@pytest.mark.parametrize("name", ["x86-64", "x86-64-v3", "aarch64", "native"])
def test_every_pair_and_rounding_as_scalars(name: str) -> None:
    check(ALL_PAIRS + ROUNDED, TARGETS[name][0], None, level=0)


@pytest.mark.parametrize("name", TARGETS)
def test_optimised_vectors(name: str) -> None:
    check(OPTIMISED, *TARGETS[name], level=3)


@pytest.mark.parametrize("name", ["x86-64", "x86-64-v3", "aarch64", "native"])
@pytest.mark.parametrize(("lanes", "stride", "level"), [(1, 7, 0), (3, 7, 3), (7, 11, 0), (48, 29, 0)])
def test_odd_lane_counts(name: str, lanes: int, stride: int, level: int) -> None:
    check(OPTIMISED[::stride], TARGETS[name][0], lanes, level)


def test_the_longest_vectors() -> None:
    check([Case("f32", "u8", "as"), Case("f64", "i32", "checked"), Case("f64", "bf16", "as")], host_target(), 256, 3)


def test_three_wide_lanes_narrow_to_bytes_on_aarch64() -> None:
    check([Case(source, "u8", "as") for source in ("i64", "u128", "f64")], TARGETS["aarch64"][0], 3, level=3)


def test_aarch64_avoids_the_instructions_that_let_a_signalling_nan_through() -> None:
    target = TARGETS["aarch64"][0]
    assert not re.search(rb"fmaxnm|fminnm", compile_ir(build(OPTIMISED, target, None), target, 3, "asm"))


def test_types_with_other_names_convert_alike() -> None:
    pairs = [(name, other) for name in reference.SAME_BITS_AS for other in ("i8", "u64", "f32")]
    cases = [Case(*ends, mode) for pair in pairs for ends in (pair, pair[::-1]) for mode in MODES]
    check(cases, host_target(), 2, level=0)


@pytest.mark.parametrize("name", TARGETS)
def test_floats_become_bytes_with_no_code_for_single_lanes(name: str) -> None:
    target = TARGETS[name][0]
    assembly = compile_ir(build([Case("f32", "u8", "as")], target, 16), target, 3, "asm").decode()
    assert re.search(r"cvttps2dq|fcvtzu\s+v\d+\.4s", assembly)
    assert not re.search(r"call|\bbl\b|cvttss2si|pinsr|pextr|\.[bhs]\[\d+\]", assembly)


def test_only_modes_that_can_fail_give_a_mask() -> None:
    builder = Builder(Module(host_target().machine), ir.function("f", ir.VOID))
    for source, target, mode in product(SCALARS, SCALARS, set(Mode) - {Mode.BITCAST}):
        result, succeeded = emit_numeric(builder, ir.zero(ir.scalar_type(source)), source, target, mode)
        assert result.type == ir.scalar_type(target)
        assert succeeded is None or (mode.can_fail and succeeded.type == ir.I1)
    assert builder.block == builder.entry


@pytest.mark.parametrize(
    ("source", "number", "target", "mode", "expected"),
    [
        ("i32", 16973823, "bf16", "as", 0x4B81),
        ("i32", 300, "u8", "as", 44),
        ("f64", 300, "u8", "as", 255),
        ("f64", float("nan"), "bool", "as", 0),
        ("f32", -0.0, "u8", "exact", 0),
        ("f32", -0.75, "u8", "checked", 0),
        ("u16", 65519, "f16", "checked", 0x7BFF),
        ("u16", 65520, "f16", "checked", None),
        ("u128", 2**128 - 1, "f32", "as", 0x7F800000),
        ("u128", 2**128 - 1, "f32", "saturate", 0x7F7FFFFF),
        ("f64", 2.0**-25, "f16", "as", 0),
        ("f64", 3 * 2.0**-25, "f16", "as", 2),
    ],
)
def test_the_reference_itself(source: str, number: float, target: str, mode: str, expected: int | None) -> None:
    assert reference.convert(source, target, reference.encode(source, number), mode) == expected
