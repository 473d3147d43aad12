"""Finds the strings that need not be made: those that are only looked at, and the partial results of `+`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from sprue.conversions.plan import Op
from sprue.flow import ops, walk
from sprue.flow.ops import Operation, Temp
from sprue.primitives import registry
from sprue.types.scalars import CHAR, SIZE, STR


def is_join(operation: Operation) -> bool:
    return isinstance(operation, ops.Arithmetic) and operation.result.type is STR


def _has_bytes_at_hand(operation: Operation) -> bool:
    if isinstance(operation, ops.Builtin):
        return operation.primitive is registry.TO_STRING and operation.operands[0].type is CHAR
    return isinstance(operation, ops.Range) and operation.result.type is STR


def _only_looks(operation: Operation, text: Temp) -> bool:
    """`.bytes()` does more: a zero follows those, and they last as long as the string."""
    match operation:
        case ops.Compare():
            return operation.operator in ("==", "!=")
        case ops.Convert():
            return operation.step.op is Op.PARSE
        case ops.Builtin():
            return operation.primitive is registry.LENGTH
        case ops.Read(place=place):
            return isinstance(place, ops.Element) and place.sequence is text
    return isinstance(operation, ops.Append | ops.Range | ops.Release | ops.FailedCast) or is_join(operation)


def only_looked_at(operations: Sequence[Operation]) -> set[Temp]:
    found = {each.result for each in operations if each.result and _has_bytes_at_hand(each)}
    for operation in operations if found else ():
        used = [each for each in walk.inputs(operation) if isinstance(each, Temp) and each in found]
        found.difference_update(each for each in used if not _only_looks(operation, each))
    return found


def make_for_traps(bodies: list[list[Operation]]) -> None:
    """A failed parse shows its text, which is then made after all."""
    for body in bodies:
        if body and isinstance(trap := body[-1], ops.FailedCast) and trap.operands[0].type is ops.EXCERPT:
            made = ops.Range(trap.origin, Temp(STR), [trap.operands[0], ops.Const(trap.origin.span, SIZE, 0)])
            body.insert(-1, made)
            trap.operands = [made.result]


def join_in_place(bodies: list[list[Operation]]) -> None:
    """`+` appends to its left side if that is about to be released, or is the variable that the result replaces."""
    if not (joining := [body for body in bodies if any(map(is_join, body))]):
        return
    places = {each.result: each.place for body in bodies for each in body if isinstance(each, ops.Read)}
    uses = Counter(used for body in bodies for each in body for used in walk.inputs(each))
    for body in joining:
        for index in reversed(range(len(body))):
            if not (is_join(join := body[index]) and isinstance(left := join.operands[0], Temp) and join.result):
                continue
            end = next((at for at in range(index + 1, len(body)) if not isinstance(body[at], ops.Release)), len(body))
            origin, tail, releases = join.origin, join.operands[1:], body[index + 1 : end]
            others = [each for each in releases if each.operands[0] is not left]
            if len(others) < len(releases) and uses[left] == 2:
                local = ops.Local(STR)
                body[index:end] = [
                    ops.Write(origin, None, [left], local),
                    ops.Append(origin, None, tail, local),
                    ops.Take(origin, join.result, (), local),
                    *others,
                ]
            elif isinstance(variable := places.get(left), ops.Local) and _replaces(body[end : end + 1], variable, join):
                body[index : end + 1] = [ops.Append(origin, None, tail, variable), *releases]


def _replaces(following: Sequence[Operation], variable: ops.Local, join: Operation) -> bool:
    return any(
        isinstance(each, ops.Write) and each.place is variable and each.operands[0] is join.result for each in following
    )
