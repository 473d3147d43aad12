"""Checks that every input ends in a diagnostic, or in code that LLVM verifies and compiles. Nothing is run."""

import re
import resource
import signal
import traceback
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from differential.generator import generate
from fuzz.isolated import isolated
from fuzz.mutate import TOKEN, Mutator, nodes
from sprue.backend.build import lower_for
from sprue.backend.codegen import compile_ir
from sprue.backend.targets import host_target, resolve_target
from sprue.check.program import check
from sprue.conversions.rules import RULE_SETS
from sprue.llvm.locations import Detail
from sprue.lower import entries
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options
from sprue.syntax.diagnostics import CompileError, render_all
from sprue.syntax.source import Source, UnreadableSource, decode
from support.tools import ROOT

SEEDS = Path(__file__).with_name("seeds.txt")
CPU_SECONDS = 20  # for one input
_MEMORY_BYTES = 4 << 30
_INPUTS_A_PROCESS = 2000
_LONGEST_SEED = 1500


class Case(NamedTuple):
    data: bytes
    rules: str = "permissive"
    is_snippet: bool = False
    level: int = 0
    triple: str | None = None  # built ahead of time for this target; else compiled as for the JIT
    is_debug: bool = False  # with all that a debugger needs


class Failure(NamedTuple):
    kind: str  # the same for every input that meets the same fault
    detail: str
    case: Case


def corpus():
    paths = sorted(path for folder in ("tests/programs", "examples") for path in (ROOT / folder).rglob("*.sprue"))
    texts = [re.sub(r"(?m)(^| )//.*", "", path.read_text(encoding="utf-8")) for path in paths]
    texts = [part for text in texts for part in _small_parts(text)]
    texts += [generate("fuzz", number).text(is_folded=number % 2) for number in range(200)]
    return texts + SEEDS.read_text(encoding="utf-8").split("\n\n") * 3


def _small_parts(text):
    """Small inputs are quicker, so a long program is cut between its top-level items."""
    start = 0
    for _, end in nodes(text)["d"]:
        if end - start > _LONGEST_SEED:
            yield text[start:end]
            start = end
    yield text[start:]


def case(texts, seed, number):
    mutator = Mutator(texts, f"{seed} {number}")
    pick = mutator.pick
    rules = pick([*RULE_SETS, *["permissive"] * 6])
    triple = pick(["x86_64-linux-gnu", "aarch64-linux-gnu", *[None] * 60])
    return Case(mutator.input(), rules, pick((False, False, True)), pick([3, *[0] * 15]), triple, pick((False, True)))


def _compile(program, case):
    target = resolve_target(case.triple, None) if case.triple else host_target()
    if case.triple:
        unit = lower_for(program, target, case.level, "obj", case.is_debug)
    else:
        options = Options(
            links_runtime=True,
            vectorises=case.level >= 2,
            detail=Detail.VARIABLES if case.is_debug else Detail.CALLS,
            is_as_written=case.is_debug and not case.level,
        )
        with lowering(program, target.machine, options) as unit:
            entries.add_main(unit)
            for function in program.functions:
                if function.body:
                    unit.function(function)
    compile_ir(str(unit.module), target, case.level, "obj")


def examine(case):
    """The word "compiled", the first error's code, or a Failure."""
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        try:
            program = check(decode("fuzz.sprue", case.data), RULE_SETS[case.rules], case.is_snippet)
            render_all(program.warnings, colour=False).encode()
            _compile(program, case)
        except UnreadableSource:
            return "unreadable"
        except CompileError as error:
            render_all(error.diagnostics, colour=False).encode()
            return next(each.code for each in error.diagnostics if each.severity == "error")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        if "LLVM refused" in str(error):
            kind = re.sub(r"\d+|'.*?'", "_", " ".join(str(error).splitlines()[1:3]))[:90]
        else:
            kind = f"{type(error).__name__} at {Path(frames[-1].filename).name}:{frames[-1].lineno}"
        return Failure(kind, "".join(traceback.format_list(frames[-4:])) + str(error)[:600], case)
    return "compiled"


def _examine_each(cases, report):
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    for each in cases:
        report(examine(each))


def _death(outcome, case):
    cause = "hang" if outcome.status == -signal.SIGPROF else f"death with status {outcome.status}"
    return Failure(f"{cause} {outcome.stderr[:120]}".splitlines()[0], outcome.stderr[:1500], case)


def run(texts, seed, count):
    """How the inputs ended, and the shortest input for each kind of failure."""
    check(Source("warm", "print(1);"))  # load the parser once, before forking
    for text in texts:
        nodes(text)
    endings, failures, done = Counter(), {}, 0
    while done < count:
        numbers = range(done, min(count, done + _INPUTS_A_PROCESS))
        outcome = isolated(partial(_examine_each, (case(texts, seed, number) for number in numbers)))
        results = outcome.reported
        if len(results) < len(numbers):
            results.append(_death(outcome, case(texts, seed, done + len(results))))
        done += len(results)
        for result in results:
            if isinstance(result, Failure):
                known = failures.get(result.kind, result)
                failures[result.kind] = min(known, result, key=lambda each: len(each.case.data))
            endings["failed" if isinstance(result, Failure) else result] += 1
    return endings, list(failures.values())


def minimised(failure):
    """The same failure, with as many whole statements and then tokens removed as can be."""
    if failure.kind.startswith(("hang", "death")):
        return failure

    def shrink(report):
        best = failure
        for pattern in (r".+", r"[^;]+;?", TOKEN):
            parts = re.findall(pattern, best.case.data.decode(errors="replace"))
            for size in (8, 4, 3, 2, 1):
                for start in reversed(range(min(len(parts), 200))):
                    fewer = parts[:start] + parts[start + size :]
                    result = examine(best.case._replace(data=" ".join(fewer).encode()))
                    if isinstance(result, Failure) and result.kind == failure.kind:
                        parts, best = fewer, result
                        report(best)

    return [failure, *isolated(shrink).reported][-1]
