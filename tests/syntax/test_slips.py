"""Habits from other languages get one error, which shows the Sprue way."""

import pytest

from sprue.syntax.diagnostics import Report
from sprue.syntax.parser import parse
from sprue.syntax.recovery.slips import SLIPS
from sprue.syntax.source import Source
from support.tools import errors

VARIABLES = "let x = 1; let a = 2; let b = 3; let n = 4; var i = 0; let xs = [1, 2, 3]; let maybe: ?i32 = 5;\n"

# What the help must hold, and texts that should bring it.
STATEMENTS = {
    "let x: i32 = 1;": [
        "int y = 1;", "double y;", "unsigned long y = 1;", "const int N = 3;", "int ys[3];", "int[] ys = [1];",
        "y: int = 1;", "var y int = 1;", "int y = 1, z = 2;", "static int y = 1;",
    ],
    "`var`, as in `var x = 1;`": ["let mut y = 1;", "let mut y: i32 = 1;", "y := 1", "y, z := 1, 2"],
    "declare each": ["let (y, z) = (1, 2);", "let y, z = 1;"],
    "x as u8": ["let y = (u8)x;", "print((f64) 1);", "let p = (char*)x;", "return (u8)x;"],
    "else if": [
        "if a > 0 { } elif b > 0 { } elif n > 0 { } else { }",
        "if a > 0 {\n} elsif (b > 0) {\n}\nelse {\n}",
    ],
    "i += 1;": ["i++;", "++i;", "print(xs[i++]);", "while i < n {\n    i++\n}"],
    "i -= 1;": ["i--;"],
    "switch x": [
        "match x {\n    1 => print(1),\n    _ => print(2),\n}",
        "match (x) { }",
        "let y = match x { 1 => 2, _ => 3 };",
        "switch (x) {\ncase 1:\n    print(1);\n    break;\ncase 2:\n    break;\ndefault:\n    print(2);\n}",
        "switch x { case a: print(1); }",
        "switch (x) {\n    1 => print(1),\n    else => print(2),\n}",
        "switch x { case 1 { } default { } }",
    ],
    "while true": ["loop { break; }", "loop\n{\n    break;\n}", "for { }", "do {\n    i += 1;\n} while (i < n);"],
    "if x > 0 { a } else { b }": ["let y = x > 0 ? a : b;", "let y = x > 0\n    ? a\n    : b;",
                            "i = a if x > 0 else b;"],
    "for i in 0..n {": [
        "for (int j = 0; j < n; j++) { print(j); }",
        "for (let j = 0; j < n; j++) {\n    print(j);\n}",
        "for j := 0; j < n; j++ {\n    print(j)\n}",
        "for (;;) { }",
        "for var j = 0; j < n; j += 1 { }",
    ],
    "for item in xs": ["for (y in xs) { }", "for (const y of xs) { }", "for j, y := range xs { }", "for (xs) |y| { }",
                       "if (maybe) |y| { }"],
    "while i < n": ["for i < n { }"],
    "step -2": ["for j in 0..n by 2 { }", "for j in (0..n).rev() { }", "for j in 0..n..2 { }"],
    "0..=n": ["for j in 0.. =n { }", "for j in 0...n { }"],
    'print(f"x is {x}");': ['println!("{}", x);', 'print!("a");'],
    "{x:>4}": ["print(f'{x}');", 'print(F"{x}");', 'print($"{x}");', 'let s = format!("{}", x);'],
    "assert(": ["assert!(x > 0);"],
    "print(x);": ['print "a";', "if (x > 0) print(x);", "if x > 0 { } else print(x);", "while i < n\n    i += 1;",
                  "if x > 0:\n    print(1)\nelif x < 0:\n    print(2)\nelse:\n    print(3)",
                  "for j in range(n):\n    print(j)", "if x > 0 return; else return;"],
    "pow(": ["i **= 2;"],
    "Point(y: 2, x: 1)": ["print(pow(x=1));"],
    "use a struct": ["let y = (1, 2);"],
    "0.5, 5.0": ["let y = .5;", "let y = 5.;"],
    "search with a loop": ["if x in xs { }", "if x not in xs { }"],
    "maybe == none": ["if maybe is None { }"],
    "a == b": ["print(a === b);"],
    "a != b": ["print(a !== b);", "if a <> b { }"],
    "`and`": ["if a > 0 && b > 0 && n > 0 { }"],
    "`or`": ["print(a > 0 || b > 0);"],
    "`not`": ["if !(a > 0) { }", "print(!true);"],
    "if let": ["let y = maybe?;", "let y = maybe.?;"],
    "or leave": ["print(maybe ?? 0);", "let y = maybe else { return; };"],
    "p.len": ["print(xs->len);"],
    "i32.max": ["print(i32::MAX);", "let ys = Vec::new();"],
    "*p = 1;": ["let p = &mut i;", "let p: &mut i32 = 1;", "let p: *mut i32 = null;"],
    "*const i32": ['let s: &str = "a";'],
    "*T": ["let p: i32* = null;"],
    "list[i32]": ["let ys: Vec<i32> = [];", "let ys = vec![1, 2];", "let ys: list<i32> = [];", "let ys = list();"],
    "?i32": ["let y: Option<i32> = none;", "let y: i32? = none;"],
    "[3]i32": ["let ys: [i32; 3] = [1, 2, 3];", "let ys: int[] = [1];", "let ys: [i32] = [1];"],
    "[1, 2, 3]": ["let ys = {1, 2, 3};"],
    "xs[1..3]": ["print(xs[1:3]);", "print(xs[:2]);"],
    "Point(x: 1, y: 2)": ["let p = Point { x: 1, y: 2 };"],
    "at the top level": ["let f = (y) => y + 1;", "let f = |y| y + 1;", "let f = lambda y: y;",
                         "let f = fn() { };"],
    "panic(": ["try { print(1); } catch (e) { }", 'throw "a";'],
    "freed": ["defer print(1);"],
    "remove it": ["if x > 0 { };", "print(1);;"],
}  # fmt: skip
DECLARATIONS = {
    "fn twice": [
        "def f(y):\n    z = y\n    return z", "func f(y int) int {\n    return y\n}", "function f(y) { return y; }",
        "int main(void) {\n    return 0;\n}", "void f(int y)\n{\n}", "static int f() { return 1; }",
        "fn f() -> i32 { return 1; }", "fn f() i32 { return 1; }", "fn f(int y) { }", "fn f(y: i32, z i32) { }",
        "fn f() !void { }", "pub fn f() { }", "pub struct S { y: i32 }",
    ],
    "fn first[T]": ["fn f<T>(y: T) { }", "struct S<T> { y: T }", "fn f[T: Ord](y: T) { }", "fn f[T any](y: T) { }"],
    "Box[i32]": ["let y: Map<str, i32> = 1;"],
    "takes a slice": ["fn f(y: i32, ...) { }", "fn f(y: ...i32) { }", "extern fn f(..., y: i32);",
                      "type F = extern fn(i32, ...);"],
    "name of its library": ['extern "C" {\n    fn f();\n}'],
    "extern static optind": ["extern var y: i32;", "extern static y: i32 = 1;", 'extern "z" static y;',
                             "extern static mut y: i32;"],
    "export fn twice": ['extern "C" fn f(y: i32): i32 { return y; }', "extern fn f() { }"],
    "type Handler": ['fn f(y: extern "C" fn(i32)) { }'],
    "static calls": ["static mut N: i32 = 1;"],
    "var y = x;": ["fn f(mut y: i32) { }"],
    "fn area(self)": ["struct S { }\nimpl S {\n    fn f(&self) { }\n}", "struct S { fn f(&self) { } }"],
    "interface Named": ["trait T { fn f(self); }"],
    "class Dog: Animal": ["class A { } class B extends A { }", "class B(A):\n    pass"],
    'import "units.sprue";': ["use std::io;", "#include <stdio.h>", "import math", "from math import sqrt",
                              'const std = @import("std");'],
    "const LIMIT": ["#define N 3"],
    "leave it out": ["#[derive(Debug)]\nstruct S { }"],
    "struct Point {": [
        "typedef struct { int y; } S;", "type S struct {\n    y int\n}", "const S = struct { y: i32 };",
        "struct S {\n    int y;\n    int z;\n}", "struct S { y: i32; z: i32; }",
    ],
    "type Sample": ["typedef int T;"],
    "union Shape": ["enum E { A(i32), B(f64) }"],
    "`return y + 1;`": ["fn f(y: i32): i32 { y + 1 }", "fn f(y: i32): i32 {\n    if y > 0 { y + 1 } else { f(1) }\n}"],
    "`return abs(1);`": ["struct S { fn f(self): i32 { abs(1) } }"],
}  # fmt: skip


