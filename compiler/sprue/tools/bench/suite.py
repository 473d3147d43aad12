"""A program's `bench` blocks as native loops that share the set-up's variables."""

from __future__ import annotations

import struct
import time
from collections.abc import Sequence
from functools import partial

from sprue.backend import jit
from sprue.backend.codegen import compile_ir
from sprue.backend.targets import host_target
from sprue.check import typed
from sprue.embed import guarded
from sprue.lower import entries, ir, statements
from sprue.lower.body import Body
from sprue.lower.builtins import hide
from sprue.lower.ir import Value
from sprue.lower.program import lowering
from sprue.lower.unit import Options, Unit
from sprue.tools.bench.keeping import keep_results
from sprue.tools.bench.vectorisation import Inspector

_SET_UP = "sprue.set_up"


def _repeat(bench: typed.Bench, body: Body, block: Value) -> None:
    builder, program = body.builder, body.unit.program
    # Once their addresses are out, each pass must assume that every variable has changed, and that it will be read.
    for node in [*program.statics, *program.statements]:
        if isinstance(node, typed.Declare) and node.variable.is_global:
            hide(body, body.address(node.variable))
    with builder.counting(builder.load("i64", builder.offset(block, guarded.ARGUMENTS))):
        hide(body, ir.NULL)
        statements.run_block(body, bench.body)
        hide(body, ir.NULL)


def _symbols(benches: Sequence[typed.Bench]) -> list[str]:
    return [f"sprue.bench.{index}" for index in range(len(benches))]


def lower_benches(program: typed.Program, benches: Sequence[typed.Bench], level: int) -> Unit:
    """The program's top-level variables must be globals, as an interactive checker makes them."""
    with lowering(program, host_target().machine, Options(links_runtime=True, vectorises=level >= 2)) as unit:
        unit.emitted = {}
        entries.add_guarded(unit, _SET_UP, lambda body, _: entries.run_top_level(body))
        for symbol, bench in zip(_symbols(benches), benches, strict=True):
            keep_results(bench.body)
            entries.add_guarded(unit, symbol, partial(_repeat, bench))
    return unit


class Suite:
    def __init__(self, program: typed.Program, benches: Sequence[typed.Bench], level: int) -> None:
        unit, symbols = lower_benches(program, benches, level), _symbols(benches)
        self._code = jit.Library(jit.compile_unit(unit, level), [_SET_UP, *symbols])
        self._entries = [guarded.entry(self._code, symbol) for symbol in symbols]
        inspector = Inspector(unit, compile_ir(str(unit.module), host_target(), level, "llvm").decode())
        self.casts = [inspector.casts(bench.body, symbol) for symbol, bench in zip(symbols, benches, strict=True)]

    def set_up(self) -> None:
        guarded.call(guarded.entry(self._code, _SET_UP))

    def time(self, index: int, passes: int) -> int:
        """Nanoseconds for this many passes of a block."""
        arguments = struct.pack("q", passes)
        start = time.perf_counter_ns()
        guarded.call(self._entries[index], arguments)
        return time.perf_counter_ns() - start
