"""Finds the strings that need not be made: those that are only looked at, and the partial results of `+`.

A function that only looks at a parameter, or keeps it in one place, has a variant that takes it unmade.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from sprue.check import typed
from sprue.conversions.plan import Op
from sprue.flow import ops, walk
from sprue.flow.ops import Operand, Operation, Temp
from sprue.primitives import registry
from sprue.primitives.records import Special
from sprue.types.scalars import CHAR, SIZE, STR

_NOT_KEPT = (typed.Range, ops.Converting)  # the origins of another range, and of the text that a trap shows
# How often a call makes the strings that it is given as excerpts; None if it makes one before anything else.
Makings = Callable[[ops.Variant], int | None]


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
            return operation.primitive.implementation in (Special.LENGTH, Special.HASH)
        case ops.Read(place=place):
            return isinstance(place, ops.Element) and place.sequence is text
    return isinstance(operation, ops.Append | ops.Range | ops.Release | ops.FailedCast) or is_join(operation)


def making(origin: ops.Origin, result: Temp, excerpt: Operand) -> ops.Range:
    return ops.Range(origin, result, [excerpt, ops.Const(origin.span, SIZE, 0)])


def _taking(call: ops.Call, is_unmade: Callable[[Operand], bool]) -> ops.Variant:
    numbered = enumerate(call.operands, len(call.callee.function.parameters) - len(call.operands))
    return call.callee._replace(excerpts=tuple([position for position, each in numbered if is_unmade(each)]))


def _makings_by(operation: Operation, text: Temp, makings: Makings) -> int | None:
    if isinstance(operation, ops.Call):
        return makings(_taking(operation, lambda each: each is text))
    if isinstance(operation, ops.Retain | ops.Copy):
        return 1
    return 0 if _only_looks(operation, text) else None


def only_looked_at(operations: Sequence[Operation], makings: Makings) -> set[Temp]:
    """Or else kept in one place, outside any loop of their own. So none is made more often than it would have been."""
    found = {each.result: 0 for each in operations if each.result and _has_bytes_at_hand(each)}
    if not found:
        return set()
    innermost = {each: loop for loop in operations if isinstance(loop, ops.Loop) for each in walk.operations(loop.body)}
    home = {each.result: innermost.get(each) for each in operations if each.result in found}
    for operation in operations:
        for text in {each for each in walk.inputs(operation) if isinstance(each, Temp) and each in found}:
            count = _makings_by(operation, text, makings)
            if count is None or (count and (found[text] + count > 1 or innermost.get(operation) is not home[text])):
                del found[text]
            else:
                found[text] += count
    return set(found)


def makings_in(function: ops.Function, makings: Makings) -> int | None:
    """Of the parameters that arrive as excerpts."""
    unmade, count = {function.parameters[position] for position in function.variant.excerpts}, 0
    for operation in walk.operations(function.body):
        if unmade.isdisjoint(operation.operands):
            continue
        if operation.origin is function.variant.function:
            if not isinstance(operation, ops.Excerpt):
                return None
            unmade.add(operation.result)
        elif isinstance(operation, ops.Call):
            count += makings(operation.callee) or 0
        else:
            count += isinstance(operation, ops.Range) and not isinstance(operation.origin, _NOT_KEPT)
    return count


def adapt_users(bodies: list[list[Operation]]) -> None:
    """A string that is kept is made there. So is one that a failed parse shows."""
    for body in bodies:
        for index, operation in enumerate(body):
            if isinstance(operation, ops.Call):
                operation.callee = _taking(operation, lambda each: each.type is ops.EXCERPT)
            elif isinstance(operation, ops.Retain | ops.Copy) and operation.operands[0].type is ops.EXCERPT:
                body[index] = making(operation.origin, operation.result, operation.operands[0])
        if body and isinstance(trap := body[-1], ops.FailedCast) and trap.operands[0].type is ops.EXCERPT:
            body.insert(-1, made := making(trap.origin, Temp(STR), trap.operands[0]))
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
