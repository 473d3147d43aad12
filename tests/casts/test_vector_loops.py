"""Loops that run a vector at a time must do exactly what the scalar loop does."""

import ctypes
import re

import pytest

from support import chunks
from support.forking import forked_sprue
from support.machines import MACHINES, Machine
from support.tools import needs

LOOPS = """
struct Gain { by: f32 }
fn shifted(src: []const f32, dst: []i32, by: i32) {
    for i in 3..src.len as i32 - 9 { dst[i + by] = src[i] as! i32 + i; }
}
fn counted(src: []const f32, dst: []u8): i32 {
    var lost = 0;
    for i in 0..src.len { if let v = src[i] as? u8 { dst[i] += v; } else { lost += 1; } }
    return lost;
}
fn first_bad(src: []const f32, dst: []i8): size {
    for i in 0..src.len { if let v = src[i] as? i8 { dst[i] = v; } else { return i; } }
    return 0;
}
fn optionals(src: []const f32, dst: []?u8) { for i in 0..src.len { dst[i] = @exact(u8, src[i]); } }
fn guarded(src: []const f32, dst: []u8, gain: Gain) {
    for i in 0..src.len {
        var x = src[i] * gain.by;
        if x > 255 { x = 255; }
        if x >= 0 and x as! u8 != 7 { dst[i] = (src[i] - 20) as? u8 orelse x as! u8; }
    }
}
fn summed(src: []const f32): i64 {
    var sum: i64 = 0;
    for x in src { sum += round(x) as! i16; }
    return sum;
}
fn smear(src: []const f32, dst: []f32) { for i in 0..src.len { dst[i] = (src[i] as i32 + 1) as f32; } }
fn wrapping(src: []const f32, dst: []u8) { for i in (0 as u8)..200 { dst[i + 100] = src[i] as u8; } }
"""
INPUTS = [index * 1.5 - 20 for index in range(300)]


def expectations():
    """Pairs of statements and what they must print, worked out by the plain Python loop."""
    whole = [int(x) for x in INPUTS]
    is_byte = [0 <= each <= 255 for each in whole]
    yield "var d: [300]i32; shifted(&src, &d, 5); print(d);", [0] * 8 + [whole[i] + i for i in range(3, 291)] + [0] * 4
    kept = [each if fits else 0 for each, fits in zip(whole, is_byte, strict=True)]
    yield "var d: [300]u8; counted(&src, &d); print(counted(&src, &d));", is_byte.count(False)
    yield "print(d);", [2 * each % 256 for each in kept]
    bad = next(i for i, each in enumerate(whole) if each > 127)
    yield "var d: [300]i8; print(first_bad(&src, &d), d);", f"{bad} {whole[:bad] + [0] * (300 - bad)}"
    exact = [str(int(x)) if x == int(x) and 0 <= x <= 255 else "none" for x in INPUTS]
    yield "var d: [300]?u8; optionals(&src, &d); print(d);", f"[{', '.join(exact)}]"
    clamped = [min(2 * x, 255) for x in INPUTS]
    chosen = [int(x - 20) if -1 < x - 20 < 256 else int(c) for x, c in zip(INPUTS, clamped, strict=True)]
    guarded = [v if c >= 0 and int(c) != 7 else 0 for v, c in zip(chosen, clamped, strict=True)]
    yield "var d: [300]u8; guarded(&src, &d, Gain(2)); print(d);", guarded
    yield "print(summed(&src));", sum(map(round, INPUTS))
    yield "var d = src; smear(d[..299], d[1..]); print(d);", [float(-20 + i) for i in range(300)]
    yield "var d = src; smear(&d, &d); print(d);", [float(each + 1) for each in whole]
    wrapped = [0] * 300
    for i in range(200):
        wrapped[(i + 100) % 256] = max(0, min(whole[i], 255))
    yield "var d: [300]u8; wrapping(&src, &d); print(d);", wrapped
    # The factor is one of the elements that the loop overwrites.
    own = "var big: Wide; big.by = 2; let all = (&big as *f32)[0..100];"
    yield (
        own + "for i in 0..100 { all[i] = (big.by * 3) as i32 as f32; } print(all[40], all[41], all[99]);",
        "6.0 18.0 18.0",
    )


