"""The tables are taken from inside lark, so they are held against what it shows in public."""

import tomllib

import lark

from sprue.syntax.automaton import Automaton
from sprue.syntax.builder import TreeBuilder
from sprue.syntax.lexer import END, tokens
from sprue.syntax.source import Source
from sprue.syntax.tables import new_parser
from support.tools import ROOT

PROGRAM = """
enum E: u8 { A = 1, fn f(self): ?[]const u8 { return none; } }
for i in 0..3 { if not (i as? u8 == xs[1..].len) { x += -f(1, "a"); } else { break; } }
"""


def test_lark_is_pinned_to_the_minor_version_under_test():
    major, minor = map(int, lark.__version__.split(".")[:2])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"lark>={major}.{minor},<{major}.{minor + 1}" in project["dependencies"]


def test_the_automaton_accepts_what_lark_does_at_each_token():
    source = Source("test.sprue", PROGRAM)
    ours, theirs = Automaton(TreeBuilder(source)), new_parser().parse_interactive("")
    for token in tokens(source):
        assert ours.accepted() == theirs.accepts()
        assert ours.feed(token)
        if token.type != END:
            theirs.feed_token(lark.Token(token.type, token.value))
