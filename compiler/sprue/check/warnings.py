"""Finds slips in a checked program: code that has a meaning, but hardly the one that its author had in mind."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from sprue.check import typed
from sprue.check.walk import Node, descendants
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.modes import Mode
from sprue.conversions.numeric import is_always_exact
from sprue.conversions.plan import Op, Step, leaves_of
from sprue.conversions.references import is_a
from sprue.primitives.arithmetic import known_outcome
from sprue.primitives.records import Formatted
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report
from sprue.syntax.source import Span
from sprue.types.composite import Pointer
from sprue.types.constants import exact_value
from sprue.types.declared import Bitstruct, Implementer, Interface, number_of, underlying
from sprue.types.exact import Exact, is_nan
from sprue.types.scalars import ANY, BOOL, STR, UINT, BigIntType, Integer, IntType, Type, is_numeric


class _Slip(NamedTuple):
    code: Code
    span: Span
    message: str
    help: str | None = None


def _acts(node: Node) -> bool:
    """Whether the node itself can change something, run the program's own code, or fail a check."""
    match node:
        case typed.Call() | typed.VirtualCall() | typed.Index() | typed.Range() | typed.Dereference():
            return True
        case typed.Assign() | typed.Return() | typed.Jump():
            return True
        case typed.Builtin() if isinstance(node.primitive.implementation, Formatted) and not node.primitive.has_effect:
            return not all(is_numeric(each.type) or each.type is STR for each in node.arguments)
        case typed.Builtin():
            return node.primitive.has_effect
        case typed.Convert():
            may_trap = not node.mode.yields_optional and any(map(step_can_fail, node.steps))
            return may_trap or any(step.op is Op.CALL for step in leaves_of(node.steps))
        case typed.Binary() if node.operator in ("div", "%"):
            return isinstance(number_of(node.type), Integer)
        case typed.Binary() if node.operator in ("<<", ">>"):
            return isinstance(number_of(node.type), BigIntType)
        case typed.Binary() | typed.Unary():
            return node.operator == "-" and number_of(node.type) is UINT
    return False


def _unused(value: typed.Expr) -> Iterator[_Slip]:
    if _acts(value):
        return
    help = None
    if isinstance(value, typed.Compare) and value.operator == "==":
        help = "`==` compares, and `=` assigns"
    elif value.span.text.startswith("--"):
        help = "`--` negates twice, and `-= 1` subtracts one"
    elif isinstance(value, typed.Builtin):
        help = f"`{value.primitive.name}` gives a result, and changes nothing"
    if not any(map(_acts, descendants(value))):
        yield _Slip(Code.NO_EFFECT, value.span, "this statement has no effect", help)
    elif isinstance(value, typed.Compare | typed.Unary | typed.Binary | typed.Builtin):
        yield _Slip(Code.NO_EFFECT, value.span, "this operation has no effect, since its result is not used", help)


class _Bounds(NamedTuple):
    low: Exact
    high: Exact
    reason: str = ""


def _keeps_value(step: Step) -> bool:
    if step.op is Op.NUMERIC:
        return is_numeric(step.source) and is_always_exact(step.source, step.target)
    return step.op is Op.RETYPE


def _bounds(value: typed.Expr) -> _Bounds | None:
    """What a number's type says of it. A cast hides its operand's type, so that it can silence the warning."""
    while isinstance(value, typed.Convert) and value.mode is Mode.IMPLICIT and all(map(_keeps_value, value.steps)):
        value = value.operand
    type_ = underlying(value.type)
    if isinstance(value, typed.Const) and is_numeric(type_):
        number = exact_value(type_, value.value)
        return None if is_nan(number) else _Bounds(number, number)
    if type_ is UINT:
        return _Bounds(0, math.inf, f"a `{value.type}` is never negative")
    if type_ is BOOL:
        return _Bounds(0, 1, f"a `{value.type}` is 0 or 1")
    if not isinstance(type_, IntType):
        return None
    name: object = value.type
    if isinstance(value, typed.Field) and isinstance(value.owner.type, Bitstruct):
        field = value.owner.type.fields[value.index]
        name, type_ = field.name, field.storage
    return _Bounds(type_.min, type_.max, f"the range of `{name}` is {type_.min} to {type_.max}")


