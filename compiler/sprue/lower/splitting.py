"""Cuts a very long block into functions of moderate size, since LLVM's time grows faster than a function's length.

The block's variables live in one record. Each piece works on its own copies of the plain ones, so that its loops
keep them in registers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sprue.check import typed
from sprue.check.walk import descendants
from sprue.lower import ir
from sprue.lower import representation as rep
from sprue.lower.body import Body, Exit
from sprue.lower.ir import Value
from sprue.types.composite import VOID_POINTER, array_of
from sprue.types.declared import Field, Struct
from sprue.types.layout import is_counted, layout_of, size_of
from sprue.types.scalars import Type

_FEWEST_STATEMENTS = 64
_PIECE_NODES = 500
_FEWEST_PIECES = 4
Statements = Sequence[typed.Statement]


def pieces_of(statements: Statements) -> list[list[typed.Statement]] | None:
    """None if the block is short enough as it is."""
    if len(statements) < _FEWEST_STATEMENTS:
        return None
    pieces: list[list[typed.Statement]] = []
    room = 0
    for statement in statements:
        if room <= 0:
            pieces.append([])
            room = _PIECE_NODES
        pieces[-1].append(statement)
        room -= sum(1 for _ in descendants(statement))
    return pieces if len(pieces) >= _FEWEST_PIECES else None


def _declared(piece: Statements) -> list[typed.Variable]:
    return [each.variable for each in piece if isinstance(each, typed.Declare) and not each.variable.is_global]


def _read(piece: Statements) -> dict[typed.Variable, None]:
    return {node.variable: None for each in piece for node in descendants(each) if isinstance(node, typed.Load)}


def _record(types: Sequence[Type]) -> Struct:
    record = Struct("locals")
    record.fields = [Field("", type_) for type_ in types]
    return record


class _Shared:
    """The record: the block's own variables, then the addresses of the result and of outer variables."""

    def __init__(self, body: Body, pieces: Sequence[Statements]) -> None:
        used = {variable: None for piece in pieces for variable in _read(piece)}
        outer = [variable for variable in used if variable in body.variables]
        groups = [_record([variable.type for variable in _declared(piece)]) for piece in pieces]
        self.type = _record([*groups, array_of(VOID_POINTER, 1 + len(outer))])
        *starts, self.result_offset = layout_of(self.type).offsets
        self.own = {
            variable: start + offset
            for piece, group, start in zip(pieces, groups, starts, strict=True)
            for variable, offset in zip(_declared(piece), layout_of(group).offsets, strict=True)
        }
        self.outer = {variable: self.result_offset + 8 * index for index, variable in enumerate(outer, 1)}

    def address(self, body: Body, record: Value, variable: typed.Variable) -> Value:
        if variable in self.own:
            return body.builder.offset(record, self.own[variable])
        return body.builder.load("ptr", body.builder.offset(record, self.outer[variable]))


def _write_piece(parent: Body, shared: _Shared, piece: Statements, run: Callable[[Body, Statements], None]) -> str:
    """The function returns 0 at its end, or the number of the exit that it takes."""
    body = parent.sibling("i32", ["ptr"])
    builder, (record,) = body.builder, body.arguments
    builder.attributes += " noinline"
    body.result_slot = builder.load("ptr", builder.offset(record, shared.result_offset))
    body.lent = set(_declared(piece))
    copies = []
    for variable in {**_read(piece), **dict.fromkeys(_declared(piece))}:
        if variable in shared.own or variable in shared.outer:
            home = body.variables[variable] = shared.address(body, record, variable)
            if not (variable.is_addressed or is_counted(variable.type) or rep.in_memory(variable.type)):
                copy = body.variables[variable] = body.in_memory(rep.load(builder, home, variable.type), variable.type)
                copies += [(home, copy, variable.type)] if variable.is_mutable or variable in body.lent else []
    body.exits = {name: Exit(builder.label(name), 0) for name in parent.exits}
    run(body, piece)
    labels, end = [builder.label("finished"), *(each.label for each in body.exits.values())], builder.label("end")
    for label in labels:
        builder.start(label)
        builder.jump(end)
    builder.start(end)
    status = builder.phi([(ir.constant("i32", number), label) for number, label in enumerate(labels)])
    for home, copy, type_ in copies:
        rep.store(builder, rep.load(builder, copy, type_), home, type_)
    body.finish(status)
    return builder.symbol


def run_in_pieces(body: Body, pieces: Sequence[Statements], run: Callable[[Body, Statements], None]) -> None:
    builder, shared = body.builder, _Shared(body, pieces)
    # Zeros can be released, so it does not matter how many of the variables come to be initialised.
    record = body.own(body.slot(shared.type), shared.type, is_variable=True)
    builder.zero_bytes(record, size_of(shared.type))
    builder.store(body.result_slot, builder.offset(record, shared.result_offset))
    for variable, offset in shared.outer.items():
        builder.store(body.variables[variable], builder.offset(record, offset))
    body.variables.update({variable: shared.address(body, record, variable) for variable in shared.own})
    exits = {number: builder.label(name) for number, name in enumerate(body.exits, 1)}
    for piece in pieces:
        onward = builder.label("on")
        builder.switch(body.call(_write_piece(body, shared, piece, run), "i32", record), onward, exits)
        builder.start(onward)
    after = builder.label("after")
    builder.jump(after)
    for label, exit in zip(exits.values(), body.exits.values(), strict=True):
        builder.start(label)
        body.leave(exit)
    builder.start(after)