def cases(table):
    return [(text, words) for words, texts in table.items() for text in texts]


def syntax_errors(text):
    report = Report()
    parse(Source("test.sprue", text), report)
    return report.diagnostics


@pytest.mark.parametrize(("text", "words"), cases(STATEMENTS) + cases(DECLARATIONS))
def test_a_slip_gets_one_error_that_shows_the_way(text, words):
    (error,) = errors(f"{VARIABLES}{text}\nprint(1);")
    assert error.code == "E0002"
    assert words in error.help


@pytest.mark.parametrize(("text", "words"), cases(STATEMENTS))
def test_a_slip_inside_a_function(text, words):
    body = text.replace("\n", "\n    ")
    (error,) = syntax_errors(f"fn f() {{\n    {body}\n    print(1);\n}}")
    assert words in error.help or "static" in text


def test_every_slip_has_a_sample():
    helps = {syntax_errors(text)[0].help for text, _ in cases(STATEMENTS) + cases(DECLARATIONS)}
    assert [slip.help for slip in SLIPS if slip.help not in helps] == []


@pytest.mark.parametrize("example", sorted({slip.example for slip in SLIPS} - {""}))
def test_each_example_compiles(example, tmp_path, monkeypatch):
    (tmp_path / "units.sprue").write_text("")
    monkeypatch.chdir(tmp_path)
    assert errors(VARIABLES + example) == []


