"""The entries by which C calls the program's functions.

Each call gets a context of its own, so it may come on any thread. If a guarded call is running on that thread, a trap
jumps back to it, past the frames of C. Returning to C instead would hand it a value that the program never computed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.abi import c, native, threads
from sprue.lower.units.unit import Unit

_ARGUMENTS_BYTES = 16
_USUAL_STACK = 8 << 20  # as in the runtime
_UNCHECKED_NESTING = 3  # asking where the stack ends is slow, and not safe in a signal's handler


def entry_of(unit: Unit, function: typed.Function) -> Value:
    if function not in unit.callbacks:
        symbol = unit.callbacks[function] = unit.unique(f"sprue.callback.{function.name}")
        if function in unit.options.loaded_callbacks:
            unit.module.declare(ir.function(symbol, ir.VOID))
        else:
            unit.unwritten_last.append(partial(_define, unit, function, unit.function(function)))
    return ir.address_of(unit.callbacks[function])


def _global(builder: Builder, symbol: str, size: int) -> Value:
    address = ir.address_of(symbol)
    definition = f"{address.text} = internal global [{size} x i8] zeroinitializer, align 8"
    builder.module.declarations.setdefault(symbol, definition)
    return address


def _shared_arguments(builder: Builder) -> Value:
    return _global(builder, "sprue.arguments", _ARGUMENTS_BYTES)


def share_arguments(builder: Builder, context: Value) -> None:
    """Give callbacks the `args()` of this context."""
    builder.copy_bytes(_shared_arguments(builder), builder.offset(context, native.ARGUMENT_COUNT), _ARGUMENTS_BYTES)


def _may_call_c(unit: Unit, symbol: str) -> bool:
    reached, seen = [symbol], {symbol}
    for each in reached:
        if (routine := unit.routines.get(each)) and not routine.is_runtime:
            if routine.calls_c or routine.calls_dynamically:
                return True
            reached += routine.builder.callees - seen
            seen |= routine.builder.callees
    return False


def _nested(unit: Unit, builder: Builder, context: Value, outer: Value) -> Value:
    """The thread's word counts the callbacks that are running. Past a few, it holds the stack's limit instead."""
    known = builder.as_integer(outer)

    def checked() -> Value:
        limit = builder.offset(context, native.STACK_LIMIT)
        wanted = builder.load(ir.I64, limit)
        builder.store(known, limit)
        is_unknown = builder.icmp("eq", known, _UNCHECKED_NESTING)
        with builder.when(builder.binary("or", is_unknown, builder.icmp("ult", wanted, known))):
            builder.call(unit.runtime("core.check_stack"), [context, wanted], "cold noinline")
        return builder.load(ir.I64, limit)

    is_shallow = builder.expect(builder.icmp("ult", known, _UNCHECKED_NESTING), True)
    return builder.cast(
        "inttoptr", builder.choose(is_shallow, lambda: builder.binary("add", known, 1), checked), ir.PTR
    )


@contextmanager
def _watching_recursion(unit: Unit, builder: Builder, context: Value) -> Iterator[None]:
    """Recursion through C starts a new context at each turn, so no function's own check of the stack would fire.

    On the main thread one comparison shows that there is room. Any other must keep track of its nesting.
    """
    nesting = threads.NESTING._replace(has_key=unit.options.links_runtime)
    shared = _global(builder, "sprue.main_floor", 8)  # 0 until it is found; every thread finds the same
    floor = builder.emit(ir.I64, f"load atomic i64, {shared} monotonic, align 8")
    wanted = builder.load(ir.I64, builder.offset(context, native.STACK_LIMIT))
    has_room = builder.expect(builder.icmp("ult", builder.binary("sub", wanted, floor), _USUAL_STACK), True)

    def enter() -> Value:
        with builder.when(builder.icmp("eq", floor, 0)):
            found = builder.call(unit.runtime("stack.main_stack_floor"), [context], "cold noinline")
            builder.do(f"store atomic {found}, {shared} monotonic, align 8")
        outer = nesting.get(builder)
        nesting.set(builder, _nested(unit, builder, context, outer))
        return outer

    outer = builder.choose(has_room, lambda: ir.NULL, enter)
    yield
    with builder.unless(has_room):
        nesting.set(builder, outer)


def _define(unit: Unit, function: typed.Function, callee: ir.Callee) -> None:
    linkage = "" if unit.options.is_interactive else "internal"
    entry = c.Definition(unit.module, unit.callbacks[function], function, linkage)
    builder = entry.builder
    context = native.open_context(builder, unit.data.string(str(function.span)))
    builder.copy_bytes(builder.offset(context, native.ARGUMENT_COUNT), _shared_arguments(builder), _ARGUMENTS_BYTES)
    if unit.host:
        catcher = threads.CATCHER.get(builder)
        builder.store(catcher, builder.offset(context, native.CATCHER))
        host = builder.select(rep.is_not_null(builder, catcher), unit.host, ir.NULL)
        builder.store(host, builder.offset(context, native.HOST))
    with _watching_recursion(unit, builder, context) if _may_call_c(unit, callee.symbol) else nullcontext():
        value = native.call(builder, callee, context, entry.arguments, entry.result_slot)
    with builder.when(builder.expect(native.holds_memory(builder, context), False)):
        if unit.host:
            builder.call(unit.runtime("core.flush_output"), [context], "noinline")
        builder.call(unit.runtime("core.close_context"), [context], "noinline")
    entry.give_back(value)
