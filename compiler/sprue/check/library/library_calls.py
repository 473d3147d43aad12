"""How a call of the library differs from others: what its parameters take, and the built-ins that it alone calls."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.library.bounds import BOUNDS
from sprue.check.library.characters import as_text
from sprue.check.namespace import Taken
from sprue.check.open_values import resolved
from sprue.check.values import access
from sprue.check.values.applying import renumber
from sprue.check.values.coercion import coerce, concrete
from sprue.conversions.modes import Mode
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Slice, list_of
from sprue.types.scalars import BUILTIN_TYPES, ERROR, OFFSET, SIZE, STR, U8, IntType, Type


def call_internal(cx: Context, span: Span, name: str, arguments: list[typed.Expr]) -> typed.Expr:
    from sprue.primitives.internals import INTERNALS

    primitive, signature_for = INTERNALS[name]
    first = concrete(cx, arguments[0])
    if first.type is ERROR:
        return typed.invalid(span)
    parameters, result = signature_for(first.type)
    converted = [coerce(cx, *pair) for pair in zip([first, *arguments[1:]], parameters, strict=True)]
    return typed.Builtin(span, result, primitive, converted)


def is_within_bounds(cx: Context, span: Span, symbol: Symbol, types: Sequence[Type]) -> bool:
    for name, type_ in zip(symbol.type_parameters, types, strict=False):
        if (bound := BOUNDS.get(name.text)) and not bound.admits(type_):
            help = "`sort_by` takes a function that compares" if symbol.name == "sort" else None
            message = f"`{symbol.name}` takes {bound.description}, not `{type_}`"
            cx.error(Code.OPERANDS, span, message, help, about=[type_])
            return False
    return True


def _sequence(cx: Context, value: typed.Expr, wanted: Slice) -> tuple[typed.Expr, Type]:
    """A slice could dangle while later arguments run. So a list, a string or an array is passed as it is."""
    if isinstance(value, typed.OpenArray) and not value.is_addressed and wanted.const:
        is_constant = value.items and all(isinstance(each, typed.Const) for each in value.items)
        return value, wanted if is_constant else list_of(wanted.element)
    value = resolved(value, wanted)
    type_ = value.type
    if isinstance(type_, Array) and isinstance(value, typed.Load):
        return access.address_of(cx, value.span, value), wanted
    if isinstance(type_, List) and open_part(type_):
        return value, list_of(wanted.element)
    is_whole = isinstance(type_, List) or (isinstance(type_, Array) and wanted.const)
    fits = isinstance(type_, List | Array) and is_whole and type_.element is wanted.element
    is_text = type_ is STR and wanted.element is U8 and wanted.const
    return value, type_ if fits or is_text else wanted


def _adapted(cx: Context, value: typed.Expr, wanted: Type) -> tuple[typed.Expr, Type]:
    if isinstance(wanted, Slice):
        return _sequence(cx, value, wanted)
    if wanted in (SIZE, OFFSET) and isinstance((value := resolved(value, wanted)).type, IntType):
        assert isinstance(value.type, IntType)
        keeps_bits = wanted is OFFSET and value.type.bits <= 64  # a check would keep a loop scalar
        return renumber(cx, value, wanted, Mode.AS if keeps_bits else Mode.CHECKED), wanted
    return as_text(value) if wanted is STR else value, wanted


def adapted(
    cx: Context, node: tree.Function, types: Sequence[Type], arguments: list[typed.Expr]
) -> tuple[list[typed.Expr], Taken]:
    """A `size` or an `offset` takes any integer, as an index does; a `str` takes a `char`; a slice, any sequence.

    `types` are those of all the parameters, and the arguments leave out `self`. A type parameter takes only its type.
    """
    values, taken = [], []
    for position, value in enumerate(arguments, len(types) - len(arguments)):
        written = node.parameters[position].type
        if not isinstance(written, tree.NamedType) or written.name in BUILTIN_TYPES:
            value, type_ = _adapted(cx, value, types[position])
            taken += [(position, type_)] if type_ is not types[position] else []
        values.append(value)
    return values, tuple(taken)
