"""Evaluates expressions and finds places, left to right.

A value is first only a view of where it lies. It is copied if code that could disturb that memory runs before its
last use. A reference on the way to a place is such a value, and the place's address waits until the place is used.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sprue.check import typed
from sprue.check.places import is_place
from sprue.check.walk import descendants
from sprue.conversions.plan import Op, Step
from sprue.flow import ops, walk
from sprue.flow.building import conversions
from sprue.flow.building.draft import Draft
from sprue.flow.effects import formats
from sprue.flow.ops import Operand, Origin, Place, Temp
from sprue.flow.ownership import can_dangle
from sprue.primitives import registry
from sprue.primitives.records import Fixed, Special
from sprue.types.composite import Array, List, Optional, Pointer, Vector, array_of, pointer_to
from sprue.types.constants import number_text
from sprue.types.declared import Bitstruct, Class
from sprue.types.layout import is_counted
from sprue.types.scalars import BOOL, NEVER, SIZE, STR, VOID, Type, is_untyped

# Makes a value last as long as it is needed: `Draft.past_calls`, `Draft.past_statements` or `as_it_is`.
Keeper = Callable[[Draft, Origin, Operand], Operand]
_LONGEST_WRITTEN_FILL = 16  # elements. These are written one by one, which the vectoriser understands


def as_it_is(draft: Draft, origin: Origin, value: Operand) -> Operand:
    return value


def keeper_before(draft: Draft, later: Sequence[typed.Expr], keep: Keeper) -> Keeper:
    return Draft.past_calls if keep is as_it_is and any(map(draft.effects.disturbs, later)) else keep


def evaluate(draft: Draft, node: typed.Expr) -> Operand:
    return _BUILDERS[type(node)](draft, node)


def evaluate_all(draft: Draft, nodes: Sequence[typed.Expr], keep: Keeper = as_it_is) -> list[Operand]:
    first_at_risk = next((index for index, node in enumerate(nodes) if can_dangle(node.type)), len(nodes))
    later = range(len(nodes) - 1, first_at_risk, -1) if keep is as_it_is else ()
    last_disturbance = next((index for index in later if draft.effects.disturbs(nodes[index])), 0)
    return [
        (Draft.past_calls if index < last_disturbance else keep)(draft, node, evaluate(draft, node))
        for index, node in enumerate(nodes)
    ]


def condition(draft: Draft, node: typed.Expr) -> Operand:
    with draft.scope(node):
        return evaluate(draft, node)


def size_constant(origin: Origin, number: int) -> ops.Const:
    return ops.Const(origin.span, SIZE, number)


def _result(type_: Type) -> Temp | None:
    return None if type_ in (VOID, NEVER) else Temp(type_)


def _done(draft: Draft, operation: ops.Operation) -> Operand:
    draft.do(operation)
    return operation.result or ops.Const(operation.origin.span, VOID, ())


# Places


def find(draft: Draft, node: typed.Expr, keep: Keeper = as_it_is) -> Place:
    """Run the operands of a place. A value that lives nowhere is its own place."""
    match node:
        case typed.Load(variable=variable):
            return ops.Global(node.type, variable) if variable.is_global else draft.variables[variable]
        case typed.Field(owner=owner):
            return ops.Field(node.type, _holder(draft, owner, not isinstance(owner.type, Class), keep), node.index)
        case typed.Index(sequence=sequence):
            is_inline = isinstance(sequence.type, Array | Vector)
            holder = _holder(draft, sequence, is_inline, keeper_before(draft, [node.index], keep))
            check = None if isinstance(sequence.type, Pointer) else node.span
            return ops.Element(node.type, holder, evaluate(draft, node.index), check)
        case typed.Dereference(pointer=typed.Load(variable=variable)) if variable in draft.receiver:
            place = draft.receiver[variable]
            if isinstance(place, ops.Anchor):
                return ops.Anchor(place.type, place.items, place.index, place.offset, node.span)
            return place
        case typed.Dereference(
            pointer=typed.Convert(operand=typed.AddressOf() as cast, steps=[Step(op=Op.RETYPE)])
        ) if is_place(cast.operand):  # one address, which is not null, and which the vectoriser can follow
            return ops.Pointee(node.type, address(draft, cast, find(draft, cast.operand), node.pointer.type), None)
        case typed.Dereference(pointer=pointer):
            trust = draft.trusted.get(pointer.variable) if isinstance(pointer, typed.Load) else None
            return ops.Pointee(node.type, evaluate(draft, pointer), None if trust else node.span, trust == "self")
    return keep(draft, node, evaluate(draft, node))


def _holder(draft: Draft, node: typed.Expr, is_inline: bool, keep: Keeper) -> Place:
    return find(draft, node, keep) if is_inline else keep(draft, node, evaluate(draft, node))


def address(draft: Draft, origin: Origin, place: Place, type_: Type) -> Temp:
    return draft.compute(ops.Address(origin, Temp(type_), (), place))


def _read(draft: Draft, node: typed.Expr) -> Operand:
    if isinstance(node, typed.Load) and node.variable in draft.receiver:
        return address(draft, node, draft.receiver[node.variable], node.type)
    return draft.read(node, find(draft, node))


def _address_of(draft: Draft, node: typed.AddressOf) -> Operand:
    operand = node.operand
    if isinstance(operand, typed.Const) or is_place(operand):
        return address(draft, node, find(draft, operand), node.type)
    home: Place = ops.Local(operand.type, is_addressed=True)
    if node.is_lasting:
        home = ops.Global(home.type, typed.Variable("temporary", home.type, node.span, "let", is_global=True))
    draft.write(node, home, evaluate(draft, operand))
    return address(draft, node, home, node.type)


def range_operands(draft: Draft, node: typed.Range, keep: Keeper = as_it_is) -> list[Operand]:
    bounds = [node.start or size_constant(node, 0), *([node.stop] if node.stop else [])]
    match node.sequence:
        case typed.Builtin(primitive=registry.ELEMENTS, arguments=[typed.AddressOf() as array]) if is_place(
            array.operand
        ):
            place = find(draft, array.operand, keeper_before(draft, bounds, keep))  # the bounds may move it
            limits, elements = evaluate_all(draft, bounds, keep), Temp(node.sequence.type)
            draft.do(
                ops.Builtin(node.sequence, elements, [address(draft, array, place, array.type)], registry.ELEMENTS)
            )
            return [elements, *limits]
    return evaluate_all(draft, [node.sequence, *bounds], keep)


# New values


def initialise(draft: Draft, node: typed.Expr, place: Place) -> None:
    """Evaluate into a place that nothing else refers to yet. Large values are built where they belong."""
    if isinstance(node, typed.Zero):
        draft.do(ops.Zero(node, None, (), place))
    elif isinstance(node, typed.Aggregate) and ops.is_in_memory(node.type) and node.items and place.type is node.type:
        _assemble(draft, node, place, _items_in_advance(draft, node))
    elif isinstance(node, typed.Fill) and isinstance(node.type, Array) and place.type is node.type:
        _fill(draft, node, node.type, place)
    elif isinstance(node, typed.BlockValue):
        outer, draft.given = draft.given, place
        draft.run(draft, node.body)
        draft.given = outer
    elif isinstance(node, typed.Call) and ops.is_in_memory(node.type):
        _call(draft, node, place)
    else:
        draft.write(node, place, evaluate(draft, node))


def _in_local(draft: Draft, node: typed.Expr) -> Operand:
    initialise(draft, node, local := ops.Local(node.type))
    return draft.take_local(node, local)


def _block_value(draft: Draft, node: typed.BlockValue) -> Operand:
    if node.type is not VOID:
        return _in_local(draft, node)
    draft.run(draft, node.body)
    return ops.Const(node.span, VOID, ())


def _items(draft: Draft, node: typed.Aggregate) -> list[Operand]:
    order = node.order or range(len(node.items))
    values = dict(zip(order, evaluate_all(draft, [node.items[index] for index in order]), strict=True))
    return [values[index] for index in range(len(values))]


def _items_in_advance(draft: Draft, node: typed.Aggregate) -> list[Operand] | None:
    """If control may leave from one of them, since nothing could release a value that is half built."""
    return (
        _items(draft, node) if any(isinstance(each, typed.Return | typed.Jump) for each in descendants(node)) else None
    )


def _assemble(draft: Draft, node: typed.Aggregate, whole: Place, values: list[Operand] | None) -> None:
    is_sequence = isinstance(node.type, Array | List)
    for index in node.order or range(len(node.items)):
        item = node.items[index]
        position = size_constant(item, index)
        part = ops.Element(item.type, whole, position, None) if is_sequence else ops.Field(item.type, whole, index)
        if values:
            draft.write(item, part, values[index])
        else:
            initialise(draft, item, part)


def _fill(draft: Draft, node: typed.Fill, type_: Array, whole: Place) -> None:
    value = evaluate(draft, node.item)
    if 0 < type_.length <= _LONGEST_WRITTEN_FILL and not is_counted(type_):
        for index in range(type_.length):
            draft.write(node, ops.Element(value.type, whole, size_constant(node, index), None), value)
        return
    if is_counted(type_):  # so that the place is seen to own something
        draft.do(ops.Zero(node, None, (), whole, is_natural=False))
    draft.do(ops.Builtin(node, None, [address(draft, node, whole, pointer_to(type_)), value], registry.FILL))


def _filled(draft: Draft, node: typed.Fill) -> Operand:
    if isinstance(node.type, Vector):
        return draft.compute(ops.Pack(node, Temp(node.type), [evaluate(draft, node.item)] * node.type.length))
    return _in_local(draft, node)


def _aggregate(draft: Draft, node: typed.Aggregate) -> Operand:
    type_ = node.type
    if isinstance(type_, Vector | Bitstruct):
        return draft.compute(ops.Pack(node, Temp(type_), _items(draft, node)))
    if not isinstance(type_, List | Class):
        return _in_local(draft, node if node.items else typed.Zero(node.span, type_))
    constants = tuple([item.value for item in node.items if isinstance(item, typed.Const)])
    if isinstance(type_, List) and constants and len(constants) == len(node.items):
        table = ops.Const(node.span, array_of(type_.element, len(constants)), constants)
        return draft.compute(ops.New(node, Temp(type_), [table], len(constants)))
    values = _items_in_advance(draft, node)
    created = draft.compute(ops.New(node, Temp(type_), (), len(node.items)))
    draft.disown(created)  # it cannot be released until it is whole
    _assemble(draft, node, created, values)
    draft.own(created)
    return created


# Operators


def arithmetic(draft: Draft, node: typed.Unary | typed.Binary, operands: Sequence[Operand]) -> Temp:
    return draft.compute(ops.Arithmetic(node, Temp(node.type), operands, node.operator))


def _binary(draft: Draft, node: typed.Binary) -> Operand:
    if not is_counted(node.type):
        return arithmetic(draft, node, [evaluate(draft, node.left), evaluate(draft, node.right)])
    with draft.scope(node):  # a long chain frees each partial result as it goes
        result = arithmetic(draft, node, evaluate_all(draft, [node.left, node.right]))
        draft.disown(result)
    draft.own(result)
    return result


def _compare(draft: Draft, node: typed.Compare) -> Operand:
    if isinstance(node.left.type, Optional) and isinstance(node.right, typed.Const) and node.right.value == ():
        present = conversions.has_content(draft, node, evaluate(draft, node.left))
        return present if node.operator == "!=" else draft.compute(ops.Arithmetic(node, Temp(BOOL), [present], "not"))
    return draft.compute(ops.Compare(node, Temp(BOOL), evaluate_all(draft, [node.left, node.right]), node.operator))


def _decide(draft: Draft, node: typed.Expr, verdict: ops.Local) -> None:
    """A chain of `and` and `or` shares one local."""
    if isinstance(node, typed.Logical) and node.operator != "orelse":
        _decide(draft, node.left, verdict)
        with draft.branch(node, draft.read(node, verdict)).side(node.operator == "and"):
            _decide(draft, node.right, verdict)
    else:
        draft.write(node, verdict, evaluate(draft, node))


def _logical(draft: Draft, node: typed.Logical) -> Operand:
    result = ops.Local(node.type)
    if node.operator != "orelse":
        _decide(draft, node, result)
        return draft.take_local(node, result)
    left = evaluate(draft, node.left)
    branch = draft.branch(node, conversions.has_content(draft, node, left))
    match node.right:
        case typed.BlockValue(body=typed.Block(statements=[*_, typed.Unreachable()]) as leaving):
            with branch.side(False):
                draft.run(draft, leaving)
            return conversions.content(draft, node, left)
    with branch.side(True):
        draft.write(node, result, left if node.type is left.type else conversions.content(draft, node, left))
    with branch.side(False):
        initialise(draft, node.right, result)
    return draft.take_local(node, result)


# Calls


def _call(draft: Draft, node: typed.Call, into: Place | None = None) -> Operand:
    function, arguments = node.function, node.arguments
    receiver, anchor = None, None
    if function.kind == "method" and isinstance(arguments[0], typed.AddressOf):
        receiver, arguments = find(draft, arguments[0].operand, Draft.past_calls), arguments[1:]
        items = walk.holding_list(receiver)
        anchor = items if items and draft.effects.may_resize(function, items) else None
    operands = evaluate_all(draft, arguments, Draft.past_calls)
    result, known = None if into else _result(node.type), _known_functions(function, operands)
    return _done(draft, ops.Call(node, result, operands, ops.Variant(function, anchor, known), receiver, into))


def _known_functions(callee: typed.Function, operands: Sequence[Operand]) -> tuple[tuple[int, typed.Function], ...]:
    """The callee is compiled anew for them, so that its calls of them are direct."""
    numbered = enumerate(operands, len(callee.parameters) - len(operands)) if callee.body else ()
    return tuple([(index, function) for index, each in numbered if (function := typed.named_function(each))])


def _virtual_call(draft: Draft, node: typed.VirtualCall) -> Operand:
    operands = evaluate_all(draft, node.arguments, Draft.past_calls)
    if function := typed.named_function(operands[0]):
        callee = ops.Variant(function, known=_known_functions(function, operands[1:]))
        return _done(draft, ops.Call(node, _result(node.type), operands[1:], callee))
    if not (method := draft.effects.only_method(node)):
        return _done(draft, ops.VirtualCall(node, _result(node.type), operands, node.method))
    if (owner := method.parameter_types[0]) is not operands[0].type:
        operands[0] = conversions.apply(draft, node, Step(Op.RETYPE, operands[0].type, owner), operands[0])
    return _done(draft, ops.Call(node, _result(node.type), operands, ops.Variant(method)))


def _shown(draft: Draft, nodes: Sequence[typed.Expr]) -> list[Operand]:
    has_own_text = any(draft.effects.has_own_text(node.type) for node in nodes)
    return evaluate_all(draft, nodes, Draft.past_calls if has_own_text else as_it_is)


def _panic(draft: Draft, node: typed.Builtin) -> Operand:
    values = _shown(draft, node.arguments) or [ops.Const(node.span, STR, b"explicit panic")]
    return _done(draft, ops.Trap(node, None, values, ([None, " "] * len(values))[:-1]))


def _assert(draft: Draft, node: typed.Builtin) -> Operand:
    claim, *message = node.arguments
    sides: Sequence[Operand] = (
        claim.compared if isinstance(claim, typed.Const) and draft.settings.shows_compared else ()
    )
    if isinstance(claim, typed.Compare) and draft.settings.shows_compared:
        sides = evaluate_all(draft, [claim.left, claim.right], Draft.past_statements)
        holds: Operand = draft.compute(ops.Compare(claim, Temp(BOOL), sides, claim.operator))
    else:
        holds = evaluate(draft, claim)
    with draft.branch(node, holds).side(False):
        text = " ".join(claim.span.text[:200].split()).encode(errors="surrogateescape")
        values = _shown(draft, message) or [ops.Const(node.span, STR, text)]
        words: list[str | None] = ["assertion failed: ", None]
        if sides and isinstance(shown := values[0], ops.Const) and shown.type is STR:  # so that it is not quoted
            words[1], values = shown.value.decode(errors="surrogateescape"), []
        for label, side in zip(("\n left: ", "\nright: "), sides, strict=False):
            exact = (
                number_text(side.type, side.value) if isinstance(side, ops.Const) and is_untyped(side.type) else None
            )
            words += label, exact
            values += [] if exact else [side]
        return _done(draft, ops.Trap(node, None, values, words, quotes=bool(sides)))


def _builtin(draft: Draft, node: typed.Builtin) -> Operand:
    primitive, arguments = node.primitive, node.arguments
    if primitive.implementation is Special.PANIC:
        return _panic(draft, node)
    if primitive.implementation is Special.ASSERT:
        return _assert(draft, node)
    if primitive is registry.TO_STRING and arguments[0].type is STR:
        return evaluate(draft, arguments[0])
    operands = _shown(draft, arguments) if formats(primitive) else evaluate_all(draft, arguments)
    if isinstance(primitive.signature, Fixed) and primitive.signature.result is NEVER:
        draft.do(ops.Builtin(node, None, operands, primitive))
        return _done(draft, ops.Unreachable(node, None, ()))
    if primitive.implementation is Special.PUSH:
        operands[1] = draft.take(node, draft.past_calls(node, operands[1]))  # it may be one of the list's own
    return _done(draft, ops.Builtin(node, _result(node.type), operands, primitive))


_BUILDERS: dict[type, Callable[[Draft, Any], Operand]] = {
    typed.Const: lambda draft, node: node,
    typed.Zero: _in_local,
    typed.Fill: _filled,
    typed.BlockValue: _block_value,
    typed.Load: _read,
    typed.Field: _read,
    typed.Index: _read,
    typed.Dereference: _read,
    typed.Range: lambda draft, node: draft.compute(ops.Range(node, Temp(node.type), range_operands(draft, node))),
    typed.AddressOf: _address_of,
    typed.Aggregate: _aggregate,
    typed.Unary: lambda draft, node: arithmetic(draft, node, [evaluate(draft, node.operand)]),
    typed.Binary: _binary,
    typed.Compare: _compare,
    typed.Logical: _logical,
    typed.Convert: lambda draft, node: conversions.convert(draft, node, evaluate(draft, node.operand)),
    typed.Call: _call,
    typed.VirtualCall: _virtual_call,
    typed.Builtin: _builtin,
}
