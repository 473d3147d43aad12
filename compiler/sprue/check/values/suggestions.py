"""What to write instead of something refused. A suggestion compiles, and computes what its author must have meant.

"Write `B`" replaces the text that the diagnostic marks. "Replace `A` with `B`" names the text itself.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from sprue.check import typed
from sprue.check.context import Context
from sprue.check.places import immutability, is_place
from sprue.check.walk import descendants
from sprue.conversions import memory, numeric, permit
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Plan, Refusal, Site, Step, Subject
from sprue.conversions.references import is_erased
from sprue.syntax.diagnostics import can_quote
from sprue.syntax.source import Span
from sprue.types.composite import Array, List, Optional, Pointer, Slice, Vector, lane_of, pointer_to, slice_of
from sprue.types.declared import Enum, Fault, Implementer, number_of, underlying
from sprue.types.layout import is_counted
from sprue.types.scalars import (
    ANYFAULT,
    BYTES,
    CHAR,
    F64,
    FLOATS,
    INT,
    NULL,
    SIGNED,
    STR,
    U8,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    FloatType,
    Integer,
    IntType,
    Number,
    Type,
    is_numeric,
    is_untyped,
)

TAKE_CONTENT = "take the content first, with `orelse`, `if let` or `as!`"
USE_DIV = "`/` gives a float, and `div` gives an integer"
_LITERAL = r"""\"(?:[^"\\]|\\.)*\"|'(?:[^'\\]|\\.)*'|(?<![\w.])\d[\d_.]*[eE][-+]\d+"""
_ONE_BYTE_STRING = r"\"(?!['\\])[ -~]\""
_COMPOUND_OPERATOR = r"\s*+([-+*/%&|^]|<<|>>|div)=\s*+(.*)"


def quoted(text: str) -> str:
    """Source text for a message. What is too long is left out."""
    return text if can_quote(text) else "(...)"


def operand(text: str, may_have_prefix: bool = True) -> str:
    """Source text as the operand of a cast; or with no prefix operator, as that of a dot."""
    text = quoted(text)
    outline, groups = re.sub(_LITERAL, "0", text), 1
    while groups:
        outline, groups = re.subn(r"\([^()\[\]]*\)|\[[^()\[\]]*\]", "_", outline)
    return text if re.fullmatch(r"[-~*&]*" * may_have_prefix + r"[\w.@]+", outline) else f"({text})"


def written(value: typed.Expr) -> typed.Expr:
    """The value before its implicit conversions."""
    while isinstance(value, typed.Convert) and value.mode is Mode.IMPLICIT:
        value = value.operand
    return value


def _is_compound(value: typed.Expr) -> bool:
    """Whether this is the new value of a compound assignment, whose span is the whole statement."""
    return isinstance(value, typed.Binary) and any(isinstance(part, typed.Previous) for part in descendants(value))


def _converts(cx: Context, subject: Subject, target: Type) -> bool:
    plan = cx.planner.implicit(subject, target)
    return isinstance(plan, Plan) and not permit.refusal_of_implicit(plan, subject, cx.rules, Site.VALUE)


def _is_reckless(step: Step) -> bool:
    """Whether the step would get a program past the checker, only to misread memory or write to a constant."""
    source, target = lane_of(step.source), lane_of(step.target)
    if isinstance(source, Pointer | Slice) and isinstance(target, Pointer | Slice):
        puns = isinstance(source, Pointer) and isinstance(target, Pointer) and step.op is Op.RETYPE
        return (source.const and not target.const) or (
            puns and not memory.are_equivalent(source.element, target.element)
        )
    return step.op is Op.FROM_ADDRESS or (step.op is Op.DATA_POINTER and is_erased(source))


def _working_plan(cx: Context, subject: Subject, target: Type, mode: Mode) -> Plan | None:
    plan = cx.planner.cast(subject, target, mode)
    if isinstance(plan, Refusal) or permit.refusal_of_cast(plan, subject, cx.rules, mode):
        return None
    if any(map(_is_reckless, plan.leaves())):
        return None
    try:
        if subject.constant is not None:
            return plan._replace(steps=tuple(fold(plan.steps, subject.constant)[1]))
    except Failed:
        return None
    return plan


def _cast(cx: Context, text: str, subject: Subject, target: Type, before: str = "", after: str = "") -> str | None:
    plain, checked = (_working_plan(cx, subject, target, mode) for mode in (Mode.AS, Mode.CHECKED))

    def write(form: str, type_: Type = target) -> str:
        return f"write `{before}{operand(text)} {form} {type_}{after}`"

    if isinstance(target, Optional) and not plain and _working_plan(cx, subject, target.element, Mode.OPTIONAL):
        return write("as?", target.element)
    if not checked:  # a constant that `as` would turn into another number gets no cast
        return None
    if plain and any(map(step_can_fail, checked.steps)):
        return f"{write('as')}; or `as!` to trap, or `as?` to get `none`, if it does not fit"
    if plain:
        return write("as")
    if is_numeric(subject.type) and isinstance(target, Number):
        modes = [mode for mode in (Mode.SATURATE, Mode.WRAP) if _working_plan(cx, subject, target, mode)]
        others = "".join(f", or `{mode.value}({target}, ...)`" for mode in modes)
        return f"{write('as!')} to trap if it does not fit, `as?` to get `none`{others}"
    return f"{write('as!')} to trap if it fails, or `as?` to get `none`"


