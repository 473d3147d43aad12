"""How Sprue's own functions are called.

The first parameter is the runtime's `Context`, which every call passes on. A result that stays in memory is written
through the second. Arguments that stay in memory are passed by address, and not copied.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.types.scalars import Type

# Offsets in the `Context`.
STACK_LIMIT, CATCHER, PLACE, ARGUMENT_COUNT, ARGUMENTS, HOST, SPARES, TEXT = range(0, 64, 8)
CONTEXT_BYTES = 112
HOST_SIGNATURE = ir.Signature(ir.I1, ())  # handles signals, and says whether the program must stop
_FIRST_STACK_GUESS = 4 << 10  # even the smallest thread has this much, and the reserve below it


class Incoming(NamedTuple):
    result_slot: Value | None
    arguments: list[Value]


def with_context(result: ir.IRType, parameters: Sequence[ir.IRType]) -> ir.Signature:
    return ir.Signature(result, (ir.PTR, *parameters))


def signature(result: Type, parameters: Sequence[Type]) -> ir.Signature:
    registers = [rep.register_type(type_) for type_ in parameters]
    if is_in_memory(result):
        return with_context(ir.VOID, [ir.PTR, *registers])
    return with_context(rep.register_type(result), registers)


def receive(builder: Builder, result: Type) -> Incoming:
    _, *arguments = builder.arguments
    return Incoming(arguments.pop(0) if is_in_memory(result) else None, arguments)


def call(
    builder: Builder,
    callee: ir.Callee,
    context: Value,
    arguments: Sequence[Value],
    result_slot: Value | None = None,
    attributes: str = "",
) -> Value:
    value = builder.call(callee, [context, *filter(None, [result_slot]), *arguments], attributes)
    return result_slot or value


def open_context(builder: Builder, place: Value) -> Value:
    """For a call that comes from outside. `place` is the string that a trap in the runtime blames at first."""
    context = builder.alloca(CONTEXT_BYTES, 16)
    builder.zero_bytes(context, CONTEXT_BYTES)
    limit = builder.binary("sub", builder.as_integer(context), _FIRST_STACK_GUESS)
    builder.store(limit, builder.offset(context, STACK_LIMIT))
    builder.store(place, builder.offset(context, PLACE))
    return context


def holds_memory(builder: Builder, context: Value) -> Value:
    """Whether there is anything to do in closing the context."""
    held = [builder.load(ir.I64, builder.offset(context, each)) for each in (SPARES, TEXT)]
    return builder.icmp("ne", builder.binary("or", *held), 0)
