"""Headers compile as C and C++, whatever the types and names."""

import random
import sys

import pytest

from sprue.backend.header import c_header
from sprue.check.program import check
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from sprue.types.layout import size_of
from support.tools import call, needs

ZIG = (sys.executable, "-m", "ziglang")
COMPILERS = {
    "c11": ("gcc", "-xc", "-std=c11"),
    "c2x": ("gcc", "-xc", "-std=c2x"),
    "g++": ("g++", "-xc++", "-std=gnu++20"),
    "clang": (*ZIG, "cc", "-xc", "-std=gnu23"),
    "clang++": (*ZIG, "c++", "-xc++", "-std=c++23"),
}
each_compiler = pytest.mark.parametrize("compiler", COMPILERS.values(), ids=COMPILERS)
NAMES = """
    std unreachable offsetof NULL nullptr_t max_align_t size_t int8_t INT8_MAX SIZE_WIDTH UINT64_C typeof register
    template operator xor module final linux errno assert va_start round index printf fscanf alloca aligned
    sprue_bf16 _Bool __cplusplus _Float16 _x double double_ a a_len a_ a_a
"""


def checked(text):
    return check(Source("test.sprue", text), RULE_SETS["permissive"])


def assert_compiles(compiler, folder, text):
    (folder / "all.h").write_text(text)
    (folder / "main.c").write_text('#include "all.h"\nint main(void) { return 0; }\n')
    done = call(*compiler, "-Wall", "-Wextra", "-Werror", "-c", "main.c", "-o", "main.o", cwd=folder)
    assert done.returncode == 0, done.stderr[:3000]


def tangle(chance, prefix):
    """Types that hold and point to one another, with names that collide, and exports that start from any of them."""
    names = [f"{prefix}{letter}" for letter in "ABCDE"]
    members = [*names, f"{prefix}E_x", f"{prefix}f0", "x", "x_len"]

    def some_type(index, start=""):
        text = start + "".join(chance.choices(["*", "*const ", "[2]", "[3]"], k=chance.randrange(3)))
        return text + chance.choice([*(names if "*" in text else names[index + 1 :]) * 4, "vec[4]f32", "u8", "str"])

    def callback(index):
        parts = [chance.choice([*names, "vec[4]f32", f"{prefix}Nothing", some_type(index, "*")]) for _ in range(3)]
        return f"{chance.choice(['', '*', '[2]', '*const '])}extern fn({parts[0]}, []{parts[1]}): {parts[2]}"

    def any_type(index):
        return chance.choices([some_type, callback, lambda _: f"{prefix}Nothing"], [10, 2, 1])[0](index)

    def several(make_type):
        return ", ".join(f"{name}: {make_type()}" for name in chance.sample(members, chance.randint(1, 3)))

    lines = [f"enum {names[-1]}: u8 {{ x }}", f"struct {prefix}Nothing {{ }}"]
    for index, name in enumerate(names[:-1]):
        kind = chance.choice(["struct", "struct", "extern union", "distinct", "distinct"])
        body = f"= {any_type(index)};" if kind == "distinct" else f"{{ {several(lambda at=index: any_type(at))} }}"
        lines.append(f"{kind} {name} {body}")
    for index in range(2):
        parameters = several(lambda: some_type(0, chance.choice(["*", "[]"])))
        parameters += f", last: {chance.choice(names)}" * (chance.random() < 0.3)
        lines.append(f"export fn {prefix}f{index}({parameters}): {some_type(0, '*')} {{ return null; }}")
    return "\n".join(lines)


def tangled_headers(seed, count):
    chance, texts = random.Random(seed), []
    while len(texts) < count:
        try:
            program = checked(tangle(chance, f"T{len(texts)}"))
        except CompileError:  # such as a `str` in an extern union
            continue
        text = c_header(program)
        for function in program.exports:
            pointee = function.result.element
            if f"struct {pointee} {{" in text:
                text += f"typedef char {function.name}_fits[sizeof({pointee}) == {size_of(pointee)} ? 1 : -1];\n"
        texts.append(text)
    return "".join(texts)


