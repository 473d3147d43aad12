"""How a piece is called: with the shared record, the addresses of the result and of its locals, and its temporaries.

It returns 0 at its end, or the number of the exit that it takes. It works on its own copies of the small locals, so
that its loops keep them in registers. One with versions is written for each of the unit's machines.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sprue.flow import ops, walk
from sprue.flow.passes.splitting import named_locals, own_operations
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.lower import representation as rep
from sprue.lower.abi import native
from sprue.lower.units import levels
from sprue.lower.units.body import Body
from sprue.types.layout import size_of

_Copies = list[tuple[Value, Value, int]]  # the home, the copy and the size of each local that must be copied back


def _exits(piece: ops.Piece) -> list[ops.Block]:
    inside = list(walk.operations(piece.body))
    blocks = set(inside)
    return list({each.target: None for each in inside if isinstance(each, ops.Exit) and each.target not in blocks})


def _copy_in(body: Body, piece: ops.Piece, among: Sequence[ops.Local]) -> tuple[dict[ops.Local, Value], _Copies]:
    changed = {walk.root(place) for each in walk.operations(piece.body) if (place := walk.written(each))}
    addresses, copies = {}, []
    for local in among:
        if not (local.is_addressed or ops.is_in_memory(local.type)):
            home, size = body.address(local), size_of(local.type)
            addresses[local] = body.slot(local.type)
            body.builder.copy_bytes(addresses[local], home, size)
            copies += [(home, addresses[local], size)] if local in changed else []
    return addresses, copies


def _copy_out(body: Body, copies: _Copies) -> None:
    for home, copy, size in copies:
        body.builder.copy_bytes(home, copy, size)


def _write(parent: Body, piece: ops.Piece, callee: ir.Callee, machine: Machine) -> Iterator[Body]:
    body, result = Body(parent.unit, callee, parent.flow, machine=machine), parent.flow.function.result
    builder, (record, result_address, *rest) = body.builder, body.arguments
    body.callers_place = rest.pop() if parent.callers_place else None
    body.shared = parent.shared._replace(address=record)
    body.locals = dict(zip(piece.locals, rest, strict=False)) | ({result: result_address} if result else {})
    for temp, value in zip(piece.operands, rest[len(piece.locals) :], strict=True):
        assert isinstance(temp, ops.Temp)
        body.define(temp, value if value.type is rep.register_type(temp.type) else rep.load(builder, value, temp.type))
    body.labels = {each: builder.label("exit") for each in _exits(piece)}
    outer = [each for each in named_locals(piece.body) if each in piece.locals or each in body.shared.offsets]
    reaches_the_record = any(
        isinstance(each, ops.Piece) and not each.has_versions for each in own_operations(piece.body)
    )
    addresses, copies = _copy_in(body, piece, [] if reaches_the_record else outer)
    body.locals.update(addresses)
    labels, end = [builder.label("finished"), *body.labels.values()], builder.label("end")
    yield body
    body.close(piece.body)
    for label in labels:
        builder.start(label)
        builder.jump(end)
    builder.start(end)
    status = builder.phi([(ir.constant(ir.I32, number), label) for number, label in enumerate(labels)])
    _copy_out(body, copies)
    builder.attributes.append("noinline")
    body.finish(status)


def outlined(parent: Body, piece: ops.Piece) -> Iterator[Body]:
    """Calls the piece. Yields each new function, for the piece's operations to be written in."""
    builder, result, symbol = parent.builder, parent.flow.function.result, parent.builder.callee.symbol
    # The parent hands over copies too, or its own loops could not keep these locals in registers.
    addresses, copies = _copy_in(parent, piece, piece.locals)
    arguments = [parent.shared.address, parent.address(result) if result else ir.NULL]
    arguments += [addresses.get(each) or parent.address(each) for each in piece.locals]
    for temp, value in zip(piece.operands, parent.values(piece), strict=True):
        arguments.append(parent.spill(value, temp.type) if value.type.is_wide else value)
    arguments += [parent.callers_place] if parent.callers_place else []
    signature = native.with_context(ir.I32, [each.type for each in arguments])
    newer = parent.unit.options.newer_machines if piece.has_versions else ()
    versions = {each: ir.Callee(parent.unit.unique(f"{symbol}.{each.cpu}"), signature) for each in newer}
    usual = ir.Callee(parent.unit.unique(symbol), signature)
    for machine, callee in {builder.machine: usual, **versions}.items():
        yield from _write(parent, piece, callee, machine)

    parent.locate(piece)
    calls = {callee: builder.label("version") for callee in (usual, *versions.values())}
    if versions:
        cases = {levels.NUMBERS[machine.cpu]: calls[callee] for machine, callee in versions.items()}
        builder.switch(levels.level(builder), calls[usual], cases)
    called, onward, statuses = builder.label("called"), builder.label("on"), []
    for callee, label in calls.items():
        builder.start(label)
        statuses.append((parent.call(callee, *arguments), label))
        builder.jump(called)
    builder.start(called)
    status = builder.phi(statuses)
    _copy_out(parent, copies)
    builder.switch(status, onward, {number: parent.labels[each] for number, each in enumerate(_exits(piece), 1)})
    builder.start(onward)
