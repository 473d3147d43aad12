"""The benchmark harness races like with like, stores what it measured, and writes up only what the data shows."""

import json
import os
import shutil
import sys
from importlib import import_module

import click
import numpy as np
import pytest

from support.tools import ROOT, call, needs

RUN = (sys.executable, ROOT / "benchmarks" / "run.py")
pytestmark = needs("cc", "gcc")


@pytest.fixture(autouse=True)
def harness(monkeypatch, tmp_path):
    """Its modules can be imported, and it leaves nothing in the checkout."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    monkeypatch.setenv("SPRUE_BENCH_DIR", str(tmp_path / "results"))


def record(*goals, part="loops", machine="A CPU: 2 cores.", skipped=()):
    from measuring import Section
    from report.records import Record

    return Record(part, machine, 1, Section(list(goals), [], list(skipped)))


def test_a_trial_is_stored_apart_and_reports_missing_peers_as_skipped(tmp_path):
    for tool in ("cc", "gcc", "as", "ld"):
        os.symlink(shutil.which(tool), tmp_path / tool)
    (tmp_path / "numba.py").write_text("raise ImportError")
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path), "SPRUE_BENCH_DIR": str(tmp_path / "results")}
    done = call(*RUN, "--quick", "--only", "f32 to u8(, as!)?$|short_rows", env=environment)
    assert done.returncode == 0, done.stderr
    assert "Skipped, as not installed: clang-22, rustc, Numba." in done.stdout
    assert "speed-up over rustc's `as` | mean ≥ 5x |  |  | skipped |" in done.stdout
    assert sorted(os.listdir(tmp_path / "results")) == ["builds", "trial"]
    loops, casts = (each["section"] for each in json.loads((tmp_path / "results/trial/tables.json").read_text()))
    (row,) = loops["tables"][0]["rows"]
    assert set(row) == {"Loop", "default build", "`--cpu native`", "gcc", "memcpy"}
    rows = {(row["Cast"], row["Data"]): row for row in casts["tables"][0]["rows"]}
    assert list(rows) == [("f32 to u8", "in range"), ("f32 to u8", "mixed"), ("f32 to u8, as!", "in range")]
    assert "gcc unchecked" in rows["f32 to u8", "in range"] and "gcc unchecked" not in rows["f32 to u8", "mixed"]
    checked = rows["f32 to u8, as!", "in range"]
    assert checked["Ratio"] == checked["Sprue"] / min(checked["gcc"], checked["gcc chunked"])
    assert "| short_rows |" in (tmp_path / "results/trial/tables.md").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--only", "f99"], 2, "nothing matches `f99`"),
        (["--only", "("], 2, "not a regular expression"),
        (["--quick", "--publish"], 2, "cannot be published"),
        (["--publish"], 1, "cannot publish before `scripts/bench loops programs"),
    ],
)
def test_wrong_usage(arguments, status, message):
    from click.testing import CliRunner

    done = CliRunner().invoke(import_module("run").main, arguments)
    assert done.exit_code == status and message in done.output


def test_kernels_that_disagree_are_refused():
    from racing import Entrant, Track
    from toolchains import SPRUE, address, libraries

    loop = "export fn {}(src: []const i32, dst: []u8) {{ for i in 0..src.len {{ dst[i] = @{}(u8, src[i]); }} }}"
    (library,) = libraries(SPRUE, loop.format("wraps", "wrap") + loop.format("clamps", "saturate"), "native")
    entrants = [Entrant(name, address(library, name)) for name in ("wraps", "clamps")]
    Track([np.arange(256, dtype="i4")], "u1", 256).require_agreement("bytes", entrants, np.asarray)
    with pytest.raises(AssertionError, match="one more: wraps and clamps disagree"):
        Track([np.arange(257, dtype="i4")], "u1", 257).require_agreement("one more", entrants, np.asarray)


@needs("clang-22")
def test_twins_that_disagree_are_refused(tmp_path):
    from whole_programs import race

    (tmp_path / "sum.sprue").write_text("print(1 + 1);")
    (tmp_path / "sum.c").write_text('#include <stdio.h>\nint main(void) { puts("3"); }')
    with pytest.raises(AssertionError, match="sum: Sprue and clang-22 disagree"):
        race(tmp_path / "sum.sprue", 1)


def test_a_slow_contender_gets_as_many_samples_as_a_fast_one(monkeypatch):
    from racing import Entrant, Track

    calls = []
    monkeypatch.setattr(Track, "_sampler", lambda self, kernel, words: lambda: calls.append(kernel) or kernel)
    Track([np.zeros(8, "u1")], "u1", 8).race([Entrant("fast", 1), Entrant("slow", 1000)], 7)
    turns = [sorted(calls[start : start + 3])[:2] for start in range(0, len(calls), 3)]  # the third is memcpy
    assert turns == [[1, 1000]] * 7


def test_a_peers_build_is_kept_until_its_source_or_flags_change():
    from toolchains import build_peer

    command, source = ["gcc", "-c"], "int one = 1;"
    first = build_peer(command, source, ".c")
    first.write_text("kept")
    assert build_peer(command, source, ".c").read_text() == "kept"
    for other in (build_peer([*command, "-O1"], source, ".c"), build_peer(command, "int one = 2;", ".c")):
        assert other.read_bytes().startswith(b"\x7fELF")


def test_a_recycled_result_does_not_pass_for_a_fresh_one():
    from python_api import into_fresh_pages

    with pytest.raises(AssertionError, match="so it was recycled"):
        into_fresh_pages(lambda: None, 1 << 40)


def test_verdicts_and_losses_follow_the_figures():
    from measuring import Goal
    from report.pages import summary

    short, long = "a (native, L1, in range)", "b (native, L1, in range)"
    goals = [
        Goal("Casts: time", 1.1, True, {short: 2, long: 4, "c": 1}, controls={short: 1.1, long: 4}),
        Goal("Loops: time", 1.5, True, {"d": 1, "e": 1.44}, mean_bound=1),
        Goal("Speed-up", 3, False, {"f": 2.999}),
        Goal("Size", None, True, {"g": 9}),
    ]
    text = summary([record(*goals)])
    assert "| Casts: time | each ≤ 1.1x | 2.00x | 4.00x | **missed** in 2 of 3 |" in text
    assert "| Loops: time | mean ≤ 1x, each ≤ 1.5x | 1.20x | 1.44x | **missed** in the mean |" in text
    assert "| Speed-up | ≥ 3x | 3.00x |  | met |" in text
    assert "| Size |  | 9.00x |  |  |" in text
    explained, unexplained = " ".join(text.partition("## Losses")[2].split()).split(" - No cause is established")
    assert explained.startswith("- In L1 ") and explained.endswith(f". Worst: {short} at 2.00x.")
    assert unexplained == f" for these: - Casts: {long} at 4.00x."
    assert "Losses" not in summary([record(goals[2])])


def test_only_the_speed_section_of_the_readme_is_rewritten():
    from measuring import Goal
    from report.pages import with_headlines

    goals = [Goal("Shown", 2, True, {"a": 1, "b": 4}, is_headline=True), Goal("Hidden", 2, True, {"c": 1})]
    old = (ROOT / "README.md").read_text(encoding="utf-8")
    before, _, section = old.partition("## Speed\n")
    new = with_headlines(old, [record(*goals)])
    assert new.startswith(before) and new.endswith(section[section.index("\n## ") :])
    assert "| Shown | 2.00x | 4.00x |" in new and "Hidden" not in new and "misses 1 of its 2 goals" in new
    assert with_headlines(new, [record(*goals)]) == new


def test_stored_results_come_back_whole_or_are_named_as_damaged(tmp_path):
    from measuring import Goal
    from report import records

    stored = record(Goal("Time", 1.1, True, {"a": 0.1 + 0.2}, controls={"a": 1}), skipped=["node"])
    records.save(tmp_path, stored)
    assert records.load(tmp_path, ["loops", "casts"]) == [stored]
    (tmp_path / "casts.json").write_text("{}")
    with pytest.raises(records.UnreadableError, match=r"casts\.json"):
        records.load(tmp_path, ["loops", "casts"])


@pytest.mark.parametrize(
    ("oddity", "message"), [({"machine": "Another"}, "other machines"), ({"skipped": ["node"]}, "lack node")]
)
def test_unlike_results_are_not_published(tmp_path, oddity, message):
    from run import PARTS, publish

    *parts, last = PARTS
    with pytest.raises(click.ClickException, match=message):
        publish([*(record(part=part) for part in parts), record(part=last, **oddity)], tmp_path)
