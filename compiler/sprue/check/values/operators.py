"""Operators, applied to operands that are already checked."""

from __future__ import annotations

from collections.abc import Callable

from sprue import limits
from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.library.characters import as_text
from sprue.check.open_values import (
    as_operand,
    default_of,
    is_open,
    is_untyped_constant,
    options_of,
    resolved,
    widest_default,
)
from sprue.check.values import narrow, shifts, suggestions
from sprue.check.values.applying import is_simple, renumber, subject_of
from sprue.check.values.coercion import choice, coerce, concrete, condition
from sprue.check.values.unifying import innermost, is_defined, is_integer, is_untyped_choice, takes_constants, unify
from sprue.conversions.modes import Mode
from sprue.conversions.operands import meet
from sprue.conversions.plan import Refusal, Site, Subject
from sprue.primitives import arithmetic
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Optional, Vector, lane_of, optional_of, vector_of, without_optionals
from sprue.types.constants import Constant, exact_value, number_text
from sprue.types.declared import number_of, underlying
from sprue.types.scalars import (
    ANY,
    BOOL,
    ERROR,
    F64,
    I64,
    NEVER,
    NONE,
    SIGNED,
    STR,
    UINT,
    UNSIGNED,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    VOID,
    BigIntType,
    FloatType,
    Integer,
    IntType,
    Type,
    is_numeric,
    is_untyped,
)

_SIMPLE_OPERATORS = ("div", "%", ">>", "&", "|", "^")
_MOST_WAITING = 100  # constants in arithmetic on a choice; with more, they take their default type


def folded(cx: Context, span: Span, type_: Type, compute: Callable[[], Constant]) -> typed.Expr | None:
    """The constant result, or None if it is left to run time."""
    try:
        return typed.Const(span, type_, compute())
    except arithmetic.WouldTrap as trap:
        return cx.error(Code.CERTAIN_TRAP, span, f"{trap} in a constant expression")
    except arithmetic.TooLarge:
        if not is_untyped(type_):
            return None
        return cx.error(Code.LIMIT, span, f"this constant needs more than the limit of {limits.CONSTANT_BITS} bits")


def _report_undefined(cx: Context, span: Span, name: str, type_: Type) -> typed.Expr:
    help = None
    if name == "div" and isinstance(number_of(type_), FloatType):
        help = "divide with `/`, and round toward zero with `trunc`"
    elif type_ is BOOL:
        help = "cast an operand to a number, or use `and`, `or` and `not`"
    elif isinstance(type_, Optional):
        help = suggestions.TAKE_CONTENT
    return cx.error(Code.OPERANDS, span, f"`{name}` is not defined for `{type_}`", help, about=[type_])


def _arithmetic(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr, type_: Type) -> typed.Expr:
    if ERROR in (left.type, right.type):
        return typed.invalid(span)
    if narrow.is_narrow(type_):
        return narrow.report_arithmetic(cx, span, name, left, right)
    if not is_defined(name, type_):
        return _report_undefined(cx, span, name, type_)
    if isinstance(left, typed.Const) and isinstance(right, typed.Const):
        values = left.value, right.value
        if result := folded(cx, span, type_, lambda: arithmetic.binary(name, type_, *values)):
            return result
    simple = name in _SIMPLE_OPERATORS and is_simple(left) and is_simple(right)
    return typed.Binary(span, type_, name, left, right, simple)


def _quotient(cx: Context, span: Span, left: typed.Expr, right: typed.Expr) -> typed.Expr:
    """`/` on integers, which converts each straight to `f64`."""
    shape = underlying(left.type if isinstance(underlying(left.type), Vector) else right.type)
    real = vector_of(F64, shape.length) if isinstance(shape, Vector) else F64
    left, right = (renumber(cx, side, real, Mode.AS, shown_as="`/` on integers") for side in (left, right))
    return _arithmetic(cx, span, "/", left, right, real)


def _check_count(cx: Context, span: Span, left: typed.Expr, count: typed.Expr) -> None:
    number = number_of(left.type)
    if not isinstance(count, typed.Const) or not isinstance(number, IntType):
        return
    lanes = count.value if isinstance(count.value, tuple) else (count.value,)
    wrong = next((lane for lane in lanes if not 0 <= lane < number.bits), None)
    if wrong is None:
        return
    shown = number_text(UNTYPED_INT, wrong)
    message = f"`{number}` has {number.bits} bits, so a shift by {shown} is a shift by {wrong % number.bits}"
    help = "a negative count does not shift the other way" if wrong < 0 else "cast the left side to a wider type first"
    wider = next((each for each in (SIGNED if number.signed else UNSIGNED) if each.bits >= wrong + number.bits), None)
    if (
        wider
        and wrong > 0
        and left.type is number
        and left.span.start == span.start
        and not isinstance(left, typed.Const)
    ):
        help = suggestions.replacing(left, f"({suggestions.operand(left.span.text)} as {wider})") or help
    cx.warn(Code.SHIFT_COUNT, span, message, help)


