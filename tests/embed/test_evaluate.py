import math
import pickle
import sys

import pytest

import sprue
from support.tools import call

VALUES = [
    ("300 as u8", 44),
    ("-1 as u64", 2**64 - 1),
    ("i128.min", -(2**127)),
    ("u128.max", 2**128 - 1),
    ("1 << 200", 2**200),
    ("let x: int = -3; x << 20000", -3 << 20000),
    ("let x: uint = 7; x", 7),
    ("let x: int = -7; x", -7),
    ("0.1 as f16", 1638 / 2**14),
    ("0.1 as bf16", 205 / 2**11),
    ("0.1 as f32", 13421773 / 2**27),
    ("-0.0", -0.0),
    ("-inf", -math.inf),
    ("1 < 2", True),
    ("'a'", "a"),
    ('"né" + "\\0!"', "né\0!"),
    ("var s: str; s", ""),
    ("let x: ?i32 = none; x", None),
    ("300.0 as? u8", None),
    ("@opaque(30.0) as? u8", 30),
    ("1 + 1;", None),
    ("", None),
    ("fn f() {} f()", None),
    ("[[1, 2], [3, 4]]", [[1, 2], [3, 4]]),
    ("let v: vec[3]bool = [true, false, true]; v", [True, False, True]),
    ("let v: vec[2]f32 = 1.5; v", [1.5, 1.5]),
    ("let a = [1, 2, 3]; a[1..3]", [2, 3]),
    ('let xs: list[?str] = ["a", none]; xs', ["a", None]),
    ("let xs: list[int] = [1, 1 << 130]; xs", [1, 2**130]),
    ("var xs: list[list[u8]]; xs", []),
    ("let a: ?[2]i8 = [1, -1]; a", [1, -1]),
    ("distinct Meters = f64; 2.5 as Meters", 2.5),
    ('struct P { x: f64, y: str } [P(1, "a")]', ['P(1.0, "a")']),
    ("enum Color: u8 { Red, Green } Color.Green", "Color.Green"),
    ("class Dog { age: i32 } new Dog(3)", "Dog(3)"),
    ("static xs: list[i32] = [1]; xs.push(2); xs", [1, 2]),
    ('fn main() { let s = 1.to_string(); assert(s == "1"); } "kept"', "kept"),
]


@pytest.mark.parametrize(("source", "expected"), VALUES, ids=[source for source, _ in VALUES])
def test_value(source, expected):
    value = sprue.evaluate(source)
    assert (type(value), value) == (type(expected), expected)
    assert not isinstance(value, float) or repr(value) == repr(expected)


def test_rules_decide_what_compiles():
    source = "let b = true; let n: i32 = b; n"
    assert sprue.evaluate(source) == 1
    with pytest.raises(sprue.CompileError) as caught:
        sprue.evaluate(source, rules="lossless")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert [(each.line, each.column, each.severity) for each in error.diagnostics] == [(1, 28, "error")]
        assert source in str(error)


def test_a_trap_has_its_place_and_pickles():
    with pytest.raises(sprue.Trap) as caught:
        sprue.evaluate('let x = 1;\n  panic("no", x)')
    for trap in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (trap.file, trap.line, trap.column, trap.message) == ("<eval>", 2, 3, "no 1")
        assert str(trap) == "<eval>:2:3: panic: no 1"


@pytest.mark.parametrize("run", [sprue.evaluate, sprue.compile])
def test_bad_input(run):
    with pytest.raises(TypeError, match="str, not bytes"):
        run(b"1;")
    with pytest.raises(ValueError, match="'lossless'"):
        run("1;", rules="strict")
    for source in ('"\ud800";', "\0", "1 +", "extern fn no_such_function(); no_such_function();"):
        with pytest.raises(sprue.CompileError):
            run(source)


def test_output_keeps_its_order():
    script = "import sprue; print(1); sprue.evaluate('print(2)'); print(3); sprue.compile('print(4);'); print(5)"
    assert call(sys.executable, "-c", script, env={"PYTHONUNBUFFERED": ""}).stdout.split() == list("12345")


def test_importing_loads_nothing_else():
    script = "import sys; before = set(sys.modules); import sprue; print(*set(sys.modules) - before)"
    assert call(sys.executable, "-c", script).stdout == "sprue\n"


def test_only_cast_needs_numpy():
    script = """
import sys
sys.modules["numpy"] = None
import sprue
from sprue import *
print(evaluate("300 as u8"), compile("export fn f(x: []const u8): size { return x.len; }").f(b"abc"))
sprue.cast
"""
    done = call(sys.executable, "-c", script)
    assert done.stdout == "44 3\n"
    assert "sprue.cast needs NumPy" in done.stderr
