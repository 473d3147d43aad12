"""The convention of a call that survives a trap: `ptr symbol(ptr block)`.

The block holds a word for the place of a trap, then the result, then the arguments, with no padding. The function
returns null; or, after a trap, the message as a string object, with the place's in the block. Its caller holds
Python's GIL, which it releases meanwhile. If a signal's handler raises an exception, it returns with that set.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.lower.abi import native, python
from sprue.types.layout import size_of
from sprue.types.scalars import Type

RESULT, ARGUMENTS = 8, 24  # offsets in the block
_JUMP_BUFFER_BYTES = 512  # more than glibc's or musl's on either architecture
_SETJMP = ir.function("_setjmp", ir.I32, ir.PTR)


def receive(builder: Builder, block: Value, parameters: Sequence[Type]) -> list[Value]:
    arguments, offset = [], ARGUMENTS
    for type_ in parameters:
        arguments.append(rep.load(builder, builder.offset(block, offset), type_))
        offset += size_of(type_)
    return arguments


def give_back(builder: Builder, block: Value, value: Value, type_: Type) -> None:
    assert size_of(type_) <= ARGUMENTS - RESULT
    rep.store(builder, value, builder.offset(block, RESULT), type_)


def define(module: Module, symbol: str, place: Value, work: ir.Callee, close_context: ir.Callee, host: Value) -> None:
    """`work` takes the context and the block."""
    builder = Builder(module, ir.function(symbol, ir.PTR, ir.PTR), linkage="")
    (block,) = builder.arguments
    context, catcher = native.open_context(builder, place), builder.alloca(_JUMP_BUFFER_BYTES, 16)
    builder.store(catcher, builder.offset(context, native.CATCHER))
    builder.store(host, builder.offset(context, native.HOST))
    thread = builder.call(python.RELEASE_GIL, [])
    with builder.when(builder.icmp("eq", builder.call(_SETJMP, [catcher], "returns_twice"), 0)):
        builder.call(work, [context, block], "noinline")  # nothing may share a frame with `setjmp`
        builder.call(close_context, [context])
        builder.call(python.TAKE_GIL, [thread])
        builder.ret(ir.NULL)
    builder.call(close_context, [context])
    builder.call(python.TAKE_GIL, [thread])
    builder.store(builder.load(ir.PTR, builder.offset(context, native.PLACE), is_volatile=True), block, 1)
    builder.ret(builder.load(ir.PTR, builder.offset(context, native.MESSAGE), is_volatile=True))
