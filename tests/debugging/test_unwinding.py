"""Tools other than debuggers see through the frames of every build."""

import re

import pytest

from support.machines import ARCHITECTURES
from support.tools import build, call, needs

LIBRARY = """
fn inner(visit: extern fn(i32), depth: i32): i32 {
    if depth == 0 { visit(7); return 0; }
    return inner(visit, depth - 1) * 3 + depth;
}
export fn outer(visit: extern fn(i32)): i32 { return inner(visit, 5); }
"""
THROWER = """
#include <cstdio>
extern "C" int outer(void (*)(int));
int main() {
    try { outer([](int code) { throw code; }); } catch (int code) { std::printf("%d", code); }
}
"""


@needs("c++")
@pytest.mark.parametrize("emit", ["obj", "shared"])
def test_an_exception_of_cpp_passes_through(emit, tmp_path):
    library = build(LIBRARY, tmp_path / ("library.o" if emit == "obj" else "library.so"), "--emit", emit)
    assert call("c++", "-xc++", "-", "-xnone", library, "-o", tmp_path / "driver", input=THROWER).returncode == 0
    assert call(tmp_path / "driver").stdout == "7"


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_every_function_has_an_unwind_table(machine, tmp_path):
    text = LIBRARY + "export fn show(x: f64, y: u128) { print(x, y div x as u128); }"
    assembly = build(text, tmp_path / "library.s", "--emit", "asm", *machine.options).read_text()
    assert len(re.findall(r"\.type\s.*[@%]function", assembly)) == assembly.count(".cfi_startproc") > 5


@needs("cc", "valgrind")
def test_valgrind_names_the_lines_of_a_bad_read(tmp_path):
    text = "extern fn malloc(bytes: size): *i32;\nfn peek(at: *i32): i32 {\n    return at[0..3][2];\n}\n"
    text += "print(peek(malloc(8)));"
    report = call("valgrind", "--quiet", build(text, tmp_path / "program", "-g")).stderr
    assert re.search(r"Invalid read.*\n.*peek \(<stdin>:3\)\n.*top level \(<stdin>:5\)", report), report
