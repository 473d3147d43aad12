"""Makes programs messy, and says what must hold of any formatted one. It uses the parser, but none of the formatter."""

import re

from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.lexer import tokens
from sprue.syntax.nodes import field_names
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from sprue.tools.formatting.sources import format_source

SPACES = [" "] * 12 + ["  ", "\t", "\n", "\n", "\n    ", " \n\n", "\n\n\n\t", "\f"]
COMMENTS = [
    " /* {} */ ",
    " /*{}*/",
    " // {}\n",
    " // {} }} ; é漢 \n",
    "\n// {}\n",
    "\n\n  // {}\n\n",
    "\n/* {} */ ",
    " /* {} */\n",
    " /* {}\n   * more */ ",
    " /* {0} */ // {0}\n// {0}\n",
]


def formatted(text):
    return format_source(Source("test.sprue", text))


def words_of(text):
    return [token.value for token in tokens(Source("", text))][:-1]


def on_one_line(text, chance):
    return " ".join(words_of(text))


def with_any_spaces(text, chance):
    return "".join(word + chance.choice(SPACES) for word in words_of(text))


def with_comments(text, chance):
    rate = chance.choice([0.01, 0.05, 0.2, 1])
    gaps = (chance.choice(COMMENTS).format(at) if chance.random() < rate else " " for at in range(len(text) + 1))
    return "".join(gap + word for word, gap in zip([*words_of(text), ""], gaps, strict=False))


def with_long_names(text, chance):
    """So that every kind of phrase has to be broken."""
    most, pieces, done = chance.choice([8, 25, 50]), [], 0
    for token in tokens(Source("", text)):
        if token.type == "NAME" and token.value not in ("private", "step", "test"):
            pieces += [token.span.source.text[done : token.span.end], "_" * chance.randrange(most)]
            done = token.span.end
    return "".join(pieces) + Source("", text).text[done:]


def with_everything(text, chance):
    return with_comments(with_long_names(text, chance), chance)


SCRAMBLERS = [on_one_line, with_any_spaces, with_comments, with_long_names, with_everything]


def parsed(text):
    """Its tree with no positions, and its comments. None if it has a syntax error."""
    report = Report()
    file = parse(Source("test.sprue", text), report)
    if report.error_count:
        return None
    found, pending = [], [file.items, file.result]
    while pending:
        value = pending.pop()
        if isinstance(value, tree.Node):
            found.append((type(value), value.is_private, len(getattr(value, "inner_spans", ()))))
            pending += [getattr(value, name) for name in field_names(type(value)) if name != "span"]
        elif isinstance(value, list):
            found.append(len(value))
            pending += value
        else:
            found.append(value)
    return found, [comment.text.rstrip(" \t\f") for comment in file.comments]


def lines_that_could_be_shorter(text):
    """Those past the limit, with no comment in them, in which a later word would have fitted further down."""
    source, comments, rows = Source("", text), [], {}
    for token in [*tokens(source, comments)][:-1]:
        rows.setdefault(source.position(token.span.start)[0], []).append(token)
    commented = {source.position(each.start)[0] for each in comments if each.text.startswith("/*")}
    for number, row in rows.items():
        line = source.line(number)[: source.position(row[-1].span.end)[1] - 1]
        if len(line) > 120 and number not in commented:
            for token in row:
                line = line.replace(token.value, "x" * len(token.value)) if token.value[-1:] in ('"', "'") else line
            indent = len(line) - len(line.lstrip())
            runs = re.split(r"(?<=[(\[])(?![)\]])|(?<!\.)(?=\.[A-Za-z_])| (?![{}:]|\S{0,3}= )", line.strip())
            # A break may cost two indents in the head of a statement, and one more inside a first operand.
            if indent + 12 + max(map(len, runs)) <= 120:
                yield source.line(number)


def assert_formats_well(text):
    """Whether it has no syntax error, and so was tried."""
    if not (before := parsed(text)):
        return False
    result = formatted(text)
    assert parsed(result) == before
    assert formatted(result) == result
    assert [word for word in words_of(result) if word != ","] == [word for word in words_of(text) if word != ","]
    assert list(lines_that_could_be_shorter(result)) == []
    outside_comments = re.sub(r"/\*[\s\S]*?\*/", "c", result)
    assert not re.search(r"[ \t]\n|\n\n\n|\A\n|\n\n\Z|[^\n]\Z", outside_comments)
    return True
