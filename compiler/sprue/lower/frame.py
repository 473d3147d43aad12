"""One function in the making. Its first parameter is the runtime's `Context`, which every call passes on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sprue.lower import ir
from sprue.lower.ir import Value
from sprue.lower.representation import PLACE, STACK_LIMIT
from sprue.syntax.source import Span
from sprue.types.layout import layout_of
from sprue.types.scalars import Type

if TYPE_CHECKING:
    from sprue.lower.unit import Unit

_ALWAYS_ON_STACK = 256  # bytes of one slot
_STACK_BUDGET = 64 << 10  # for larger slots; the rest go on the heap. The runtime's reserve is a few times this.
_UNCHECKED_FRAME = 4 << 10


class Frame:
    def __init__(
        self,
        unit: Unit,
        symbol: str,
        result: str,
        parameters: Sequence[str],
        linkage: str = "internal",
        attributes: str = "",
        span: Span | None = None,
    ) -> None:
        """`span` is None in generated and runtime code, whose traps blame the last place that the program noted."""
        self.unit = unit
        self.span = span
        self.builder: ir.Builder = unit.module.define(symbol, result, ["ptr", *parameters], linkage, attributes)
        self.context, *self.arguments = self.builder.arguments
        self.is_runtime = False
        self.calls_dynamically = False
        self._stack_bytes = 0
        self._big_locals: list[tuple[Value, int]] = []
        self._is_stack_checked = False
        unit.frames[symbol] = self

    def slot(self, type_: Type) -> Value:
        """Uninitialised memory that lasts until the function returns."""
        layout = layout_of(type_)
        if layout.size > _ALWAYS_ON_STACK and self._stack_bytes + layout.size > _STACK_BUDGET:
            self._big_locals.append((Value("ptr", self.builder.fresh("%big")), layout.size))
            return self._big_locals[-1][0]
        self._stack_bytes += layout.size
        return self.builder.alloca(layout.size, layout.alignment)

    def call(self, callee: str | Value, result: str, *arguments: Value) -> Value:
        self.calls_dynamically |= isinstance(callee, Value)
        return self.builder.call(callee, result, [self.context, *arguments])

    def runtime(self, name: str, result: str, *arguments: Value) -> Value:
        """Inlining the runtime into a program would cost much compile time, and gain little."""
        attributes = "" if self.is_runtime else "noinline"
        return self.builder.call(self.unit.runtime(name), result, [self.context, *arguments], attributes)

    def place(self, span: Span | None) -> Value:
        if span is None or self.is_runtime:
            return self.builder.load("ptr", self.builder.offset(self.context, PLACE))
        return self.unit.data.string(str(span))

    def note_place(self, span: Span | None) -> None:
        """Say where the program is, before a call that may run out of memory or otherwise trap in the runtime."""
        if span and not self.is_runtime:
            self.builder.store(self.place(span), self.builder.offset(self.context, PLACE))

    def finish(self, result: Value = ir.NOTHING) -> None:
        builder = self.builder
        if builder.is_open:
            for _ in self._big_locals:
                self.runtime("core.pop_big_local", "void")
            builder.ret(result)
        if self._big_locals:
            with builder.prologue():
                self.note_place(self.span)
                push = self.unit.runtime("core.push_big_local")
                builder.module.declare(push, "ptr", ["ptr", "i64"])
                for slot, size in self._big_locals:
                    builder.do(f"{slot.text} = call noalias ptr {ir.global_name(push)}({self.context}, i64 {size})")
        if self._stack_bytes > _UNCHECKED_FRAME:
            builder.attributes += " noinline"  # frames that merged could outgrow the reserve
            self.check_stack()

    def check_stack(self) -> None:
        """Make the finished function begin by checking that the stack has room."""
        if self._is_stack_checked or self.is_runtime:
            return
        self._is_stack_checked = True
        builder = self.builder
        # Endless recursion must not become an endless loop.
        builder.attributes += ' "disable-tail-calls"="true"'
        with builder.prologue():
            here = builder.cast("ptrtoint", builder.intrinsic("stacksave", "ptr", []), "i64")
            with builder.when(
                builder.icmp("ult", here, builder.load("i64", builder.offset(self.context, STACK_LIMIT)))
            ):
                self.note_place(self.span)
                builder.call(self.unit.runtime("core.check_stack"), "void", [self.context, here], "cold noinline")