def _shift(cx: Context, span: Span, name: str, left: typed.Expr, count: typed.Expr) -> typed.Expr:
    count = count if is_untyped_constant(count) else concrete(cx, count)
    left = left if is_untyped(left.type) else concrete(cx, left)
    if narrow.is_narrow(left.type):
        return narrow.report_arithmetic(cx, span, name, left)
    for side in (left, count):
        if not is_integer(side.type):
            return _report_undefined(cx, side.span, name, side.type)
    if left.type is UNTYPED_INT:
        if isinstance(left, typed.Const) and count.type is UNTYPED_INT:
            return _arithmetic(cx, span, name, left, count, UNTYPED_INT)
        shape = underlying(count.type)
        default = default_of(left)

        def build(type_: Type, site: Site) -> typed.Expr:
            if isinstance(shape, Vector) and not isinstance(underlying(type_), Vector) and isinstance(type_, IntType):
                type_, site = vector_of(type_, shape.length), Site.OPERAND
            return _shift(cx, span, name, coerce(cx, left, type_, site), count)

        return shifts.Shift(span, UNTYPED_INT, default, build, shifts.constants_of(left), shifts.may_be_negative(left))
    shapes = underlying(left.type), underlying(count.type)
    if isinstance(shapes[1], Vector) and not (isinstance(shapes[0], Vector) and shapes[0].length == shapes[1].length):
        return cx.error(Code.OPERANDS, span, f"cannot shift `{left.type}` by `{count.type}`")
    if isinstance(number_of(left.type), BigIntType):
        return _arithmetic(cx, span, name, left, renumber(cx, count, I64, Mode.SATURATE), left.type)
    _check_count(cx, span, left, count)
    # Every width divides 256, so wrapping the count keeps its value modulo the width.
    result = _arithmetic(cx, span, name, left, renumber(cx, count, left.type, Mode.WRAP), left.type)
    if isinstance(result, typed.Binary):
        result.is_simple = result.is_simple and is_simple(count)
    return result


def _verdict(span: Span, holds: bool, *compared: typed.Const) -> typed.Expr:
    verdict = typed.Const(span, BOOL, int(holds))
    verdict.compared = compared
    return verdict


def _compare(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr) -> typed.Expr:
    are_exact = is_untyped_constant(left) and is_untyped_constant(right)
    if not are_exact:
        left, right = unify(cx, span, name, left, right)
    if left.type is ERROR:
        return typed.Invalid(span, BOOL)
    base = underlying(left.type)
    is_ordered = are_exact or is_numeric(base) or base is STR
    if not is_ordered and name not in ("==", "!="):
        return _report_undefined(cx, span, name, left.type)
    if isinstance(left, typed.Const) and isinstance(right, typed.Const):
        if is_ordered:
            values = exact_value(base, left.value), exact_value(underlying(right.type), right.value)
            return _verdict(span, arithmetic.COMPARISONS[name](*values), left, right)
        if (equal := arithmetic.are_equal(base, left.value, right.value)) is not None:
            return _verdict(span, equal == (name == "=="), left, right)
    return typed.Compare(span, BOOL, name, left, right)


def _logical(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr) -> typed.Expr:
    left, right = condition(cx, left), condition(cx, right)
    if isinstance(left, typed.Const) and isinstance(right, typed.Const):
        return typed.Const(span, BOOL, left.value & right.value if name == "and" else left.value | right.value)
    if isinstance(left, typed.Invalid) or isinstance(right, typed.Invalid):
        return typed.Invalid(span, BOOL)
    return typed.Logical(span, BOOL, name, left, right)


def _fallback(cx: Context, span: Span, left: typed.Expr, right: typed.Expr) -> typed.Expr:
    left = concrete(cx, left)
    if not isinstance(left.type, Optional):
        message = f"`orelse` needs an optional on its left, not `{left.type}`"
        return cx.error(Code.OPERANDS, left.span, message, about=[left.type])
    content = left.type.element
    fallbacks = [each.type for each in options_of([right]) if each.type is not content]
    if any(each is NONE or isinstance(each, Optional) for each in fallbacks):
        left, right = unify(cx, span, "orelse", left, right)
    elif is_open(right) or right.type in (NEVER, VOID, content) or open_part(content):
        right = coerce(cx, right, content)
    else:
        right = concrete(cx, right)
        meeting = meet(cx.planner, Subject(content), subject_of(right))
        if not isinstance(meeting, Refusal) and meeting.left_converts:
            left = coerce(cx, left, optional_of(right.type), Site.OPERAND)
        else:
            # The fallback is a result, so unlike other operands it may be boxed.
            right = coerce(cx, right, content, Site.VALUE if innermost(content) is ANY else Site.OPERAND)
    if ERROR in (left.type, right.type):
        return typed.invalid(span)
    if isinstance(left, typed.Const) and isinstance(right, typed.Const):
        kept = left.value if right.type is left.type or not left.value else left.value[0]
        return typed.Const(span, right.type, kept if left.value else right.value)
    return typed.Logical(span, right.type, "orelse", left, right)


