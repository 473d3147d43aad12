"""Traps. Each is one cold call that never returns, so that checks do not stop a loop from vectorising."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.abi import native
from sprue.lower.units.body import Body
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import INTERRUPT_FLAG
from sprue.lower.values import formatting
from sprue.syntax.source import Span
from sprue.types.scalars import STR, Type

Words = Sequence[str | tuple[Value, Type]]


def _report(shape: Sequence[str | Type], quotes: bool, frame: Frame, place: Value, *values: Value) -> None:
    mark = frame.runtime("core.begin_trap", place)
    remaining = iter(values)
    for part in shape:
        if isinstance(part, str):
            formatting.write_text(frame, part)
        else:
            formatting.write(frame, next(remaining), part, is_nested=quotes and part is STR)
    frame.runtime("core.trap", mark)
    frame.builder.unreachable()


def trap(frame: Frame, span: Span | None, words: Words, quotes: bool = False) -> None:
    if frame.on_failure:
        frame.builder.jump(frame.on_failure)
        return
    shape = tuple(word if isinstance(word, str) else word[1] for word in words)
    values = [frame.place(span), *(word[0] for word in words if not isinstance(word, str))]
    emit = partial(_report, shape, quotes)
    if span and isinstance(frame, Body) and frame.scopes:
        frame.scopes.pinpoint(span)
    frame.call_helper("trap", (shape, quotes), ir.VOID, emit, *values, attributes="cold noreturn noinline")
    frame.builder.unreachable()


def require(frame: Frame, holds: Value, span: Span | None, words: Words) -> None:
    """Trap unless the condition holds. The runtime's own code is trusted."""
    if frame.is_runtime or frame.unit.options.is_trusted:
        return
    with frame.builder.unless(holds):
        trap(frame, span, words)


def poll_interrupt(frame: Frame, span: Span | None) -> None:
    if frame.unit.options.is_interactive and not frame.is_runtime:
        flag = frame.builder.load(ir.I8, ir.address_of(INTERRUPT_FLAG), 1, is_volatile=True)
        with frame.builder.unless(frame.builder.expect(frame.builder.icmp("eq", flag, 0), True)):
            # A callback on a thread of its own has no catcher, and would end the session.
            catcher = frame.builder.load(ir.PTR, frame.builder.offset(frame.context, native.CATCHER))
            require(frame, frame.builder.icmp("eq", catcher, ir.NULL), span, ["interrupted"])
