"""Start-up and compile time, beside Python's imports, rustc and lark. Each figure is for a whole process."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import toolchains
from measuring import Goal, Section, Table, best_times, in_new_process
from toolchains import RUSTC, SPRUE_COMMAND

IMPORTS = [sys.executable, "-c", "import click, lark, llvmlite.ir, llvmlite.binding"]
SNIPPETS = {
    "an integer cast": "@opaque({n}) as u8",
    "a float loop": "var s = 0.0; for i in 0..{n} {{ s += sqrt(i as f64) as i16; }} s",
    "a list of strings": 'let xs: list[str] = ["{n}"]; xs.push(((xs[0] as! int) << 200).to_string()); xs',
}
SPRUE_PROGRAM = """
fn quantise(src: []const f32, dst: []u8) {
    for i in 0..src.len { dst[i] = (src[i] * 255.0) as u8; }
}
let levels: [5]f32 = [-1.0, 0.0, 0.5, NUMBER.0, nan];
var pixels: [5]u8;
quantise(&levels, &pixels);
print(pixels);
"""
RUST_PROGRAM = """
fn quantise(src: &[f32], dst: &mut [u8]) {
    for i in 0..src.len() { dst[i] = (src[i] * 255.0) as u8; }
}
fn main() {
    let levels = [-1.0, 0.0, 0.5, NUMBER.0, f32::NAN];
    let mut pixels = [0; 5];
    quantise(&levels, &mut pixels);
    println!("{pixels:?}");
}
"""
# Only the parse is timed: not Python's start, the imports or the grammar's analysis.
BARE_PARSE = """
import gc, sys, time
from sprue.syntax.tables import new_parser
parser, text = new_parser(), open(sys.argv[1]).read()
gc.disable()
start = time.perf_counter()
parser.parse(text)
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Row(NamedTuple):
    goal: Goal  # without its figures
    case: str
    ours: float
    theirs: float | None = None  # without a peer, our figure stands alone


FIRST_EVAL = Goal("The first `eval` ever, with an empty cache: time over Python's imports", None, True, {})
EVAL = Goal("`eval` of a new snippet: time over Python's imports", 1.8, True, {})
NEW_RUN = Goal("`run` of a new file: time over `rustc -O` and a run", 1, True, {})
CACHED_RUN = Goal("`run` of an unchanged file: time over rustc's built executable", None, True, {})
CHECK = Goal("`check` of a large file: time over lark's bare parse", 3, True, {})
GROWTH = Goal("`build` of ten times the lines: growth in time and in memory", 11, True, {})
PEAK = Goal("`build` of a large file: memory", 1024, True, {}, " MB")


