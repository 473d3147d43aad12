"""Runs every example in the manual, and holds its tables to the compiler's."""

import doctest
import re
import shlex
import subprocess

import pytest

from sprue.conversions.rules import RULE_SETS, Row
from sprue.syntax.codes import Code
from support.forking import forked_sprue
from support.marked import Marked
from support.tools import ROOT, SPRUE, diagnostics, keywords

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(language):
    for path in PAGES:
        text = path.read_text(encoding="utf-8")
        for match in BLOCK.finditer(text):
            if match[1] == language:
                yield pytest.param(match[2], id=f"{path.name}:{text.count(chr(10), 0, match.start()) + 1}")


@pytest.mark.parametrize("text", list(blocks("sprue")))
def test_programs(text):
    program = Marked("example.sprue", text)
    program.assert_diagnostics()
    if program.compiles:
        program.assert_outcome(forked_sprue("run", "-", input=text))


@pytest.mark.parametrize("text", list(blocks("pycon")))
def test_python_sessions(text):
    example = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example) == (0, len(example.examples))


@pytest.mark.parametrize("text", list(blocks("console")))
def test_commands(text):
    for transcript in re.split(r"^\$ ", text, flags=re.M)[1:]:
        command, _, expected = transcript.partition("\n")
        program, *arguments = shlex.split(command)
        assert program == "sprue"
        done = subprocess.run(
            [*SPRUE, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=ROOT, check=False
        )
        assert doctest.OutputChecker().check_output(expected.strip(), done.stdout.strip(), doctest.ELLIPSIS), (
            done.stdout
        )


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_each_block_has_a_known_language_and_each_link_leads_somewhere(path):
    text = path.read_text(encoding="utf-8")
    assert {match[1] for match in BLOCK.finditer(text)} <= {"sprue", "pycon", "console", "sh", "text", "lua", "toml"}
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", text))
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_error_code_has_an_example_that_gives_it():
    rows = re.findall(r"^\| ([EW]\d{4}) \|.*\| `(.*)` \|$", page("errors.md"), re.M)
    assert [code for code, _ in rows] == [code.value for code in Code]
    for code, example in rows:
        assert [each.code for each in diagnostics(example)] == [code]


def test_the_keywords_are_listed():
    assert keywords() in [match[2].split() for match in BLOCK.finditer(page("language.md"))]


@pytest.mark.parametrize("row", Row)
def test_the_table_of_ranks_is_the_compilers(row):
    cells = [rules.rows[row].name.lower().replace("_", " ") for rules in RULE_SETS.values()]
    cells = [{"always": "yes", "never": "no"}.get(cell, cell) for cell in cells]
    assert f"| {row.rank} | {row.description} | {' | '.join(cells)} |" in page("conversions.md")
