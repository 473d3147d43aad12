"""Runs generated programs in every mode, and compares what they do with the model.

Many programs share one compilation. Each mode takes the next of the rule sets that permit a program, so agreeing with
the model in all modes also shows that the rule set did not change what it computes.
"""

import gc
import os
import re
import resource
import signal
import subprocess
import tempfile
from bisect import bisect_left
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from differential.model.conversions import RULE_SETS
from fuzz.isolated import isolated
from sprue.backend import run as jit
from sprue.backend.build import build
from sprue.backend.targets import host_target, resolve_target
from sprue.check.program import check
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from support.tools import VALGRIND, call, errors


class Mode(NamedTuple):
    name: str
    level: int
    is_folded: bool = False
    is_executable: bool = False
    cpu: str | None = None  # by default, the executable chooses among its versions
    is_debug: bool = False

    @property
    def title(self):
        return self.name + f" --cpu {self.cpu}" * bool(self.cpu) + " -g" * self.is_debug


MODES = (
    Mode("folded", 0, is_folded=True),
    Mode("jit -O0", 0),
    Mode("exe -O0", 0, is_executable=True),
    Mode("jit -O3", 3),
    Mode("exe -O3", 3, is_executable=True),
)
_TRAP_STATUS = 101
_RUN_SECONDS = 30
_MOST_BYTES = 4 << 30  # so that a miscompiled loop cannot exhaust the machine
_HEADING = "\n#program\n"
# Virtual calls keep LLVM from inlining a whole batch into one function, which would be slow to optimise.
_MAIN = r"""
let programs: list[Program] = [{}];
for index in args()[0] as! size..args()[1] as! size {{
    print("\n#program");
    programs[index].run();
}}
"""


class Mismatch(NamedTuple):
    numbers: list[int]
    mode: str
    detail: str


def runnable_cpus():
    """The default, and the older levels whose code a newer CPU would never choose."""
    host = host_target()
    if host.architecture != "x86_64":
        return [None]
    return [None, "x86-64", *["x86-64-v3"] * host.machine.has("avx2", "f16c")]


def with_cpu(modes, cpu):
    return [mode._replace(cpu=cpu) if mode.is_executable and mode.level else mode for mode in modes]


