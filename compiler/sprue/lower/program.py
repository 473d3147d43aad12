"""Lowers functions, and turns a program into a finished module."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sprue import limits
from sprue.check import typed
from sprue.lower import ir, library, statements, traps
from sprue.lower import representation as rep
from sprue.lower.body import Body, Exit
from sprue.lower.call_graph import guard_calls
from sprue.lower.data import initialiser
from sprue.lower.descriptors import define_descriptors
from sprue.lower.expressions import evaluate
from sprue.lower.machine import Machine
from sprue.lower.unit import Options, Unit
from sprue.syntax.source import Source, Span
from sprue.types.scalars import VOID


def new_body(unit: Unit, symbol: str, result: str, parameters: Sequence[str], span: Span) -> Body:
    return Body(unit, symbol, result, parameters, span, evaluate)


def _lower_function(unit: Unit, function: typed.Function, symbol: str) -> None:
    assert function.body
    is_runtime = library.name_of(function) is not None
    linkage = "" if is_runtime and function.kind == "export" and unit.own_part else "internal"
    result, parameters = rep.signature(function)
    body = Body(unit, symbol, result, parameters, function.span, evaluate, linkage)
    body.is_runtime = is_runtime
    if function.kind == "export" and unit.options.is_library:
        body.trusted_pointers = function.parameters
    builder, arguments = body.builder, list(body.arguments)
    if function.result is not VOID:
        body.result_slot = arguments.pop(0) if rep.in_memory(function.result) else body.slot(function.result)
    for parameter, argument in zip(function.parameters, arguments, strict=True):
        body.variables[parameter] = body.in_memory(argument, parameter.type)
    body.exits["return"] = Exit(builder.label("return"), 0)
    traps.poll_interrupt(body, function.span)
    statements.run_block(body, function.body)
    if function.result is not VOID and builder.is_open:
        builder.unreachable()
    builder.start(body.exits["return"].label)
    body.finish(ir.NOTHING if result == "void" else rep.load(builder, body.result_slot, function.result))


@contextmanager
def lowering(program: typed.Program, machine: Machine, options: Options) -> Iterator[Unit]:
    """Add entry points inside the `with` block. After it, the unit's module holds all that they reach."""
    unit = Unit(program, machine, options, _lower_function)
    with limits.deep_recursion():
        for static in program.statics:
            if isinstance(static.value, typed.Const) and not options.is_interactive:
                unit.define_global(static.variable, initialiser(unit.data.image(static.value.type, static.value.value)))
        yield unit
        define_descriptors(unit)
        guard_calls(unit)
        unit.drain()


def lower_runtime_part(part: str, machine: Machine) -> Unit:
    """One of the runtime's files as a module of its own, for JIT-compiled programs to share."""
    with lowering(typed.Program(Span(Source(part, ""), 0, 0), {}, {}), machine, Options(links_runtime=True)) as unit:
        unit.own_part = part
        for function in library.functions_of(part).values():
            if function.kind == "export":
                unit.function(function)
    return unit
