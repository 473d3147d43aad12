"""The tree and the comments are kept, lines fit where they can, and a second run changes nothing."""

import os
import random
import re
import sys
from itertools import islice

import pytest

from differential.generator import generate
from formatting.deriving import random_items
from formatting.scrambling import SCRAMBLERS, assert_formats_well, formatted, on_one_line, parsed, words_of
from fuzz.mutate import Mutator
from sprue import limits
from sprue.syntax.concrete import Production, parse_concrete
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from sprue.syntax.tables import tables
from sprue.tools.formatting.sources import FormattingRefused, format_what_parses
from support.tools import ROOT

SCALE = int(os.environ.get("SPRUE_FORMAT_SCALE", "1"))  # multiplies the number of inputs


def written_programs():
    paths = [path for folder in ("tests/programs", "runtime", "examples") for path in (ROOT / folder).rglob("*.sprue")]
    manual = "".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "docs").glob("*.md")))
    texts = [path.read_text(encoding="utf-8") for path in sorted(paths)]
    return texts + re.findall(r"^```sprue\n(.*?)^```$", manual, re.M | re.S)


@pytest.mark.parametrize("scramble", SCRAMBLERS)
def test_written_and_generated_programs(scramble):
    chance = random.Random(scramble.__name__)
    texts = chance.choices([text for text in written_programs() if len(text) < 3000 * SCALE], k=5 * SCALE)
    texts += [generate(scramble.__name__, number).text(is_folded=False) for number in range(2 * SCALE)]
    for text in filter(parsed, texts):
        assert assert_formats_well(scramble(text, chance))


def test_every_rule_of_the_grammar():
    only_lists = {"", "start", "separated", "statements", "methods", "types", "field_value"}
    one_token = {"name", "number", "string", "format_string", "character", "keyword"}
    chance, unseen = random.Random(1), {rule[2] for rule in tables().rules} - only_lists - one_token
    for count, text in enumerate(filter(parsed, islice(random_items(chance), 3000 * SCALE))):
        assert assert_formats_well(chance.choice(SCRAMBLERS)(text, chance))
        pending = list(parse_concrete(Source("", text)).items)
        while pending:
            if isinstance(node := pending.pop(), Production):
                unseen.discard(node.rule)
                pending += node.parts
        if count > 200 * SCALE and not unseen:
            break
    assert not unseen


def test_mutated_programs_lose_nothing_even_if_they_are_broken():
    mutator, broken = Mutator([text for text in written_programs() if len(text) < 700], seed=1), 0
    for _ in range(60 * SCALE):
        text = mutator.input().decode(errors="replace")
        try:
            if assert_formats_well(text):
                continue
        except CompileError:
            continue
        broken += 1
        result = format_what_parses(source := Source("", text))
        assert [word for word in words_of(result) if word != ","] == [
            word for word in words_of(source.text) if word != ","
        ]
    assert broken


def test_spaces_within_lines_make_no_difference():
    chance = random.Random(2)
    text = on_one_line(generate("spaces", 0).text(is_folded=False), chance)
    spread = "".join(word + chance.choice([" ", "\t", "    "]) for word in words_of(text))
    assert formatted(spread) == formatted(text)


GROWING = {
    "sum": lambda count: "x + " * count + "x;",
    "prefixes": lambda count: "~" * count + "x;",
    "orelse": lambda count: "x orelse " * count + "x;",
    "methods": lambda count: "x" + ".f(1)" * count + ";",
    "table": lambda count: "[" + "1000," * count + "];",
    "arms": lambda count: " else ".join(["if x { a; }"] * count),
    "comments": lambda count: "x" + " // c\n" * count + ";",
    "calls": lambda count: "function(" * count + "x" + ", y)" * count + ";",
    "blocks": lambda count: "if x { a;" * count + "}" * count,
}


@pytest.mark.parametrize("text_of", GROWING.values(), ids=GROWING)
def test_work_is_in_proportion_to_size(text_of):
    def calls_for(count):
        events = []
        sys.setprofile(lambda *event: events.append(None))
        try:
            formatted(text_of(count))
        finally:
            sys.setprofile(None)
        return len(events)

    formatted("x;")
    assert calls_for(limits.NESTING - 6) < 2.2 * calls_for(limits.NESTING // 2 - 3)


def test_the_deepest_expression():
    text = "~" * limits.EXPRESSION_DEPTH + "x;\n"
    assert formatted(text) == text


def test_a_result_that_the_compiler_would_refuse_for_its_size(monkeypatch):
    monkeypatch.setattr(limits, "SOURCE_BYTES", 1 << 20)
    with pytest.raises(FormattingRefused, match="larger than the limit of 1 MiB"):
        formatted("{" * 250 + "a;" * 1000 + "}" * 250)
