"""Every marked program: checked, JIT-run, run under Valgrind, and run on a second architecture."""

from pathlib import Path

import pytest

from support import marked
from support.forking import forked_sprue
from support.machines import AARCH64, needs_aarch64
from support.tools import VALGRIND, build, call, needs

PROGRAMS = marked.programs()
RUNNABLE = [program for program in PROGRAMS if program.compiles]


def name_of(program):
    return program.name


@pytest.mark.parametrize("program", PROGRAMS, ids=name_of)
def test_diagnostics(program):
    program.assert_diagnostics()


@pytest.mark.parametrize("program", RUNNABLE, ids=name_of)
def test_jit(program):
    program.assert_outcome(forked_sprue("run", program.path))


@needs("cc", "valgrind")
@pytest.mark.parametrize("program", RUNNABLE, ids=name_of)
def test_unoptimised_executable_under_valgrind(program, tmp_path):
    executable = build(Path(program.path), tmp_path / "program", "-O0")
    program.assert_outcome(call(*(VALGRIND if program.ends_normally else ()), executable))


@needs_aarch64
@pytest.mark.parametrize("level", ["-g", "-O3"])
@pytest.mark.parametrize("program", RUNNABLE, ids=name_of)
def test_aarch64_executable(program, level, tmp_path):
    executable = build(Path(program.path), tmp_path / "program", level, *AARCH64.options)
    program.assert_outcome(call(*AARCH64.runner, executable))
