"""The Pygments lexer, against the grammar."""

import re

from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from sprue.syntax import highlight, lexer, tables
from sprue.syntax.source import Source
from sprue.types.scalars import BUILTIN_TYPES
from support.marked import programs
from support.tools import keywords


def lexed(text):
    return [(kind, value) for kind, value in highlight.SprueLexer().get_tokens(text) if value.strip()]


def test_pygments_finds_it():
    assert isinstance(get_lexer_by_name("sprue"), highlight.SprueLexer)
    assert isinstance(get_lexer_for_filename("a.sprue"), highlight.SprueLexer)


def test_its_words_are_the_compilers():
    assert sorted(highlight.KEYWORDS) == keywords()
    assert set(highlight.TYPES) == {*BUILTIN_TYPES, "void", "auto"}
    patterns = [each.pattern.value for each in tables.new_parser().terminals if each.name.startswith("AT_")]
    names = {f"@{name}" for pattern in patterns for name in re.findall(r"[a-z]{2,}", pattern)}
    assert set(highlight.AT_BUILTINS) == names
    assert all(lexed(word)[0][0] in Keyword or lexed(word)[0][0] is Operator.Word for word in keywords())


def test_it_splits_valid_programs_where_the_parser_does():
    for program in programs():
        if program.compiles:
            tokens = list(highlight.SprueLexer().get_tokens_unprocessed(program.text))
            assert Error not in {kind for _, kind, _ in tokens}, program.name
            starts = {token.span.start for token in lexer.tokens(Source("", program.text)) if token.value}
            assert starts <= {start for start, _, _ in tokens}, program.name


def test_kinds_of_token():
    assert lexed('fn iffy(): u8 { 0..1e3 as? i8 0x1.8p3 p.size "a\\n" /* open') == [
        (Keyword.Declaration, "fn"),
        (Name.Function, "iffy"),
        *lexed("():"),
        (Keyword.Type, "u8"),
        *lexed("{"),
        *[(Number.Integer, "0"), (Operator, ".."), (Number.Float, "1e3")],
        *[(Operator.Word, "as?"), (Keyword.Type, "i8"), (Number.Float, "0x1.8p3")],
        *[(Name, "p"), *lexed("."), (Name, "size")],
        *[(String.Double, '"'), (String.Double, "a"), (String.Escape, "\\n"), (String.Double, '"')],
        (Comment.Multiline, "/* open\n"),
    ]
