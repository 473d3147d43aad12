"""Operators, applied to operands that are already checked."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from sprue import limits
from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.library.characters import as_text
from sprue.check.values import narrow, refusals, shifts, suggestions
from sprue.check.values.coercion import (
    apply,
    as_operand,
    choice,
    coerce,
    concrete,
    condition,
    convert_by,
    default_of,
    is_open,
    is_simple,
    options_of,
    renumber,
    resolved,
    settle,
    subject_of,
    widest_default,
)
from sprue.conversions import permit
from sprue.conversions.modes import Mode
from sprue.conversions.operands import flips_sign, meet, shape_only
from sprue.conversions.plan import Op, Plan, Reason, Refusal, Site, Subject
from sprue.primitives import arithmetic
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Optional, Vector, lane_of, optional_of, vector_of
from sprue.types.constants import Constant, exact_value, number_text
from sprue.types.declared import Distinct, number_of, underlying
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
    Number,
    Type,
    is_numeric,
    is_untyped,
)

Operands = tuple[typed.Expr, typed.Expr]
_SIMPLE_OPERATORS = ("div", "%", ">>", "&", "|", "^")
_BITWISE = ("&", "|", "^")
_MOST_WAITING = 100  # constants in arithmetic on a choice; with more, they take their default type


def _is_integer(type_: Type) -> bool:
    return type_ is UNTYPED_INT or isinstance(number_of(type_), Integer)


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


def beside(cx: Context, value: typed.Expr, other: Type) -> typed.Expr:
    """An operand that has no type yet, given the other operand's."""
    if _is_untyped_choice(value) and not _takes_constants(other, value):
        return concrete(cx, value)
    if is_untyped(value.type):
        is_float_beside_integer = value.type is UNTYPED_FLOAT and isinstance(_innermost(other), Integer)
        if other is BOOL or is_float_beside_integer:
            return concrete(cx, value)
        if isinstance(value, typed.Const) and not isinstance(_innermost(other), Number):
            fits = isinstance(cx.planner.implicit(subject_of(value), other, Site.OPERAND), Plan)
            return (
                coerce(cx, value, other, Site.OPERAND)
                if fits and _innermost(other) is not BOOL
                else concrete(cx, value)
            )
    return coerce(cx, value, other, Site.OPERAND)


def _innermost(type_: Type) -> Type:
    """The type that a constant's context comes down to."""
    while isinstance(type_, Optional | Vector | Distinct):
        type_ = type_.base if isinstance(type_, Distinct) else type_.element
    return type_


def _is_untyped_choice(value: typed.Expr) -> bool:
    return isinstance(value, typed.Choice) and all(is_untyped(each.type) for each in value.options)


def _takes_constants(type_: Type, *values: typed.Expr) -> bool:
    has_float = any(each.type is UNTYPED_FLOAT for each in options_of(values))
    return isinstance(_innermost(type_), FloatType if has_float else Number)


def _on_choice(cx: Context, span: Span, name: str, *sides: typed.Expr) -> typed.Expr | None:
    """Arithmetic on untyped constants, some of which an `if` chooses, still takes the type of its context."""
    if not all(is_untyped(each.type) or _is_untyped_choice(each) for each in sides):
        return None
    if name == "/" or len(options_of(sides)) > _MOST_WAITING:
        return None

    def convert(target: Type, site: Site) -> typed.Expr:
        while isinstance(target, Optional):
            target = target.element
        if not (_takes_constants(target, *sides) and _is_defined(name, target)):
            target = widest_default(list(map(default_of, options_of(sides))))
        first, *second = [coerce(cx, each, target, site) for each in sides]
        return binary(cx, span, name, first, *second) if second else unary(cx, span, name, first)

    return choice(cx, span, sides, convert)


