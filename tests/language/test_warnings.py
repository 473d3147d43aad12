"""Each warning, beside the nearest code that must not draw it."""

import pytest

from sprue.check.program import Checker
from sprue.syntax.source import Source
from support.tools import diagnostics

PRELUDE = """
interface Named { fn name(self): str; }
interface Sized { fn area(self): i32; }
interface Lonely {}
class Animal {}
class Dog: Animal, Named { fn name(self): str { return "Rex"; } }
class Car {}
struct Square: Sized { side: i32, fn area(self): i32 { return 4; } fn to_string(self): str { return "s"; } }
bitstruct Flags: u8 { low: u8 : 2 }
distinct Mask = u8;
explicit fn(square: Square): i32 { return square.side; }
fn f(): i32 { return 1; }
var b: u8; var i: i32; var u: u32; var big: int; var natural: uint; var x: f64; var ok: bool; var mask: Mask;
var xs: [2]i32; var lanes: vec[2]u8; var flags: Flags; var maybe: ?i32; var square: Square; var items: list[i32];
let animal: Animal = new Dog(); let named: Named = new Dog(); let anything: any = named;
"""
WARNED = {
    "W0003": [
        "print(b << 8);",
        "print(b >> 256);",
        "print(i << -1);",
        "b <<= 8;",
        "print(mask << 8);",
        "print(lanes << 8);",
        "print(lanes << ([1, 8] as vec[2]u8));",
        "print((1 as u8) << 8);",
        "const COUNT: i32 = 32; print(1 << COUNT);",
    ],
    "W0004": [
        "i == 0;",
        "--i;",
        "i;",
        "1 + 2;",
        "xs[i] == 0;",
        "i == f();",
        "abs(i);",
        "sqrt(x);",
        "i.to_string();",
        "items.len;",
        "square.side;",
        "i as u8;",
        "i as? u8;",
        "b as! i32;",
        "x % 2;",
        "maybe orelse 0;",
        "new Car();",
        "fn g(n: i32) { if n > 0 { -n; } }",
    ],
    "W0005": [
        "print(u >= 0);",
        "print(0 > u);",
        "print(b <= 255);",
        "print(i > i32.max);",
        "print(natural < 0);",
        "print(items.len >= 0);",
        "print(mask >= 0);",
        "print(b < 300 as i32);",
        "print(u != -1 as i32);",
        "print(b < 255.5);",
        "print(flags.low == 4);",
        "print(ok >= false);",
        "switch flags { case 0x81 as Flags {} case Flags(1) {} else {} }",
        "switch x { case 0.0, -0.0 {} else {} }",
        "switch [x] { case [0.0], [-0.0] {} else {} }",
    ],
    "W0006": [
        "print(animal as? Sized);",
        "print(named as! Sized);",
        "print(named as? Car);",
        "print(anything as? Lonely);",
        "print(&square as? Named);",
        "print(anything as? bool);",
        "let some: ?Animal = animal; print(some as? ?Sized);",
        "switch named { case Car {} else {} }",
    ],
    "W0009": [
        "enum E { A, private fn f(self) {} } print(E.private);",
        "enum E { private /* hidden */\n fn f(self) {} }",
    ],
}
QUIET = [
    "print(b << 7, i >> 31, 1 << 100, big << 200, b << i, b as u16 << 8);",
    "f(); items.pop(); @opaque(i); square.to_string(); square as i32; ok or f() == 1; maybe orelse f();",
    "i as! u8; maybe as! i32; xs[i]; items[0..2]; i div i; natural - 1; *(&i);",
    'bench "timed" { i + 1; if ok { sqrt(x); } }',
    "print(u > 0, b < 255, i >= 0, big >= 0, x >= 0, x < inf, flags.low == 3, b < u, 1 < 2, u8.max >= 0);",
    "print(b as i32 < 256, ok == true);",
    "for k in 0..natural {} switch b { case 0, 255 {} else {} }",
    "switch flags { case Flags(1), Flags(2) {} else {} }",
    "print(animal as? Named, named as? Animal, named as? Dog, anything as? Sized, &square as? Sized);",
    "let sized: Sized = &square; print(sized as? *const Square, sized as? Square, anything as? Car);",
    'class Bus: Car, Named { fn name(self): str { return ""; } } print(named as? Car);',
    "let boxed: any = 1; print(boxed as? bool, anything as bool);",
    "enum E { A private fn f(self) {} } enum F { A = 1 private fn f(self) {} }",
    "enum E { A, private, fn f(self) {} } enum F { private = 1 fn f(self) {} } enum G { A, private }",
    "enum E { private private fn f(self) {} } enum F { A, fn g(self) {} private fn f(self) {} }",
    "let single: f32 = 0.1; print(300 as u8);",
]


def codes(text, rules="permissive"):
    return [each.code for each in diagnostics(text, rules)]


@pytest.mark.parametrize(("code", "text"), [(code, text) for code, texts in WARNED.items() for text in texts])
def test_a_slip_draws_its_warning(code, text):
    assert codes(PRELUDE + text) == [code]


@pytest.mark.parametrize("text", QUIET)
def test_sound_code_draws_none(text):
    assert codes(PRELUDE + text) == []


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("u >= 0", "true"),
        ("u < 0", "false"),
        ("255 >= b", "true"),
        ("b == 256 as i32", "false"),
        ("-1 as i8 != u", "true"),
    ],
)
def test_the_outcome_is_named(text, outcome):
    (warning,) = diagnostics(f"{PRELUDE}print({text});")
    assert f"always {outcome}" in warning.message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("let a: f32 = 16777217.0;", ["W0007"]),
        ("let a: ?f16 = 0.1;", ["W0007"]),
        ("var a: vec[2]f32; a *= 0.1;", ["W0007"]),
        ("let a: f64 = 9007199254740993.0;", ["W0007"]),
        (
            "let a: f32 = 0.5; let b: f64 = 0.1; let c = [1 / 3, 6.02e23, nan]; let d: f16 = inf; let e = 0.1 as f32;",
            [],
        ),
        ("print(-1 as u64);", ["W0008"]),
        ("const N: i32 = 300; print(N as u8);", ["W0008"]),
        ("print(300.0 as u8);", ["W0008"]),
        ("print([1, 300] as [2]u8);", ["W0008"]),
        ("distinct Byte = u8; print(300 as Byte);", ["W0008"]),
        ("print(255 as u8, 1.5 as u8, 2 as bool, @wrap(u8, 300), @saturate(u8, 300), 300 as? u8);", []),
    ],
)
def test_only_lossless_warns_of_changed_constants(text, expected):
    assert codes(text, "lossless") == expected
    assert codes(text, "simple") == codes(text, "permissive") == []


def test_a_session_may_yet_declare_the_class_that_a_function_looks_for():
    checker = Checker(is_interactive=True)

    def warnings(text):
        return [each.code for each in checker.add(Source("<input>", text), is_snippet=True).warnings]

    assert warnings("interface I {} class C {} fn has(c: C): bool { return c as? I != none; } 1 + 1") == []
    assert warnings("new C() as? I") == ["W0006"]
    assert warnings("class D: C, I {} new C() as? I") == []
