"""The order, the copies and the counts that the flow of a function spells out."""

from textwrap import dedent

import pytest

from sprue.flow import ops, walk
from sprue.flow.text import flow_text
from support.flows import flow_of

PRELUDE = """
static xs: list[i32];
static names: list[str];
struct Node { value: i32, fn set(*self, to: i32) { self.value = to; } fn grow(*self) { nodes.push(Node(0)); } }
static nodes: list[Node];
struct Name { id: i32 }
implicit fn(name: Name): str { return ""; }
fn g(): i32 { xs = []; nodes = []; return 0; }
fn text(): str { return ""; }
"""
CASES = {
    "a list is only viewed if nothing can disturb it": (
        "fn f(i: i32) { xs[i] = xs[i + 1]; }",
        """
        fn f(%i: i32)
          %1 = read @xs
          %2 = + %i, 1
          %3 = read %1[%2]
          %4 = read @xs
          replace %4[%i], %3
        """,
    ),
    "a list is held before its index calls anything": (
        "fn f() { xs[g()] = 1; }",
        """
        fn f()
          %1 = read @xs
          %2 = copy %1
          %3 = call g
          replace %2[%3], 1
          release %2
        """,
    ),
    "a receiver's address is found by the call, after its arguments": (
        "fn f() { nodes[0].set(g()); nodes[1].grow(); }",
        """
        fn f()
          %1 = read @nodes
          %2 = copy %1
          %3 = call g
          call set %2[0], %3
          release %2
          %4 = read @nodes
          %5 = read %4
          call grow in list[Node] %5[1]
        """,
    ),
    "a conversion runs before the target is found": (
        "fn f(name: Name) { names[0] += name; }",
        """
        fn f(%name: Name)
          %1 = call fn %name
          %2 = read @names
          append %2[0], %1
          release %1
        """,
    ),
    "a temporary's count moves into its variable, and each way out releases it": (
        "fn f(early: bool) { var s = text(); if early { return; } s = s + text(); }",
        """
        fn f(%early: bool)
          block b1
            %1 = call text
            write $s, %1
            if %early
              drop $s
              exit b1
            %2 = read $s
            %3 = call text
            append $s, %3
            release %3
            drop $s
        """,
    ),
    "a checked cast is a step, a test and a trap": (
        "fn f(x: f32): u8 { return x as! u8; }",
        """
        fn f(%x: f32) -> $result: u8
          block b1
            %1, %2 = convert numeric to u8 %x
            unless %2
              failedcast %x
            write $result, %1
            exit b1
        """,
    ),
}


@pytest.mark.parametrize(("source", "expected"), CASES.values(), ids=CASES)
def test_flow(source, expected):
    assert flow_text(flow_of(PRELUDE + source).function) == dedent(expected).strip()


def kinds(function, kind):
    return [each for each in walk.operations(function.body) if isinstance(each, kind)]


@pytest.mark.parametrize(
    "loop", ["for i in 0..3 { }", "for x in xs { }", "while g() > 0 { }", "while let x = xs.pop() { }"]
)
def test_every_loop_is_one_kind(loop):
    assert len(kinds(flow_of(f"{PRELUDE} fn f() {{ {loop} }}").function, ops.Loop)) == 1


def test_small_functions_are_inlined_into_innermost_loops_only():
    text = """fn half(x: f32): f32 { return x / 2; }
    fn level(x: f32): u8 { return half(x) as u8; }
    fn again(x: u8): u8 { if x > 9 { return again(x - 1); } return x; }
    fn f(src: []const f32, dst: []u8) { dst[0] = level(1); for i in 0..src.len { dst[i] = again(level(src[i])); } }"""
    called = [each.callee.function.name for each in kinds(flow_of(text, vectorises=True).function, ops.Call)]
    assert called == ["level", "again"]


def test_a_long_block_is_split_and_its_addressed_temporaries_outlast_their_piece():
    function = flow_of(
        "fn f(k: i64) { let view = &[k, 2]; var n = k;" + "n += k * n + 1;" * 400 + "print(view); }"
    ).function
    pieces = kinds(function, ops.Piece)
    assert len(pieces) >= 4
    assert all([each.name for each in piece.operands] in (["k"], []) for piece in pieces)
    assert sorted(each.name for each in function.shared) == ["", "n", "view"]


def test_the_ways_out_of_a_long_block_do_not_each_release_every_variable():
    function = flow_of(PRELUDE + "fn f() {" + "let s = text(); if g() > 0 { return; }" * 300 + "}").function
    assert len(kinds(function, ops.Drop)) == 301