def _on_choice(cx: Context, span: Span, name: str, *sides: typed.Expr) -> typed.Expr | None:
    """Arithmetic on untyped constants, some of which an `if` chooses, still takes the type of its context."""
    if not all(is_untyped(each.type) or is_untyped_choice(each) for each in sides):
        return None
    if name == "/" or len(options_of(sides)) > _MOST_WAITING:
        return None

    def convert(target: Type, site: Site) -> typed.Expr:
        target = without_optionals(target)
        if not (takes_constants(target, *sides) and is_defined(name, target)):
            target = widest_default(list(map(default_of, options_of(sides))))
        first, *second = [coerce(cx, each, target, site) for each in sides]
        return binary(cx, span, name, first, *second) if second else unary(cx, span, name, first)

    return choice(cx, span, sides, convert)


def binary(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr) -> typed.Expr:
    if name in arithmetic.COMPARISONS:
        return _compare(cx, span, name, left, right)
    if name in ("and", "or"):
        return _logical(cx, span, name, left, right)
    if name == "orelse":
        return _fallback(cx, span, left, right)
    left, right = as_operand(left), as_operand(right)
    if name in ("<<", ">>"):
        return _shift(cx, span, name, left, right)
    if is_untyped(left.type) and is_untyped(right.type):
        is_float = name == "/" or UNTYPED_FLOAT in (left.type, right.type)
        if isinstance(left, typed.Const) and isinstance(right, typed.Const):
            return _arithmetic(cx, span, name, left, right, UNTYPED_FLOAT if is_float else UNTYPED_INT)
        if not is_float:

            def build(type_: Type, site: Site) -> typed.Expr:
                return binary(cx, span, name, coerce(cx, left, type_, site), coerce(cx, right, type_, site))

            default = widest_default([default_of(left), default_of(right)])
            may_be_negative = name == "-" or shifts.may_be_negative(left, right)
            return shifts.Shift(span, UNTYPED_INT, default, build, shifts.constants_of(left, right), may_be_negative)
    if _stay_narrow(left, right) or _stay_narrow(right, left):
        return narrow.report_arithmetic(cx, span, name, left, right)
    if typed.Choice in (type(left), type(right)) and (waiting := _on_choice(cx, span, name, left, right)):
        return waiting
    if name == "+" and STR in (left.type, right.type) and not isinstance(left, typed.Previous):
        left = as_text(left)
    if name == "+" and left.type is STR:
        right = as_text(right)
    if name == "/" and any(isinstance(lane_of(side.type), Integer) for side in (left, right)):
        left, right = resolved(left), resolved(right)  # they need no common type
    if name == "/" and _divide_straight(left, right):
        return _quotient(
            cx, span, *(concrete(cx, side) if isinstance(side, typed.OpenShift) else side for side in (left, right))
        )
    left, right = unify(cx, span, name, left, right)
    if name == "/" and is_integer(left.type) and not narrow.is_narrow(left.type):
        return _quotient(cx, span, left, right)
    return _arithmetic(cx, span, name, left, right, left.type)


def _stay_narrow(value: typed.Expr, other: typed.Expr) -> bool:
    """Whether the first operand is narrow, and the other gives it nothing to widen to."""
    if not narrow.is_narrow(value.type):
        return False
    takes_its_type = other.type is UNTYPED_INT or (other.type is UNTYPED_FLOAT and not is_integer(value.type))
    return takes_its_type or narrow.is_narrow(other.type)


def _divide_straight(left: typed.Expr, right: typed.Expr) -> bool:
    """Whether both are plain integers, or vectors of them, which `/` takes without a common type."""
    if not all(side.type is UNTYPED_INT or isinstance(lane_of(side.type), Integer) for side in (left, right)):
        return False
    lengths = {side.type.length if isinstance(side.type, Vector) else 0 for side in (left, right) if not is_open(side)}
    return len(lengths) <= 1


def unary(cx: Context, span: Span, name: str, operand: typed.Expr) -> typed.Expr:
    if name == "not":
        operand = condition(cx, operand)
    elif isinstance(operand, typed.Choice) and (waiting := _on_choice(cx, span, name, operand)):
        return waiting
    elif isinstance(operand, typed.OpenShift):
        inner = operand

        def build(type_: Type, site: Site) -> typed.Expr:
            return unary(cx, span, name, inner.build(type_, site))

        return shifts.Shift(
            span, UNTYPED_INT, operand.default, build, shifts.constants_of(operand), may_be_negative=True
        )
    else:
        operand = operand if is_untyped(operand.type) else concrete(cx, operand)
        number = number_of(operand.type)
        if number.is_narrow:
            return narrow.report_arithmetic(cx, span, name, operand)
        takes_it = is_defined("-", operand.type) if name == "-" else is_integer(number) and number is not UINT
        if not takes_it:
            return _report_undefined(cx, span, name, operand.type)
    if isinstance(operand, typed.Const):
        type_, value = operand.type, operand.value
        if result := folded(cx, span, type_, lambda: arithmetic.unary(name, type_, value)):
            return result
    return operand if isinstance(operand, typed.Invalid) else typed.Unary(span, operand.type, name, operand)
