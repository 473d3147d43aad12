import json
import os
import re
import statistics

import pexpect
import pytest

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import host_target
from sprue.check import typed
from sprue.check.program import Checker, check
from sprue.check.walk import descendants
from sprue.primitives.registry import KEEP
from sprue.syntax.source import Source
from sprue.tools.bench import results, sampling
from sprue.tools.bench.keeping import keep_results
from sprue.tools.bench.suite import lower_benches
from sprue.tools.bench.vectorisation import Casts
from support.tools import ROOT, SPRUE, sprue

PROGRAM = """
static passes: u64 = 0;
var src: [4096]f32;
var small: [4096]i16;
var wide: [4096]f64;
var dst: [4096]u8;
let n = @opaque(2);
let view: []const i32 = &[n, n + 1];
var x = 2.5;
print("set up");
fn convert(from: []const f32, to: []u8) { for i in 0..from.len { to[i] = from[i] as! u8; } }
fn main() { panic("main does not run"); }
bench "own loop" { convert(&src, &dst); }
bench "llvm loop" { for i in 0..small.len { wide[i] = small[i]; } }
bench "serial" { var sum = 0.0; for v in src { sum = (sum + 1.5) as i32; } }
bench "single" { x as i32; print("noise"); }
bench "none" { passes += 1; assert(view == [2, 3]); }
"""
# A run as the first release saved it.
FORMAT_1 = """{"format": 1, "sprue": "0.1.0", "file": "a.sprue", "cpu": "znver4", "level": 3, "benches": [
  {"name": "none", "median_ns": 5e9, "spread_ns": 1.0, "min_ns": 4e9, "samples": 5, "iterations": 1,
   "vectorised": "no casts", "casts": 0, "vectorised_casts": 0, "baseline_ns": null, "ratio": null, "change": null}]}"""


def bench(*options, text=PROGRAM, **settings):
    return sprue("bench", "-", "--time", "0.01", *options, input=text, **settings)


def test_each_block_is_timed_and_says_whether_its_casts_were_vectorised():
    done = bench("--format", "json")
    assert done.stderr == "set up\n"
    benches = json.loads(done.stdout)["benches"]
    verdicts = {"own loop": "yes", "llvm loop": "yes", "serial": "no", "single": "no", "none": "no casts"}
    assert {each["name"]: each["vectorised"] for each in benches} == verdicts
    assert all(0 < each["min_ns"] <= each["median_ns"] and each["samples"] >= 5 for each in benches)
    unoptimised = json.loads(bench("--format", "json", "-O0", "--filter", "loop").stdout)["benches"]
    assert [each["vectorised"] for each in unoptimised] == ["no", "no"]


def test_a_run_is_saved_and_compared(tmp_path):
    assert bench("--filter", "single", "--save", tmp_path / "run.json").returncode == 0
    table = bench("--filter", "s", "--compare", tmp_path / "run.json").stdout.splitlines()
    assert table[0].split() == ["bench", "median", "spread", "vectorised", "time", "vs", "saved"]
    assert re.fullmatch(r"serial +[\d.]+ [mun]?s +[\d.]+% +no +new", table[1])
    assert re.fullmatch(r"single .* [\d.]+x \((same|faster|slower)\)", table[2])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_run_in_the_first_format_still_opens(tmp_path, encoding):
    (tmp_path / "old.json").write_text(FORMAT_1, encoding=encoding)
    (result,) = json.loads(bench("--filter", "none", "--compare", tmp_path / "old.json", "--format", "json").stdout)[
        "benches"
    ]
    assert (result["baseline_ns"], result["ratio"]) == (5e9, result["median_ns"] / 5e9)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (None, "No such file"),
        ("{", ":1:2: not JSON"),
        ("[]", "not a run"),
        ('{"format": 9}', "later"),
        (FORMAT_1.replace("5e9", "0"), "impossible"),
    ],
)
def test_a_bad_saved_run_is_refused(tmp_path, saved, cause):
    if saved:
        (tmp_path / "old.json").write_text(saved)
    done = bench("--compare", tmp_path / "old.json")
    assert done.returncode == 1
    assert cause in done.stderr


def test_nothing_to_time_and_traps():
    assert "`serial`" in bench("--filter", "zzz").stderr
    assert "has no `bench" in bench(text="print(1);").stderr
    done = bench(text='var n = 0;\nbench "overflows" { n += 1; n as! u8; }')
    assert (done.returncode, done.stdout) == (101, "")
    assert "<stdin>:2:29: panic: cannot convert 256" in done.stderr


def test_other_commands_check_a_block_and_do_not_run_it():
    assert sprue("eval", 'bench "b" { panic(); } 1').stdout == "1\n"
    assert "E0101" in sprue("eval", 'bench "b" { missing; }').stderr


def test_work_is_neither_deleted_nor_hoisted():
    program = Checker(is_interactive=True).add(Source("b", 'let x = 2.0; bench "b" { let y = sqrt(x); }'))
    code = compile_ir(str(lower_benches(program, program.benches, 3).module), host_target(), 3, "llvm").decode()
    blocks = [block for block in re.split(r"\n(?=[\w.]+:)", code) if "call double @llvm.sqrt" in block]
    assert blocks
    assert all("phi i64" in block or "asm sideeffect" in block.partition("@llvm.sqrt")[0] for block in blocks)


def test_results_that_nothing_reads_are_kept():
    text = 'bench "b" { let a = 1; a + 1; for i in 0..a { let used = i; var sum = used; sum = sum + 1; } }'
    (block,) = (each.body for each in check(Source("b", text)).benches)
    keep_results(block)
    kept = [node.span.text for node in descendants(block) if isinstance(node, typed.Builtin) and node.primitive is KEEP]
    assert sorted(kept) == ["a", "a + 1", "sum"]


@pytest.mark.parametrize("pass_ns", [0.3, 40, 3e6, 2e9])
def test_sampling_calibrates_and_ignores_the_warm_up(pass_ns):
    calls = []

    def run(passes):
        calls.append(passes)
        return round(1000 + passes * pass_ns * (5 if len(calls) == 1 else 1 + len(calls) % 2 / 10))

    timing = sampling.measure(run, 1.0, lambda share: None)
    assert pass_ns <= timing.least <= timing.median <= pass_ns * 1.11
    assert timing.spread == pytest.approx(pass_ns / 10, rel=0.05)
    assert statistics.mode(calls[-timing.samples :]) == timing.passes


@pytest.mark.parametrize(("median", "change"), [(80, "faster"), (93, "same"), (108, "same"), (111, "slower")])
def test_a_change_must_exceed_the_spread(median, change):
    assert results.Result("b", sampling.Timing(median, 5, 1, 5, 1), Casts(0, 0), results.Saved(100, 5)).change == change


def test_progress_is_shown_on_a_terminal():
    arguments = [*SPRUE[1:], "bench", str(ROOT / "examples" / "timing.sprue"), "--time", "0.05"]
    screen = pexpect.spawn(SPRUE[0], arguments, env=os.environ, timeout=120).read().decode()
    assert "[####################] 3/3 error diffusion" in screen
