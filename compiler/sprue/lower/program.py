"""Turns a program into a finished module."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from sprue import limits
from sprue.check import typed
from sprue.llvm.builder import Builder
from sprue.llvm.locations import Detail
from sprue.llvm.machine import Machine
from sprue.lower.bodies.functions import write_function
from sprue.lower.debugging.scopes import describe_callers
from sprue.lower.units import callers, externs, function_values, library
from sprue.lower.units.data import initialiser
from sprue.lower.units.stack import guard_calls
from sprue.lower.units.unit import Options, Unit
from sprue.lower.values.descriptors import Descriptors
from sprue.syntax.source import Source, Span


def _drain(unit: Unit) -> None:
    while unit.unwritten_functions or unit.unwritten_helpers:
        if unit.unwritten_functions:
            write_function(unit, *unit.unwritten_functions.popleft())
        else:
            unit.unwritten_helpers.popleft()()


def _begin_describing(unit: Unit) -> None:
    if not unit.locations:
        return
    callers.define_anchor(unit)
    if unit.options.has_call_table:
        callers.define_table(unit)
    if unit.options.detail is Detail.VARIABLES:
        from sprue.lower.debugging.variables import VariableDescriber

        unit.variable_describer = VariableDescriber(unit.locations, unit.program, unit.data.constant)


def _finish_describing(unit: Unit) -> None:
    if unit.locations and not unit.options.is_as_written:
        builders = [each for each in unit.module.definitions.values() if isinstance(each, Builder)]
        dynamic = {each.builder for each in unit.routines.values() if each.calls_dynamically and not each.is_runtime}
        describe_callers(unit.locations, builders, dynamic)
    if unit.variable_describer:
        unit.variable_describer.finish(unit.globals)


@contextmanager
def lowering(program: typed.Program, machine: Machine, options: Options) -> Iterator[Unit]:
    """Add entry points inside the `with` block. After it, the unit's module holds all that they reach."""
    unit = Unit(program, machine, options)
    unit.data.function_value = partial(function_values.value_of, unit)
    unit.data.c_address = partial(externs.address_of, unit)
    _begin_describing(unit)
    with limits.deep_recursion():
        for static in program.statics:
            if isinstance(static.value, typed.Const) and not options.is_interactive:
                unit.define_global(static.variable, initialiser(unit.data.image(static.value.type, static.value.value)))
        yield unit
        descriptors = Descriptors(unit)
        _drain(unit)
        while descriptors.update():  # their methods may call for more of them
            _drain(unit)
        descriptors.define()
        for write in unit.unwritten_last:
            write()
        guard_calls(unit)
        _drain(unit)
        _finish_describing(unit)


def empty_program(name: str) -> typed.Program:
    return typed.Program(Span(Source(name, ""), 0, 0), {}, {})


def lower_runtime_part(part: str, machine: Machine) -> Unit:
    """One of the runtime's files as a module of its own, for JIT-compiled programs to share."""
    with lowering(empty_program(part), machine, Options(links_runtime=True)) as unit:
        unit.own_part = part
        for function in library.functions_of(part).values():
            if function.kind == "export":
                unit.linkages[function] = ""
                unit.function(function)
    return unit


def lower_runtime_functions(names: Iterable[str], machine: Machine, has_call_table: bool = False) -> Unit:
    """With all that they reach, for one executable or library to link."""
    with lowering(empty_program("runtime"), machine, Options(has_call_table=has_call_table)) as unit:
        for function in map(library.find, names):
            unit.linkages[function] = "hidden"
            unit.function(function)
    return unit