def _holds(type_: Type, subject: Subject) -> bool:
    if subject.constant is None:
        return numeric.is_always_exact(subject.type, type_)
    return numeric.convert_number(subject.type, subject.constant, type_, Mode.EXACT) is not None


def _common_numbers(*subjects: Subject) -> list[Type]:
    """The signed integers, or the floats if there is one among them, that hold all these numbers; narrowest first."""
    if not all(is_numeric(each.type) or is_untyped(each.type) for each in subjects):
        return []
    has_float = any(each.type is UNTYPED_FLOAT or isinstance(each.type, FloatType) for each in subjects)
    candidates = FLOATS if has_float else (*SIGNED, INT)
    return [type_ for type_ in candidates if all(_holds(type_, each) for each in subjects)]


def _for_large_constant(value: typed.Expr, subject: Subject, target: Type) -> str | None:
    if subject.constant is None or not isinstance(number_of(target), Number):
        return None
    wider = _common_numbers(subject, Subject(number_of(target)))
    remedies = [f"use a type that holds it, such as `{wider[0]}`"] if wider else []
    if isinstance(number_of(target), IntType) and (subject.type is UNTYPED_INT or isinstance(subject.type, Integer)):
        remedies.append(f"to keep only its low bits, write `@wrap({target}, {quoted(value.span.text)})`")
    return "; or ".join(remedies) or None


def _divides_integers(value: typed.Expr) -> bool:
    """Whether this is a run-time `/` whose operands were integers. It converts them by no row of the table."""
    sides = (value.left, value.right) if isinstance(value, typed.Binary) and value.operator == "/" else ()
    converted = [side for side in sides if isinstance(side, typed.Convert) and side.mode is Mode.IMPLICIT]
    return any(
        isinstance(number_of(side.operand.type), Integer)
        and not any(step.row or step.op is Op.CALL for step in side.steps)
        for side in converted
    )


def comes_from_quotient(value: typed.Expr) -> bool:
    """Whether the value is a float for the reason that `/` divided integers. Of a constant, only its text can tell."""
    if number_of(value.type) not in (F64, UNTYPED_FLOAT):
        return False
    if isinstance(value, typed.Const):
        return "/" in value.span.text and not re.search(r"\d\.\d", value.span.text)
    return any(map(_divides_integers, _terms(value)))


def for_quotient(cx: Context, value: typed.Expr, target: Type | None) -> str | None:
    """For a float that comes from `/` where an integer is wanted: of the target type, or with none, any index."""
    if not _divides_integers(value):
        return USE_DIV if comes_from_quotient(value) else None
    assert isinstance(value, typed.Binary)
    types = {written(side).type for side in (value.left, value.right) if not isinstance(side, typed.Const)}
    type_, *others = types
    for side in (value.left, value.right):
        # A constant is already an `f64`, so only its text can show that it would take the other operand's type.
        if isinstance(side, typed.Const):
            digits, lane = side.span.text, number_of(type_)
            if not (digits.isdecimal() and _holds(lane, Subject(UNTYPED_INT, int(digits[:50])))):
                return USE_DIV
    text, start = value.span.text, value.span.start
    gap = slice(value.left.span.end - start, value.right.span.start - start)
    fits = _converts(cx, Subject(type_, is_simple=False), target) if target else isinstance(type_, IntType)
    if others or not fits or text[gap].count("/") != 1 or quoted(text) != text:
        return USE_DIV
    operator = re.sub(r"\s*/(=?)\s*", r" div\1 ", text[gap])
    return f"{USE_DIV}: write `{text[: gap.start]}{operator}{text[gap.stop :]}`"


def _terms(value: typed.Expr) -> list[typed.Expr]:
    """The operations of an arithmetic expression, without those inside its calls and indices."""
    found = [value]
    for part in found:
        found += (part.left, part.right) if isinstance(part, typed.Binary) else ()
    return found


def _for_compound(cx: Context, value: typed.Expr, subject: Subject, target: Type) -> str | None:
    """Spells the assignment out, unless that would run a call twice."""
    place = next(part for part in descendants(value) if isinstance(part, typed.Previous))
    rest = re.fullmatch(_COMPOUND_OPERATOR, value.span.source.text[place.span.end : value.span.end])
    if not rest or "(" in place.span.text or place.span.start != value.span.start:
        return f"compute the new value first, and cast it to `{target}`"
    name, (operator, right) = place.span.text, rest.groups()
    return _cast(cx, f"{name} {operator} {operand(right)}", subject, target, f"{name} = ")


