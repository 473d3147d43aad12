"""Where variables live, and assignment to any place."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.check.places import is_place
from sprue.flow import ops
from sprue.flow.building import conversions
from sprue.flow.building.draft import Draft
from sprue.flow.building.expressions import arithmetic, as_it_is, evaluate, find, initialise, keeper_before
from sprue.flow.effects import called_by_steps
from sprue.flow.ops import Operand, Origin, Place, Temp
from sprue.types.declared import Field, Struct, underlying
from sprue.types.layout import is_counted, layout_of
from sprue.types.scalars import SCALARS, STR, Type

_GROUP = 64  # counted variables, past which a block releases them together


def _local(variable: typed.Variable) -> ops.Local:
    return ops.Local(variable.type, variable.name, variable.is_addressed, variable.is_addressed and variable.is_mutable)


def _note(draft: Draft, variable: typed.Variable, holder: Place) -> None:
    """Make what follows in the scope see the variable, for a debugger."""
    if not draft.settings.notes_bindings or variable.is_global or not variable.name.isidentifier():
        return
    binding = draft.within = ops.Binding(draft.within, variable, holder if isinstance(holder, ops.Const) else None)
    while isinstance(holder, ops.Field):
        binding.offset += layout_of(holder.owner.type).offsets[holder.index]
        holder = holder.owner
    if isinstance(holder, Temp | ops.Local):
        holder.bindings += (binding,)


def bind(draft: Draft, origin: Origin, variable: typed.Variable, value: Operand) -> None:
    """Name a value that stays good and unchanged for as long as the scope."""
    is_in_memory = ops.is_in_memory(variable.type)
    if variable.is_addressed and (isinstance(value, ops.Const) or not is_in_memory):
        draft.variables[variable] = local = _local(variable)
        draft.write(origin, local, value)
        draft.own(local)
        _note(draft, variable, value if variable.role == "parameter" else local)  # a debugger may stop before the write
        return
    is_made = isinstance(value, ops.Const) and underlying(value.type) not in SCALARS and not typed.named_function(value)
    if is_made or (draft.settings.is_as_written and variable.role != "parameter"):
        value = draft.compute(ops.Read(origin, Temp(value.type), (), value))  # made once, and not at each use
    if isinstance(value, Temp) and not value.name:
        value.name = variable.name
    draft.variables[variable] = value
    _note(draft, variable, value)


def independent(draft: Draft, node: typed.Expr) -> Operand:
    """The value, with nothing borrowed and every temporary gone. The caller must see to its count."""
    with draft.scope(node):
        if not ops.is_in_memory(node.type):
            return draft.take(node, evaluate(draft, node))
        if is_counted(node.type) and is_place(node):  # a copy, since that may turn out to be needless
            return draft.take(node, draft.copy(node, evaluate(draft, node)))
        initialise(draft, node, local := ops.Local(node.type))
    value = draft.take_local(node, local)
    draft.disown(value)
    return value


def declare(draft: Draft, node: typed.Declare) -> None:
    variable, place = node.variable, draft.reserved.get(node.variable)
    is_value = not (variable.is_mutable or variable.is_addressed or variable.is_global)
    if place is None and is_value and not isinstance(node.value, typed.Zero):
        value = independent(draft, node.value)
        if isinstance(value, Temp):
            draft.own(value)
        bind(draft, node, variable, value)
        return
    place = draft.variables[variable] = place or (
        ops.Global(variable.type, variable) if variable.is_global else _local(variable)
    )
    with draft.scope(node):
        initialise(draft, node.value, place)
    if isinstance(place, ops.Local):
        draft.own(place)
    _note(draft, variable, place)


def _record(types: Sequence[Type]) -> Struct:
    record = Struct("locals")
    record.fields = [Field(str(index), type_) for index, type_ in enumerate(types)]
    return record


def reserve(draft: Draft, block: typed.Block) -> None:
    """Give a long block's variables storage, so that it can be cut between any two statements.

    Many counted ones share a record, or each way out of the block would have to release them one by one.
    """
    variables = [each.variable for each in block.statements if isinstance(each, typed.Declare)]
    variables = [each for each in variables if not each.is_global]
    draft.reserved.update({each: _local(each) for each in variables})
    counted = [each for each in variables if is_counted(each.type)]
    if len(counted) < _GROUP:
        return
    groups = [counted[start : start + _GROUP] for start in range(0, len(counted), _GROUP)]
    type_ = _record([_record([each.type for each in group]) for group in groups])
    is_addressed = any(each.is_addressed for each in counted)
    record = ops.Local(type_, "locals", is_addressed, is_addressed)
    draft.do(ops.Zero(block, None, (), record, is_natural=False))
    draft.own(record)
    for number, group in enumerate(groups):
        part = ops.Field(type_.fields[number].type, record, number)
        draft.reserved.update({each: ops.Field(each.type, part, index) for index, each in enumerate(group)})


def assign(draft: Draft, node: typed.Assign) -> None:
    """The right side runs first, with its own conversion. A compound assignment finds the target's address twice."""
    right, calls_later = _right_side(node.value) if node.is_compound else (node.value, False)
    keep = Draft.past_calls if calls_later else as_it_is
    with draft.scope(node):
        value = keeper_before(draft, [node.target], keep)(draft, right, evaluate(draft, right))
        place = find(draft, node.target, keep)
        if node.is_compound and place.type is STR and _is_plain_update(node.value):
            draft.do(ops.Append(node, None, [value], place))
            return
        if node.is_compound:
            value = _updated(draft, node.value, place, value)
        if is_counted(value.type) and ops.is_in_memory(value.type):
            value = draft.past_statements(node, value)  # the old value may be all that keeps its bytes alive
        draft.do(ops.Write(node, None, [draft.take(node, value)], place, replaces=True))


def _is_plain_update(update: typed.Expr) -> bool:
    return isinstance(update, typed.Binary) and isinstance(update.left, typed.Previous)


def _right_side(update: typed.Expr) -> tuple[typed.Expr, bool]:
    """The right side of a compound assignment, and whether the rest of it calls a user-defined conversion."""
    right, calls = None, False
    while not isinstance(update, typed.Previous):
        if isinstance(update, typed.Convert):
            calls |= any(called_by_steps(update.steps))
            update = update.operand
        else:
            assert isinstance(update, typed.Binary) and right is None
            right = update.right
            update = update.left
    assert right
    return right, calls


def _updated(draft: Draft, update: typed.Expr, target: Place, right: Operand) -> Operand:
    if isinstance(update, typed.Convert):
        return conversions.convert(draft, update, _updated(draft, update.operand, target, right))
    if isinstance(update, typed.Binary):
        return arithmetic(draft, update, [_updated(draft, update.left, target, right), right])
    return draft.read(update, target)