def _foregone(comparison: typed.Compare) -> Iterator[_Slip]:
    # Every type's range has more than one value and includes zero, so only a constant can lie outside another.
    if not (isinstance(comparison.left, typed.Const) or isinstance(comparison.right, typed.Const)):
        return
    left, right = _bounds(comparison.left), _bounds(comparison.right)
    if left and right and (outcome := known_outcome(comparison.operator, left[:2], right[:2])) is not None:
        message = f"this comparison is always {str(outcome).lower()}: {left.reason or right.reason}"
        yield _Slip(Code.KNOWN_OUTCOME, comparison.span, message)


class _Downcasts:
    def __init__(self, declared: Iterable[Type], may_box: Callable[[], bool]) -> None:
        self.may_box = may_box
        self.implementers: dict[Interface, list[Type]] = {}
        for type_ in declared:
            for interface in type_.interfaces if isinstance(type_, Implementer) else ():
                self.implementers.setdefault(interface, []).append(type_)
        self.possible: dict[tuple[Type, Type], bool] = {}

    def _is_possible(self, source: Type, target: Type) -> bool:
        """The planner has refused the impossible already, except between an interface and what may have subtypes."""
        if (source, target) not in self.possible:
            interface, other = (target, source) if isinstance(target, Interface) else (source, target)
            self.possible[source, target] = (
                not isinstance(interface, Interface)
                or isinstance(other, Pointer)
                or any(is_a(each, other) for each in self.implementers.get(interface, ()))
            )
        return self.possible[source, target]

    def hopeless(self, conversion: typed.Convert, may_grow: bool) -> Iterator[_Slip]:
        erased = None
        for step in leaves_of(conversion.steps):
            if step.op is Op.DOWNCAST:
                cause = help = None
                if erased and not is_a(erased, step.target):
                    cause = f"`{erased}` does not implement `{step.target}`"
                elif not may_grow and not self._is_possible(step.source, step.target):
                    cause = f"no `{step.source}` in this program is a `{step.target}`"
                elif step.source is ANY and underlying(step.target) is BOOL and not self.may_box():
                    cause, help = "this program boxes no value", "`as bool` asks whether an `any` holds anything"
                if cause:
                    message = f"this downcast can never succeed: {cause}"
                    yield _Slip(Code.HOPELESS_DOWNCAST, conversion.span, message, help)
            erased = step.source if step.op is Op.ERASE else None


def _boxes_any(roots: Sequence[Node]) -> bool:
    conversions = (node for root in roots for node in descendants(root) if isinstance(node, typed.Convert))
    return any(step.op is Op.BOX and step.target is ANY for each in conversions for step in leaves_of(each.steps))


def _slips(roots: Sequence[Node], downcasts: _Downcasts, may_grow: bool, is_timed: bool = False) -> Iterator[_Slip]:
    for root in roots:
        for node in descendants(root):
            if isinstance(node, typed.Convert):
                yield from downcasts.hopeless(node, may_grow)
            elif isinstance(node, typed.Compare):
                yield from _foregone(node)
            elif isinstance(node, typed.Evaluate) and not is_timed:
                yield from _unused(node.expression)


def warn_of_slips(
    report: Report, program: typed.Program, declared: Iterable[Type], is_interactive: bool, is_snippet: bool
) -> None:
    """`declared` has every declared type. In an interactive session, a function may meet types declared later."""
    if report.error_count:
        return
    bodies = [function.body for function in program.functions if function.body]
    # What is certain for one set of type arguments may not be so for another.
    written_out = [each.body for each in program.functions if each.body and not each.is_instance]
    generic = [each.body for each in program.own_functions if each.body and each.is_instance]
    benches = [bench.body for bench in program.benches]
    script: list[Node] = [*program.statements, *([program.result] if program.result else [])]
    tests = [test.body for test in program.tests if test.body]
    if is_snippet and script and isinstance(last := script[-1], typed.Evaluate):
        script[-1] = last.expression  # its `;` only hides the value
    downcasts = _Downcasts(declared, cache(lambda: is_interactive or _boxes_any([*bodies, *script, *tests, *benches])))
    for slip in (
        *_slips(written_out, downcasts, may_grow=is_interactive),
        *(each for each in _slips(generic, downcasts, may_grow=True) if each.code is Code.NO_EFFECT),
        *_slips([*script, *tests], downcasts, may_grow=False),
        *_slips(benches, downcasts, may_grow=False, is_timed=True),
    ):
        report.add(*slip)
