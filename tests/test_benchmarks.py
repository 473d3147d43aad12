"""The benchmark harness builds its cases, checks that they agree, and says what it skipped."""

import os
import shutil
import sys

import numpy as np
import pytest

from support.tools import ROOT, call, needs

RUN = (sys.executable, ROOT / "benchmarks" / "run.py")
pytestmark = needs("cc", "gcc")


def test_a_part_runs_and_reports_missing_peers_as_skipped(tmp_path):
    for tool in ("cc", "gcc", "as", "ld"):
        os.symlink(shutil.which(tool), tmp_path / tool)
    (tmp_path / "numba.py").write_text("raise ImportError")
    done = call(*RUN, "--quick", "--only", "f32 to u8|Audio", env={"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    assert "Skipped, as not installed: clang-22, rustc, Numba." in done.stdout
    assert "speed-up over rustc's `as` | at least 5x |  | skipped |" in done.stdout
    for row in ("f32 to u8 | mixed", "f32 to u8, as! | in range", "Audio mixing | native"):
        _, _, _, ours, clang, gcc, *_ = next(each for each in done.stdout.splitlines() if row in each).split("|")
        assert float(ours) > 0 and float(gcc) > 0 and not clang.strip()


@pytest.mark.parametrize(("pattern", "message"), [("f99", "nothing matches `f99`"), ("(", "not a regular expression")])
def test_a_bad_filter_is_wrong_usage(pattern, message):
    done = call(*RUN, "--only", pattern)
    assert done.returncode == 2 and message in done.stderr


def test_kernels_that_disagree_are_refused(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from racing import Entrant, Track
    from toolchains import SPRUE, address, libraries

    loop = "export fn {}(src: []const i32, dst: []u8) {{ for i in 0..src.len {{ dst[i] = @{}(u8, src[i]); }} }}"
    (library,) = libraries(SPRUE, loop.format("wraps", "wrap") + loop.format("clamps", "saturate"), "native")
    entrants = [Entrant(name, address(library, name)) for name in ("wraps", "clamps")]
    Track([np.arange(256, dtype="i4")], "u1", 256).require_agreement("bytes", entrants, np.asarray)
    with pytest.raises(AssertionError, match="one more: wraps and clamps disagree"):
        Track([np.arange(257, dtype="i4")], "u1", 257).require_agreement("one more", entrants, np.asarray)


def test_a_goal_names_every_miss(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from measuring import Goal, Section
    from pages import results

    goals = [Goal("Time", 1.1, True, {"a (x)": 1.2, "b": 1.1, "a (y)": 1.5}), Goal("Speed-up", 3, False, {"c": 3})]
    text = results([Section("", goals, "", "", [])])
    assert "| Time | at most 1.1x | 1.10 to 1.50x | **missed** in 2 of 3 |" in text
    assert "| Speed-up | at least 3x | 3.00x | met |" in text
    assert text.endswith("Time:\n\n- a: 1.50x (y), 1.20x (x)")