@pytest.fixture(scope="module")
def tangles():
    return tangled_headers(0, 200)


@needs("gcc", "g++")
@each_compiler
def test_any_graph_of_types(compiler, tangles, tmp_path):
    assert_compiles(compiler, tmp_path, tangles)


@needs("gcc", "g++")
@each_compiler
@pytest.mark.parametrize(
    "template",
    [
        "export fn NAME(x: *[2]f32): f32 { return 1; }",
        "struct NAME { x: *[2]NAME } export fn fID(x: *[2]NAME): *[2]NAME { return x; }",
        "enum NAME: u8 { a, MAX } export fn fID(x: *[2]NAME): NAME { return NAME.a; }",
        "enum EID: u8 { NAME } struct SID { NAME: *[2]EID, x: size } export fn fID(NAME: []SID, x: size) { }",
    ],
)
def test_any_name(compiler, template, tmp_path):
    text = "\n".join(template.replace("ID", str(n)).replace("NAME", name) for n, name in enumerate(NAMES.split()))
    assert_compiles(compiler, tmp_path, c_header(checked(text)))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("struct Node { kids: *[2]Node } export fn f(n: *Node) { }", "    Node *kids;"),
        ("struct Node { kids: *[2]Node } export fn f(n: *Node) { }", "    Node (*kids)[2];"),
        ("struct Node { kids: *[2]Node } export fn f(n: *[2]Node) { }", "void f(Node (*n)[2]);"),
        ("struct A { b: *[2]B } struct B { a: *A } export fn f(a: *A) { }", "    B (*b)[2];"),
        ("struct A { b: *B } distinct B = A; export fn f(b: *B) { }", "    B *b;"),
        ("export fn std() { }", 'void std_(void) __asm__("std");'),
        (
            "export fn f(std: u8, unreachable: u8, main: u8) { }",
            "void f(uint8_t std, uint8_t unreachable, uint8_t main);",
        ),
        ("export fn round(x: u8) { }", "void round(uint8_t x);"),
    ],
)
def test_no_more_is_changed_than_c_requires(text, line):
    assert line in c_header(checked(text)).splitlines()


@needs("gcc", "g++")
@each_compiler
def test_a_bitstruct_that_is_backed_by_an_array(compiler, tmp_path):
    text = """bitstruct Three: [3]char { a: u8 : 4 } bitstruct Four: [4]char { a: u8 : 4 }
    struct Packet { tag: u8, three: Three, four: [2]Four }
    export fn f(packet: *Packet, three: *const Three, fours: []Four) { }"""
    fits = "typedef char fits[sizeof(Packet) == 12 && offsetof(Packet, four) == 4 ? 1 : -1];"
    assert_compiles(compiler, tmp_path, c_header(checked(text)) + fits)


@needs("gcc", "g++")
@each_compiler
def test_instances_and_types_that_share_a_name(compiler, tmp_path):
    (tmp_path / "other.sprue").write_text("struct Point { x: u8 } enum Kind { A }")
    text = """import "other.sprue" as other;
    struct Point { x: f64, lanes: vec[8]bool } enum Kind { B, A } struct Pair[A, B] { a: A, b: B }
    export fn f(a: Point, b: other.Point, c: Kind, d: other.Kind, e: Pair[Point, u8], g: Pair[other.Point, u8]) { }
    private export fn g(p: Pair[u8, f32], q: Pair[*u8, f32]): extern fn(Pair[u8, f32]): char { return null; }"""
    header = c_header(check(Source(str(tmp_path / "main.sprue"), text, str(tmp_path / "main.sprue"))))
    assert "uint8_t (*g(Pair_u8_f32 p, Pair_u8_f32_ q))(Pair_u8_f32);" in header
    fits = "typedef char fits[sizeof(Point) == 16 && sizeof(Point_) == 1 && sizeof(Pair_Point_u8_) == 2 ? 1 : -1];"
    assert_compiles(compiler, tmp_path, header + fits)