def functions(lines: int) -> str:
    definition = """fn f{n}(x: i32, y: f64): f64 {{
    let a: i64 = x + {n};
    var b = y * 1.5 + a;
    if b > {n}.5 {{ b = b / 2; }}
    let c = b as u8;
    let d = b as? i16 orelse 7;
    for j in 0..x {{ b += j as f32; }}
    return b + c + d;
}}
total = f{n}(@opaque(3), total);
"""
    return "var total = 1.0;\n" + "".join(definition.format(n=n) for n in range(lines // 10)) + "print(total);\n"


def call_chain(lines: int) -> str:
    link = """fn f{n}(x: i32, y: f64): f64 {{
    var b = y * 1.5 + x;
    if b > {n}.5 {{ b = b / 2; }}
    return f{next}(b as i32, b) + b as u8;
}}
"""
    links = "".join(link.format(n=n, next=n + 1) for n in range(lines // 5))
    return links + f"fn f{lines // 5}(x: i32, y: f64): f64 {{ return y; }}\nprint(f0(@opaque(1), 2));\n"


def script(lines: int) -> str:
    step = "let v{next} = v{n} * 1.01 + v{half} as u8;\nprint(v{n} as i16, v{next});\n"
    return "let v0 = @opaque(1.5);\n" + "".join(step.format(n=n, next=n + 1, half=n // 2) for n in range(lines // 2))


SHAPES: dict[str, Callable[[int], str]] = {"functions": functions, "a call chain": call_chain, "one script": script}


class Bench:
    def __init__(self, folder: Path, quick: bool) -> None:
        self.folder = folder
        self.rounds = 1 if quick else 11
        self.long_rounds = 1 if quick else 2
        self.numbers = count(1000)
        self.sizes = (200, 2_000) if quick else (2_000, 20_000)
        self.environment = {**os.environ, "SPRUE_CACHE_DIR": str(folder / "cache")}
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return str(self.folder / name)

    def cost(self, command: Sequence[str]) -> Cost:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=self.environment, cwd=self.folder) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)

    def seconds(self, command: Sequence[str]) -> float:
        return self.cost(command).seconds

    def start_up(self) -> Iterator[Row]:
        def evaluate(snippet: str) -> float:
            return self.seconds([*SPRUE_COMMAND, "eval", snippet.format(n=next(self.numbers))])

        def from_cold() -> float:
            shutil.rmtree(self.folder / "cache", ignore_errors=True)
            return evaluate(SNIPPETS["a float loop"])

        imports = partial(self.seconds, IMPORTS)
        yield Row(FIRST_EVAL, "a float loop", *best_times([from_cold, imports], self.long_rounds))
        for name, snippet in SNIPPETS.items():
            evaluate(snippet)  # compiles the parts of the runtime that it needs
            yield Row(EVAL, name, *best_times([partial(evaluate, snippet), imports], self.rounds))

    def running(self) -> Iterator[Row]:
        """Both sides have their runtime library compiled already."""
        if not toolchains.is_installed(RUSTC):
            return
        root = subprocess.check_output([RUSTC, "--print", "sysroot"], text=True).strip()
        rustc = shutil.which(RUSTC, path=f"{root}/bin") or RUSTC  # rustup's launcher takes time of its own
        commands = [[*SPRUE_COMMAND, "run", str(self.folder / "small.sprue")], [str(self.folder / "small")]]

        def new_sprue() -> float:
            self.write("small.sprue", SPRUE_PROGRAM.replace("NUMBER", str(next(self.numbers))))
            return self.seconds(commands[0])

        def new_rust() -> float:
            source = self.write("small.rs", RUST_PROGRAM.replace("NUMBER", str(next(self.numbers))))
            return self.seconds([rustc, "-O", source]) + self.seconds(commands[1])

        new_sprue(), new_rust()
        if len({subprocess.check_output(each, env=self.environment) for each in commands}) > 1:
            raise AssertionError("`run`: Sprue and rustc disagree")
        yield Row(NEW_RUN, "a small program", *best_times([new_sprue, new_rust], self.rounds))
        again = [partial(self.seconds, each) for each in commands]
        yield Row(CACHED_RUN, "a small program", *best_times(again, self.rounds))

    def large_file(self, name: str) -> Iterator[Row]:
        paths = [self.write(f"lines{lines}.sprue", SHAPES[name](lines)) for lines in self.sizes]
        case = f"{self.sizes[1]:,} lines of {name}"

        def parse() -> float:
            return float(subprocess.check_output([sys.executable, "-c", BARE_PARSE, paths[1]], env=self.environment))

        def build(path: str) -> Cost:
            return self.cost([*SPRUE_COMMAND, "build", path, "-o", "large"])

        check = partial(self.seconds, [*SPRUE_COMMAND, "check", paths[1]])
        yield Row(CHECK, case, *best_times([check, parse], self.long_rounds))
        build(self.write("warm.sprue", SHAPES[name](20)))  # else the smaller file would pay for compiling the runtime
        small, large = map(build, paths)
        yield Row(GROWTH, f"{case} (time)", large.seconds, small.seconds)
        yield Row(GROWTH, f"{case} (memory)", large.megabytes, small.megabytes)
        yield Row(PEAK, case, large.megabytes)


def _tasks() -> dict[str, Callable[[Bench], Iterator[Row]]]:
    large = {f"large file of {name}": partial(Bench.large_file, name=name) for name in SHAPES}
    return {"sprue eval": Bench.start_up, "sprue run": Bench.running, **large}


def cases() -> list[str]:
    return list(_tasks())


def _rows(quick: bool, only: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), quick)
        return [row for name, task in _tasks().items() if re.search(only, name) for row in task(bench)]


def tabulated(title: str, goals: Sequence[Goal], rows: Sequence[Row], skipped: list[str]) -> Section:
    measured = [
        goal._replace(figures={row.case: row.ours / (row.theirs or 1) for row in rows if row.goal == goal})
        for goal in goals
    ]
    cells = [
        {"Measure": goal.claim, "Case": case, "Sprue": ours, **({"Against": theirs} if theirs else {})}
        for goal, case, ours, theirs in rows
    ]
    return Section(measured, [Table(title, "Seconds, or MB for memory.", cells)], skipped)


def measure(quick: bool, only: str) -> Section:
    rows = in_new_process(_rows, quick, only)  # a child's peak memory starts from its parent's
    goals = FIRST_EVAL, EVAL, NEW_RUN, CACHED_RUN, CHECK, GROWTH, PEAK
    return tabulated("Start-up and compile time", goals, rows, toolchains.missing(RUSTC))
