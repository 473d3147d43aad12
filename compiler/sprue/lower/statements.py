"""Runs statements, releasing what each scope owns on every way out of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sprue.check import typed
from sprue.check.places import root_variable
from sprue.check.walk import descendants
from sprue.lower import bitfields, counting, ir, places, sequences, splitting, traps
from sprue.lower import representation as rep
from sprue.lower.body import Body, Exit
from sprue.lower.expressions import condition, initialise
from sprue.lower.ir import Value
from sprue.types.composite import Array, List, Optional, Vector
from sprue.types.declared import Bitstruct, underlying
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import STR, IntType


def run(body: Body, statements: Sequence[typed.Statement]) -> None:
    if pieces := splitting.pieces_of(statements):
        splitting.run_in_pieces(body, pieces, _run_in_order)
    else:
        _run_in_order(body, statements)


def _run_in_order(body: Body, statements: Sequence[typed.Statement]) -> None:
    for statement in statements:
        if not body.builder.is_open and body.unit.emitted is None:
            return
        _EMITTERS[type(statement)](body, statement)


def run_block(body: Body, block: typed.Block) -> None:
    with body.scope():
        run(body, block.statements)


def _declare(body: Body, node: typed.Declare) -> None:
    variable = node.variable
    is_own = not variable.is_global and variable not in body.lent
    if is_own:
        body.variables[variable] = body.slot(variable.type)
    with body.scope():
        initialise(body, node.value, body.address(variable))
    if is_own:
        body.own(body.address(variable), variable.type, is_variable=True)


def _bind(body: Body, variable: typed.Variable, value: Value) -> None:
    slot = body.variables[variable] = body.slot(variable.type)
    body.put(value, slot, variable.type)
    body.own(slot, variable.type, is_variable=True)


def _assign(body: Body, node: typed.Assign) -> None:
    """The right side runs first, since it may move the target."""
    target, type_ = node.target, node.target.type
    owner = target.owner if isinstance(target, typed.Field) and places.is_bit_field(target) else None
    with body.scope():
        if node.is_compound:
            operation = node.value
            while isinstance(operation, typed.Convert):
                operation = operation.operand
            assert isinstance(operation, typed.Binary)
            body.known = {operation.right: body.value(operation.right)}
            address = places.locate(body, owner or target)
            if type_ is STR and isinstance(node.value, typed.Binary):
                tail = body.peek(node.value.right)
                body.note_place(node.span)
                body.runtime("strings.append", "void", address, tail)
                body.known = {}
                return
            body.previous = _read(body, target, address)
            value = body.peek(node.value)
            body.known = {}
        else:
            is_direct = isinstance(target, typed.Load) and not is_counted(type_)
            value = body.peek(node.value) if is_direct else body.value(node.value)
            address = places.locate(body, owner or target)
        _replace(body, target, address, value)


def _read(body: Body, target: typed.Expr, address: Value) -> Value:
    if isinstance(target, typed.Field) and isinstance(packed := target.owner.type, Bitstruct):
        return bitfields.extract(body.builder, rep.load(body.builder, address, packed), packed.fields[target.index])
    return rep.load(body.builder, address, target.type)


def _replace(body: Body, target: typed.Expr, address: Value, value: Value) -> None:
    builder, type_ = body.builder, target.type
    if isinstance(target, typed.Field) and isinstance(packed := target.owner.type, Bitstruct):
        value = bitfields.insert(builder, rep.load(builder, address, packed), packed.fields[target.index], value)
        type_ = packed
    elif is_counted(type_):
        # The new value is counted before the old is released: the old may be all that keeps it alive.
        value = body.take(body.hold(value, type_), type_)
        counting.release_at(body, address, type_)
    rep.store(builder, value, address, type_)


def _evaluate(body: Body, node: typed.Evaluate) -> None:
    with body.scope():
        body.peek(node.expression)


def _arm(body: Body, arm: typed.Arm, otherwise: str) -> None:
    """Run the arm's body if its condition holds, and go to `otherwise` if not."""
    builder = body.builder
    if arm.binding is None:
        builder.continue_if(condition(body, arm.condition), otherwise)
        run_block(body, arm.body)
        return
    type_ = arm.condition.type
    assert isinstance(type_, Optional)
    slot = body.slot(type_)
    with body.scope():
        initialise(body, arm.condition, slot)
    builder.continue_if(rep.has_content(builder, rep.load(builder, slot, type_), type_), otherwise)
    with body.scope():
        body.variables[arm.binding] = body.own(slot, arm.binding.type, is_variable=True)  # the content comes first
        run_block(body, arm.body)


