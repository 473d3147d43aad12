"""Exported and extern functions, against a real C compiler."""

import pytest

from support.forking import forked_sprue
from support.machines import ARCHITECTURES
from support.tools import build, call, needs

LIBRARY = """
enum Color: u8 { Red, Green = 7 }
bitstruct Flags: u16 { ready: bool : 1 }
distinct Meters = f64;
distinct Row = [2]Inner;
fault Oops { Bad }
extern union Bits { i: u32, f: f32 }
struct Inner { flag: bool, wide: i128 }
struct Record { tag: u8, lanes: vec[4]f32, row: Row, next: *Record, bits: Bits, int: i16, linux: Color }
struct Hidden { text: str }
static calls: i32 = 0;
static log: list[str] = [];
calls = 40;

extern fn c_sum(a: i8, b: u8, c: i16, d: bool, e: f16, text: []const u8): i64;
export fn call_back(n: i32): i64 { return c_sum(n as i8, n as u8, n as i16, n != 0, 1.5, "abc"); }
export fn narrow(x: f32): i8 { return x as i8; }
export fn low(x: i32): u16 { return x as u16; }
export fn is_odd(x: u8): bool { return x & 1 == 1; }
export fn pick(flag: bool, color: Color, letter: char): Color {
    if flag and letter > 200 { return color; }
    return Color.Red;
}
export fn halve(x: f16): f16 { return x / 2; }
export fn crowded(a: i64, b: i64, c: i64, d: i64, e: i64, f: i128, g: i8, h: u128): i128 {
    return a + e + f + g + h as i128;
}
export fn scale(src: []const f32, src_len: Meters, dst: []u8) {
    for i in 0..src.len { dst[i] = (src[i] * src_len as f32) as u8; }
}
export fn fill(record: *Record, hidden: *Hidden, grid: *const [2][3]i16, brain: *bf16, flags: Flags): Oops {
    record.lanes = 2.5 as vec[4]f32;
    record.row = [Inner(false, 0), Inner(flags.ready, @sizeof(Record))] as Row;
    record.int = grid[1][2];
    record.bits.f = 1;
    *brain = 1;
    return Oops.Bad;
}
export fn double(register: i32, Record: i32): i32 {
    calls += 1;
    log.push(calls.to_string());
    return register + Record + calls + log.len as i32;
}
export fn boom(index: i32): i32 { return [1, 2][index]; }
"""
CALLER = r"""
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include "lib.h"
#include "lib.h"

/* Declared with 32-bit parameters, to see whether the caller extended them. */
#ifdef __cplusplus
extern "C"
#endif
int64_t c_sum(int32_t a, uint32_t b, int32_t c, uint32_t d, _Float16 e, const uint8_t *text, size_t length) {
    assert(e == 1.5 && length == 3 && text[2] == 'c');
    return (int64_t)a + b + c + d;
}

int main(void) {
    assert(call_back(0x7654ff80) == -128 + 128 - 128 + 1);
    assert(narrow(-300) == -128 && low(-1) == 65535 && is_odd(3) && !is_odd(2));
    assert(pick(true, Color_Green, 250) == 7 && halve(3) == 1.5);
    __int128_t big = (__int128_t)1 << 100;
    assert(crowded(1, 0, 0, 0, 2, big, -4, big) == 2 * big - 1);
    float levels[40] = {-1, 0.5f, 2};
    uint8_t pixels[40];
    scale(levels, 40, 255, pixels, 40);
    assert(pixels[0] == 0 && pixels[1] == 127 && pixels[2] == 255);
    Record record;
    const int16_t grid[2][3] = {{0}, {0, 0, -9}};
    uint16_t brain;
    assert(fill(&record, (Hidden *)NULL, &grid, (sprue_bf16 *)&brain, 1) == Oops_Bad);
    assert(record.lanes[3] == 2.5f && record.row[1].flag && record.row[1].wide == sizeof record);
    assert(record.int_ == -9 && record.bits.i == 0x3F800000 && brain == 0x3F80);
    assert(double_(1, 2) == 45);
    puts("all well");
    return boom(2);
}
"""


