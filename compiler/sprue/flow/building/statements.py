"""Runs statements, releasing what each scope owns on every way out of it. Every loop becomes one kind."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import Any

from sprue.check import typed
from sprue.check.walk import descendants
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.flow import ops
from sprue.flow.building import conversions, loops, variables
from sprue.flow.building.draft import Draft
from sprue.flow.building.expressions import (
    address,
    condition,
    evaluate,
    find,
    initialise,
    range_operands,
    size_constant,
)
from sprue.flow.ops import Operand, Place, Temp
from sprue.primitives import registry
from sprue.types.composite import VOID_POINTER, Array, List, Vector
from sprue.types.layout import is_counted
from sprue.types.scalars import BOOL, SIZE

_LONG_BLOCK = 64  # statements
_MOST_CHANNELS = 7
_MOST_UNROLLED_NODES = 60


def run_block(draft: Draft, block: typed.Block) -> None:
    if len(block.statements) < _LONG_BLOCK:
        with draft.scope(block):
            _run_in_order(draft, block)
        return
    with draft.block(block, may_split=True), draft.scope(block):
        variables.reserve(draft, block)
        _run_in_order(draft, block)


def _run_in_order(draft: Draft, block: typed.Block) -> None:
    for statement in block.statements:
        if not (draft.is_open or draft.settings.keeps_dead_code):
            return
        run_statement(draft, statement)


def run_statement(draft: Draft, statement: typed.Statement) -> None:
    _BUILDERS[type(statement)](draft, statement)


def _evaluate(draft: Draft, node: typed.Evaluate) -> None:
    with draft.scope(node):
        evaluate(draft, node.expression)


def _narrowed(draft: Draft, node: typed.Expr) -> tuple[ops.Converting, Step, Operand] | None:
    """If it asks for a member or a subtype of a value that cannot change, which then needs no optional to hold it."""
    match node:
        case typed.Convert(operand=typed.Load(variable=variable), steps=[step], mode=Mode.OPTIONAL):
            subject = draft.variables.get(variable)
            if step.op in (Op.EXTRACT, Op.DOWNCAST) and isinstance(subject, Temp):
                return ops.Converting(node.span, node), step, subject
    return None


def _test(draft: Draft, arm: typed.Arm) -> tuple[Operand, Operand | None]:
    """Whether the arm is taken; and, if it binds a name, the optional, whose count the caller must see to."""
    if arm.binding is None:
        return condition(draft, arm.condition), None
    if narrowed := _narrowed(draft, arm.condition):
        origin, step, subject = narrowed
        return draft.compute(ops.Test(origin, Temp(BOOL), [subject], step)), None
    optional = variables.independent(draft, arm.condition)
    return conversions.has_content(draft, arm.condition, optional), optional


def _take_arm(draft: Draft, arm: typed.Arm, optional: Operand | None) -> None:
    if arm.binding and optional:
        if isinstance(optional, Temp):
            draft.own(optional)
        variables.bind(draft, arm.body, arm.binding, conversions.content(draft, arm.body, optional))
    elif arm.binding and (narrowed := _narrowed(draft, arm.condition)):
        content = conversions.apply(draft, *narrowed)
        variables.bind(draft, arm.body, arm.binding, draft.past_statements(arm.body, content))
    run_block(draft, arm.body)


def _skip_arm(draft: Draft, arm: typed.Arm, optional: Operand | None) -> None:
    if isinstance(optional, Temp) and is_counted(optional.type):
        draft.do(ops.Release(arm.condition, None, [optional], is_empty=True))


def _if(draft: Draft, node: typed.If) -> None:
    """Arms follow one another, and do not nest: there may be thousands."""
    with draft.block(node) as end:
        for arm in node.arms:
            is_taken, optional = _test(draft, arm)
            branch = draft.branch(arm.condition, is_taken)
            with branch.side(True):
                _take_arm(draft, arm, optional)
                if arm is not node.arms[-1]:
                    draft.leave(node, end)
            with branch.side(False):
                _skip_arm(draft, arm, optional)
                if arm is node.arms[-1] and node.otherwise:
                    run_block(draft, node.otherwise)


def _conjuncts(node: typed.Expr) -> list[typed.Expr]:
    later = []
    while isinstance(node, typed.Logical) and node.operator == "and":
        later.append(node.right)
        node = node.left
    return [node, *reversed(later)]


def _while(draft: Draft, node: typed.While) -> None:
    """Each side of an `and` is a test of its own, which the vectoriser may then take as a limit."""
    *earlier, last = _conjuncts(node.arm.condition)
    with loops.repeating(draft, node) as end:
        for each in earlier:
            with draft.branch(node, condition(draft, each)).side(False):
                draft.leave(node, end)
        is_taken, optional = (condition(draft, last), None) if earlier else _test(draft, node.arm)
        with draft.branch(node, is_taken).side(False):
            _skip_arm(draft, node.arm, optional)
            draft.leave(node, end)
        _take_arm(draft, node.arm, optional)


def _is_over_channels(draft: Draft, node: typed.ForRange, passes: int) -> bool:
    """Whether it is a few short passes inside another loop, which is then the one to vectorise."""
    if not (draft.settings.unrolls and "break" in draft.labels and 0 < passes <= _MOST_CHANNELS):
        return False
    nodes = list(islice(descendants(node.body), _MOST_UNROLLED_NODES))
    has_loop = any(isinstance(each, typed.While | typed.ForRange | typed.ForEach) for each in nodes)
    return len(nodes) < _MOST_UNROLLED_NODES and not has_loop


def _unroll(draft: Draft, node: typed.ForRange, numbers: range) -> None:
    outer = draft.labels
    with draft.block(node) as end:
        for number in numbers:
            with draft.block(node) as next_pass, draft.scope(node):
                draft.labels = {**outer, "break": end, "continue": next_pass}
                variables.bind(draft, node, node.variable, ops.Const(node.span, node.variable.type, number))
                run_block(draft, node.body)
    draft.labels = outer


def _for_range(draft: Draft, node: typed.ForRange) -> None:
    with draft.scope(node):
        start, stop = evaluate(draft, node.start), evaluate(draft, node.stop)
        step = evaluate(draft, node.step) if node.step else None
    if step:
        with loops.stepping(draft, node, start, stop, step) as index:
            variables.bind(draft, node, node.variable, index)
            run_block(draft, node.body)
        return
    if (
        isinstance(start, ops.Const)
        and isinstance(stop, ops.Const)
        and _is_over_channels(draft, node, stop.value - start.value)
    ):
        _unroll(draft, node, range(start.value, stop.value))
        return
    with loops.counting(draft, node, start, lambda: stop) as index:
        variables.bind(draft, node, node.variable, index)
        run_block(draft, node.body)


def _as_size(draft: Draft, node: typed.Statement, bound: Operand) -> Operand:
    step = Step(Op.NUMERIC, bound.type, SIZE, Mode.WRAP)
    return bound if bound.type is SIZE else conversions.apply(draft, node, step, bound)


def _for_each(draft: Draft, node: typed.ForEach) -> None:
    """Each element is read as the loop reaches it, and a list's length too, so the body may change them."""
    source = node.sequence
    sequence: Place

    def length() -> Operand:
        if isinstance(sequence.type, Array | Vector):
            return size_constant(node, sequence.type.length)
        assert isinstance(sequence, Operand)
        draft.do(ops.Builtin(node, result := Temp(SIZE), [sequence], registry.LENGTH))
        return result

    with draft.scope(node):
        bounds: list[Operand] = [size_constant(node, 0)]
        if isinstance(source, typed.Range) and isinstance(source.sequence.type, List):
            sequence, *given = operands = range_operands(draft, source, Draft.past_statements)
            draft.do(ops.Range(source, Temp(source.type), operands))
            bounds = [*(_as_size(draft, node, each) for each in given), length()]
        elif isinstance(source.type, Array | Vector):
            sequence = find(draft, source, Draft.past_statements)
            address(draft, source, sequence, VOID_POINTER)  # its own checks come before the first pass
        else:
            sequence = draft.past_statements(source, evaluate(draft, source))
        stops = [length, *[lambda: bounds[1]] * (len(bounds) > 1)]
        with loops.counting(draft, node, bounds[0], *stops) as index:
            element = draft.read(node, ops.Element(node.variable.type, sequence, index, None))
            variables.bind(draft, node, node.variable, draft.past_statements(node, element))
            run_block(draft, node.body)


def _return(draft: Draft, node: typed.Return) -> None:
    if node.value:
        assert draft.result
        with draft.scope(node):
            initialise(draft, node.value, draft.result)
    draft.leave(node, draft.labels["return"])


def _give(draft: Draft, node: typed.Give) -> None:
    assert draft.given
    with draft.scope(node):
        initialise(draft, node.value, draft.given)


_BUILDERS: dict[type, Callable[[Draft, Any], None]] = {
    typed.Block: run_block,
    typed.Declare: variables.declare,
    typed.Assign: variables.assign,
    typed.Evaluate: _evaluate,
    typed.If: _if,
    typed.While: _while,
    typed.ForRange: _for_range,
    typed.ForEach: _for_each,
    typed.Return: _return,
    typed.Give: _give,
    typed.Unreachable: lambda draft, node: draft.do(ops.Unreachable(node, None, ())),
    typed.Jump: lambda draft, node: draft.leave(node, draft.labels[node.keyword]),
}
