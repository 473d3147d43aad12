"""New arrays, vectors, lists and records, from parts that have the right types. Small ones of constants are folded."""

from __future__ import annotations

from sprue import limits
from sprue.check import typed
from sprue.check.context import Context
from sprue.check.type_syntax import is_within_limits
from sprue.primitives import registry
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import (
    Array,
    List,
    Vector,
    pointer_to,
)
from sprue.types.declared import Struct, underlying
from sprue.types.layout import is_counted, layout_of
from sprue.types.scalars import (
    ERROR,
    SIZE,
    Type,
    is_numeric,
)

_LONGEST_FOLDED_FILL = 256  # values. A loop is quicker to compile, and smaller, than a longer table


def is_foldable(type_: Type) -> bool:
    layout = layout_of(type_)
    return layout.parts <= limits.CONSTANT_PARTS and layout.size <= limits.CONSTANT_BYTES


def aggregate(span: Span, type_: Type, items: list[typed.Expr], order: tuple[int, ...] = ()) -> typed.Expr:
    if any(item.type is ERROR for item in items):
        return typed.invalid(span)
    can_fold = isinstance(type_, Array | Vector | Struct) and is_foldable(type_)
    constants = [item.value for item in items if isinstance(item, typed.Const)]
    if can_fold and len(constants) == len(items):
        return typed.Const(span, type_, tuple(constants))
    return typed.Aggregate(span, type_, items, order)


def _is_zero(value: typed.Expr) -> bool:
    return isinstance(value, typed.Const) and is_numeric(underlying(value.type)) and value.value == 0


def filled_list(span: Span, type_: List, length: typed.Expr, item: typed.Expr | None) -> typed.Expr:
    return typed.Builtin(span, type_, registry.NEW_LIST, [length, item] if item and not _is_zero(item) else [length])


def filled(cx: Context, span: Span, type_: Type, item: typed.Expr, length: int) -> typed.Expr:
    if item.type is ERROR or not is_within_limits(cx, type_, span):
        return typed.invalid(span)
    if isinstance(type_, List):
        return filled_list(span, type_, typed.Const(span, SIZE, length), item)
    is_short = layout_of(type_).parts <= _LONGEST_FOLDED_FILL
    if isinstance(item, typed.Const) and (is_short or cx.needs_constant) and is_foldable(type_):
        return typed.Const(span, type_, (item.value,) * length)
    return typed.Zero(span, type_) if _is_zero(item) and not cx.needs_constant else typed.Fill(span, type_, item)


def address_of_temporary(cx: Context, span: Span, value: typed.Expr) -> typed.Expr:
    if is_counted(value.type) and not isinstance(value, typed.Const):
        message = f"cannot refer to a temporary `{value.type}`: its content is freed at the end of the statement"
        return cx.error(Code.IMMUTABLE, span, message, "give it a name with `let` first")
    return typed.AddressOf(span, pointer_to(value.type, const=True), value, cx.is_lasting)
