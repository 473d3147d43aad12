"""Which strings a function does not make."""

import pytest

from sprue.flow.text import flow_text
from support.flows import flow_of

PRELUDE = """
static names: list[str];
fn look(s: str) { }
fn measure(s: str): size { return if s.len > 9 { measure(s[1..]) } else { s.len }; }
fn keep(s: str) { if measure(s) > 2 { names.push(s); } }
fn keep_often(s: str) { for _ in 0..9 { keep(s); } }
fn keep_twice(s: str) { keep(s); keep(s); }
fn view(s: str): []const u8 { return s.bytes(); }
fn drop_first(s: str): size { names.pop(); return s.len; }
"""


def text_of(body, vectorises=False):
    return flow_text(flow_of(f"{PRELUDE} fn f(s: str, c: char) {{ var own = s; {body} }}", "f", vectorises).function)


@pytest.mark.parametrize(
    ("body", "is_made"),
    [
        ("measure(s[1..]);", False),
        ("keep(s[1..]);", False),
        ("let counts = Map[str, i32](); counts.set(s[1..], counts.get(s[1..]) orelse 0);", False),
        ("keep_often(s[1..]);", True),
        ("keep_twice(s[1..]);", True),
        ("view(s[1..]);", True),
        ("drop_first(names[0][1..]);", True),
    ],
)
def test_a_range_is_passed_unmade_if_that_is_safe_and_makes_no_more_copies(body, is_made):
    assert ("= range" in text_of(body, vectorises=True)) == is_made


@pytest.mark.parametrize(
    "body",
    [
        'print(s[1..3] == "if", s[..1] != s[1..]);',
        "own += s[1..]; own += c.to_string();",
        "let part = names[0][1..]; print(part.len, part[0], part[1..] == s);",
        "for each in s[1..] { print(each); }",
        "print(s[1..] as? i64, s[..1] as? f32);",
        "look(s[1..] + c.to_string());",
    ],
)
def test_a_string_that_is_only_looked_at_is_not_made(body):
    text = text_of(body)
    assert "excerpt" in text
    assert "range" not in text
    assert "to_string" not in text


@pytest.mark.parametrize(
    "body",
    [
        "look(s[1..]);",
        "print(s[1..].bytes());",
        "own += own[1..];",
        "let part = names[0][1..]; names.pop(); print(part.len);",
        'print(s[1..] < "a");',
    ],
)
def test_a_string_is_made(body):
    assert "excerpt" not in text_of(body)


@pytest.mark.parametrize(
    ("body", "joins", "appends"),
    [("look(s + s + s + s);", 1, 2), ("own = own + s;", 0, 1), ("own = s + own;", 1, 0), ("look(own + s);", 1, 0)],
)
def test_a_join_appends_to_what_nothing_else_needs(body, joins, appends):
    text = text_of(body)
    assert (text.count("= +"), text.count("append")) == (joins, appends)
