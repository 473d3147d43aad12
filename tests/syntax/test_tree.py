"""What the syntax tree holds."""

import random

import pytest

from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.lexer import tokens
from sprue.syntax.nodes import field_names
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from support.tools import ROOT

METHOD = 'fn name(self): str { return "x"; }'


@pytest.mark.parametrize(
    ("text", "parents", "methods"),
    [
        ("enum Color { Red }", [], []),
        (f"enum Color: u8, Named {{ Red, Green, {METHOD} }}", ["u8", "Named"], ["name"]),
        (f"enum Color: Named {{ Red = 1 {METHOD} }}", ["Named"], ["name"]),
        ("distinct Meters = f64;", [], []),
        (f"distinct Meters = f64 {{ {METHOD} }}", [], ["name"]),
        (f"distinct inline Meters: Named, Sized = f64 {{ {METHOD} }}", ["Named", "Sized"], ["name"]),
        (f"distinct Meters = f64: Named {{ {METHOD} }}", ["Named"], ["name"]),
    ],
)
def test_enums_and_distinct_types_have_parents_and_methods(text, parents, methods):
    (item,) = parse(Source("test.sprue", text), Report()).items
    assert [parent.name for parent in item.parents] == parents
    assert [method.name.text for method in item.methods] == methods


def test_parentheses_are_data_on_the_expression():
    (statement,) = parse(Source("test.sprue", "( (a + (b)) ) * c;"), Report()).items
    product = statement.expression
    assert [pair.text for pair in product.left.parentheses] == ["(a + (b))", "( (a + (b)) )"]
    assert (product.left.span.text, product.left.bare_span.text) == ("( (a + (b)) )", "a + (b)")
    assert (product.parentheses, product.bare_span) == ((), product.span)


@pytest.mark.parametrize("middle", ["f(/* b */ 1);", "f(/* b */ 1 1);"])
def test_comments_are_kept_in_order(middle):
    file = parse(Source("test.sprue", f'#!/bin/sprue\n// a\n{middle} "// no"; // c'), Report())
    assert [comment.text for comment in file.comments] == ["#!/bin/sprue", "// a", "/* b */", "// c"]


def children(node):
    values = [getattr(node, name) for name in field_names(type(node))]
    values = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return [value for value in values if isinstance(value, tree.Node)]


def assert_nested(node):
    for child in children(node):
        if not isinstance(node, tree.Arm):  # whose span is its condition
            assert node.extent.start <= child.extent.start <= child.extent.end <= node.extent.end
        assert_nested(child)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.sprue")), ids=lambda path: path.stem)
def test_the_items_and_the_comments_hold_all_the_text(path):
    chance, comments, pieces = random.Random(path.name), [], []
    words = [token.value for token in tokens(Source("", path.read_text(encoding="utf-8")))][:-1]
    for number, word in enumerate(words):
        if chance.random() < 0.1:
            comments.append(chance.choice([f"/* {number} }} */", f"// {number} ;"]))
            pieces.append(comments[-1] + "\n")
        pieces.append(word)
    file = parse(Source("test.sprue", " ".join(pieces)), Report())
    assert [comment.text for comment in file.comments] == comments
    assert [
        token.value for item in file.items for token in tokens(Source("", item.extent.text)) if token.value
    ] == words
    for item in file.items:
        assert_nested(item)
