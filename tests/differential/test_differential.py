"""A quick run of scripts/differential."""

import subprocess
import sys

import pytest

from differential.compare import MODES, compare
from differential.generator import generate
from support.tools import ROOT, needs

pytestmark = needs("cc", "valgrind")


def test_every_mode_agrees_with_the_model():
    mismatches, counts = compare([generate(1, number) for number in range(100)], uses_valgrind=True)
    assert not mismatches
    assert counts["that trap"] and counts["refusals checked"] and counts["under two or more rule sets"] > 50


@pytest.mark.parametrize(
    "change",
    [{"output": "other\n"}, {"traps": True}, {"statements": ["print(missing);"]}, {"permitted_by": ["minimal"]}],
    ids=lambda change: next(iter(change)),
)
def test_a_wrong_program_is_picked_out_of_its_batch(change):
    programs = [generate(1, number) for number in range(3)]
    assert not programs[1].traps
    programs[1] = programs[1]._replace(**change)
    mismatches, _ = compare(programs, MODES[:1])
    assert {number for each in mismatches for number in each.numbers} == {1}


def test_the_model_is_repeatable_and_does_not_use_the_compiler():
    script = "import sys; sys.modules['sprue'] = None; from differential.generator import generate as g; "
    script += "print(ascii([g(1, number) for number in range(30)]))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "tests", text=True)
    assert printed.strip() == ascii([generate(1, number) for number in range(30)])
