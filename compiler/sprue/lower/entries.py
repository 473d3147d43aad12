"""The ways into a program: `main`, exported C functions, and guarded calls that survive a trap."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sprue.check import typed
from sprue.lower import c_abi, counting, ir, statements
from sprue.lower import representation as rep
from sprue.lower.body import Body
from sprue.lower.ir import Builder, Value
from sprue.lower.program import new_body
from sprue.lower.unit import Unit
from sprue.primitives import registry
from sprue.syntax.source import Span
from sprue.types.layout import Trait, has_trait, is_counted
from sprue.types.scalars import NEVER, VOID

_FIRST_STACK_GUESS = 32 << 10
_JUMP_BUFFER_BYTES = 512  # more than glibc's or musl's on either architecture


def _open_context(unit: Unit, builder: Builder, span: Span) -> Value:
    context = builder.alloca(rep.CONTEXT_BYTES, 16)
    builder.zero_bytes(context, rep.CONTEXT_BYTES)
    limit = builder.binary("sub", builder.cast("ptrtoint", context, "i64"), _FIRST_STACK_GUESS)
    builder.store(limit, builder.offset(context, rep.STACK_LIMIT))
    builder.store(unit.data.string(str(span)), builder.offset(context, rep.PLACE))
    return context


def _close_context(unit: Unit, builder: Builder, context: Value) -> None:
    builder.call(unit.runtime("core.close_context"), "void", [context])


def _routine(unit: Unit, name: str, result: str, parameters: Sequence[str], emit: Callable[..., Value | None]) -> Body:
    body = new_body(unit, unit.unique(name), result, parameters, unit.program.span)
    with body.scope():
        value = emit(body, *body.arguments)
    body.finish(value or ir.NOTHING)
    return body


def _statics_to_set_up(unit: Unit) -> list[typed.Declare]:
    """The others are part of the module's image."""
    if unit.options.is_interactive:
        return unit.program.statics
    return [
        static
        for static in unit.program.statics
        if not isinstance(static.value, typed.Const | typed.Zero)
        or (isinstance(static.value, typed.Zero) and has_trait(static.value.type, Trait.ZERO_ALLOCATES))
    ]


def run_top_level(body: Body) -> None:
    """Set up the statics, then run the top-level statements in the current scope."""
    statements.run(body, [*_statics_to_set_up(body.unit), *body.unit.program.statements])


def print_result(body: Body) -> None:
    result = body.unit.program.result
    if result:
        shown = result if result.type in (VOID, NEVER) else typed.Builtin(result.span, VOID, registry.PRINT, [result])
        statements.run(body, [typed.Evaluate(result.span, shown)])


def release_statics(body: Body) -> None:
    for static in body.unit.program.statics:
        if is_counted(static.variable.type):
            counting.release_at(body, body.address(static.variable), static.variable.type)


def _run_program(body: Body) -> Value:
    main = body.unit.program.main
    with body.scope():
        run_top_level(body)
        print_result(body)
    status = body.invoke(body.unit.function(main), main.result, []) if main else ir.NOTHING
    release_statics(body)
    body.runtime("core.flush_output", "void")
    return ir.constant("i32", 0) if status.type == "void" else status


def add_main(unit: Unit, symbol: str = "main") -> None:
    """A C `main`. A trap ends the process."""
    program = _routine(unit, "sprue.program", "i32", [], _run_program)
    builder = unit.module.define(symbol, "i32", ["i32", "ptr"], linkage="")
    context = _open_context(unit, builder, unit.program.span)
    builder.store(builder.resize(builder.arguments[0], 64, signed=True), builder.offset(context, rep.ARGUMENT_COUNT))
    builder.store(builder.arguments[1], builder.offset(context, rep.ARGUMENTS))
    status = builder.call(program.builder.symbol, "i32", [context])
    _close_context(unit, builder, context)
    builder.ret(status)


def add_constructor(unit: Unit) -> None:
    """Make a library run its top-level statements when it is loaded."""
    if not (unit.program.statements or _statics_to_set_up(unit)):
        return
    setup = _routine(unit, "sprue.setup", "void", [], run_top_level)
    builder = unit.module.define("sprue.constructor", "void", [])
    context = _open_context(unit, builder, unit.program.span)
    builder.call(setup.builder.symbol, "void", [context])
    _close_context(unit, builder, context)
    builder.ret()
    entry = "{i32, ptr, ptr} {i32 65535, ptr @sprue.constructor, ptr null}"
    unit.module.globals.append(f"@llvm.global_ctors = appending global [1 x {{i32, ptr, ptr}}] [{entry}]")


def add_c_export(unit: Unit, function: typed.Function) -> None:
    """A trap ends the process, since C has no way to take one."""
    types = [c_abi.c_types(type_) for type_ in function.parameter_types]
    result = f"{c_abi.extension(function.result)} {c_abi.c_types(function.result)[0]}".lstrip()
    builder = unit.module.define(function.name, result, [part for parts in types for part in parts], linkage="")
    incoming = iter(builder.arguments)
    arguments = [
        c_abi.from_c(builder, [next(incoming) for _ in parts], type_)
        for parts, type_ in zip(types, function.parameter_types, strict=True)
    ]
    context = _open_context(unit, builder, function.span)
    value = builder.call(unit.function(function), rep.llvm_type(function.result), [context, *arguments])
    _close_context(unit, builder, context)
    builder.ret(*c_abi.to_c(builder, value, function.result))


def add_guarded(unit: Unit, symbol: str, emit: Callable[[Body, Value], None], span: Span | None = None) -> None:
    """Define `ptr symbol(ptr block)`, which runs what `emit(body, block)` writes.

    It returns null; or, after a trap, the message as a string object, with the place's in the block's first word.
    """

    def run(body: Body, block: Value) -> None:
        emit(body, block)
        body.runtime("core.flush_output", "void")

    routine = _routine(unit, f"{symbol}.body", "void", ["ptr"], run)
    routine.builder.attributes += " noinline"  # nothing may share a frame with `setjmp`
    builder = unit.module.define(symbol, "ptr", ["ptr"], linkage="")
    context, catcher = _open_context(unit, builder, span or unit.program.span), builder.alloca(_JUMP_BUFFER_BYTES, 16)
    builder.store(catcher, builder.offset(context, rep.CATCHER))
    with builder.when(builder.icmp("eq", builder.call("_setjmp", "i32", [catcher], "returns_twice"), 0)):
        builder.call(routine.builder.symbol, "void", [context, *builder.arguments])
        _close_context(unit, builder, context)
        builder.ret(ir.NULL)
    _close_context(unit, builder, context)
    builder.store(builder.emit("ptr", f"load volatile ptr, {builder.offset(context, rep.PLACE)}"), builder.arguments[0])
    builder.ret(builder.emit("ptr", f"load volatile ptr, {builder.offset(context, rep.MESSAGE)}"))
