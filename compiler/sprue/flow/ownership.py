"""Who owns what, for each operation. Building follows these rules, and the verifier holds every pass to them.

A counted result is owned unless it is a view, and must then be consumed exactly once on every path. A view shares its
count or its bytes with its sources, and is good only until one of them changes or is released. Calls borrow.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from sprue.conversions.plan import Op
from sprue.conversions.references import is_erased
from sprue.flow import ops, walk
from sprue.flow.effects import Effects, formats, spoilt_by_builtin
from sprue.flow.memory import EVERYTHING, Aspect, Home, Lengths, Reach, field_home, spoilt_in, viewed_in
from sprue.flow.ops import Operand, Operation, Place
from sprue.primitives.records import Operator, Special
from sprue.types.composite import List
from sprue.types.declared import Class
from sprue.types.layout import is_counted
from sprue.types.scalars import BigIntType, Type

Basis = ops.Basis


def can_dangle(type_: Type) -> bool:
    return is_counted(type_) or ops.is_in_memory(type_) or type_ is ops.EXCERPT or type_ is ops.MEASURE


def consumed(operation: Operation) -> Sequence[Operand]:
    if isinstance(operation, ops.Write | ops.Release) or (isinstance(operation, ops.Convert) and operation.moves):
        return operation.operands
    is_push = isinstance(operation, ops.Builtin) and operation.primitive.implementation is Special.PUSH
    return operation.operands[1:] if is_push else ()


def _home_of(root: Place) -> Home | None:
    """None if a pointer or a slice leads to it."""
    if isinstance(root, ops.Global):
        return root.variable
    if isinstance(root, ops.Field):
        assert isinstance(root.owner.type, Class)
        return field_home(root.owner.type, root.index)
    return walk.holding_list(root)


def _sources_of(place: Place) -> list[Basis]:
    root, is_bytes = walk.root(place), ops.is_in_memory(place.type)
    if isinstance(root, ops.Cursor):
        return [*root.sources]
    if isinstance(root, ops.Local):
        return [root, Aspect(Reach.ALL, is_bytes)] if root.is_exposed else [root]
    if isinstance(root, ops.Const):
        return []
    holders = [each for each in walk.leaves(root) if isinstance(each, ops.Temp) and can_dangle(each.type)]
    holders = [each for each in holders if each.type is not ops.MEASURE]  # what is read outlasts that
    return (
        [*holders] if isinstance(root, ops.Temp) else [*holders, *viewed_in(_home_of(root) or Reach.POINTED, is_bytes)]
    )


def viewed(operation: Operation) -> list[Basis] | None:
    """The sources of a result that can dangle, or None if it is not a view."""
    match operation:
        case ops.Read():
            return _sources_of(operation.place)
        case ops.Excerpt():
            return _temps(operation)
        case ops.Measure(operands=[items]):
            assert isinstance(items.type, List)
            return [*_temps(operation), Aspect(Lengths(items.type), True), Aspect(Reach.ALL, False)]
        case ops.Convert(step=step, moves=False):
            if step.op is Op.PARSE or (step.op is Op.NUMERIC and not isinstance(step.source, BigIntType)):
                return None
            if step.op is Op.LOAD_SLICE or (step.op is Op.DOWNCAST and _is_boxed(step.target)):
                return [*_temps(operation), *viewed_in(Reach.POINTED, ops.is_in_memory(step.target))]
            return _temps(operation)
        case ops.Builtin(primitive=primitive):
            picks_one = isinstance(primitive.implementation, Operator) and len(operation.operands) > 1
            return _temps(operation) if picks_one or primitive.implementation is Special.OPAQUE else None
    return None


def _is_boxed(type_: Type) -> bool:
    return not (is_erased(type_) or isinstance(type_, Class))


def _temps(operation: Operation) -> list[Basis]:
    return [each for each in operation.operands if isinstance(each, ops.Temp)]


def runs_code(operation: Operation, effects: Effects) -> bool:
    """Whether the program's own code may run while the operands are in use."""
    if isinstance(operation, ops.Call | ops.VirtualCall):
        return True
    is_builtin = isinstance(operation, ops.Builtin) and formats(operation.primitive)
    if is_builtin or isinstance(operation, ops.Trap | ops.FailedCast):
        return any(effects.has_own_text(each.type) for each in operation.operands)
    return False


def changed(operation: Operation, effects: Effects) -> Collection[Basis]:
    """The sources whose views are no longer good afterwards."""
    if isinstance(operation, ops.Append) or (isinstance(operation, ops.Write) and operation.replaces):
        root, drops_references = walk.root(operation.place), is_counted(operation.place.type)
        if isinstance(root, ops.Local):
            return [root, *spoilt_in(Reach.POINTED, drops_references)] if root.is_exposed else [root]
        return spoilt_in(_home_of(root) or Reach.ALL, drops_references)
    if isinstance(operation, ops.Call):
        return effects.spoilt_by(operation.callee.function)
    if isinstance(operation, ops.VirtualCall):
        return effects.spoilt_by(operation.method)
    if isinstance(operation, ops.Builtin) and (operation.primitive.resizes or operation.primitive.stores):
        return spoilt_by_builtin(operation.primitive, operation.operands[0].type)
    return EVERYTHING if runs_code(operation, effects) else ()
