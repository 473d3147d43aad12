"""The cases of a `switch`, which become the tests of a chain of `if`s, and must be distinct and complete."""

from __future__ import annotations

from sprue.check import typed
from sprue.check.bodies.expressions import as_type, check_expression, type_without_auto
from sprue.check.context import Context
from sprue.check.values import operators
from sprue.check.values.applying import apply
from sprue.check.values.casts import cast
from sprue.check.values.coercion import coerce
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.conversions.references import is_erased
from sprue.conversions.unions import nested_members
from sprue.primitives import registry
from sprue.primitives.arithmetic import equality_key
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import some_of
from sprue.syntax.source import Span
from sprue.types.declared import Class, Enum, Fault, Union
from sprue.types.scalars import ANYFAULT, BOOL, ERROR, NEVER, STR, Type


class Cases:
    def __init__(self, cx: Context, subject: typed.Expr) -> None:
        self.cx = cx
        self.subject = subject
        self.seen: set[object] = set()
        self.compared: set[object] = set()  # the values as `==` sees them
        self.has_invalid_case = False

    def head(self, case: tree.TypeCase | tree.ValueCase) -> tuple[typed.Variable | None, typed.Expr]:
        """The binding and the condition of the case's arm."""
        cx = self.cx
        if isinstance(case, tree.ValueCase):
            return None, _any_of(cx, case.span, [self._test(each) for each in case.values])
        type_ = type_without_auto(cx, case.type)
        return cx.declare(case.binding, type_, "binding"), self._content(type_, case.type.span)

    def implied_else(self, node: tree.Switch) -> typed.Block:
        """The cases must be complete. Still, an enum made through a pointer or a bitstruct can name no member."""
        span = node.span
        if not node.broken:
            self._check_complete(span)
        words = [typed.Const(span, STR, b"no case for"), self.subject]
        trap = typed.Builtin(span, NEVER, registry.PANIC, words if isinstance(self.subject.type, Enum) else [])
        return typed.Block(span, [typed.Evaluate(span, trap)])

    def _invalid(self, span: Span, message: str | None = None, *about: Type) -> typed.Expr:
        self.has_invalid_case = True
        if message:
            self.cx.error(Code.SWITCH, span, message, about=[self.subject.type, *about])
        return typed.invalid(span)

    def _note(self, key: object, span: Span) -> None:
        if key in self.seen:
            self.cx.error(Code.SWITCH, span, f"`{span.text[:60]}` has an earlier case")
        self.seen.add(key)

    def _content(self, type_: Type, span: Span) -> typed.Expr:
        """The subject as an optional of the case's type."""
        subject = self.subject.type
        if type_ is ERROR:
            return self._invalid(span)
        self._note(type_, span)
        if isinstance(subject, Union):
            if type_ not in nested_members(subject):
                return self._invalid(span, f"`{type_}` is not a member of `{subject}`")
            direct = subject.members.index(type_) if type_ in subject.members else None
            step = Step(Op.EXTRACT, subject, type_, Mode.OPTIONAL, member=direct)
            return apply(self.cx, span, self.subject, [step], Mode.OPTIONAL)
        if is_erased(subject) or isinstance(subject, Class) or subject is ANYFAULT:
            return cast(self.cx, span, self.subject, type_, Mode.OPTIONAL)
        return self._invalid(span, f"a `{subject}` has no run-time type to switch on")

    def _test(self, syntax: tree.Expression) -> typed.Expr:
        cx, span = self.cx, syntax.span
        if type_ := as_type(cx, syntax):
            content = self._content(type_, span)
            return operators.binary(cx, span, "!=", content, check_expression(cx, tree.Keyword(span, "none")))
        value = coerce(cx, check_expression(cx, syntax), self.subject.type)
        if not isinstance(value, typed.Const):
            return self._invalid(span, "a case must be a constant", value.type)
        key = equality_key(value.type, value.value)
        if key in self.compared and value.value not in self.seen:  # as `-0.0` after `0.0`
            message = f"`{span.text[:60]}` never matches, since it equals an earlier case"
            cx.warn(Code.KNOWN_OUTCOME, span, message, "remove it")
        self.compared.add(key)
        self._note(value.value, span)
        return operators.binary(cx, span, "==", self.subject, value)

    def _missing(self) -> list[str] | None:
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

    def _check_complete(self, span: Span) -> None:
        type_, missing = self.subject.type, self._missing()
        if self.has_invalid_case or missing == []:
            return
        if missing is None:
            self.cx.error(Code.SWITCH, span, f"a switch on `{type_}` needs an `else`", about=[type_])
        else:
            names = some_of([f"`{name}`" for name in missing])
            message = f"this switch on `{type_}` is not exhaustive: it misses {names}"
            self.cx.error(Code.SWITCH, span, message, "add a case for each, or an `else`", about=[type_])


def _any_of(cx: Context, span: Span, tests: list[typed.Expr]) -> typed.Expr:
    """A balanced tree, so that a long list of values stays shallow."""
    half = len(tests) // 2
    if not half:
        return tests[0]
    return operators.binary(cx, span, "or", _any_of(cx, span, tests[:half]), _any_of(cx, span, tests[half:]))
