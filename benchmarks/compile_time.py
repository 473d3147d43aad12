"""Start-up and compile time, beside Python's imports, rustc and lark. Prints Markdown.

    python benchmarks/compile_time.py [--quick]

Each figure is the median wall time of whole processes, run in turn with their peer, with a cache of their own.
"""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

SPRUE = [sys.executable, "-P", "-m", "sprue"]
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
let levels: [5]f32 = [-1.0, 0.0, 0.5, 2.0, nan];
var pixels: [5]u8;
quantise(&levels, &pixels);
print(pixels);
"""
RUST_PROGRAM = """
fn quantise(src: &[f32], dst: &mut [u8]) {
    for i in 0..src.len() { dst[i] = (src[i] * 255.0) as u8; }
}
fn main() {
    let levels = [-1.0, 0.0, 0.5, 2.0, f32::NAN];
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
    what: str
    ours: str
    peer: str
    ratio: float | None
    limit: float | None

    def __str__(self) -> str:
        if self.ratio is None:
            return f"| {self.what} | {self.ours} | {self.peer} | | | skipped |"
        verdict = "" if self.limit is None else "met" if self.ratio <= self.limit else "**missed**"
        limit = "" if self.limit is None else f"{self.limit:g}x"
        return f"| {self.what} | {self.ours} | {self.peer} | {self.ratio:.2f}x | {limit} | {verdict} |"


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
        self.rounds = 3 if quick else 21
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

    def in_turn(self, ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> tuple[float, float]:
        times = [(ours(), theirs()) for _ in range(rounds)]
        return statistics.median(pair[0] for pair in times), statistics.median(pair[1] for pair in times)

    def start_up(self) -> Iterator[Row]:
        numbers = count(1000)

        def evaluate(snippet: str) -> float:
            return self.seconds([*SPRUE, "eval", snippet.format(n=next(numbers))])

        def against_imports(what: str, ours: Callable[[], float], rounds: int, limit: float | None) -> Row:
            first, second = self.in_turn(ours, lambda: self.seconds(IMPORTS), rounds)
            return Row(what, f"{first * 1e3:.0f} ms", f"the imports, {second * 1e3:.0f} ms", first / second, limit)

        def from_cold() -> float:
            shutil.rmtree(self.folder / "cache", ignore_errors=True)
            return evaluate(SNIPPETS["a float loop"])

        yield against_imports("The first `eval` ever, with an empty cache", from_cold, 3, None)
        for name, snippet in SNIPPETS.items():
            evaluate(snippet)  # compiles the parts of the runtime that it needs
            yield against_imports(f"`eval` of a new snippet: {name}", partial(evaluate, snippet), self.rounds, 1.8)

    def second_run(self) -> Row:
        what, command = "`run` of an unchanged file", [*SPRUE, "run", self.write("again.sprue", SPRUE_PROGRAM)]
        self.seconds(command)
        if not shutil.which("rustc"):
            return Row(what, f"{self.seconds(command) * 1e3:.0f} ms", "rustc is not installed", None, None)
        rustc = ["rustc", "-O", self.write("again.rs", RUST_PROGRAM)]
        ours, theirs = self.in_turn(partial(self.seconds, command), partial(self.seconds, rustc), self.rounds)
        return Row(what, f"{ours * 1e3:.0f} ms", f"`rustc -O`, {theirs * 1e3:.0f} ms", ours / theirs, 1)

    def checking(self, name: str) -> Row:
        path = self.write("large.sprue", SHAPES[name](self.sizes[1]))

        def parse() -> float:
            return float(subprocess.check_output([sys.executable, "-c", BARE_PARSE, path]))

        ours, theirs = self.in_turn(partial(self.seconds, [*SPRUE, "check", path]), parse, 3)
        what = f"`check`, {self.sizes[1]:,} lines of {name}"
        return Row(what, f"{ours:.2f} s", f"lark's bare parse, {theirs:.2f} s", ours / theirs, 3)

    def growth(self, name: str) -> Iterator[Row]:
        def build(lines: int) -> Cost:
            return self.cost([*SPRUE, "build", self.write("large.sprue", SHAPES[name](lines)), "-o", "large"])

        before, large, after = (build(lines) for lines in (*self.sizes, self.sizes[0]))
        small = Cost(*map(statistics.mean, zip(before, after, strict=True)))
        what, fewer = f"`build`, {self.sizes[1]:,} lines of {name}", f"{self.sizes[0]:,} lines"
        time_ratio, memory = large.seconds / small.seconds, f"{large.megabytes:.0f} MB"
        yield Row(f"{what}: time", f"{large.seconds:.1f} s", f"{fewer}, {small.seconds:.1f} s", time_ratio, 11)
        yield Row(
            f"{what}: memory", memory, f"{fewer}, {small.megabytes:.0f} MB", large.megabytes / small.megabytes, 11
        )
        yield Row(f"{what}: memory", memory, "1 GB", large.megabytes / 1024, 1)


def report(quick: bool = False) -> str:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), quick)
        rows = [*bench.start_up(), bench.second_run(), *map(bench.checking, SHAPES)]
        rows += [row for name in SHAPES for row in bench.growth(name)]
    heading = ["| Task | Sprue | Peer | Ratio | Target, at most | |", "|---|--:|---|--:|--:|---|"]
    return "\n".join([*heading, *map(str, rows)]) + "\n"


if __name__ == "__main__":
    print(report(quick="--quick" in sys.argv[1:]), end="")