def test_the_suggested_return_compiles():
    (error,) = errors("fn f(y: i32): i32 { (y + 1) * 2 }")
    assert errors(f"fn f(y: i32): i32 {{ {error.help.split('`')[1]} }}") == []


@pytest.mark.parametrize("word", ["elif", "match", "loop", "mut", "pub", "impl", "use", "def", "func", "do", "default"])
def test_a_foreign_word_is_still_a_name(word):
    assert errors(f"var {word} = 1; {word} += 1; print({word});") == []
    for mistake in (f"{word} = ;", f"{word}(1 2);", f"{word}.;"):
        (error,) = syntax_errors(mistake)
        assert error.message.startswith("expected")


@pytest.mark.parametrize(
    "text",
    [
        "let list = [1];\nprint(list, list[0]);\nlet other: list[i32] = [];",
        "var type = 1;\ntype = 2;\ntype Small = u8;",
        "fn f(in: i32) { print(in); for i in 0..in { } }",
        "struct S { type: i32, fn get(self): i32 { return self.type; } }",
        "fn new(): i32 { return 1; }",
        "for case in 0..3 { }",
    ],
)
def test_a_keyword_meant_as_a_name_is_named_once(text):
    (error,) = errors(text)
    assert "is a keyword, and cannot be a name" in error.help


@pytest.mark.parametrize(
    "text",
    [
        "let x = while true { };",
        "let x =\nlet y = 1;",
        "fn f() { let x = 1 +\nreturn; }",
        "for in 0..3 { }",
        "else { }",
        "print(1, and 2);",
        "let p: const *u8 = null;",
        "fn f() { fn g() { } }",
        "struct S { let x: i32 }",
        "print(1 == not true);",
        "case 1 { }",
    ],
)
def test_a_keyword_meant_as_itself_is_not_called_a_name(text):
    (error,) = syntax_errors(text)
    assert "keyword" not in (error.help or "")
