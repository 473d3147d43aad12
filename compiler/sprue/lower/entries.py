"""The ways into a program: `main`, a library's constructor, exported C functions, and calls that survive a trap."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.abi import c, guarded, native, python
from sprue.lower.debugging.scopes import describe_entry
from sprue.lower.units import callbacks
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import INTERRUPT_FLAG, Unit
from sprue.lower.values import counting
from sprue.primitives import registry
from sprue.syntax.source import Span
from sprue.types.layout import Trait, has_trait, is_counted
from sprue.types.scalars import NEVER, VOID, Type

SET_UP, TEAR_DOWN = "sprue.set_up", "sprue.tear_down"  # the guarded entries of `set_up` and `tear_down`


def script(
    unit: Unit,
    name: str,
    statements: Sequence[typed.Statement],
    parameters: Sequence[typed.Variable] = (),
    result: Type = VOID,
) -> typed.Function:
    """Statements that are in no function, as one."""
    span, types = unit.program.span, [each.type for each in parameters]
    return typed.Function(name, "fn", span, list(parameters), types, result, typed.Block(span, list(statements)))


def top_level(unit: Unit) -> list[typed.Statement]:
    """The statics that are not part of the module's image, then the top-level statements."""

    def needs_code(value: typed.Expr) -> bool:
        if isinstance(value, typed.Zero):
            return has_trait(value.type, Trait.ZERO_ALLOCATES)
        return not isinstance(value, typed.Const)

    statics = [each for each in unit.program.statics if unit.options.is_interactive or needs_code(each.value)]
    return [*statics, *unit.program.statements]


def printed_result(program: typed.Program) -> list[typed.Statement]:
    if not (result := program.result):
        return []
    shown = result if result.type in (VOID, NEVER) else typed.Builtin(result.span, VOID, registry.PRINT, [result])
    return [typed.Evaluate(result.span, shown)]


def run_script(frame: Frame, name: str, statements: Sequence[typed.Statement]) -> None:
    if statements:
        frame.call(frame.unit.function(script(frame.unit, name, statements)))


def set_up(frame: Frame, *_: Value) -> None:
    run_script(frame, "top level", top_level(frame.unit))


def tear_down(frame: Frame, *_: Value) -> None:
    for static in frame.unit.program.statics:
        if is_counted(static.variable.type):
            counting.release_at(frame, frame.unit.define_global(static.variable), static.variable.type)


def _routine(unit: Unit, name: str, signature: ir.Signature, emit: Callable[..., Value | None]) -> ir.Callee:
    frame = Frame(unit, ir.Callee(unit.unique(name), signature))
    frame.finish(emit(frame, *frame.arguments) or ir.NOTHING)
    return frame.builder.callee


def _enter(unit: Unit, builder: Builder, span: Span) -> Value:
    return native.open_context(builder, unit.data.string(str(span)))


def _call_and_leave(
    unit: Unit,
    builder: Builder,
    context: Value,
    callee: ir.Callee,
    *arguments: Value,
    result_slot: Value | None = None,
    how: str = "",
) -> Value:
    value = native.call(builder, callee, context, arguments, result_slot, how)
    builder.call(unit.runtime("core.close_context"), [context])
    return value


def _run_from_section(unit: Unit, section: str, function: ir.Callee) -> None:
    """llvmlite would put `llvm.global_ctors` in `.ctors`, which lld never runs."""
    symbol = f"sprue.in{section}"
    address = ir.address_of(function.symbol)
    unit.module.globals.append(f'@{symbol} = internal global {address}, section "{section}", align 8')
    unit.module.keep([symbol])


def _define_ending(unit: Unit, ending: ir.Callee, freeing: ir.Callee) -> None:
    """A callback may be an exit handler that uses the statics. So an executable frees them after every handler."""
    builder = Builder(unit.module, ending)
    if not unit.callbacks:
        builder.call(freeing, builder.arguments)
    elif not unit.options.links_runtime:
        has_ended = ir.address_of("sprue.has_ended")
        unit.module.globals.append(f"{has_ended.text} = internal global i1 false")
        builder.store(ir.TRUE, has_ended, 1)
        last = Builder(unit.module, ir.function("sprue.destructor", ir.VOID))
        with last.when(last.load(ir.I1, has_ended, 1)):
            _call_and_leave(unit, last, _enter(unit, last, unit.program.span), freeing)
        last.ret()
        _run_from_section(unit, ".fini_array", last.callee)
    builder.ret()