def rules_for(program, mode):
    return program.permitted_by[
        (program.number // 5 + MODES.index(mode._replace(cpu=None, is_debug=False))) % len(program.permitted_by)
    ]


def _write_batch(folder, programs, mode):
    files = {rules: [f"rules {rules};", 'import "program.sprue";'] for rules in RULE_SETS}
    for program in programs:
        opening = f"class Program{program.number}: Program {{ fn run(self) {{"
        files[rules_for(program, mode)].append(program.text(mode.is_folded, opening, "} }"))
    files["program"] = ["interface Program { fn run(self); }"]
    for name, lines in files.items():
        (folder / f"{name}.sprue").write_text("\n".join(lines), encoding="utf-8")
    imports = "".join(f'import "{name}.sprue";\n' for name in files)
    text = imports + _MAIN.format(", ".join(f"new Program{program.number}()" for program in programs))
    return Source(str(folder / "main.sprue"), text, str(folder / "main.sprue"))


def _run_jit(runnable, *bounds):
    def start(_):
        signal.alarm(_RUN_SECONDS)
        return jit.run(runnable, [str(each) for each in bounds])

    outcome = isolated(start)
    return outcome.status, outcome.stdout, outcome.stderr


def _run_executable(*command):
    try:
        done = subprocess.run([str(word) for word in command], capture_output=True, timeout=_RUN_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return -signal.SIGALRM, "", "it did not end"
    return done.returncode, *(data.decode(errors="surrogateescape") for data in (done.stdout, done.stderr))


def _disagreement(program, output, status, stderr):
    is_reported = status != _TRAP_STATUS or re.fullmatch(r"(?s).*\.sprue:\d+:\d+: panic: .+", stderr)
    if (output, status) == (program.output, _TRAP_STATUS * program.traps) and is_reported:
        return None
    wanted = f"{program.output!r}{', then a trap' * program.traps}"
    return f"wanted {wanted}\n   got {output[: len(wanted) + 200]!r}, status {status} {stderr[:1500] * bool(status)}"


def _first_disagreement(programs, launch, span):
    """A trap ends the process, so the next program starts another."""
    while span:
        status, stdout, stderr = launch(span.start, span.stop)
        outputs = stdout.encode(errors="surrogateescape").decode("latin-1").split(_HEADING)[1:] or [""]
        for index, output in zip(span, outputs, strict=False):
            ending = status if index == span.start + len(outputs) - 1 else 0
            if detail := _disagreement(programs[index], output, ending, stderr):
                return detail
        span = span[len(outputs) :]
    return None


def _memory_error(executable, span):
    done = call(*VALGRIND, executable, span.start, span.stop)
    return done.returncode and f"under Valgrind, status {done.returncode}\n{done.stderr[:1500]}"


def _narrowed(span, failure_in):
    """Halves a span that fails until the programs to blame are found.

    Where the failure shows is no guide: a crash loses buffered output, and one program can spoil the heap for another.
    """
    detail = span and failure_in(span)
    if not detail:
        return []
    half = len(span) // 2
    found = [each for part in (span[:half], span[half:]) if half for each in _narrowed(part, failure_in)]
    if found or not half:
        return found or [(span, detail)]
    # It takes more than one program, so drop those at each end that make no difference.
    span = span[bisect_left(range(1, half), True, key=lambda start: not failure_in(span[start:])) :]
    span = span[: bisect_left(range(len(span)), True, key=lambda stop: bool(stop and failure_in(span[:stop])))]
    return [(span, detail)]


def _fail(cause):
    os.write(2, str(cause).encode(errors="replace"))
    return 1


def _run_batch(programs, mode, uses_valgrind, report):
    gc.disable()  # this process is short-lived, and collecting would copy its parent's pages
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    with tempfile.TemporaryDirectory(prefix="sprue-differential-") as name:
        source = _write_batch(Path(name), programs, mode)
        try:
            if mode.is_executable:
                executable = Path(name, "batch")
                executable.write_bytes(
                    build(check(source), resolve_target(None, mode.cpu), mode.level, "exe", is_debug=mode.is_debug)
                )
                executable.chmod(0o700)
                launch = partial(_run_executable, executable)
            else:
                runnable = jit.prepare(source, "permissive", mode.level)
                launch = partial(_run_jit, runnable)
        except CompileError as error:
            return _fail([each for each in error.diagnostics if each.severity == "error"])
        status, _, stderr = launch(0, 0)
        if status:
            return _fail(stderr)
        found = _narrowed(range(len(programs)), partial(_first_disagreement, programs, launch))
        if uses_valgrind and mode.is_executable:
            found += _narrowed(
                range(sum(not program.traps for program in programs)), partial(_memory_error, executable)
            )
        for span, detail in found:
            report(Mismatch([programs[index].number for index in span], mode.title, detail))
    return 0


def _mismatches(programs, mode, uses_valgrind):
    """A batch that cannot be compiled, linked or loaded is halved too."""
    found = []

    def failure_in(span):
        outcome = isolated(partial(_run_batch, programs[span.start : span.stop], mode, uses_valgrind))
        found.extend(each for each in outcome.reported if each not in found)
        return outcome.status and f"status {outcome.status}\n{outcome.stderr[-1500:]}"

    for span, detail in _narrowed(range(len(programs)), failure_in):
        found.append(Mismatch([programs[index].number for index in span], mode.title, detail))
    return found


def _wrong_verdicts(program, modes, counts):
    """The checker's verdict under one of the rule sets that no mode runs with hidden inputs."""
    already_run = {rules_for(program, mode) for mode in modes if not mode.is_folded}
    others = [each for each in RULE_SETS if each not in already_run]
    if others:
        rules = others[program.number // 5 % len(others)]
        found = errors(program.text(is_folded=False), rules)
        counts["refusals checked" if found else "further acceptances checked"] += 1
        if bool(found) == (rules in program.permitted_by):
            yield Mismatch([program.number], f"check under {rules}", str(found or "accepted, but should be refused"))


def compare(programs, modes=MODES, uses_valgrind=False):
    """The mismatches, and counts of what was run."""
    programs = sorted(programs, key=lambda program: program.traps)
    counts = Counter({"programs": len(programs), "that trap": sum(program.traps for program in programs)})
    counts["under two or more rule sets"] = sum(len({rules_for(it, mode) for mode in modes}) > 1 for it in programs)
    counts["under Valgrind"] = uses_valgrind * (len(programs) - counts["that trap"])
    found = [each for program in programs for each in _wrong_verdicts(program, modes, counts)]
    for mode in modes:
        found += _mismatches(programs, mode, uses_valgrind)
        counts[mode.title] = len(programs)
    return found, counts
