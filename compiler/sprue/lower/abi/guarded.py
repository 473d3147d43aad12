"""The convention of a call that survives a trap: `ptr symbol(ptr block)`.

The block holds a word for the place of a trap, then the result, then the arguments, with no padding. A long result
overwrites the arguments. The function returns null; or, after a trap, the message as a string object, with the place's
in the block and the return addresses in place of the result. Its caller holds Python's GIL, which it releases
meanwhile. If a signal's handler raises an exception, it returns with that set.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.lower.abi import native, python, threads
from sprue.types.layout import size_of
from sprue.types.scalars import Type

RESULT, ARGUMENTS = 8, 24  # offsets in the block
_PLACE, _MESSAGE, _ADDRESSES, _JUMP_BUFFER = 0, 8, 16, 24  # offsets in the runtime's `Catcher`
_CATCHER_BYTES = _JUMP_BUFFER + 512  # more than glibc's or musl's buffer on either architecture
_SETJMP = ir.function("_setjmp", ir.I32, ir.PTR)


def receive(
    builder: Builder, block: Value, parameters: Sequence[Type], aligned: Callable[[Value, Type], Value]
) -> list[Value]:
    arguments, offset = [], ARGUMENTS
    for type_ in parameters:
        value = rep.load(builder, builder.offset(block, offset), type_)
        arguments.append(aligned(value, type_) if is_in_memory(type_) else value)
        offset += size_of(type_)
    return arguments


def give_back(builder: Builder, block: Value, value: Value, type_: Type) -> None:
    rep.store(builder, value, builder.offset(block, RESULT), type_)


def define(module: Module, symbol: str, place: Value, work: ir.Callee, close_context: ir.Callee, host: Value) -> None:
    """`work` takes the context and the block."""
    builder = Builder(module, ir.function(symbol, ir.PTR, ir.PTR), linkage="")
    (block,) = builder.arguments
    context, catcher = native.open_context(builder, place), builder.alloca(_CATCHER_BYTES, 16)
    builder.store(catcher, builder.offset(context, native.CATCHER))
    builder.store(host, builder.offset(context, native.HOST))
    thread = builder.call(python.RELEASE_GIL, [])
    outer = [(word, word.get(builder)) for word in (threads.CATCHER, threads.NESTING)]

    def leave() -> None:
        for word, value in outer:
            word.set(builder, value)
        builder.call(close_context, [context])
        builder.call(python.TAKE_GIL, [thread])

    has_jumped = builder.call(_SETJMP, [builder.offset(catcher, _JUMP_BUFFER)], "returns_twice")
    with builder.when(builder.icmp("eq", has_jumped, 0)):
        threads.CATCHER.set(builder, catcher)
        builder.call(work, [context, block], "noinline")  # nothing may share a frame with `setjmp`
        leave()
        builder.ret(ir.NULL)
    leave()
    for source, destination in ((_PLACE, 0), (_ADDRESSES, RESULT)):
        word = builder.load(ir.PTR, builder.offset(catcher, source), is_volatile=True)
        builder.store(word, builder.offset(block, destination), 1)
    builder.ret(builder.load(ir.PTR, builder.offset(catcher, _MESSAGE), is_volatile=True))