def _if(body: Body, node: typed.If) -> None:
    builder = body.builder
    after = builder.label("endif")
    for arm in node.arms:
        otherwise = builder.label("else")
        _arm(body, arm, otherwise)
        builder.jump(after)
        builder.start(otherwise)
    if node.otherwise:
        run_block(body, node.otherwise)
    builder.start(after)


@contextmanager
def _loop(body: Body, node: typed.Statement, metadata: str = "") -> Iterator[str]:
    """A loop that starts again at the end of the `with` block. Yields the label that ends it."""
    builder, outer = body.builder, body.exits
    head, after = builder.label("loop"), builder.label("done")
    body.exits = {**outer, "continue": Exit(head, body.depth), "break": Exit(after, body.depth)}
    builder.start(head)
    traps.poll_interrupt(body, node.span)
    yield after
    builder.jump(head, metadata)
    builder.start(after)
    body.exits = outer


def _while(body: Body, node: typed.While) -> None:
    with _loop(body, node) as after:
        _arm(body, node.arm, after)


def _counter(body: Body, loop: typed.ForRange | typed.ForEach, start: Value, stop: Value) -> tuple[Value, str]:
    """The address of a loop's counter, set to where its vector version ended, and the metadata for the rest."""
    from sprue.lower.vectorise.loop import run_ahead  # most snippets have no loop

    builder, metadata = body.builder, ""
    if ahead := run_ahead(body, loop, start, stop):
        start, metadata = builder.binary("add", start, builder.cast("trunc", ahead.passes, start.type)), ahead.metadata
        body.unit.vectorised.update(descendants(loop.body))
    counter = builder.alloca(16, 16)
    builder.store(start, counter)
    return counter, metadata


def _for_range(body: Body, node: typed.ForRange) -> None:
    builder, type_ = body.builder, underlying(node.variable.type)
    assert isinstance(type_, IntType)
    with body.scope():
        start, stop = body.peek(node.start), body.peek(node.stop)
    counter, metadata = _counter(body, node, start, stop)
    with _loop(body, node, metadata) as after, body.scope():
        index = builder.load(start.type, counter)
        builder.continue_if(builder.icmp("slt" if type_.signed else "ult", index, stop), after)
        builder.store(builder.binary("add nsw" if type_.signed else "add nuw", index, 1), counter)
        _bind(body, node.variable, index)
        run_block(body, node.body)


def _for_each(body: Body, node: typed.ForEach) -> None:
    """A list is read afresh each time round, so the body may change it."""
    builder, source = body.builder, node.sequence
    with body.scope():
        start, limit = ir.word(0), None
        if isinstance(source, typed.Range) and isinstance(source.sequence.type, List):
            sequence, start, limit = places.bounds(body, source)
            source = source.sequence
            sequence = body.hold(sequence, source.type)
        elif isinstance(source.type, Array | Vector) and (root_variable(source) or isinstance(source, typed.Const)):
            sequence = places.locate(body, source)
        else:
            sequence = body.hold(body.peek(source), source.type)
            sequence = body.in_memory(sequence, source.type) if isinstance(source.type, Vector) else sequence
        (counter, metadata), element = _counter(body, node, start, ir.word(-1)), node.variable.type
        with _loop(body, node, metadata) as after, body.scope():
            index = builder.load("i64", counter)
            data, length = sequences.view(body, sequence, source.type)
            length = builder.intrinsic("umin", "i64", [length, limit]) if limit else length
            builder.continue_if(builder.icmp("ult", index, length), after)
            builder.store(builder.binary("add nuw", index, 1), counter)
            _bind(body, node.variable, rep.load(builder, builder.offset(data, index, size_of(element)), element))
            run_block(body, node.body)


def _return(body: Body, node: typed.Return) -> None:
    if node.value:
        with body.scope():
            initialise(body, node.value, body.result_slot)
    body.leave(body.exits["return"])


_EMITTERS: dict[type, Callable[[Body, Any], None]] = {
    typed.Block: run_block,
    typed.Declare: _declare,
    typed.Assign: _assign,
    typed.Evaluate: _evaluate,
    typed.If: _if,
    typed.While: _while,
    typed.ForRange: _for_range,
    typed.ForEach: _for_each,
    typed.Return: _return,
    typed.Jump: lambda body, node: body.leave(body.exits[node.keyword]),
}