def _beside_operand(cx: Context, name: str, value: typed.Expr, other: typed.Expr, is_left: bool) -> typed.Expr:
    """As `beside`. If a constant does not fit, it is the other operand that needs a wider type."""
    number = number_of(other.type)
    is_integer_beside_number = value.type is UNTYPED_INT and isinstance(number, Number)
    if not (isinstance(value, typed.Const) and is_integer_beside_number):
        return beside(cx, value, other.type)
    subject = subject_of(value)
    answer = cx.planner.implicit(subject, other.type, Site.OPERAND)
    if isinstance(answer, Plan) or answer.reason is not Reason.CONSTANT_RANGE:
        return beside(cx, value, other.type)
    constant = value.value

    def has_room(type_: Type) -> bool:
        """Whether the result cannot wrap in the wider type."""
        if not (isinstance(type_, IntType) and isinstance(number, IntType) and name in ("+", "-", "*")):
            return _takes(name, type_)
        largest = max(number.max, -number.min)
        return bool((largest * abs(constant) if name == "*" else largest + abs(constant)) <= type_.max)

    help = suggestions.for_operands(cx, (value, subject), (other, subject_of(other)), has_room)
    if name in arithmetic.COMPARISONS and isinstance(number, Integer):
        # The constant lies beyond every value of the type, so zero can stand for them all.
        outcome = arithmetic.COMPARISONS[name](*((value.value, 0) if is_left else (0, value.value)))
        help = f"this comparison would always be {str(outcome).lower()}" + (
            f"; to make it anyway, {help}" if help else ""
        )
    return refusals.report_with_help(cx, value, subject, other.type, answer, help)


def _typed_operands(cx: Context, name: str, left: typed.Expr, right: typed.Expr) -> Operands:
    left, right = as_operand(left), as_operand(right)
    if is_open(left) and is_open(right):
        left, right = resolved(left), resolved(right)
    if cx.has_autos:
        right = settle(cx, right, left.type)[0] if open_part(left.type) else right
        left = settle(cx, left, right.type)[0] if not is_open(right) and not is_open(left) else left
    if is_open(left) and is_open(right):
        if is_untyped(left.type) and is_untyped(right.type):
            common = widest_default([default_of(left), default_of(right)])
            return coerce(cx, left, common), coerce(cx, right, common)
        left = concrete(cx, left)
    if is_open(left):
        right = concrete(cx, right)
        return _beside_operand(cx, name, left, right, is_left=True), right
    left = concrete(cx, left)
    return left, _beside_operand(cx, name, right, left, is_left=False) if is_open(right) else concrete(cx, right)


def _remedy(cx: Context, name: str, left: typed.Expr, right: typed.Expr) -> str | None:
    """For operands that have no common type."""
    for value, other in ((left, right), (right, left)):
        if name == "+" and other.type is STR and is_numeric(value.type):
            return suggestions.replacing(value, f"{suggestions.operand(value.span.text, False)}.to_string()")
        if (
            name in ("==", "!=")
            and value.type is ANY
            and isinstance(cx.planner.cast(Subject(ANY), other.type, Mode.OPTIONAL), Plan)
        ):
            return suggestions.replacing(value, f"{suggestions.operand(value.span.text)} as? {other.type}")
        if isinstance(value.type, Optional) and not _takes(name, value.type):
            return suggestions.TAKE_CONTENT

    # The result of a compound assignment must still fit its target.
    if isinstance(left, typed.Previous) and name == "/":
        return None
    return suggestions.for_operands(cx, (left, subject_of(left)), (right, subject_of(right)), partial(_takes, name))


def _takes(name: str, type_: Type) -> bool:
    """Whether something that unifies its operands works on the type."""
    if name in arithmetic.COMPARISONS:
        return name in ("==", "!=") or is_numeric(underlying(type_))
    if name == "..":
        return isinstance(underlying(type_), Integer) and not narrow.is_narrow(type_)
    return isinstance(type_, Optional) if name == "orelse" else _is_defined(name, type_)


def _report_mismatch(cx: Context, span: Span, name: str, operands: Operands, refusal: Refusal) -> Operands:
    left, right = operands
    message = f"`{name}` needs a common type for `{left.type}` and `{right.type}`"
    code = Code.AMBIGUOUS if refusal.reason is Reason.AMBIGUOUS else Code.OPERANDS
    cause = refusal.cause or "neither converts to the other"
    failure = cx.error(
        code, span, f"{message}, but {cause}", _remedy(cx, name, left, right), about=[left.type, right.type]
    )
    return failure, failure


