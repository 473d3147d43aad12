"""Lowers functions, and turns a program into a finished module."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sprue import limits
from sprue.check import typed
from sprue.lower import ir, library, statements, traps
from sprue.lower import representation as rep
from sprue.lower.body import Body, Exit
from sprue.lower.data import initialiser
from sprue.lower.descriptors import define_descriptors
from sprue.lower.expressions import evaluate
from sprue.lower.machine import Machine
from sprue.lower.unit import Options, Unit
from sprue.syntax.source import Source, Span
from sprue.types.scalars import VOID

_DYNAMIC = ""  # stands for every function that a descriptor refers to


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
        _finish(unit)


def _recursive_functions(unit: Unit) -> Iterator[str]:
    """At least one function of each cycle of calls."""

    def callees(symbol: str) -> Iterator[str]:
        if symbol == _DYNAMIC:
            return iter(sorted(unit.dynamic_callees))
        frame = unit.frames[symbol]
        direct = [
            each for each in sorted(frame.builder.callees) if each in unit.frames and not unit.frames[each].is_runtime
        ]
        return iter(direct + [_DYNAMIC] * frame.calls_dynamically)

    is_on_path: dict[str, bool] = {}
    for root in [symbol for symbol, frame in unit.frames.items() if not frame.is_runtime]:
        path = [] if root in is_on_path else [(root, callees(root))]
        is_on_path.setdefault(root, True)
        while path:
            caller, remaining = path[-1]
            callee = next(remaining, None)
            if callee is None:
                is_on_path[path.pop()[0]] = False
            elif callee not in is_on_path:
                is_on_path[callee] = True
                path.append((callee, callees(callee)))
            elif is_on_path[callee]:
                yield caller if callee == _DYNAMIC else callee


def _finish(unit: Unit) -> None:
    define_descriptors(unit)
    recursive = list(_recursive_functions(unit))
    # An interactive module's objects outlive it, so a cycle may pass through code that is not written yet.
    for symbol in recursive + sorted(unit.dynamic_callees if unit.options.is_interactive else ()):
        unit.frames[symbol].check_stack()
    unit.drain()


def lower_runtime_part(part: str, machine: Machine) -> Unit:
    """One of the runtime's files as a module of its own, for JIT-compiled programs to share."""
    with lowering(typed.Program(Span(Source(part, ""), 0, 0), {}, {}), machine, Options(links_runtime=True)) as unit:
        unit.own_part = part
        for function in library.functions_of(part).values():
            if function.kind == "export":
                unit.function(function)
    return unit
