"""Traps. Each is one cold call that never returns, so that checks do not stop a loop from vectorising."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from sprue.lower import formatting, ir
from sprue.lower.frame import Frame
from sprue.lower.ir import Value
from sprue.lower.unit import INTERRUPT_FLAG
from sprue.syntax.source import Span
from sprue.types.scalars import STR, Type

Words = Sequence[str | tuple[Value, Type]]


def _report(shape: Sequence[str | Type], quotes: bool, frame: Frame, place: Value, *values: Value) -> None:
    mark = frame.runtime("core.begin_trap", "i64", place)
    remaining = iter(values)
    for part in shape:
        if isinstance(part, str):
            formatting.write_text(frame, part)
        else:
            formatting.write(frame, next(remaining), part, is_nested=quotes and part is STR)
    frame.runtime("core.trap", "void", mark)
    frame.builder.unreachable()


def trap(frame: Frame, span: Span | None, words: Words, quotes: bool = False) -> None:
    shape = tuple(word if isinstance(word, str) else word[1] for word in words)
    values = [frame.place(span), *(word[0] for word in words if not isinstance(word, str))]
    types = [value.type for value in values]
    emit = partial(_report, shape, quotes)
    frame.call(
        frame.unit.helper("trap", (shape, quotes), "void", types, emit, "cold noreturn noinline"), "void", *values
    )
    frame.builder.unreachable()


def require(frame: Frame, holds: Value, span: Span | None, words: Words | Callable[[], Words]) -> None:
    """Trap unless the condition holds. The runtime's own code is trusted."""
    if frame.is_runtime:
        return
    with frame.builder.unless(holds):
        trap(frame, span, words() if callable(words) else words)


def poll_interrupt(frame: Frame, span: Span | None) -> None:
    if frame.unit.options.is_interactive and not frame.is_runtime:
        flag = frame.builder.emit("i8", f"load volatile i8, ptr {ir.global_name(INTERRUPT_FLAG)}")
        require(frame, frame.builder.icmp("eq", flag, 0), span, ["interrupted"])
