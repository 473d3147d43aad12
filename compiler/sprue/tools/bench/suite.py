"""A program's `bench` blocks as native loops that share the set-up's variables."""

from __future__ import annotations

import struct
import time
from collections.abc import Sequence

from sprue.backend import jit
from sprue.backend.codegen import compile_ir
from sprue.backend.targets import NO_LINKING, Linking, host_target
from sprue.check import typed
from sprue.embed import guarded
from sprue.lower import entries
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options, Unit
from sprue.primitives import registry
from sprue.tools.bench.keeping import keep, keep_results
from sprue.tools.bench.vectorisation import Inspector
from sprue.types.composite import VOID_POINTER
from sprue.types.scalars import I64, VOID


def _repeated(unit: Unit, bench: typed.Bench) -> typed.Function:
    span, program = bench.span, unit.program
    passes, counter = typed.Variable("passes", I64, span, "parameter"), typed.Variable("pass", I64, span, "binding")
    # Once their addresses are out, each pass must assume that every variable has changed, and that it will be read.
    declared = [each.variable for each in [*program.statics, *program.statements] if isinstance(each, typed.Declare)]
    exposed = [
        keep(typed.AddressOf(span, VOID_POINTER, typed.Load(span, each.type, each)))
        for each in declared
        if each.is_global
    ]
    barrier = typed.Evaluate(span, typed.Builtin(span, VOID, registry.KEEP, []))
    body = typed.Block(span, [barrier, bench.body, barrier])
    loop = typed.ForRange(span, counter, typed.Const(span, I64, 0), typed.Load(span, I64, passes), body)
    return entries.script(unit, "bench", [*exposed, loop], [passes])


def _symbols(benches: Sequence[typed.Bench]) -> list[str]:
    return [f"sprue.bench.{index}" for index in range(len(benches))]


def lower_benches(program: typed.Program, benches: Sequence[typed.Bench], level: int) -> Unit:
    """The program's top-level variables must be globals, as an interactive checker makes them."""
    with lowering(program, host_target().machine, Options(links_runtime=True, vectorises=level >= 2)) as unit:
        entries.add_guarded(unit, entries.SET_UP, entries.set_up)
        for symbol, bench in zip(_symbols(benches), benches, strict=True):
            keep_results(bench.body)
            entries.add_guarded_function(unit, symbol, _repeated(unit, bench))
    return unit


class Suite:
    def __init__(
        self, program: typed.Program, benches: Sequence[typed.Bench], level: int, linking: Linking = NO_LINKING
    ) -> None:
        unit, symbols = lower_benches(program, benches, level), _symbols(benches)
        self._code = jit.Library(jit.compile_unit(unit, level, linking), [entries.SET_UP, *symbols])
        self._entries = [guarded.entry(self._code, symbol) for symbol in symbols]
        inspector = Inspector(unit, compile_ir(str(unit.module), host_target(), level, "llvm").decode())
        self.casts = [inspector.casts(bench.body, symbol) for symbol, bench in zip(symbols, benches, strict=True)]

    def set_up(self) -> None:
        guarded.call(guarded.entry(self._code, entries.SET_UP))

    def time(self, index: int, passes: int) -> int:
        """Nanoseconds for this many passes of a block."""
        arguments = struct.pack("q", passes)
        start = time.perf_counter_ns()
        guarded.call(self._entries[index], arguments)
        return time.perf_counter_ns() - start