def unify(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr) -> Operands:
    """Both operands with one type; for a comparison, perhaps only with one shape, around integers of opposite signs."""
    if left.type is not right.type or is_open(left) or left.type in (VOID, NEVER):
        left, right = _typed_operands(cx, name, left, right)
    if ERROR in (left.type, right.type):
        return typed.invalid(span), typed.invalid(span)
    if left.type is right.type:
        return left, right
    meeting = meet(cx.planner, subject_of(left), subject_of(right))
    if isinstance(meeting, Refusal):
        return _report_mismatch(cx, span, name, (left, right), meeting)
    converting, other = (left, right) if meeting.left_converts else (right, left)
    subject, plan = subject_of(converting), meeting.plan
    changes_sign = any(map(flips_sign, plan.leaves()))
    if refusal := permit.refusal_of_implicit(plan, subject, cx.rules, Site.OPERAND):
        # A cast that changed a sign would change the result.
        help = _remedy(cx, name, left, right)
        if not changes_sign and _takes(name, other.type) and not isinstance(left, typed.Previous):
            help = suggestions.for_conversion(cx, converting, subject, other.type)
        failure = refusals.report_with_help(cx, converting, subject, other.type, refusal, help)
        return failure, failure
    # Integers compare by their true values. A user-defined conversion still needs its parameter's type.
    if name in arithmetic.COMPARISONS and changes_sign and not any(step.op is Op.CALL for step in plan.leaves()):
        steps = shape_only(plan.steps, converting.type)
        converted = apply(cx, converting.span, converting, steps, Mode.IMPLICIT) if steps else converting
    else:
        converted = convert_by(cx, converting, plan, Site.OPERAND)
    if converted.type is ERROR:
        return converted, converted
    return (converted, right) if meeting.left_converts else (left, converted)


def _report_undefined(cx: Context, span: Span, name: str, type_: Type) -> typed.Expr:
    help = None
    if name == "div" and isinstance(number_of(type_), FloatType):
        help = "divide with `/`, and round toward zero with `trunc`"
    elif type_ is BOOL:
        help = "cast an operand to a number, or use `and`, `or` and `not`"
    elif isinstance(type_, Optional):
        help = suggestions.TAKE_CONTENT
    return cx.error(Code.OPERANDS, span, f"`{name}` is not defined for `{type_}`", help, about=[type_])


def _is_defined(name: str, type_: Type) -> bool:
    number = number_of(type_)
    if number.is_narrow:
        return False
    if number is UNTYPED_FLOAT or isinstance(number, FloatType):
        return name in ("+", "-", "*", "/", "%", "min", "max")
    return _is_integer(type_) or (number is BOOL and name in _BITWISE) or (type_ is STR and name == "+")


def _arithmetic(cx: Context, span: Span, name: str, left: typed.Expr, right: typed.Expr, type_: Type) -> typed.Expr:
    if ERROR in (left.type, right.type):
        return typed.invalid(span)
    if narrow.is_narrow(type_):
        return narrow.report_arithmetic(cx, span, name, left, right)
    if not _is_defined(name, type_):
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
    count = count if isinstance(count, typed.Const) and is_untyped(count.type) else concrete(cx, count)
    left = left if is_untyped(left.type) else concrete(cx, left)
    if narrow.is_narrow(left.type):
        return narrow.report_arithmetic(cx, span, name, left)
    for side in (left, count):
        if not _is_integer(side.type):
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
    are_exact = all(isinstance(side, typed.Const) and is_untyped(side.type) for side in (left, right))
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
            right = coerce(cx, right, content, Site.VALUE if _innermost(content) is ANY else Site.OPERAND)
    if ERROR in (left.type, right.type):
        return typed.invalid(span)
    if isinstance(left, typed.Const) and isinstance(right, typed.Const):
        kept = left.value if right.type is left.type or not left.value else left.value[0]
        return typed.Const(span, right.type, kept if left.value else right.value)
    return typed.Logical(span, right.type, "orelse", left, right)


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
    if name == "/" and _is_integer(left.type) and not narrow.is_narrow(left.type):
        return _quotient(cx, span, left, right)
    return _arithmetic(cx, span, name, left, right, left.type)


def _stay_narrow(value: typed.Expr, other: typed.Expr) -> bool:
    """Whether the first operand is narrow, and the other gives it nothing to widen to."""
    if not narrow.is_narrow(value.type):
        return False
    takes_its_type = other.type is UNTYPED_INT or (other.type is UNTYPED_FLOAT and not _is_integer(value.type))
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
        is_defined = _is_defined("-", operand.type) if name == "-" else _is_integer(number) and number is not UINT
        if not is_defined:
            return _report_undefined(cx, span, name, operand.type)
    if isinstance(operand, typed.Const):
        type_, value = operand.type, operand.value
        if result := folded(cx, span, type_, lambda: arithmetic.unary(name, type_, value)):
            return result
    return operand if isinstance(operand, typed.Invalid) else typed.Unary(span, operand.type, name, operand)
