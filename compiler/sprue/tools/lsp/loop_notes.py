"""Whether each cast loop of a file is vectorised. The server runs this as a process of its own.

The verdict needs LLVM's optimiser, which is slow, cannot be interrupted and keeps its memory. Nothing is linked or run.
"""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from sprue import limits
from sprue.check import typed
from sprue.check.program import Checker
from sprue.check.walk import descendants
from sprue.conversions.plan import Op
from sprue.conversions.rules import RULE_SETS
from sprue.syntax.source import Source

_MOST_ROUNDS = 12
_DEEPEST_CALL = 8
_Loop = typed.While | typed.ForRange | typed.ForEach


class LoopNote(NamedTuple):
    start: int  # of the loop's head
    end: int
    is_scalar: bool
    text: str
    obstacle: tuple[str, int, int] | None  # the key of its file, its start and its end


class LoopQuestion(NamedTuple):
    root: str  # its path
    wanted: str  # the key of the file whose loops are asked about
    texts: dict[str, str]  # by key
    rules: str

    def get(self, path: str, /) -> str | None:
        return self.texts.get(os.path.realpath(path))


def _key(source: Source) -> str:
    return os.path.realpath(source.path) if source.path else ""


def _sound_part(question: LoopQuestion) -> typed.Program | None:
    """The program without the top-level items that have errors, and those that need them. Offsets stay as they are."""
    for _ in range(_MOST_ROUNDS):
        root = Source(question.root, question.get(question.root) or "", question.root)
        analysis = Checker(RULE_SETS[question.rules]).analyse(root, texts=question)
        if not analysis.has_errors:
            return analysis.program
        errors = [each.span for each in analysis.diagnostics if each.severity == "error"]
        before = dict(question.texts)
        for file in analysis.names.files:
            places, text = [each.start for each in errors if each.source is file.source], file.source.text
            extents = [each.extent for each in (*file.items, file.result) if each]
            for place in places:
                if span := next((each for each in reversed(extents) if each.start <= place), None):
                    text = text[: span.start] + re.sub(r"\S", " ", span.text) + text[span.end :]
            question.texts[_key(file.source)] = text
        if question.texts == before:
            break
    return None


def cast_loops(program: typed.Program) -> Iterator[typed.Statement]:
    """Those that convert a number at run time, themselves or in a function with no loop."""
    casts = {
        each.result
        for each in program.conversions
        if isinstance(each.result, typed.Convert) and any(step.op is Op.NUMERIC for step in each.plan.leaves())
    }

    @cache
    def function_converts(body: typed.Block, calls: int) -> bool:
        return not any(isinstance(each, _Loop) for each in descendants(body)) and converts(body, calls)

    def converts(block: typed.Block, calls: int) -> bool:
        for node in descendants(block):
            body = node.function.body if isinstance(node, typed.Call) and calls else None
            if node in casts or (body and function_converts(body, calls - 1)):
                return True
        return False

    bodies = [each.body for each in (*program.own_functions, *program.tests) if each.body]
    for top in (*bodies, *(each.body for each in program.benches), *program.statements):
        for loop in (each for each in descendants(top) if isinstance(each, _Loop)):
            if converts(loop.arm.body if isinstance(loop, typed.While) else loop.body, _DEEPEST_CALL):
                yield loop


def loop_notes(question: LoopQuestion) -> Iterator[LoopNote]:
    if not (program := _sound_part(question)):
        return
    starts = {each.span.start for each in cast_loops(program) if _key(each.span.source) == question.wanted}
    from sprue.backend.targets import resolve_target
    from sprue.tools.explain.loops import LoopVerdict, loops

    for span, verdict, lanes, obstacle, instance in loops(program, resolve_target(None, None)):
        if span.start in starts and _key(span.source) == question.wanted:
            within = f" in `{instance}`" if instance else ""
            if verdict is LoopVerdict.SCALAR and obstacle:
                place = _key(obstacle.span.source), obstacle.span.start, obstacle.span.end
                yield LoopNote(span.start, span.end, True, f"not vectorised{within}: {obstacle.cause}", place)
            elif verdict is LoopVerdict.VECTORISED:
                widths = ", ".join(f"{count} lanes on {cpu}" for cpu, count in lanes.items()) or "by LLVM"
                yield LoopNote(span.start, span.end, False, f"vectorised{within}: {widths}", None)


if __name__ == "__main__":
    with limits.deep_recursion():
        json.dump(list(dict.fromkeys(loop_notes(LoopQuestion(*json.load(sys.stdin))))), sys.stdout)
