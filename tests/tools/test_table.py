"""`sprue table`, against the checker and against the manual."""

import json
import os
import re

import pytest

from sprue.conversions.rules import RULE_SETS
from support.tools import ROOT, diagnostics, sprue

MANUAL = ROOT / "docs" / "tables.md"


def table(*options):
    done = sprue("table", *options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_manual_has_not_drifted():
    text = MANUAL.read_text(encoding="utf-8")
    sections = [f"\n## {name}\n\n{table('--rules', name, '--format', 'markdown')}" for name in RULE_SETS]
    current = text.partition("\n## ")[0] + "".join(sections)
    if os.environ.get("UPDATE_TABLES"):
        MANUAL.write_text(current, encoding="utf-8")
    assert text == current, "run this test with UPDATE_TABLES=1 to rewrite docs/tables.md"


@pytest.mark.parametrize("rules", RULE_SETS)
def test_each_cell_is_what_the_checker_does(rules):
    document = json.loads(table("--rules", rules, "--format", "json"))
    cells = [cell for cell in document["conversions"] if cell["from"] != cell["to"]]
    assert (document["rules"], len(document["types"]), len(cells)) == (rules, 20, 380)

    def lines_with(severity, statement):
        text = "\n".join(
            f"fn f{index}(x: {cell['from']}, y: {cell['to']}) {{ {statement.replace('T', cell['to'])} }}"
            for index, cell in enumerate(cells)
        )
        return {each.line - 1 for each in diagnostics(text, rules) if each.severity == severity}

    refused, refused_sum = lines_with("error", "let z: T = x;"), lines_with("error", "let z: T = x + x;")
    refused_cast, refused_condition = lines_with("error", "let z = x as T;"), lines_with("error", "if x {}")
    refused_operand, warned = (
        lines_with("error", "var z = x + y; let p: *T = &z;"),
        lines_with("warning", "let z: T = x;"),
    )
    for index, cell in enumerate(cells):
        assert cell["as"] == (index not in refused_cast), cell
        assert (cell["implicit"] in ("yes", "if simple")) == (index not in refused), cell
        if cell["from"] != "bool":
            assert (cell["implicit"] == "yes") == (index not in refused_sum), cell
        if index not in refused:
            assert cell["warns"] == (index in warned), cell
        elif cell["to"] == "bool":
            assert (cell["implicit"] == "in conditions") == (index not in refused_condition), cell
        else:
            assert (cell["implicit"] == "as an operand") == (index not in refused_operand), cell


@pytest.mark.parametrize("rules", RULE_SETS)
def test_text_fits_a_terminal_and_each_name_starts_above_its_column(rules):
    lines = table("--rules", rules).splitlines()
    assert max(map(len, lines)) < 80
    columns = {match[0]: match.start() for line in lines[2:4] for match in re.finditer(r"\S+", line)}
    rows = {line.split()[0]: line for line in lines[4:24]}
    assert {name: row.index("=") for name, row in rows.items()} == columns
    marks = {mark for row in rows.values() for mark in "".join(row.split()[1:])}
    assert marks == {line[0] for line in lines[25:]}
