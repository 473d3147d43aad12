"""Whether each cast loop of a file is vectorised. The server runs this as a process of its own.

The verdict needs LLVM's optimiser, which is slow, cannot be interrupted and keeps its memory. Nothing is linked or run.
"""

from __future__ import annotations

import json
import os
import re
import signal
import sys
from collections.abc import Iterator
from typing import NamedTuple

from sprue import limits
from sprue.check import typed
from sprue.check.program import Checker
from sprue.check.walk import descendants
from sprue.conversions.plan import Op
from sprue.conversions.rules import RULE_SETS
from sprue.syntax import tree
from sprue.syntax.source import Source, Span
from sprue.tools.lsp.reading.nodes import nodes_in

_MOST_ROUNDS, _FINE_ROUNDS = 12, 4  # in the first few, a function loses only its faulty statements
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


def _phrase_at(file: tree.File, place: int, is_fine: bool) -> Span | None:
    item = next((each for each in (file.result, *reversed(file.items)) if each and each.extent.start <= place), None)
    statements = item.body.statements if is_fine and isinstance(item, tree.Function) and item.body else []
    phrase = next((each for each in statements if each.extent.start <= place <= each.extent.end), item)
    return phrase.extent if phrase else None


def _faulty(file: tree.File, errors: list[Span], is_fine: bool) -> list[Span | None]:
    """Unfinished text is found by the tree, since its error is at the innocent token that follows."""
    if broken := [each.span for each in nodes_in(file) if isinstance(each, tree.Broken)]:
        return [each if each.text else _phrase_at(file, each.start - 1, is_fine=False) for each in broken]
    return [_phrase_at(file, each.start, is_fine) for each in errors if each.source is file.source]


def _sound_part(question: LoopQuestion) -> typed.Program | None:
    """The program without what has errors, and what needs that. Offsets stay as they are."""
    for round_ in range(_MOST_ROUNDS):
        root = Source(question.root, question.get(question.root) or "", question.root)
        analysis = Checker(RULE_SETS[question.rules]).analyse(root, texts=question)
        if not analysis.has_errors:
            return analysis.program
        errors = [each.span for each in analysis.diagnostics if each.severity == "error"]
        before = dict(question.texts)
        for file in analysis.names.files:
            text = file.source.text
            for span in filter(None, _faulty(file, errors, round_ < _FINE_ROUNDS)):
                text = text[: span.start] + re.sub(r"\S", " ", span.text) + text[span.end :]
            question.texts[_key(file.source)] = text
        if question.texts == before:
            break
    return None


class _Casts:
    def __init__(self, program: typed.Program) -> None:
        self._nodes = {
            each.result
            for each in program.conversions
            if isinstance(each.result, typed.Convert) and any(step.op is Op.NUMERIC for step in each.plan.leaves())
        }
        self._functions: dict[tuple[typed.Block, int], bool] = {}

    def _are_in_function(self, body: typed.Block, calls: int) -> bool:
        if (body, calls) not in self._functions:
            has_loop = any(isinstance(each, _Loop) for each in descendants(body))
            self._functions[body, calls] = not has_loop and self.are_in(body, calls)
        return self._functions[body, calls]

    def are_in(self, block: typed.Block, calls: int) -> bool:
        for node in descendants(block):
            body = node.function.body if isinstance(node, typed.Call) and calls else None
            if node in self._nodes or (body and self._are_in_function(body, calls - 1)):
                return True
        return False


def cast_loops(program: typed.Program) -> Iterator[typed.Statement]:
    """Those that convert a number at run time, themselves or in a function with no loop."""
    casts = _Casts(program)
    bodies = [each.body for each in (*program.own_functions, *program.tests) if each.body]
    for top in (*bodies, *(each.body for each in program.benches), *program.statements):
        for loop in (each for each in descendants(top) if isinstance(each, _Loop)):
            if casts.are_in(loop.arm.body if isinstance(loop, typed.While) else loop.body, _DEEPEST_CALL):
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
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # the server may have gone
    with limits.deep_recursion():
        json.dump(list(dict.fromkeys(loop_notes(LoopQuestion(*json.load(sys.stdin))))), sys.stdout)
