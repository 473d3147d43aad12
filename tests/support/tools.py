"""Runs the compiler as its users do."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sprue.check.program import check
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from sprue.syntax.tables import tables
from support.forking import forked_sprue

ROOT = Path(__file__).resolve().parents[2]
SPRUE = (sys.executable, "-P", "-m", "sprue")
VALGRIND = (
    "valgrind",
    "--quiet",
    "--read-inline-info=no",  # reading libc's would take a third of a short run
    "--error-exitcode=99",
    "--leak-check=full",
    "--errors-for-leak-kinds=all",
    "--show-leak-kinds=all",
)


def needs(*programs):
    """Skips a test where a tool is missing; CI must have them all."""
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"needs {', '.join(missing)}")


def call(*command, input="", env=None, timeout=300, **options):
    return subprocess.run(
        [str(word) for word in command],
        input=input,
        capture_output=True,
        encoding="utf-8",
        errors="surrogateescape",
        env={**os.environ, **(env or {})},
        timeout=timeout,
        check=False,
        **options,
    )


def sprue(*arguments, **options):
    return call(*SPRUE, *arguments, **options)


def output(text, *options):
    """What a program that must end normally prints under the JIT."""
    done = forked_sprue("run", *options, "-", input=text)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(program, destination, *options):
    """Builds a file, or program text, and returns the destination."""
    file, text = (program, "") if isinstance(program, Path) else ("-", program)
    done = forked_sprue("build", file, "-o", destination, *options, input=text)
    assert done.returncode == 0, done.stderr
    return destination


def diagnostics(text, rules="permissive"):
    """A program's errors and warnings, found in this process."""
    try:
        return check(Source("test.sprue", text), RULE_SETS[rules]).warnings
    except CompileError as error:
        return error.diagnostics


def errors(text, rules="permissive"):
    return [each for each in diagnostics(text, rules) if each.severity == "error"]


def keywords():
    return sorted(text for text in tables().terminals if text.isalpha())