@pytest.mark.parametrize("machine", MACHINES)
def test_loops_do_what_scalar_loops_do(machine, tmp_path):
    statements, printed = zip(*expectations(), strict=True)
    types = "struct Wide { before: [40]f32, by: f32, after: [59]f32 }"
    text = "\n".join([LOOPS, types, f"let src = @opaque({INPUTS} as [300]f32);", *statements])
    ran = chunks.run(text, machine, tmp_path)
    assert ran.lines == list(map(str, printed))
    assert ran.vectorised == set(re.findall(r"fn (\w+)", LOOPS))  # the last loop overlaps its factor, and stays scalar


@pytest.mark.parametrize("position", [32, 63, 64, 77, 199])
@pytest.mark.parametrize("cause", ["cast", "bounds"])
def test_a_trap_comes_at_the_same_element_after_the_same_stores(position, cause, capfd):
    import sprue as api

    with chunks.reporting():
        module = api.compile(
            "export fn f(src: []const f32, dst: []u8) { for i in 0..src.len { dst[i] = src[i] as! u8; } }"
        )
    source = (ctypes.c_float * 200)(*range(1, 201))
    stored = bytearray(200)
    if cause == "cast":
        source[position] = 1000.5
    with pytest.raises(api.Trap, match=r"1000\.5" if cause == "cast" else f"index {position} "):
        module.f(source, stored if cause == "cast" else memoryview(stored)[:position])
    assert list(stored) == [*range(1, position + 1)] + [0] * (200 - position)
    assert chunks.functions(capfd.readouterr().err) == {"f"}


def test_a_trap_in_the_first_chunk_leaves_it_to_the_scalar_loop(capfd):
    import sprue as api

    with chunks.reporting():
        module = api.compile(
            "export fn f(src: []const f32, dst: []u8) { for i in 0..src.len { dst[i] = src[i] as! u8; } }"
        )
    for position in (0, 7, None):
        source, stored = (ctypes.c_float * 200)(*range(1, 201)), bytearray(200)
        if position is None:
            module.f(source, stored)
        else:
            source[position] = -1
            with pytest.raises(api.Trap):
                module.f(source, stored)
        assert list(stored) == [*range(1, 201)][:position] + [0] * (200 - (200 if position is None else position))
        assert chunks.functions(capfd.readouterr().err) == ({"f"} if position is None else set())


def assembly(text, *options):
    done = forked_sprue("build", "-", "--emit", "asm", "-o", "-", *options, input=text)
    assert done.returncode == 0, done.stderr
    return [line.split()[0] for line in done.stdout.splitlines() if re.match(r"\t[a-z]", line)]


@pytest.mark.parametrize("form", ["as i32", "as! i32", "as? i32 orelse 0"])
def test_a_users_loop_uses_packed_conversions(form):
    text = f"export fn f(src: []const f32, dst: []i32) {{ for i in 0..src.len {{ dst[i] = src[i] {form}; }} }}"
    options = "--target", "x86_64-linux-gnu", "--cpu", "x86-64-v3"
    assert "vcvttps2dq" in assembly(text, *options)
    # LLVM's own vectoriser never calls the instruction by name.
    assert (
        "llvm.x86.avx.cvtt.ps2dq.256"
        in forked_sprue("build", "-", "--emit", "llvm", "-o", "-", *options, input=text).stdout
    )


@pytest.mark.parametrize("cpu", ["x86-64", "x86-64-v3", "x86-64-v4", "znver4"])
def test_a_vector_cast_has_no_call_and_no_code_for_single_lanes(cpu):
    text = "export fn f(src: *const vec[16]f32, dst: *vec[16]u8) { *dst = *src as vec[16]u8; }"
    opcodes = assembly(text, "--target", "x86_64-linux-gnu", "--cpu", cpu)
    assert any("cvttps2" in opcode for opcode in opcodes)
    assert not [opcode for opcode in opcodes if re.search(r"call|^j|(cvtt|min|max|comi)ss|pinsr|pextr", opcode)]


@needs("cc")
def test_a_loop_over_a_list(tmp_path):
    text = """let xs: list[f64] = []; for i in 0..99 { xs.push(i + 0.5); }
    var n = 0; for x in xs { n += x as! i32; } print(n);"""
    assert chunks.run(text, Machine(("--cpu", "native")), tmp_path) == ([str(sum(range(99)))], {"top level"})
