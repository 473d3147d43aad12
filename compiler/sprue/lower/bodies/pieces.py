"""How a piece of a long block is called: with the shared record, the result's address and the temporaries that it uses.

It returns 0 at its end, or the number of the exit that it takes. It works on its own copies of the small locals, so
that its loops keep them in registers.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sprue.flow import ops, walk
from sprue.flow.passes.splitting import named_locals, own_operations
from sprue.llvm import ir
from sprue.lower.abi import native
from sprue.lower.units.body import Body
from sprue.types.layout import size_of


def _exits(piece: ops.Piece) -> list[ops.Block]:
    inside = list(walk.operations(piece.body))
    blocks = set(inside)
    return list({each.target: None for each in inside if isinstance(each, ops.Exit) and each.target not in blocks})


def _copy_in(body: Body, piece: ops.Piece) -> list[tuple[ir.Value, ir.Value, int]]:
    """The home, the copy and the size of each local that must be copied back."""
    operations = list(own_operations(piece.body))
    if any(isinstance(each, ops.Piece) for each in operations):
        return []  # an inner piece would not see the copies
    changed = {walk.root(place) for each in operations if (place := walk.written(each))}
    copies = []
    for local in named_locals(piece.body):
        if local in body.shared.offsets and not (local.is_addressed or ops.is_in_memory(local.type)):
            home, size = body.address(local), size_of(local.type)
            copy = body.locals[local] = body.slot(local.type)
            body.builder.copy_bytes(copy, home, size)
            copies += [(home, copy, size)] if local in changed else []
    return copies


@contextmanager
def outlined(parent: Body, piece: ops.Piece) -> Iterator[Body]:
    """Calls a new function, whose operations are to be written inside the `with` block."""
    result, exits = parent.flow.function.result, _exits(piece)
    arguments = [parent.shared.address, parent.address(result) if result else ir.NULL, *parent.values(piece)]
    signature = native.with_context(ir.I32, [each.type for each in arguments])
    body = Body(parent.unit, ir.Callee(parent.unit.unique(parent.builder.callee.symbol), signature), parent.flow)
    builder, (record, result_address, *values) = body.builder, body.arguments
    builder.attributes.append("noinline")
    body.is_runtime, body.shared = parent.is_runtime, parent.shared._replace(address=record)
    body.locals = {result: result_address} if result else {}
    body.temps = {each: value for each, value in zip(piece.operands, values, strict=True) if isinstance(each, ops.Temp)}
    body.labels = {each: builder.label("exit") for each in exits}
    copies = _copy_in(body, piece)
    labels, end = [builder.label("finished"), *body.labels.values()], builder.label("end")
    yield body
    for label in labels:
        builder.start(label)
        builder.jump(end)
    builder.start(end)
    status = builder.phi([(ir.constant(ir.I32, number), label) for number, label in enumerate(labels)])
    for home, copy, size in copies:
        builder.copy_bytes(home, copy, size)
    body.finish(status)

    onward = parent.builder.label("on")
    targets = {number: parent.labels[each] for number, each in enumerate(exits, 1)}
    parent.builder.switch(parent.call(builder.callee, *arguments), onward, targets)
    parent.builder.start(onward)