@pytest.mark.parametrize("level", ["-O0", "-O3"])
@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_a_c_program_calls_an_object_through_its_header(tmp_path, level, machine):
    options, runner, compiler = machine
    build(LIBRARY, tmp_path / "lib.o", "--emit", "obj", "--header", tmp_path / "lib.h", level, *options)
    (tmp_path / "main.c").write_text(CALLER)
    compiled = call(
        compiler, "-O2", "-Wall", "-Werror", "-fno-strict-aliasing", "main.c", "lib.o", "-o", "main", cwd=tmp_path
    )
    assert compiled.returncode == 0, compiled.stderr
    done = call(*runner, tmp_path / "main")
    assert (done.stdout, done.returncode) == ("all well\n", 101), done.stderr
    assert "index 2 is out of bounds" in done.stderr


@needs("cc", "nm")
def test_a_shared_library_exports_its_functions_and_nothing_else(tmp_path):
    text = """fn helper(n: i32): i32 { if n == 0 { return 0; } return helper(n - 1) + 1; }
    export fn depth(n: i32): i32 { print(0.5); return helper(n); }"""
    library = build(text, tmp_path / "libdepth.so", "--emit", "shared", "--header", tmp_path / "depth.h")
    assert [line.split()[-1] for line in call("nm", "-D", "--defined-only", library).stdout.splitlines()] == ["depth"]
    (tmp_path / "main.c").write_text(
        '#include "depth.h"\nint main(void) { return depth(20000) != 20000 || depth(-1); }'
    )
    assert call("cc", "main.c", library, "-o", "main", cwd=tmp_path).returncode == 0
    done = call(tmp_path / "main")
    assert (done.stdout, done.returncode) == ("0.5\n0.5\n", 101)
    assert "stack overflow" in done.stderr


@pytest.mark.parametrize("name", ["malloc", "memcpy", "stdout", "exit"])
def test_an_export_cannot_replace_what_compiled_code_calls(tmp_path, name):
    text = f'export fn {name}(): i32 {{ return 1; }}\nprint("a" + {name}().to_string());'
    done = forked_sprue("build", "-", "--emit", "obj", "-o", tmp_path / "out.o", input=text)
    assert done.returncode == 1
    assert "<stdin>:1:1" in done.stderr
    assert forked_sprue("run", "-", input=text).stdout == "a1\n"


@pytest.mark.parametrize("command", [("run",), pytest.param(("build", "-o", "out"), marks=needs("cc"))])
@pytest.mark.parametrize("name", ["no_such_function", "Py_Initialize"])
def test_a_missing_extern_function_is_a_located_error(tmp_path, command, name):
    done = forked_sprue(*command, "-", input=f"\nextern fn {name}();\n{name}();", cwd=tmp_path)
    assert done.returncode == 1
    assert "E0106" in done.stderr
    assert "<stdin>:2:1" in done.stderr


@needs("cc")
@pytest.mark.parametrize("emit", ["obj", "shared"])
def test_an_export_may_have_a_name_that_only_a_part_of_the_runtime_needs(tmp_path, emit):
    names = ("getrlimit", "getauxval", "writev", "fcntl", "flockfile")
    text = "".join(f'export fn {name}(): i32 {{ panic("replaced"); }}\n' for name in names)
    text += """fn endless(n: i32): i32 { return endless(n + 1) + 1; }
    export fn work(): i32 { print(1); write_file("/dev/stdout", "2"); return endless(0); }"""
    library = build(text, tmp_path / ("lib.o" if emit == "obj" else "lib.so"), "--emit", emit)
    (tmp_path / "main.c").write_text("int work(void); int main(void) { return work(); }")
    assert call("cc", "main.c", library, "-ldl", "-o", "main", cwd=tmp_path).returncode == 0
    done = call(tmp_path / "main")
    assert (done.stdout, done.stderr.split(": ")[-1]) == ("1\n2", "stack overflow\n")


@pytest.mark.parametrize("level", ["-O0", "-O3"])
@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_a_variadic_function_gets_its_floats(tmp_path, level, machine):
    text = """extern fn printf(format: *const u8, x: f64, n: i32, y: f64): i32;
    extern fn abs(n: i32): i32;
    for i in 0..2 { printf("%.1f %d %.2f;", 1.5 + i as f64, abs(@opaque(0)), 0.25); }"""
    printed = [call(*machine.runner, build(text, tmp_path / "out", level, *machine.options)).stdout]
    printed += [] if machine.runner else [forked_sprue("run", level, "-", input=text).stdout]
    assert set(printed) == {"1.5 0 0.25;2.5 0 0.25;"}
