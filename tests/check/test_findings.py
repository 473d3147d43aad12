"""Only the last attempt at a body leaves a trace, and an operand that never runs leaves none."""

from sprue import limits
from sprue.check.program import check
from sprue.syntax.source import Source
from support.tools import diagnostics, errors


def checked(text):
    return check(Source("test.sprue", text))


def test_a_body_that_is_checked_again_lists_each_conversion_once():
    program = checked("fn f(a: u8) { let wide: i64 = a; let xs = []; let ys = []; ys.push(xs[0]); xs.push(a); }")
    assert [(each.source.name, each.target.name) for each in program.conversions if each.span.text == "a"] == [
        ("u8", "i64")
    ]


def test_an_earlier_attempt_leaves_no_error():
    assert diagnostics("struct P { x: i32 } let xs = []; print(xs[0].x); xs.push(P(1));") == []


def test_types_have_one_number_across_bodies():
    text = "const A = @typeid(u8); fn f() { print(@typeid(i8), @typeid(u8)); } print(@typeid(f32), @typeid(i8));"
    assert {type_.name: number for type_, number in checked(text).type_numbers.items()} == {"u8": 1, "i8": 2, "f32": 3}


def test_only_an_address_that_is_really_taken_counts():
    (function,) = checked("fn f(a: i32, b: i32) { print(@typename(&a), &b); }").functions
    assert [each.is_addressed for each in function.parameters] == [False, True]


def test_typename_drops_only_the_conversions_of_its_operand():
    program = checked("const NAME = @typename(WIDE as i8); const WIDE = 300 as u16;")
    assert [each.span.text for each in program.conversions] == ["300 as u16"]


def test_the_limit_on_errors_spans_bodies():
    body = "let x: i32 = none;" * (limits.DIAGNOSTICS * 2 // 3)
    found = errors(f"fn f() {{ {body} }}\nfn g() {{ {body} }}")
    assert [each.code for each in found].count("E0201") == limits.DIAGNOSTICS
    assert sum("stopping after" in each.message for each in found) == 1
