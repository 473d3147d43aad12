"""A whole function: on its own, or in place of a call."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from sprue.check import typed
from sprue.flow import ops, walk
from sprue.flow.building import counts, texts, variables
from sprue.flow.building.draft import Draft, Settings
from sprue.flow.building.expressions import address
from sprue.flow.building.statements import run_block, run_statement
from sprue.flow.effects import Effects
from sprue.flow.ops import Operand, Place, Temp
from sprue.types.composite import Pointer
from sprue.types.scalars import SIZE, STR, VOID


def _run(draft: Draft, function: typed.Function, receiver: Place | None, arguments: Sequence[Operand]) -> None:
    assert function.body
    parameters, draft.run = function.parameters, run_statement
    if function.kind == "method" and isinstance(parameters[0].type, Pointer):
        draft.trusted[parameters[0]] = "self"  # each call has checked it
    if receiver:
        draft.receiver[parameters[0]] = receiver
        arguments = [address(draft, function, receiver, parameters[0].type), *arguments]
    with draft.block(function) as draft.labels["return"], draft.scope(function):
        for parameter, argument in zip(parameters, arguments, strict=True):
            if argument.type is ops.EXCERPT:  # it may yet turn out to be needless
                argument = draft.compute(texts.making(function, Temp(STR), argument))
            variables.bind(draft, function, parameter, argument)
        run_block(draft, function.body)
        if draft.result and draft.is_open:
            draft.do(ops.Unreachable(function, None, ()))
    if not draft.settings.is_as_written:
        counts.trim(draft.body, draft.effects, partial(_makings, draft.effects, draft.settings))


def _makings(effects: Effects, settings: Settings, variant: ops.Variant) -> int | None:
    if not (settings.passes_excerpts and variant.function.body):
        return None
    if variant not in effects.makings:
        effects.makings[variant] = 0  # a guess, for a function that calls itself; a wrong one costs only a copy
        function = build(variant, effects, settings)
        effects.makings[variant] = texts.makings_in(function, partial(_makings, effects, settings))
    return effects.makings[variant]


def build(variant: ops.Variant, effects: Effects, settings: Settings) -> ops.Function:
    function, draft = variant.function, Draft(effects, settings)
    draft.result = result = None if function.result is VOID else ops.Local(function.result, "result")
    if function.kind == "export" and settings.trusts_exports:
        draft.trusted = dict.fromkeys(function.parameters, "export")
    parameters = [
        Temp(type_, each.name) for type_, each in zip(variant.parameter_types, function.parameters, strict=True)
    ]
    arguments: list[Operand] = [*parameters]
    for position, known in variant.known:
        arguments[position] = ops.Const(function.span, parameters[position].type, known)
    if variant.anchor is None:
        _run(draft, function, None, arguments)
        return ops.Function(variant, parameters, result, draft.body)
    pointer, *others = parameters
    assert isinstance(pointer.type, Pointer)
    items, index, offset = Temp(variant.anchor, "items"), Temp(SIZE, "index"), Temp(SIZE, "offset")
    _run(draft, function, ops.Anchor(pointer.type.element, items, index, offset, function.span), arguments[1:])
    return ops.Function(variant, [items, index, offset, *others], result, draft.body)


def build_in_place(call: ops.Call, effects: Effects, settings: Settings) -> list[ops.Operation]:
    """Operations that do what the call does."""
    draft = Draft(effects, settings)
    local = ops.Local(call.result.type) if call.result else None
    draft.result = call.into or local
    draft.within = inlining = ops.Inlining(call.scope, call.callee.function, call.origin.span)
    _run(draft, call.callee.function, call.receiver, call.operands)
    for operation in walk.operations(draft.body):  # the trimming has made some afresh
        operation.scope = operation.scope or inlining
    if call.result and local:
        draft.body.append(ops.Take(call.origin, call.result, (), local))
    return draft.body