def _for_text(value: typed.Expr) -> str | None:
    type_, text = value.type, value.span.text
    if isinstance(type_, Pointer) and type_.element in BYTES:
        bytes_ = operand(text, False) if type_.element is U8 else f"({operand(text)} as *const u8)"
        return f"given the string's length `n`, as from C's `strlen`, write `from_utf8({bytes_}[0..n]) as! str`"
    if isinstance(type_, Slice | Array | List) and type_.element in BYTES:
        view = operand(text) if isinstance(type_, Slice) else f"{operand(text, False)}[..]"
        return f"write `from_utf8({view}{'' if type_.element is U8 else ' as []const u8'}) as! str`"
    base = underlying(type_)
    has_own_text = isinstance(type_, Implementer) and "to_string" in type_.methods
    if has_own_text or is_untyped(base) or is_numeric(base) or isinstance(base, Enum | Fault) or base is ANYFAULT:
        return f"write `{operand(text, False)}.to_string()`"
    return None


def _for_view(cx: Context, value: typed.Expr, target: Type) -> str | None:
    """A missing `&`, `*` or `[..]`."""
    type_, text = value.type, value.span.text
    if isinstance(type_, Pointer) and type_.element is target:
        return f"write `*{operand(text)}`"
    if not isinstance(target, Pointer | Slice) or is_untyped(type_):
        return None
    if (
        isinstance(type_, List)
        and isinstance(target, Slice)
        and _converts(cx, Subject(slice_of(type_.element)), target)
    ):
        return (
            f"write `{operand(text, False)}[..]`" if is_place(value) else "give the list a name, and take `[..]` of it"
        )
    is_whole = isinstance(target, Slice) and isinstance(type_, Array | Vector) and type_.element is target.element
    if not is_whole and not (isinstance(target, Pointer) and target.element is type_):
        return None
    if not is_place(value) and is_counted(type_):
        return "give it a name, and take `&` of that"
    if _converts(cx, Subject(pointer_to(type_, const=immutability(value) is not None)), target):
        return f"write `&{operand(text)}`"
    read_only = (slice_of if is_whole else pointer_to)(target.element, const=True)
    return f"copy it to a `var` and take `&` of that, or ask only for a `{read_only}`"


def for_conversion(cx: Context, value: typed.Expr, subject: Subject, target: Type) -> str | None:
    """How to get the value as the target type."""
    if value.type is NULL:
        return None
    if target is CHAR and re.fullmatch(_ONE_BYTE_STRING, value.span.text):
        return f"write `'{value.span.text[1]}'`"
    if isinstance(value, typed.Previous):
        return "spell the assignment out, with a cast"
    if isinstance(number_of(target), Integer) and (hint := for_quotient(cx, value, target)):
        return hint
    if _is_compound(value):
        return _for_compound(cx, value, subject, target)
    return _for_view(cx, value, target) or for_cast(cx, value, subject, target)


def _binds_tighter_than_a_cast(span: Span) -> bool:
    """Whether the text stands after a unary operator, or before a member or an index."""
    text = span.source.text
    return text[: span.start].endswith(("-", "~", "*", "&")) or text.startswith((".", "["), span.end)


def for_cast(
    cx: Context, value: typed.Expr, subject: Subject, target: Type, replaced: Span | None = None
) -> str | None:
    """The same, where a cast is plainly what was meant."""
    brackets = "()" if replaced and _binds_tighter_than_a_cast(replaced) else ""
    return (
        _cast(cx, value.span.text, subject, target, *brackets)
        or _for_large_constant(value, subject, target)
        or (_for_text(value) if target is STR else None)
    )


def replacing(value: typed.Expr, new: str) -> str | None:
    """For an operand, where the diagnostic marks something else."""
    return None if isinstance(value, typed.Previous) else f"replace `{quoted(value.span.text)}` with `{new}`"


def _exact_cast(cx: Context, value: typed.Expr, subject: Subject, target: Type) -> str | None:
    """The text of a cast that loses nothing."""
    plan = _working_plan(cx, subject, target, Mode.AS)
    if plan is None or not _working_plan(cx, subject, target, Mode.CHECKED):
        return None
    for step in plan.leaves():
        is_exact = step.op is Op.NUMERIC and numeric.is_always_exact(lane_of(step.source), lane_of(step.target))
        if not is_exact and step.op not in (Op.RETYPE, Op.SPLAT, Op.SOME):
            return None
    return f"{operand(value.span.text)} as {target}"


Side = tuple[typed.Expr, Subject]


def for_operands(cx: Context, first: Side, second: Side, takes: Callable[[Type], bool]) -> str | None:
    """Casts that change neither value, and give two operands one type that their operator `takes`."""
    sides, (_, left), (_, right) = (first, second), first, second
    for target in (left.type, right.type, *_common_numbers(left, right)):
        if is_untyped(target) or not takes(target):
            continue
        others = [side for side in sides if side[1].type is not target and not is_untyped(side[1].type)]
        casts = [(value, _exact_cast(cx, value, subject, target)) for value, subject in others]
        remedies = [remedy for value, text in casts if text and (remedy := replacing(value, text))]
        if others and len(remedies) == len(others):
            return ", and ".join(remedies)
    return None
