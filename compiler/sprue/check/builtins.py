"""The built-in functions. A declaration of the same name hides one."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from sprue.check import arithmetic, typed
from sprue.check.coercion import coerce, concrete, condition, renumber
from sprue.check.context import Context
from sprue.check.operators import folded, unify
from sprue.conversions.modes import Mode
from sprue.syntax.diagnostics import Code, count_of
from sprue.syntax.source import Span
from sprue.types.composite import Vector, list_of, optional_of, slice_of
from sprue.types.declared import number_of, underlying
from sprue.types.scalars import (
    BOOL,
    ERROR,
    F64,
    NEVER,
    NONE,
    STR,
    U8,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    VOID,
    FloatType,
    Number,
    Type,
    is_untyped,
)

Arguments = list[typed.Expr]
_BYTES = slice_of(U8, const=True)
# Functions that the runtime defines: their parameters and result.
RUNTIME_FUNCTIONS: dict[str, tuple[list[Type], Type]] = {
    "args": ([], list_of(STR)),
    "read_line": ([], optional_of(STR)),
    "read_file": ([STR], optional_of(list_of(U8))),
    "write_file": ([STR, _BYTES], BOOL),
    "io_error": ([], STR),
    "from_utf8": ([_BYTES], optional_of(STR)),
}
_UNARY_LIBM = "sin cos tan asin acos atan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p cbrt"
LIBM_FUNCTIONS = {**dict.fromkeys(_UNARY_LIBM.split(), 1), "atan2": 2, "pow": 2, "hypot": 2}


def has_count(cx: Context, span: Span, name: str, arguments: Arguments, low: int, high: int | None = None) -> bool:
    if low <= len(arguments) <= (high or low):
        return True
    wanted = f"{low} or {high} arguments" if high else count_of(low, "argument")
    cx.error(Code.CALL, span, f"`{name}` takes {wanted}, and is given {len(arguments)}")
    return False


def _print(cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    # `print(none)` needs no type to say what it means.
    shown = [typed.Const(each.span, STR, b"none") if each.type is NONE else each for each in arguments]
    return typed.Builtin(span, NEVER if name == "panic" else VOID, name, [concrete(cx, each) for each in shown])


def _assert(cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    if not has_count(cx, span, name, arguments, 1, 2):
        return typed.invalid(span)
    claim, *message = arguments
    return typed.Builtin(span, VOID, name, [condition(cx, claim), *(concrete(cx, each) for each in message)])


def _numeric(cx: Context, span: Span, name: str, arguments: Arguments, type_: Type) -> typed.Expr:
    if not is_untyped(type_) and not isinstance(number_of(type_), Number):
        return cx.error(Code.OPERANDS, span, f"`{name}` takes numbers, not `{type_}`", about=[type_])
    values = [each.value for each in arguments if isinstance(each, typed.Const)]
    compute = arithmetic.unary if len(arguments) == 1 else arithmetic.binary
    result = folded(cx, span, type_, lambda: compute(name, type_, *values)) if len(values) == len(arguments) else None
    return result or typed.Builtin(span, type_, name, arguments)


def _is_exact(value: typed.Expr) -> bool:
    return isinstance(value, typed.Const) and is_untyped(value.type)


def _of_one_number(cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    if not has_count(cx, span, name, arguments, 1):
        return typed.invalid(span)
    value = arguments[0]
    if _is_exact(value) and name != "sqrt":
        return _numeric(cx, span, name, arguments, UNTYPED_FLOAT if name != "abs" else value.type)
    value = value if _is_exact(value) else concrete(cx, value)
    if name != "abs" and not isinstance(number_of(value.type), FloatType):
        value = coerce(cx, value, F64)
    return _numeric(cx, span, name, [value], value.type)


def _extreme(cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    if not has_count(cx, span, name, arguments, 2):
        return typed.invalid(span)
    if all(map(_is_exact, arguments)):
        are_integers = all(each.type is UNTYPED_INT for each in arguments)
        return _numeric(cx, span, name, arguments, UNTYPED_INT if are_integers else UNTYPED_FLOAT)
    left, right = unify(cx, span, name, *arguments)
    return _numeric(cx, span, name, [left, right], left.type)


def _libm(count: int, cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    """Computed in `f64`; if the arguments are all of one narrower float type, so is the result."""
    if not has_count(cx, span, name, arguments, count):
        return typed.invalid(span)
    types = {each.type for each in arguments if not is_untyped(each.type)}
    type_ = types.pop() if len(types) == 1 else F64
    if not isinstance(number_of(type_), FloatType) or isinstance(underlying(type_), Vector):
        type_ = F64
    wide = [renumber(cx, coerce(cx, each, type_), F64, Mode.AS) for each in arguments]
    if any(each.type is ERROR for each in wide):
        return typed.invalid(span)
    return renumber(cx, typed.Builtin(span, F64, name, wide), type_, Mode.AS)


def _runtime(cx: Context, span: Span, name: str, arguments: Arguments) -> typed.Expr:
    parameters, result = RUNTIME_FUNCTIONS[name]
    if not has_count(cx, span, name, arguments, len(parameters)):
        return typed.Invalid(span, result)
    converted = [coerce(cx, *pair) for pair in zip(arguments, parameters, strict=True)]
    return typed.Builtin(span, result, name, converted)


BUILTINS: dict[str, Callable[[Context, Span, str, Arguments], typed.Expr]] = {
    **dict.fromkeys(("print", "eprint", "panic"), _print),
    "assert": _assert,
    **dict.fromkeys(("abs", "sqrt", *arithmetic.ROUNDINGS), _of_one_number),
    **dict.fromkeys(("min", "max"), _extreme),
    **{name: partial(_libm, count) for name, count in LIBM_FUNCTIONS.items()},
    **dict.fromkeys(RUNTIME_FUNCTIONS, _runtime),
}
