"""The style, by examples that were written from its rules."""

import re
from pathlib import Path

import pytest

from formatting.scrambling import formatted
from sprue.syntax.source import Source
from sprue.tools.formatting import sources
from sprue.tools.formatting.sources import FormattingRefused, format_what_parses

STYLES = Path(__file__).with_name("styles.txt").read_text(encoding="utf-8")
STYLES = re.sub(r"\b([A-E])(\d+)\b", lambda match: match[1].lower() * int(match[2]), STYLES)
CASES = dict(case.split("\n", 1) for case in STYLES.split("==== ")[1:])


@pytest.mark.parametrize("name", CASES)
def test_style(name):
    given, expected = CASES[name].split("----\n")
    assert formatted(given) == expected
    assert formatted(expected) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("a=1;b=2;", "a = 1;\nb = 2;\n"),
        ("a=1; // one\n\n\nb=2;\nc = = 3 ;\nd=4;", "a = 1;  // one\n\nb = 2;\nc = = 3 ;\nd = 4;"),
        ("a=1;\nf( 2 )\nb=3;\nc=4;\n", "a = 1;\nf( 2 )\nb = 3;\nc = 4;\n"),
        ("a=1;  b = ;\n", "a = 1;  b = ;\n"),
        ("a='ab';\nb=2;\n", "a='ab';\nb = 2;\n"),
        ("fn f(){\n  a( ;\n  b=1;\n}\nfn g(){\nc;}\n", "fn f(){\n  a( ;\n  b=1;\n}\nfn g() {\n    c;\n}\n"),
        ("fn f(){\n  a=1;\nfn g(){b;}\n", "fn f(){\n  a=1;\nfn g() { b; }\n"),
        ("a=1;\n    b=2;\n    c=3;\n}\n", "a = 1;\n    b=2;\n    c=3;\n}\n"),
        ("a=1;\n/* open\nb=2;\n", "a = 1;\n/* open\nb=2;\n"),
        ("a=1;\n" + "(" * 300, "a=1;\n" + "(" * 300),
    ],
)
def test_a_broken_buffer_is_formatted_only_where_it_is_sound(given, expected):
    assert format_what_parses(Source("test.sprue", given)) == expected


@pytest.mark.parametrize("damaged", ["f[T](a);\n", "f[T,](a);  // c\n", "f[T](b);  // c\n", "f[T](a;  // c\n"])
def test_a_result_that_differs_from_the_source_is_refused(damaged, monkeypatch):
    monkeypatch.setattr(sources, "printed_lines", lambda page: [damaged])
    with pytest.raises(FormattingRefused, match="would change"):
        formatted("f[T]( a ); // c")
