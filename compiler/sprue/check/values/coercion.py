"""Implicit conversions: gives an open value the type that its context wants, and converts any other to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sprue.check import typed
from sprue.check.aggregates import address_of_temporary, aggregate, filled
from sprue.check.auto import open_part, substitute
from sprue.check.context import Context
from sprue.check.open_values import (
    OPEN_ARRAY,
    default_of,
    is_open,
    is_untyped_constant,
    options_of,
    resolved,
    widest_default,
)
from sprue.check.type_syntax import is_within_limits
from sprue.check.values import refusals
from sprue.check.values.applying import convert_by, recorded, subject_of
from sprue.conversions.modes import Mode
from sprue.conversions.operands import meet
from sprue.conversions.plan import Plan, Refusal, Site, Subject
from sprue.conversions.unions import nested_members
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.source import Span
from sprue.types.composite import (
    VOID_POINTER,
    Array,
    List,
    Optional,
    Pointer,
    Slice,
    Vector,
    array_of,
    list_of,
    optional_of,
    without_optionals,
)
from sprue.types.declared import Union, number_of, underlying
from sprue.types.scalars import (
    ANY,
    BOOL,
    ERROR,
    F64,
    NEVER,
    NONE,
    NULL,
    PENDING,
    UNTYPED_FLOAT,
    VOID,
    Integer,
    Type,
    is_untyped,
)

_NO_RESULT = "this call returns no value"


def choice(
    cx: Context, span: Span, values: Sequence[typed.Expr], convert: Callable[[Type, Site], typed.Expr]
) -> typed.Expr:
    made = typed.Choice(span, lambda wanted: convert(wanted or common_type(cx, values), Site.VALUE))
    made.options, made.convert = options_of(values), convert
    return made


def leaving(cx: Context, block: typed.Block, is_call: bool = False) -> typed.Block:
    """For statements that stand where a value should, and so must not finish."""
    if is_call:
        cx.require_dead_end(block, Code.NO_VALUE, block.span, _NO_RESULT)
    else:
        help = "end it with a value and no `;`, or leave by `return`, `break`, `continue` or a call that never returns"
        cx.require_dead_end(block, Code.NO_VALUE, block.span, "this can reach its end without giving a value", help)
    return typed.Block(block.span, [*block.statements, typed.Unreachable(block.span)])


def concrete(cx: Context, value: typed.Expr) -> typed.Expr:
    """The value as it is with no context."""
    value = resolved(value)
    if is_untyped(value.type):
        return coerce(cx, value, default_of(value))
    if isinstance(value, typed.OpenArray):
        return build_array(cx, value, _default_array_type(cx, [value]), Site.VALUE)
    if value.type is NULL:
        return coerce(cx, value, VOID_POINTER)
    if value.type is NONE:
        help = "give the optional's type, as in `let x: ?i32 = none;`"
        return cx.error(Code.UNSETTLED, value.span, "`none` needs a context that gives its type", help)
    if value.type is VOID or value.type is NEVER:
        message = "no branch of this gives a value" if isinstance(value, typed.BlockValue) else _NO_RESULT
        return cx.error(Code.NO_VALUE, value.span, message)
    return value


def settle(cx: Context, value: typed.Expr, target: Type) -> tuple[typed.Expr, Type]:
    """Let a conversion settle any `auto` on either side."""
    assert cx.autos
    if open_part(target) and value.type is not NONE and not isinstance(value, typed.OpenArray):
        value = concrete(cx, value)
    if value.type is not NONE and value.type is not OPEN_ARRAY:
        cx.autos.settle(value.type, target)
        if substitute(value.type) is not value.type:
            value = typed.Invalid(value.span, substitute(value.type))  # the next pass builds it properly
    return value, substitute(target)


def coerce(cx: Context, value: typed.Expr, target: Type, site: Site = Site.VALUE) -> typed.Expr:
    if isinstance(value, typed.Pending):
        if target is ERROR:
            return typed.invalid(value.span)
        wanted = None if open_part(target) else substitute(target)
        value = value.convert(wanted, site) if wanted and isinstance(value, typed.Choice) else resolved(value, wanted)
    if value.type is target:
        return value
    if cx.has_autos:
        value, target = settle(cx, value, target)
    if isinstance(value, typed.OpenArray) and target is not ERROR:
        return coerce(cx, _array_for(cx, value, target, site), substitute(target), site)
    if isinstance(value, typed.OpenShift):
        value = _shift_for(value, target, site)
    if value.type is target:
        return value
    if value.type is ERROR or target is ERROR:
        return typed.invalid(value.span)
    if value.type is NEVER or (value.type is VOID and cx.autos and isinstance(value, typed.Call | typed.BlockValue)):
        block = typed.Block(value.span, [typed.Evaluate(value.span, value)])
        return typed.BlockValue(value.span, target, leaving(cx, block, not isinstance(value, typed.BlockValue)))
    if value.type is VOID:
        return concrete(cx, value)
    subject = subject_of(value)
    answer = cx.planner.implicit_or_last_resort(subject, target, site)
    if isinstance(answer, Refusal):
        return refusals.report_implicit(cx, value, subject, target, answer)
    return convert_by(cx, value, answer, site)


def condition(cx: Context, value: typed.Expr) -> typed.Expr:
    if value.type is BOOL or open_part(value.type):
        return coerce(cx, value, BOOL)
    value = value if is_untyped_constant(value) else concrete(cx, value)
    subject = subject_of(value)
    if cx.rules.has_truthy_conditions and isinstance(plan := cx.planner.cast(subject, BOOL, Mode.AS), Plan):
        return recorded(
            cx, value.span, value, plan._replace(rule="a condition takes what `as bool` takes"), Mode.IMPLICIT
        )
    if isinstance(value.type, Optional):
        help = "write `if let content = ...`, or compare with `none`"
        message = f"a condition must be a `bool`, not `{value.type}`"
        return cx.error(Code.NOT_IMPLICIT, value.span, message, help, about=[value.type])
    return coerce(cx, value, BOOL, Site.CONDITION)


def _shift_for(shift: typed.OpenShift, target: Type, site: Site) -> typed.Expr:
    target = without_optionals(target)
    is_integer = isinstance(number_of(target), Integer) and not number_of(target).is_narrow
    return shift.build(target if is_integer else shift.default, site)


def common_type(cx: Context, items: Sequence[typed.Expr]) -> Type:
    """The element type of a literal that has no context."""
    items = options_of(items)
    if any(item.type is NONE for item in items) and any(item.type is not NONE for item in items):
        content = common_type(cx, [item for item in items if item.type is not NONE])
        return content if isinstance(content, Optional) or content is ERROR else optional_of(content)
    fixed = [concrete(cx, item).type for item in items if not is_open(item)]
    fixed = fixed or [concrete(cx, item).type for item in items if item.type is PENDING]
    if not fixed:
        arrays = [item for item in items if isinstance(item, typed.OpenArray)]
        if arrays and not arrays[0].is_addressed:
            return _default_array_type(cx, arrays)
        defaults = [default_of(item) for item in items if is_untyped(item.type)]
        return widest_default(defaults) if defaults else concrete(cx, items[0]).type
    common = fixed[0]
    for type_ in dict.fromkeys(fixed):
        meeting = meet(cx.planner, Subject(common), Subject(type_))
        if not isinstance(meeting, Refusal) and meeting.left_converts:
            common = type_
    if ANY in fixed and isinstance(cx.planner.implicit(Subject(ANY), common), Refusal):
        return ANY
    return F64 if isinstance(common, Integer) and any(item.type is UNTYPED_FLOAT for item in items) else common


def _default_array_type(cx: Context, literals: Sequence[typed.OpenArray]) -> Type:
    first = literals[0]
    items = [item for literal in literals for item in literal.items]
    if not items:
        if cx.autos is None:
            return cx.error(Code.UNSETTLED, first.span, "`[]` is a `list[auto]` here; give its type").type
        return list_of(cx.autos.at(first.span))
    element = common_type(cx, items)
    if element is ERROR or not is_within_limits(cx, array_of(element, first.length), first.span):
        return ERROR
    return array_of(element, first.length)


def literal_type(literal: typed.OpenArray, target: Type) -> Type | None:
    """The array, vector or list that a literal is built as, on its way to the target."""
    target = underlying(target)
    if isinstance(target, Optional) or (isinstance(target, Pointer) and literal.is_addressed):
        return literal_type(literal, target.element)
    if isinstance(target, Slice):
        return array_of(target.element, literal.length)
    if isinstance(target, Union):
        sequences = [member for member in nested_members(target) if isinstance(member, Array | Vector | List)]
        return sequences[0] if len(sequences) == 1 else None
    return target if isinstance(target, Array | Vector | List) else None


def _array_for(cx: Context, literal: typed.OpenArray, target: Type, site: Site) -> typed.Expr:
    type_ = literal_type(literal, target)
    return concrete(cx, literal) if type_ is None else build_array(cx, literal, type_, site)


def build_array(cx: Context, literal: typed.OpenArray, type_: Type, site: Site) -> typed.Expr:
    if not isinstance(type_, Array | Vector | List):
        return typed.invalid(literal.span)
    if not isinstance(type_, List) and type_.length != literal.length:
        message = f"`{type_}` has {count_of(type_.length, 'element')}, and this literal has {literal.length}"
        return cx.error(Code.NOT_IMPLICIT, literal.span, message)
    items = [coerce(cx, item, type_.element, site) for item in literal.items]
    if literal.repeats is None:
        value = aggregate(literal.span, substitute(type_), items)
    else:
        value = filled(cx, literal.span, substitute(type_), items[0], literal.repeats)
    return address_of_temporary(cx, literal.span, value) if literal.is_addressed and value.type is not ERROR else value
