"""`switch`, which becomes a chain of `if`s once its cases are known to be distinct and complete."""

from __future__ import annotations

from collections.abc import Callable

from sprue.check import typed
from sprue.check.bodies.expressions import as_type, check_expression
from sprue.check.context import Context
from sprue.check.type_syntax import type_without_auto
from sprue.check.values import operators
from sprue.check.values.coercion import apply, cast, coerce, concrete
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.conversions.references import is_erased
from sprue.conversions.unions import nested_members
from sprue.primitives import registry
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import one_of
from sprue.syntax.source import Span
from sprue.types.declared import Class, Enum, Fault, Union
from sprue.types.scalars import ANYFAULT, BOOL, ERROR, NEVER, STR, Type

CheckBlock = Callable[[Context, tree.Block], typed.Block]


class _Cases:
    def __init__(self, cx: Context, subject: typed.Expr) -> None:
        self.cx = cx
        self.subject = subject
        self.seen: set[object] = set()
        self.has_invalid_case = False

    def _invalid(self, span: Span, message: str | None = None, *about: Type) -> typed.Expr:
        self.has_invalid_case = True
        if message:
            self.cx.error(Code.SWITCH, span, message, about=[self.subject.type, *about])
        return typed.invalid(span)

    def _note(self, key: object, span: Span) -> None:
        if key in self.seen:
            self.cx.error(Code.SWITCH, span, f"`{span.text[:60]}` has an earlier case")
        self.seen.add(key)

    def content(self, type_: Type, span: Span) -> typed.Expr:
        """The subject as an optional of the case's type."""
        subject = self.subject.type
        if type_ is ERROR:
            return self._invalid(span)
        self._note(type_, span)
        if isinstance(subject, Union):
            if type_ not in nested_members(subject):
                return self._invalid(span, f"`{type_}` is not a member of `{subject}`")
            direct = subject.members.index(type_) if type_ in subject.members else None
            step = Step(Op.EXTRACT, subject, type_, Mode.OPTIONAL, detail=direct)
            return apply(self.cx, span, self.subject, [step], Mode.OPTIONAL)
        if is_erased(subject) or isinstance(subject, Class) or subject is ANYFAULT:
            return cast(self.cx, span, self.subject, type_, Mode.OPTIONAL)
        return self._invalid(span, f"a `{subject}` has no run-time type to switch on")

    def test(self, syntax: tree.Expression) -> typed.Expr:
        cx, span = self.cx, syntax.span
        if type_ := as_type(cx, syntax):
            content = self.content(type_, span)
            return operators.binary(cx, span, "!=", content, check_expression(cx, tree.Keyword(span, "none")))
        value = coerce(cx, check_expression(cx, syntax), self.subject.type)
        if not isinstance(value, typed.Const):
            return self._invalid(span, "a case must be a constant", value.type)
        self._note(value.value, span)
        return operators.binary(cx, span, "==", self.subject, value)

    def missing(self) -> list[str] | None:
        """What has no case, or None if the subject's values cannot be listed."""
        type_ = self.subject.type
        if isinstance(type_, Union):
            nested = self.seen - set(type_.members)  # a direct member's case does not look inside other members
            covered: dict[Type, bool] = {}

            def is_covered(member: Type) -> bool:
                if member not in covered:
                    parts = member.members if isinstance(member, Union) else []
                    covered[member] = member in nested or (bool(parts) and all(map(is_covered, parts)))
                return covered[member]

            return [member.name for member in type_.members if member not in self.seen and not is_covered(member)]
        if isinstance(type_, Enum | Fault):
            return [f"{type_}.{name}" for name, value in type_.members.items() if value not in self.seen]
        return (
            [name for value, name in enumerate(("false", "true")) if value not in self.seen] if type_ is BOOL else None
        )


def _check_complete(cx: Context, node: tree.Switch, cases: _Cases) -> None:
    type_, missing = cases.subject.type, cases.missing()
    if cases.has_invalid_case or missing == []:
        return
    if missing is None:
        cx.error(Code.SWITCH, node.span, f"a switch on `{type_}` needs an `else`", about=[type_])
    else:
        names = one_of([f"`{name}`" for name in missing[:8]] + ["others"] * (len(missing) > 8), "and")
        message = f"this switch on `{type_}` is not exhaustive: it misses {names}"
        cx.error(Code.SWITCH, node.span, message, "add a case for each, or an `else`", about=[type_])


def check_switch(cx: Context, node: tree.Switch, check_block: CheckBlock) -> typed.Statement:
    value = concrete(cx, check_expression(cx, node.subject))
    variable = typed.Variable("subject", value.type, value.span, "let")
    cases = _Cases(cx, typed.Load(value.span, value.type, variable))
    arms = []
    for case in node.cases:
        with cx.scope():
            if isinstance(case, tree.TypeCase):
                type_ = type_without_auto(cx, case.type)
                binding, test = cx.declare(case.binding, type_, "binding"), cases.content(type_, case.type.span)
                arms.append(typed.Arm(binding, test, check_block(cx, case.body)))
            else:
                tests = [cases.test(each) for each in case.values]
                arms.append(typed.Arm(None, _any_of(cx, case.span, tests), check_block(cx, case.body)))
    if node.otherwise:
        otherwise = check_block(cx, node.otherwise)
    else:
        _check_complete(cx, node, cases)
        # An enum made through a pointer or a bitstruct can name no member.
        words = [typed.Const(node.span, STR, b"no case for"), cases.subject]
        trap = typed.Builtin(node.span, NEVER, registry.PANIC, words if isinstance(value.type, Enum) else [])
        otherwise = typed.Block(node.span, [typed.Evaluate(node.span, trap)])
    return typed.Block(node.span, [typed.Declare(node.span, variable, value), typed.If(node.span, arms, otherwise)])


def _any_of(cx: Context, span: Span, tests: list[typed.Expr]) -> typed.Expr:
    """A balanced tree, so that a long list of values stays shallow."""
    half = len(tests) // 2
    if not half:
        return tests[0]
    return operators.binary(cx, span, "or", _any_of(cx, span, tests[:half]), _any_of(cx, span, tests[half:]))
