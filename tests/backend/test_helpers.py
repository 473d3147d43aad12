"""The calls that LLVM adds of its own accord."""

import random
import struct

import pytest

from sprue.backend import jit
from sprue.backend.codegen import HELPER_NAME, compile_ir
from sprue.backend.elf import undefined_symbols
from sprue.backend.errors import BuildError
from sprue.backend.targets import host_target, resolve_target
from sprue.lower.units import library
from support import reference
from support.machines import ARCHITECTURES
from support.tools import ROOT, build, call, needs, sprue

IR_TYPES = {"i128": "i128", "u128": "i128", "u32": "i32", "f16": "half", "f32": "float", "f64": "double"}
CONVERSIONS = {
    "__floattisf": ("i128", "f32"),
    "__floattidf": ("i128", "f64"),
    "__floatuntisf": ("u128", "f32"),
    "__floatuntidf": ("u128", "f64"),
    "__fixsfti": ("f32", "i128"),
    "__fixdfti": ("f64", "i128"),
    "__fixunssfti": ("f32", "u128"),
    "__fixunsdfti": ("f64", "u128"),
    "__extendhfsf2": ("f16", "f32"),
    "__extendhfdf2": ("f16", "f64"),
    "__truncsfhf2": ("f32", "f16"),
    "__truncdfhf2": ("f64", "f16"),
}


def signed(bits):
    return bits - (bits >> 127 << 128)


def toward_zero(a, b):
    return abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)


ARITHMETIC = {
    "__udivti3": lambda a, b: a // b,
    "__umodti3": lambda a, b: a % b,
    "__divti3": lambda a, b: toward_zero(signed(a), signed(b)),
    "__modti3": lambda a, b: signed(a) - toward_zero(signed(a), signed(b)) * signed(b),
    "__multi3": lambda a, b: a * b,
}
SHIFTS = {"__ashlti3": lambda a, n: a << n, "__lshrti3": lambda a, n: a >> n, "__ashrti3": lambda a, n: signed(a) >> n}
SIGNATURES = {
    **{name: (IR_TYPES[target], [IR_TYPES[source]]) for name, (source, target) in CONVERSIONS.items()},
    **dict.fromkeys(ARITHMETIC, ("i128", ["i128", "i128"])),
    **dict.fromkeys(SHIFTS, ("i128", ["i128", "i32"])),
    "__udivmodti4": ("i128", ["i128", "i128", "ptr"]),
}
# Reads a helper's number and four words, and writes the two words of its result and the two of a remainder.
DRIVER = """
#include <stdio.h>
void run(long number, void *block);
int main(void) {
    _Alignas(16) long block[10];
    for (long number; fread(&number, 8, 1, stdin) && fread(block, 32, 1, stdin); fwrite(block + 4, 32, 1, stdout)) {
        block[4] = block[5] = block[6] = block[7] = 0;
        block[8] = (long)(block + 6);
        run(number, block);
    }
}
"""


def dispatcher():
    declarations, arms = [], []
    for number, (name, (result, parameters)) in enumerate(SIGNATURES.items()):
        declarations.append(f"declare {result} @{name}({', '.join(parameters)})")
        loads = [f"%x{number}.{i} = load {type_}, ptr %p{i}" for i, type_ in enumerate(parameters)]
        passed = ", ".join(f"{type_} %x{number}.{i}" for i, type_ in enumerate(parameters))
        ending = f"%r{number} = call {result} @{name}({passed}) store {result} %r{number}, ptr %out ret void"
        arms.append(" ".join([f"c{number}:", *loads, ending]))
    places = {"p0": 0, "p1": 16, "out": 32, "p2": 64}
    return "\n".join(
        [
            *declarations,
            "define void @run(i64 %n, ptr %block) {",
            *(f"%{name} = getelementptr i8, ptr %block, i64 {offset}" for name, offset in places.items()),
            f"switch i64 %n, label %c0 [{' '.join(f'i64 {n}, label %c{n}' for n in range(len(arms)))}]",
            *arms,
            "}",
        ]
    )


def cases():
    rng = random.Random(1)
    edges = [1, 2, 2**32, 2**63, 2**64 - 1, 2**64, 2**127 - 1, 2**127, 2**128 - 1]
    numbers = edges + [rng.getrandbits(rng.randint(1, 128)) | 1 for _ in range(30)]
    for a in [0, *numbers]:
        for b in numbers:
            yield from ((name, a, b, operate(a, b) % 2**128) for name, operate in ARITHMETIC.items())
            yield "__udivmodti4", a, b, a // b | a % b << 128
        for count in (0, 1, 63, 64, 65, 127):
            yield from ((name, a, count, shift(a, count) % 2**128) for name, shift in SHIFTS.items())
    for name, (source, target) in CONVERSIONS.items():
        for bits in reference.edge_values(source, target):
            yield name, bits, 0, reference.convert(source, target, bits, "as", "trunc")


