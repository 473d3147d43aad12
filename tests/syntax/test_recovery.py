"""A syntax error costs as little of the tree as it can, and brings no others."""

import random

import pytest

from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.lexer import tokens
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from support.tools import ROOT, errors


def parsed(text):
    report = Report()
    return parse(Source("test.sprue", text), report), report.diagnostics


def outline(nodes):
    """Each node's first word, with `?` and its names for a broken one, and a function's statements in braces."""
    words = []
    for node in nodes:
        if isinstance(node, tree.Broken):
            words.append("?" + ",".join(name.text for name in node.names))
        elif isinstance(node, tree.Function):
            words.append(f"{node.name.text}{{{outline(node.body.statements if node.body else [])}}}")
        else:
            words.append(next(tokens(Source("", node.extent.text))).value)
    return " ".join(words)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("fn f() { a(); let x = ; b(); } c();", "f{a ?x b} c"),
        ("fn f() {\n  a()\n  b();\n}\nc();", "f{a b} c"),
        ("let x = 1 let y = 2;", "let let"),
        ("fn f() {\n  a(1;\n  b();\n}\nfn g() { }", "f{? b} g{}"),
        ("let x = a(1,\nfn g() { }", "?x g{}"),
        ("let x = [\n1 $,\n2,\n];\nb();", "?x b"),
        ("fn f(\nfn g() { }", "?f g{}"),
        ("fn f(x:\nfn g() { }", "?f g{}"),
        ("let x:\nextern fn g();\nb();", "?x g{} b"),
        ("fn f(x: ) { a(); }\nstruct S { }", "?f struct"),
        ("struct S: { x: i32 }\nfn g() { }", "?S g{}"),
        ("union U { i32 f64 }\nb();", "?U b"),
        ("fn f() {\n  a();\nfn g() { b(); }", "f{a ?} g{b}"),
        ("fn f() {\na();\nfn g() { b(); }", "f{a ?} g{b}"),
        ("fn f() {\n  a();\n\nb();", "f{a ?} b"),
        ("class C {\nlet x = 1;\nb();", "class let b"),
        ("fn f() {\n  if x {\n    a();\n  b();\n}\nc();", "f{if b} c"),
        ("fn f() {\n  if x\n    a();\n  }\n  b();\n}\nc();", "f{? b} c"),
        ("fn f()\n  let x = 1;\n}\nc();", "?f c"),
        ("fn f() {\n  a();\n  }\n  b();\n}", "f{a ? b}"),
        ("fn f() { a(); } } b();", "f{a} ? b"),
        ('fn f() {\n  print("a);\n  b();\n}', "f{? b}"),
        ('fn f() { print("a); }\nb();', "f{? ?} b"),
        ("fn f() { fn g() { } a(); }", "f{?g a}"),
        ("if a $ { } else { }\nb();", "? b"),
        ("a(); $ 1; c();", "a ? c"),
        ("int x = 1, y = 2; a();", "?x,y a"),
        ("let mut x = 1; a();", "?x a"),
        ("let (x, y) = p; a();", "?x,y a"),
        ("const int N = 3;", "?N"),
        ("x := 1\na();", "?x a"),
        ("int twice(int n) { return n; }", "?twice"),
        ("def twice(n):\n  return n\na();", "?twice a"),
        ("pub fn f() { a(); }", "? f{a}"),
        ("x = ;", "?"),
        ("let long = ;", "?long"),
        ("let x: } i32 = 1; a();", "?x a"),
    ],
)
def test_one_error_loses_one_phrase(text, expected):
    file, found = parsed(text)
    assert (outline(file.items), len(found), file.has_errors) == (expected, 1, True)


def test_the_rest_of_a_type_or_a_switch_is_kept():
    file, found = parsed(
        "struct S { a: i32, b: , c: i32, fn f(self { } fn g(self) { } }\n"
        "enum E { A, B = , C }\n"
        "distinct D = i32 { fn f() $ { } fn g(self) { } }\n"
        "switch x { case 1 { } case { } case 3 { } else { } }\n"
        "struct Whole { a: i32, fn f(self) { $; } }"
    )
    struct, enum, distinct, switch, whole = file.items
    assert [each.name.text for each in struct.fields + struct.methods] == ["a", "c", "g"]
    assert [each.name.text for each in enum.members + distinct.methods] == ["A", "C", "g"]
    assert [case.values[0].value for case in switch.cases] == [1, 3]
    assert [len(each.broken) for each in (struct, enum, distinct, switch, whole)] == [2, 1, 1, 1, 0]
    assert len(found) == 6


@pytest.mark.parametrize(
    "text", ["import units;", "let = 1;", "use std::io;", "fn f() { /* a(); }", "let x = ;\n" * 60]
)
def test_text_that_may_declare_anything_is_marked(text):
    assert parsed(text)[0].items[-1].may_declare_anything


@pytest.mark.parametrize(
    "text", ["let a = 1\nfn f() $ { }", "let a = (1 +\nfn f() $ { }", "pub fn f() -> i32 { }", "a = ; b = ;"]
)
def test_an_error_right_after_another_is_reported(text):
    assert len(parsed(text)[1]) == 2


def test_only_fifty_errors_are_reported():
    assert len(errors("let x = ;\n" * 60)) == 50


def test_a_bad_literal_is_reported_once():
    assert sorted(each.code for each in parsed("let x = 1q; let y = ;")[1]) == ["E0002", "E0003"]


PROGRAMS = sorted((ROOT / "examples").glob("*.sprue"))


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_a_changed_token_leaves_the_other_declarations(path):
    text, chance = path.read_text(encoding="utf-8"), random.Random(path.name)
    items = parsed(text)[0].items
    written = [token for token in tokens(Source("", text)) if token.value]
    counts = []
    for _ in range(25):
        span = chance.choice(written).span
        inserted = chance.choice([chance.choice(written).value, *"{}();"])
        new = chance.choice([" " * len(span.text), f"{inserted} {span.text}"])
        changed = text[: span.start] + new + text[span.end :]
        file, found = parsed(changed)
        others = {
            item.extent.text
            for item in items
            if not isinstance(item, tree.Statement) and not item.extent.start <= span.start < item.extent.end
        }
        assert others <= {item.extent.text for item in file.items}, changed
        assert len(found) <= 3, changed
        counts.append(len(found))
    assert sum(count > 1 for count in counts) <= 3


def test_a_stray_token_after_the_else_of_a_switch():
    found = errors("switch 1 { else { } ) }\nprint(missing);")
    assert [(each.line, each.code) for each in found] == [(1, "E0002"), (2, "E0101")]
