"""The LLVM IR of a loop that converts contiguous elements, through the compiler's own emitters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.plan import Op, Step
from sprue.lower import ir
from sprue.lower.casts.numeric import emit_numeric
from sprue.lower.casts.screens import emit_screened
from sprue.lower.ir import Value
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, Type

_LINE_BYTES = 64
_PREFETCH_BYTES = 512
_LEAST_TO_ALIGN = 1024  # elements
_AS_WRITTEN = '!"llvm.loop.unroll.disable"', '!"llvm.loop.isvectorized", i32 1'


class KernelSpec(NamedTuple):
    source: Type
    target: Type
    mode: Mode
    rounding: Rounding
    streams: bool = False  # store past the cache; the output's elements must then be aligned


def define_loop(module: ir.Module, symbol: str, spec: KernelSpec) -> None:
    """Define `i64 symbol(ptr input, ptr output, i64 start, i64 stop)`.

    It returns -1, or the index of the first element that fails. It never stores a wrong value.
    """
    _Loop(module, symbol, spec).emit()


class _Loop:
    def __init__(self, module: ir.Module, symbol: str, spec: KernelSpec) -> None:
        self.builder = module.define(symbol, "i64", ["ptr", "ptr", "i64", "i64"])
        self.source, self.target, self.mode, self.rounding, self.streams = spec
        self.input, self.output, self.start, self.stop = self.builder.arguments
        self.position = self.builder.alloca(8, 8)

    def emit(self) -> None:
        from sprue.lower.vectorise.stages import stages_of_step  # a cached kernel does without the checker

        builder = self.builder
        builder.store(self.start, self.position)
        count = builder.binary("sub", self.stop, self.start)
        with builder.when(ir.TRUE if self.streams else builder.icmp("uge", count, _LEAST_TO_ALIGN)):
            head = builder.intrinsic("umin", "i64", [count, self._count_to_alignment()])
            self._run(builder.binary("add", self.start, head), 1)
        step = Step(Op.NUMERIC, self.source, self.target, self.mode)
        for stage in stages_of_step(builder.machine, step):
            least = _LINE_BYTES // size_of(self.target) if self.streams else 1  # or a line could go to memory in parts
            self._run(self.stop, max(stage.lanes, least), stage.is_screened, stage.loop_properties)
        if self.streams and builder.machine.architecture == "x86_64":
            builder.call("llvm.x86.sse.sfence", "void", [])
        self._run(self.stop, 1)  # the tail, or the lanes of a vector that failed
        builder.ret(ir.word(-1))

    def _count_to_alignment(self) -> Value:
        """Vectors that straddle cache lines are slow, so the side with more bytes is aligned."""
        builder = self.builder
        aligns_input = size_of(self.source) > size_of(self.target) and not self.streams
        data, size = (self.input, size_of(self.source)) if aligns_input else (self.output, size_of(self.target))
        address = builder.cast("ptrtoint", builder.offset(data, self.start, size), "i64")
        gap = builder.binary("and", builder.binary("sub", ir.word(0), address), _LINE_BYTES - 1)
        return builder.binary("udiv", gap, size)

    def _run(self, stop: Value, lanes: int, is_screened: bool = False, properties: Sequence[str] = _AS_WRITTEN) -> None:
        builder = self.builder
        head, after = builder.label("head"), builder.label("after")
        builder.start(head)
        index = builder.load("i64", self.position)
        following = builder.binary("add nuw", index, lanes)
        builder.continue_if(builder.icmp("ule", following, stop), after)
        value = self._load(index, lanes)
        result, succeeded = self._convert(value, is_screened)
        if succeeded and lanes > 1:
            builder.continue_if(builder.all_lanes(succeeded), after)
        elif succeeded:
            with builder.unless(succeeded):
                builder.ret(index)
        self._store(builder.cast("zext", result, "i8") if self.target is BOOL else result, index, lanes)
        builder.store(following, self.position)
        builder.jump(head, builder.module.loop_metadata(*properties))
        builder.start(after)

    def _convert(self, value: Value, is_screened: bool) -> tuple[Value, Value | None]:
        if is_screened:
            return emit_screened(self.builder, value, self.source, self.target, self.mode, self.rounding)
        return emit_numeric(self.builder, value, self.source, self.target, self.mode, self.rounding)

    def _load(self, index: Value, lanes: int) -> Value:
        builder = self.builder
        lane = "i8" if self.source is BOOL else ir.scalar_type(self.source)
        address = builder.offset(self.input, index, size_of(self.source))
        if self.streams and lanes > 1:
            self._prefetch(address, lanes * size_of(self.source))
        value = builder.load(lane if lanes == 1 else f"<{lanes} x {lane}>", address, 1)
        return builder.icmp("ne", value, 0) if self.source is BOOL else value  # NumPy takes any other byte as true

    def _store(self, value: Value, index: Value, lanes: int) -> None:
        address = self.builder.offset(self.output, index, size_of(self.target))
        if self.streams and lanes > 1:
            self.builder.do(f"store {value}, {address}, align {_LINE_BYTES}, !nontemporal !{{i32 1}}")
        else:
            self.builder.store(value, address, 1)

    def _prefetch(self, address: Value, size: int) -> None:
        for_reading_data = [ir.constant("i32", number) for number in (0, 3, 1)]
        for line in range(0, size, _LINE_BYTES):
            ahead = self.builder.emit("ptr", f"getelementptr i8, {address}, i64 {_PREFETCH_BYTES + line}")
            self.builder.intrinsic("prefetch", "void", [ahead, *for_reading_data], ["ptr"])
