"""A quick run of scripts/differential."""

import subprocess
import sys

import pytest

from differential.compare import MODES, compare
from differential.generator import generate
from differential.model.conversions import RULE_SETS
from support import chunks
from support.machines import Machine
from support.tools import ROOT, needs

pytestmark = needs("cc", "valgrind")


def test_every_mode_agrees_with_the_model():
    mismatches, counts = compare([generate(1, number) for number in range(23, 70)], uses_valgrind=True)
    assert not mismatches
    assert counts["that trap"] and counts["refusals checked"] and counts["under two or more rule sets"] > 30


def test_every_notable_kind_of_phrase_is_run():
    assert {kind for number in range(700) for kind in generate(1, number).kinds} == {
        *("call with effects", "index with effects", "implicit conversion with effects"),
        *("explicit conversion with effects", "converted quotient", "`to_string` with effects"),
        *("`self` method", "`*self` method", "`*self` popped", "virtual method"),
        *("method of an enum", "method of a distinct type", "compound assignment", "list resized", "range"),
        *(f"`for` over a changing {kind}" for kind in ("array", "vector", "list", "str")),
        *("large local", "long block", "addressed temporary", "wide division", "shift under a cast"),
        *("extern union", "assignment into an extern union", "bitstruct equality", "array-backed bitstruct"),
        *("signed against unsigned vectors", "string constant to an array", "boxed in `any`"),
        *("named fields", "fill", "list of zeros", "f-string", "stepped range", "`if` as a value"),
        *("statements in a value", "leaving from an expression", "rounding"),
        *("nested optional", "typeid", "generic function", "function value", "function as an argument"),
    }


def test_a_good_share_of_generated_loops_run_as_chunks(tmp_path):
    programs = [each for number in range(14) if not (each := generate(1, number, "loops")).traps]
    texts = [each.text(False, f"fn run{each.number}() {{", f"}} run{each.number}();") for each in programs]
    executable = chunks.build_reporting("\n".join(texts), tmp_path / "loops", Machine(("--cpu", "native")))
    done = subprocess.run(executable, capture_output=True, check=True)  # as bytes, since a `char` may be any
    assert done.stdout.decode("latin-1") == "".join(each.output for each in programs)
    assert sum(name.startswith("loop") for name in chunks.functions(done.stderr.decode())) > len(programs) / 3


def blamed(change, modes, uses_valgrind=False):
    """The programs that are reported, when the second of three is changed."""
    programs = [generate(1, number) for number in range(3)]
    assert not programs[1].traps
    programs[1] = programs[1]._replace(**change)
    return {number for each in compare(programs, modes, uses_valgrind)[0] for number in each.numbers}


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"output": "other\n"}, id="wrong output"),
        pytest.param({"traps": True}, id="no trap"),
        pytest.param({"statements": ["print(missing);"]}, id="refused"),
        pytest.param({"permitted_by": ["minimal"]}, id="wrong rule set"),
        pytest.param({"declarations": ["extern fn abort();"], "statements": ["abort();"]}, id="abort"),
        pytest.param({"declarations": ["extern fn absent();"], "statements": ["absent();"]}, id="missing symbol"),
    ],
)
def test_a_wrong_program_is_picked_out_of_its_batch(change):
    assert blamed(change, MODES[:1]) == {1}


def test_a_leak_is_picked_out_of_its_batch():
    leak = {"declarations": ["extern fn malloc(bytes: size): *void;"], "statements": ["malloc(8);"], "output": ""}
    assert blamed({**leak, "permitted_by": list(RULE_SETS)}, MODES[2:3], uses_valgrind=True) == {1}


def test_the_model_is_repeatable_and_does_not_use_the_compiler():
    script = "import sys; sys.modules['sprue'] = None; from differential.generator import generate as g; "
    script += "print(ascii([g(1, number) for number in range(30)]))"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "tests", text=True)
    assert printed.strip() == ascii([generate(1, number) for number in range(30)])
