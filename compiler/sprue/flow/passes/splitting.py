"""Cuts very long blocks into pieces of moderate size, since LLVM's time grows faster than a function's length."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sprue.flow import ops, walk
from sprue.flow.ops import Operation

_PIECE_OPERATIONS = 350
_FEWEST_PIECES = 4


def split(function: ops.Function) -> None:
    blocks = [each for each in walk.operations(function.body) if isinstance(each, ops.Block) and each.may_split]
    has_pieces = False
    for block in reversed(blocks):  # an inner one first, after which it counts as short
        runs = list(_runs(block.body))
        if len(runs) >= _FEWEST_PIECES:
            block.body = [ops.Piece(run[0].origin, None, free_temps(run), run) for run in runs]
            has_pieces = True
    if has_pieces:
        function.shared = _shared_locals(function)


def own_operations(body: list[Operation]) -> Iterator[Operation]:
    """Those that are compiled into one function with the body."""
    pending = list(reversed(body))
    while pending:
        yield (operation := pending.pop())
        for inner in () if isinstance(operation, ops.Piece) else reversed(walk.bodies(operation)):
            pending += reversed(inner)


def _runs(body: list[Operation]) -> Iterator[list[Operation]]:
    """Each ends where no temporary that it defines is still needed."""
    last_use = {
        used: index
        for index, outer in enumerate(body)
        for each in own_operations([outer])
        for used in walk.inputs(each)
    }
    start = size = needed_until = 0
    for index, operation in enumerate(body):
        size += sum(1 for _ in own_operations([operation]))
        needed_until = max([needed_until, *(last_use.get(each, 0) for each in walk.results(operation))])
        if index == len(body) - 1 or (size >= _PIECE_OPERATIONS and needed_until <= index):
            yield body[start : index + 1]
            start, size = index + 1, 0


def free_temps(run: list[Operation]) -> list[ops.Temp]:
    operations = list(own_operations(run))
    defined = {result for each in operations for result in walk.results(each)}
    used = (used for each in operations for used in walk.inputs(each) if isinstance(used, ops.Temp))
    return list(dict.fromkeys(each for each in used if each not in defined))


def named_locals(body: list[Operation]) -> list[ops.Local]:
    used = (used for each in own_operations(body) for used in walk.inputs(each))
    return list(dict.fromkeys(each for each in used if isinstance(each, ops.Local)))


def _shared_locals(function: ops.Function) -> list[ops.Local]:
    """Those that two parts name, and those whose address could outlast the piece that takes it."""
    pieces = [
        each.body for each in walk.operations(function.body) if isinstance(each, ops.Piece) and not each.has_versions
    ]
    in_pieces = Counter(local for piece in pieces for local in named_locals(piece))
    outside = set(named_locals(function.body))
    return [
        local
        for local, count in in_pieces.items()
        if (count > 1 or local in outside or local.is_addressed) and local is not function.result
    ]
