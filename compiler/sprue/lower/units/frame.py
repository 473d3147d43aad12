"""One function in the making, by the native convention."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from sprue.flow.ops import Origin, is_in_memory
from sprue.llvm import ir
from sprue.llvm.aliasing import within
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.lower import representation as rep
from sprue.lower.abi import native
from sprue.lower.units import library
from sprue.lower.units.unit import Routine, Unit
from sprue.syntax.source import Span
from sprue.types.layout import layout_of
from sprue.types.scalars import Type

_ALWAYS_ON_STACK = 256  # bytes of one slot
_STACK_BUDGET = 64 << 10  # for larger slots; the rest go on the heap. The runtime's reserve is a few times this.

Emitter = Callable[..., Value | None]  # given a frame and its arguments, writes a function and gives its result


class Frame(Routine):
    def __init__(
        self,
        unit: Unit,
        callee: ir.Callee,
        origin: Origin | None = None,
        linkage: str = "internal",
        machine: Machine | None = None,
    ) -> None:
        super().__init__(
            Builder(unit.module, callee, linkage, machine=machine, origin=origin), origin.span if origin else None
        )
        self.unit = unit
        self.context, *self.arguments = self.builder.arguments
        self.on_failure: str | None = None  # while code is run early, where a failed check goes in place of a trap
        self.callers_place: Value | None = None  # in a function of the library's
        self._big_locals: list[tuple[Value, int]] = []
        unit.routines[callee.symbol] = self

    def slot(self, type_: Type) -> Value:
        """Uninitialised memory that lasts until the function returns."""
        layout = layout_of(type_)
        if layout.size > _ALWAYS_ON_STACK and self.stack_bytes + layout.size > _STACK_BUDGET:
            self._big_locals.append((Value(ir.PTR, self.builder.fresh("%big")), layout.size))
            return self._big_locals[-1][0]
        self.stack_bytes += layout.size
        return self.builder.alloca(layout.size, layout.alignment)

    def spill(self, value: Value, type_: Type) -> Value:
        """The address of a copy of the value's bytes."""
        slot = self.slot(type_)
        rep.store(self.builder, value, slot, type_)
        return slot

    def in_memory(self, value: Value, type_: Type) -> Value:
        return value if is_in_memory(type_) else self.spill(value, type_)

    def call(self, callee: ir.Callee, *arguments: Value, result_slot: Value | None = None) -> Value:
        self.calls_dynamically |= isinstance(callee.target, Value)
        return native.call(self.builder, callee, self.context, arguments, result_slot)

    def invoke(self, callee: ir.Callee, result: Type, arguments: Sequence[Value], into: Value | None = None) -> Value:
        return self.call(callee, *arguments, result_slot=into or (self.slot(result) if is_in_memory(result) else None))

    def call_helper(
        self, name: str, key: Hashable, result: ir.IRType, emit: Emitter, *arguments: Value, attributes: str = ""
    ) -> Value:
        signature = native.with_context(result, [each.type for each in arguments])
        machine = self.builder.machine if any(each.type.is_wide for each in arguments) else None
        return self.call(helper(self.unit, name, key, signature, emit, attributes, machine), *arguments)

    def runtime(self, name: str, *arguments: Value, attributes: str = "") -> Value:
        """Inlining the runtime into a program would cost much compile time, and gain little."""
        attributes = attributes or ("" if self.is_runtime else "noinline")
        return self.builder.call(self.unit.runtime(name), [self.context, *arguments], attributes)

    def libc(self, name: str, *arguments: Value) -> Value:
        return self.builder.call(ir.Callee(name, library.signature_of(f"libc.{name}")), arguments)

    def place(self, span: Span | None) -> Value:
        """A trap in the library names the program's call of it."""
        if span and span.source.is_library and self.callers_place:
            return self.callers_place
        if span is None or self.is_runtime or span.source.is_library:
            return self.builder.load(ir.PTR, self.builder.offset(self.context, native.PLACE))
        return self.unit.data.string(str(span))

    def note_place(self, span: Span | None) -> None:
        """Say where the program is, before a call that may run out of memory or otherwise trap in the runtime."""
        if span and not self.is_runtime:
            self.blame(self.place(span))

    def blame(self, place: Value) -> None:
        self.builder.store(place, within(("context",), self.builder.offset(self.context, native.PLACE)))

    def finish(self, result: Value = ir.NOTHING) -> None:
        builder = self.builder
        if builder.is_open:
            for _ in self._big_locals:
                self.runtime("core.pop_big_local")
            builder.ret(result)
        if self._big_locals:
            with builder.prologue():
                self.note_place(self.span)
                for slot, size in self._big_locals:
                    self._push_big_local(slot, size)

    def _push_big_local(self, slot: Value, size: int) -> None:
        """`noalias` is true only of a call that keeps no copy of its result. So the runtime gets its copy apart."""
        allocate, arguments = self.unit.runtime("core.allocate"), [self.context, ir.word(size), ir.word(size)]
        memory = self.builder.call_as(allocate, "noalias ptr", list(map(str, arguments)), "noinline")
        self.builder.do(f"{slot.text} = getelementptr i8, {memory}, i64 0")
        self.runtime("core.push_big_local", slot)


def helper(
    unit: Unit,
    name: str,
    key: Hashable,
    signature: ir.Signature,
    emit: Emitter,
    attributes: str = "",
    machine: Machine | None = None,
) -> ir.Callee:
    """A generated function, written once for each name and key."""
    if (name, key, machine) not in unit.callees:
        symbol = unit.unique(f"sprue.{name}.{key}" if isinstance(key, Type) else f"sprue.{name}")
        callee = unit.callees[name, key, machine] = ir.Callee(symbol, signature)

        def write() -> None:
            frame = Frame(unit, callee, machine=machine)
            frame.builder.attributes += attributes.split()
            frame.finish(emit(frame, *frame.arguments) or ir.NOTHING)

        unit.unwritten_helpers.append(write)
    return unit.callees[name, key, machine]
