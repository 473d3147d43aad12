"""Writes a function from its flow, one operation after another. Nothing here decides an order or an owner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.abi import native
from sprue.lower.bodies import builtins, calls, computations, steps
from sprue.lower.units import library
from sprue.lower.units.body import Body
from sprue.lower.units.unit import Unit
from sprue.lower.values import counting, places, sequences, strings, traps
from sprue.syntax.source import Span
from sprue.types.layout import size_of


def write_function(unit: Unit, variant: ops.Variant, callee: ir.Callee) -> None:
    source = variant.function
    is_runtime = library.name_of(source) is not None
    flow = unit.pipeline.flow_of(variant, unit.options.vectorises and not is_runtime)
    function, linkage = flow.function, unit.linkages.get(source, "internal")
    body = Body(unit, callee, flow, linkage)
    unit.flows += [] if is_runtime else [flow]
    result_slot, arguments = native.receive(body.builder, source.result)
    if source.span.source.is_library:  # a direct call passes its place last; any other leaves it in the context
        body.callers_place = arguments.pop() if len(arguments) > len(function.parameters) else body.place(None)
    for parameter, argument in zip(function.parameters, arguments, strict=True):
        body.define(parameter, argument, is_argument=True)
    if function.result and result_slot:
        body.locals[function.result] = result_slot
    if function.shared:
        body.share(function.shared)
    _poll(body, source.span)
    _run(body, function.body)
    body.close(function.body)
    returns_value = function.result and not result_slot and body.builder.is_open
    body.finish(places.read(body, function.result) if function.result and returns_value else ir.NOTHING)


def _poll(body: Body, span: Span) -> None:
    """The library's work always ends, and must not be left half done."""
    if not body.callers_place:
        traps.poll_interrupt(body, span)


def _run(body: Body, operations: Sequence[ops.Operation]) -> None:
    for operation in operations:
        body.locate(operation)
        value = _EMITTERS[type(operation)](body, operation)
        if operation.result:
            body.define(operation.result, value or ir.poison(rep.register_type(operation.result.type)))


def _if(body: Body, operation: ops.If) -> None:
    builder, after = body.builder, body.builder.label("after")
    sides = [
        (builder.label(name) if side else after, side)
        for name, side in (("then", operation.then), ("else", operation.otherwise))
    ]
    builder.branch(body.value(operation.operands[0]), sides[0][0], sides[1][0])
    for label, side in sides:
        if side:
            builder.start(label)
            _run(body, side)
            body.locate(operation, is_closing=True)
            builder.jump(after)
    builder.start(after)


def _block(body: Body, operation: ops.Block) -> None:
    end = body.labels[operation] = body.builder.label("done")
    _run(body, operation.body)
    body.locate(operation, is_closing=True)
    body.builder.start(end)


def _loop(body: Body, operation: ops.Loop) -> None:
    builder, head = body.builder, body.builder.label("loop")
    metadata = _run_ahead(body, operation) if operation in body.flow.loops else ""
    if not operation.may_unroll or (body.callers_place and not metadata):  # the library must compile quickly
        metadata = builder.module.loop_metadata('!"llvm.loop.unroll.disable"')
    builder.start(head)
    _poll(body, operation.origin.span)
    _run(body, operation.body)
    body.locate(operation, is_closing=True)
    builder.jump(head, metadata)


def _run_ahead(body: Body, loop: ops.Loop) -> str:
    """Emit the loop's vector version, if it has one. Gives the metadata for the loop itself."""
    from sprue.lower.vectorise import loop as vector_loop  # most snippets have no loop
    from sprue.lower.vectorise.stages import stages_of

    shape = body.flow.loops[loop]
    if isinstance(shape, Exception) or not (stages := stages_of(body.builder.machine, shape)):
        return ""
    body.on_failure = scalar = body.builder.label("scalar")
    _run(body, shape.prelude)
    body.locate(loop, is_closing=True)
    vector_loop.emit(body, loop, shape, stages)
    body.builder.start(scalar)
    body.unit.vectorised.setdefault(loop, {})[body.builder.machine.cpu] = stages[0].lanes
    return body.builder.module.loop_metadata(*vector_loop.LEAVE_SCALAR)


def _piece(body: Body, operation: ops.Piece) -> None:
    from sprue.lower.bodies.pieces import outlined

    for inner in outlined(body, operation):
        _run(inner, operation.body)


def _zero(body: Body, operation: ops.Zero) -> None:
    address, type_ = places.locate(body, operation.place), operation.place.type
    body.builder.zero_bytes(address, size_of(type_))
    if operation.is_natural:
        sequences.create_lists(body, address, type_, operation.origin.span)


def _append(body: Body, operation: ops.Append) -> None:
    (tail,), span = body.values(operation), operation.origin.span
    places.update(body, operation.place, lambda text: strings.append(body, text, tail, span))


def _release(body: Body, operation: ops.Release) -> None:
    if not operation.is_empty:
        counting.release(body, body.value(operation.operands[0]), operation.operands[0].type)


def _trap(body: Body, operation: ops.Trap) -> None:
    shown = iter([(body.value(each), each.type) for each in operation.operands])
    words = [next(shown) if word is None else word for word in operation.words]
    traps.trap(body, operation.origin.span, words, operation.quotes)


_EMITTERS: dict[type, Callable[[Body, Any], Value | None]] = {
    ops.Read: lambda body, operation: places.read(body, operation.place),
    ops.Take: lambda body, operation: places.read(body, operation.place),
    ops.Address: lambda body, operation: places.locate(body, operation.place),
    ops.Write: lambda body, operation: places.write(body, operation.place, operation.operands[0], operation.replaces),
    ops.Zero: _zero,
    ops.Append: _append,
    ops.Point: lambda body, operation: body.store(operation.operands[0], body.address(operation.place)),
    ops.Drop: lambda body, operation: counting.release_at(body, body.address(operation.place), operation.place.type),
    ops.Copy: computations.retain,
    ops.Retain: computations.retain,
    ops.Release: _release,
    ops.New: computations.new,
    ops.Pack: computations.pack,
    ops.Wrap: computations.wrap,
    ops.Arithmetic: computations.operate,
    ops.Compare: computations.compare,
    ops.Range: computations.part_of,
    ops.Excerpt: computations.excerpt,
    ops.Measure: computations.whole,
    ops.Convert: steps.convert,
    ops.Test: steps.test,
    ops.FailedCast: steps.fail,
    ops.Builtin: builtins.emit,
    ops.Call: calls.call,
    ops.VirtualCall: calls.call_virtual,
    ops.Trap: _trap,
    ops.Unreachable: lambda body, operation: body.builder.unreachable(),
    ops.If: _if,
    ops.Block: _block,
    ops.Exit: lambda body, operation: body.builder.jump(body.labels[operation.target]),
    ops.Loop: _loop,
    ops.Piece: _piece,
}