def _run_program(frame: Frame) -> Value:
    program = frame.unit.program
    run_script(frame, "top level", [*top_level(frame.unit), *printed_result(program)])
    status = frame.call(frame.unit.function(program.main)) if program.main else ir.NOTHING
    if any(is_counted(each.variable.type) for each in program.statics):
        unit, signature = frame.unit, native.with_context(ir.VOID, [])
        freeing = _routine(unit, "sprue.free_statics", signature, tear_down)
        frame.call(ending := ir.Callee("sprue.end", signature))
        unit.unwritten_last.append(partial(_define_ending, unit, ending, freeing))
    frame.runtime("core.flush_output")
    return ir.constant(ir.I32, 0) if status.type is ir.VOID else status


def add_main(unit: Unit, symbol: str = "main") -> None:
    """A C `main`. A trap ends the process."""
    program = _routine(unit, "sprue.program", native.with_context(ir.I32, []), _run_program)
    builder = Builder(unit.module, ir.function(symbol, ir.I32, ir.I32, ir.PTR), linkage="")
    context, (count, arguments) = _enter(unit, builder, unit.program.span), builder.arguments
    builder.store(builder.resize(count, 64, signed=True), builder.offset(context, native.ARGUMENT_COUNT))
    builder.store(arguments, builder.offset(context, native.ARGUMENTS))
    callbacks.share_arguments(builder, context)
    builder.ret(_call_and_leave(unit, builder, context, program))


def add_constructor(unit: Unit) -> None:
    """Make a library run its top-level statements when it is loaded."""
    if not top_level(unit):
        return
    setup = _routine(unit, "sprue.setup", native.with_context(ir.VOID, []), set_up)
    builder = Builder(unit.module, ir.function("sprue.constructor", ir.VOID))
    builder.ret(_call_and_leave(unit, builder, _enter(unit, builder, unit.program.span), setup))
    _run_from_section(unit, ".init_array", builder.callee)


def add_c_export(unit: Unit, function: typed.Function) -> None:
    """A trap ends the process, since C has no way to take one."""
    entry = c.Definition(unit.module, function.name, function)
    builder, callee = entry.builder, unit.function(function)
    context = _enter(unit, builder, function.span)
    if unit.locations:  # with no line of its own and the function inlined, a breakpoint on their one name stops once
        describe_entry(unit.locations, builder, f"C entry of {function.name}", function.span, is_quiet=True)
    how = "alwaysinline" * unit.options.is_as_written
    value = _call_and_leave(unit, builder, context, callee, *entry.arguments, result_slot=entry.result_slot, how=how)
    entry.give_back(value)


def _host(unit: Unit) -> Value:
    """What the runtime asks when a signal has cut a wait short."""
    if unit.host is None:
        builder = Builder(unit.module, ir.Callee("sprue.host", native.HOST_SIGNATURE))
        unit.host = ir.address_of(builder.callee.symbol)
        if unit.options.is_interactive:
            builder.ret(builder.icmp("ne", builder.load(ir.I8, ir.address_of(INTERRUPT_FLAG), 1, is_volatile=True), 0))
        else:
            builder.ret(python.handle_signals(builder))
    return unit.host


def add_guarded(unit: Unit, symbol: str, emit: Callable[[Frame, Value], None], span: Span | None = None) -> None:
    """Define a function of the guarded convention, which runs what `emit(frame, block)` writes."""

    def run(frame: Frame, block: Value) -> None:
        emit(frame, block)
        frame.runtime("core.flush_output")

    work = _routine(unit, f"{symbol}.body", native.with_context(ir.VOID, [ir.PTR]), run)
    place = unit.data.string(str(span or unit.program.span))
    guarded.define(unit.module, symbol, place, work, unit.runtime("core.close_context"), _host(unit))


def call_with_block(function: typed.Function, frame: Frame, block: Value) -> None:
    arguments = guarded.receive(frame.builder, block, function.parameter_types, frame.spill)
    result = frame.invoke(frame.unit.function(function), function.result, arguments)
    if function.result is not VOID:
        guarded.give_back(frame.builder, block, result, function.result)


def add_guarded_function(unit: Unit, symbol: str, function: typed.Function) -> None:
    add_guarded(unit, symbol, partial(call_with_block, function), function.span)
