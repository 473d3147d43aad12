"""Every program in tests/programs: checked, JIT-run, and built and run under Valgrind."""

from pathlib import Path

import pytest

from support import marked
from support.tools import VALGRIND, build, call, needs, sprue

PROGRAMS = marked.programs()
RUNNABLE = [program for program in PROGRAMS if program.compiles]


def name_of(program):
    return program.name


@pytest.mark.parametrize("program", PROGRAMS, ids=name_of)
def test_diagnostics(program):
    program.assert_diagnostics()


@pytest.mark.parametrize("program", RUNNABLE, ids=name_of)
def test_jit(program):
    program.assert_outcome(sprue("run", program.path))


@needs("cc", "valgrind")
@pytest.mark.parametrize("program", RUNNABLE, ids=name_of)
def test_unoptimised_executable_under_valgrind(program, tmp_path):
    executable = build(Path(program.path), tmp_path / "program", "-O0")
    program.assert_outcome(call(*(VALGRIND if program.ends_normally else ()), executable))