def test_every_helper_is_tested_and_would_be_noticed():
    names = library.functions_of("helpers")
    assert set(names) == set(SIGNATURES)
    assert all(HELPER_NAME.fullmatch(name.encode()) for name in names)


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_each_helper_is_exact(tmp_path, machine):
    code = compile_ir(dispatcher(), resolve_target(machine.options[1] if machine.runner else None, None), 2, "obj")
    assert not undefined_symbols(code)
    (tmp_path / "run.o").write_bytes(code)
    (tmp_path / "main.c").write_text(DRIVER)
    assert call(machine.c_compiler, "main.c", "run.o", "-o", "main", cwd=tmp_path).returncode == 0
    wanted, order = list(cases()), list(SIGNATURES)
    records = [struct.pack("<q", order.index(name)) + (a | b << 128).to_bytes(32, "little") for name, a, b, _ in wanted]
    (tmp_path / "in").write_bytes(b"".join(records))
    call("sh", "-c", '"$@" ./main <in >out', "sh", *machine.runner, cwd=tmp_path)
    results = struct.iter_unpack("32s", (tmp_path / "out").read_bytes())
    for (name, a, b, expected), (data,) in zip(wanted, results, strict=True):
        got = int.from_bytes(data, "little")
        assert got == expected or (name in CONVERSIONS and reference.same(CONVERSIONS[name][1], got, expected)), (
            name,
            a,
            b,
        )


def operations():
    """One function for each operation of IR that some CPU lacks."""
    for type_ in ("i65", "i128", "i256", "<2 x i128>"):
        for opcode in ("udiv", "urem", "sdiv", "srem", "mul", "shl", "lshr", "ashr"):
            yield type_, type_, f"{opcode} {type_} %a, %b"
    for name in ("smul.fix.sat", "umul.fix.sat"):
        yield "i128", "i128", f"call i128 @llvm.{name}(i128 %a, i128 %b, i32 0)"
    yield "i128", "{i128, i1}", "call {i128, i1} @llvm.smul.with.overflow(i128 %a, i128 %b)"
    yield "i128", "i128", "call i128 @llvm.ctpop(i128 %a)"
    for real in ("float", "double"):
        yield from (("i128", real, f"{opcode} i128 %a to {real}") for opcode in ("sitofp", "uitofp"))
        yield from ((real, "i128", f"{opcode} {real} %a to i128") for opcode in ("fptosi", "fptoui"))
        yield from [("half", real, f"fpext half %a to {real}"), (real, "half", f"fptrunc {real} %a to half")]
        yield real, real, f"frem {real} %a, %b"


@pytest.mark.parametrize("triple", ["x86_64-linux-gnu", "aarch64-linux-gnu"])
@pytest.mark.parametrize(("level", "attributes"), [(0, ""), (3, "minsize optsize")])
def test_no_operation_needs_more_than_libc(triple, level, attributes):
    text = "\n".join(
        f"define {result} @f{number}({source} %a, {source} %b) {attributes} {{ %r = {instruction} ret {result} %r }}"
        for number, (source, result, instruction) in enumerate(operations())
    )
    assert undefined_symbols(compile_ir(text, resolve_target(triple, None), level, "obj")) == {"fmod", "fmodf"}


@needs("cc", "nm")
@pytest.mark.parametrize(("emit", "file"), [("obj", "in.o"), ("asm", "in.s")])
def test_an_object_keeps_its_helpers_to_itself(tmp_path, emit, file):
    built = build(ROOT / "tests/programs/safety/helpers.sprue", tmp_path / file, "--emit", emit)
    assert call("cc", "-r", "-nostdlib", built, "-o", tmp_path / "out.o").returncode == 0
    kinds = {line.split()[-1]: line.split()[-2] for line in call("nm", tmp_path / "out.o").stdout.splitlines()}
    assert {kind for name, kind in kinds.items() if name.endswith("ti3")} == {"t"}
    assert all(jit.is_in_c_library(name) or name.startswith("_GLOBAL") for name, kind in kinds.items() if kind == "U")


def test_an_export_cannot_replace_what_llvm_comes_to_call(tmp_path):
    export = "export fn __udivti3(x: f32): f32 { return x; }"
    user = "export fn f(n: u128): u128 { var x = n; var k: u128; while x >= 77 { x -= 77; k += 1; } return k; }"
    done = sprue("build", "-", "--emit", "obj", "-o", tmp_path / "out.o", input=export + user)
    assert done.returncode == 1
    assert "cannot export `__udivti3`" in done.stderr
    assert not undefined_symbols(build(export, tmp_path / "out.o", "--emit", "obj").read_bytes())


def test_a_symbol_that_the_jit_cannot_find_is_named():
    text = """declare void @nowhere() declare i32 @getpid()
    define i32 @f() { call void @nowhere() %p = call i32 @getpid() ret i32 %p }"""
    with pytest.raises(BuildError, match=r"nothing defines `nowhere`$"):
        jit.Library(jit.Image(compile_ir(text, host_target(), 0, "obj"), ()), ["f"])
