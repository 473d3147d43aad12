"""The one way in which the checker converts a value: choose a plan, ask the rule set, then fold it or make a node."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sprue import limits
from sprue.check import typed
from sprue.check.auto import open_part, substitute
from sprue.check.context import Context
from sprue.check.type_syntax import is_within_limits
from sprue.check.values import refusals, shifts, suggestions
from sprue.conversions import permit
from sprue.conversions.explicit import Planner
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.operands import meet
from sprue.conversions.plan import Op, Plan, Refusal, Site, Step, Subject
from sprue.conversions.rules import Row
from sprue.conversions.unions import nested_members
from sprue.primitives import registry
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import count_of
from sprue.syntax.source import Span
from sprue.types.composite import (
    VOID_POINTER,
    Array,
    FunctionType,
    List,
    Optional,
    Pointer,
    Slice,
    Vector,
    array_of,
    lane_of,
    list_of,
    optional_of,
    pointer_to,
)
from sprue.types.constants import Storage, default_type, number_text
from sprue.types.declared import Bitstruct, Struct, Union, number_of, underlying
from sprue.types.layout import is_counted, layout_of
from sprue.types.scalars import (
    ANY,
    BOOL,
    ERROR,
    F64,
    I32,
    I64,
    I128,
    INT,
    NEVER,
    NONE,
    NULL,
    PENDING,
    SCALARS,
    SIZE,
    UNTYPED_FLOAT,
    VOID,
    Integer,
    IntType,
    Placeholder,
    Type,
    is_numeric,
    is_untyped,
)

OPEN_ARRAY = Placeholder("array literal")
_LONGEST_FOLDED_FILL = 256  # values. A loop is quicker to compile, and smaller, than a longer table
_NO_RESULT = "this call returns no value"
_WRAPPING_OPERATORS = ("+", "-", "*", "<<")
_WIDENING_ROWS = (Row.WIDEN, Row.UNSIGNED_TO_SIGNED, Row.SIGNED_TO_UNSIGNED)


def is_simple(value: typed.Expr) -> bool:
    value = suggestions.written(value)
    if isinstance(value, typed.Unary):
        return value.operator == "not"
    return value.is_simple if isinstance(value, typed.Binary) else True


def subject_of(value: typed.Expr) -> Subject:
    if isinstance(value, typed.Const):
        stored = value.value
        length = None
        if isinstance(stored, Storage):
            length = stored.type.length if isinstance(stored.type, Array | Vector) else len(stored.value)
        return Subject(value.type, stored, True, length)
    return Subject(value.type, None, is_simple(value), value.known_length if isinstance(value, typed.Range) else None)


def is_open(value: typed.Expr) -> bool:
    """Whether the value still takes its type from its context."""
    return is_untyped(value.type) or value.type in (NONE, NULL, OPEN_ARRAY, PENDING)


def widest_default(types: Sequence[Type]) -> Type:
    return max(types, key=(I32, I64, I128, INT, F64).index)


def default_of(value: typed.Expr) -> Type:
    if isinstance(value, typed.OpenShift):
        return value.default
    assert isinstance(value, typed.Const)
    return default_type(value.type, value.value)


def resolved(value: typed.Expr, wanted: Type | None = None) -> typed.Expr:
    """What a pending value becomes in a context. Any other is unchanged."""
    return value.build(wanted) if isinstance(value, typed.Pending) else value


def options_of(values: Sequence[typed.Expr]) -> list[typed.Expr]:
    return [each for value in values for each in (value.options if isinstance(value, typed.Choice) else [value])]


def choice(
    cx: Context, span: Span, values: Sequence[typed.Expr], convert: Callable[[Type, Site], typed.Expr]
) -> typed.Expr:
    made = typed.Choice(span, lambda wanted: convert(wanted or _common_type(cx, values), Site.VALUE))
    made.options, made.convert = options_of(values), convert
    return made


def as_operand(value: typed.Expr) -> typed.Expr:
    """A choice takes the other operand's type only if none of its values has one."""
    return resolved(value) if isinstance(value, typed.Choice) and not all(map(is_open, value.options)) else value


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
        return _build_array(cx, value, _default_array_type(cx, [value]), Site.VALUE)
    if value.type is NULL:
        return coerce(cx, value, VOID_POINTER)
    if value.type is NONE:
        help = "give the optional's type, as in `let x: ?i32 = none;`"
        return cx.error(Code.UNSETTLED, value.span, "`none` needs a context that gives its type", help)
    if value.type is VOID or value.type is NEVER:
        message = "no branch of this gives a value" if isinstance(value, typed.BlockValue) else _NO_RESULT
        return cx.error(Code.NO_VALUE, value.span, message)
    return value


def apply(cx: Context, span: Span, value: typed.Expr, steps: Sequence[Step], mode: Mode) -> typed.Expr:
    """Run permitted steps on a value, now if it is a constant."""
    target = steps[-1].target if steps else value.type
    result = optional_of(target) if mode.yields_optional else target
    if isinstance(value, typed.Const):
        try:
            constant, rest = fold(steps, value.value)
        except Failed:
            if mode.yields_optional:
                return typed.Const(span, result, ())
            return refusals.report_certain_trap(cx, span, value, target)
        if not rest:
            return typed.Const(span, result, (constant,) if mode.yields_optional else constant)
        value, steps = typed.Const(value.span, rest[0].source, constant), rest
    return typed.Convert(span, result, value, steps, mode)


def renumber(cx: Context, value: typed.Expr, target: Type, mode: Mode, shown_as: str | None = None) -> typed.Expr:
    """A conversion that an operator makes by definition, whatever the rule set. `shown_as` is its rule, if listed."""
    if value.type is target or value.type is ERROR:
        return value
    plan = Planner({}).cast(subject_of(value), target, mode)
    assert isinstance(plan, Plan)
    if shown_as:
        return _recorded(cx, value.span, value, plan._replace(rule=shown_as), Mode.IMPLICIT)
    return apply(cx, value.span, value, plan.steps, mode)


def retyped(cx: Context, value: typed.Expr, target: Type) -> typed.Expr:
    """Between a distinct type and what underlies it."""
    steps = [Step(Op.RETYPE, value.type, target)]
    return value if value.type is target else apply(cx, value.span, value, steps, Mode.AS)


def _recorded(cx: Context, span: Span, value: typed.Expr, plan: Plan, mode: Mode) -> typed.Expr:
    result = apply(cx, span, value, plan.steps, mode)
    is_mere_literal = mode is Mode.IMPLICIT and len(plan.steps) == 1 and is_open(value)
    if not is_mere_literal:
        target = plan.steps[-1].target if plan.steps else value.type
        constant = value.value if isinstance(value, typed.Const) else None
        cx.findings.conversions.append(typed.Conversion(span, value.type, target, mode, plan, result, constant))
    return result


def _is_permitted(cx: Context, value: typed.Expr, plan: Plan, site: Site) -> bool:
    """Ask the rule set about an implicit conversion, and report its refusal or warnings."""
    subject, target = subject_of(value), plan.steps[-1].target
    if refusal := permit.refusal_of_implicit(plan, subject, cx.rules, site):
        refusals.report_implicit(cx, value, subject, target, refusal)
        return False
    if permit.changes_sign(plan, subject):
        message = f"implicit conversion from `{value.type}` to `{target}` turns a negative value into a large one"
        cx.warn(Code.SIGN_CHANGE, value.span, message, suggestions.for_conversion(cx, value, subject, target) or "")
    if step := permit.rounded_constant(plan, subject, cx.rules):
        message = (
            f"`{step.target}` does not hold the constant {number_text(value.type, subject.constant)}, and rounds it"
        )
        help = f"to say so, write `{suggestions.operand(value.span.text)} as {step.target}`"
        cx.warn(Code.ROUNDED_CONSTANT, value.span, message, help)
    lane = lane_of(value.type)
    is_narrow = isinstance(lane, IntType) and lane.bits <= 16
    has_wrapped = is_narrow and isinstance(value, typed.Binary) and value.operator in _WRAPPING_OPERATORS
    if has_wrapped and plan.steps[0].row in _WIDENING_ROWS:
        message = f"this `{value.type}` result has already wrapped when it is widened to `{plan.steps[0].target}`"
        help = f"widen an operand first with `as {plan.steps[0].target}`, or cast the result to keep the wrapping"
        cx.warn(Code.WRAPPED_THEN_WIDENED, value.span, message, help)
    return True


def convert_by(cx: Context, value: typed.Expr, plan: Plan, site: Site) -> typed.Expr:
    if not _is_permitted(cx, value, plan, site):
        return typed.invalid(value.span)
    return _recorded(cx, value.span, value, plan, Mode.IMPLICIT)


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
        value = _shift_for(cx, value, target, site)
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
    value = value if isinstance(value, typed.Const) and is_untyped(value.type) else concrete(cx, value)
    subject = subject_of(value)
    if cx.rules.has_truthy_conditions and isinstance(plan := cx.planner.cast(subject, BOOL, Mode.AS), Plan):
        return _recorded(
            cx, value.span, value, plan._replace(rule="a condition takes what `as bool` takes"), Mode.IMPLICIT
        )
    if isinstance(value.type, Optional):
        help = "write `if let content = ...`, or compare with `none`"
        message = f"a condition must be a `bool`, not `{value.type}`"
        return cx.error(Code.NOT_IMPLICIT, value.span, message, help, about=[value.type])
    return coerce(cx, value, BOOL, Site.CONDITION)


def cast(
    cx: Context, span: Span, value: typed.Expr, target: Type, mode: Mode, rounding: Rounding | None = None
) -> typed.Expr:
    # A cast is no context for a number, which it would then not have to convert.
    value = resolved(value, target if isinstance(underlying(target), FunctionType) else None)
    if isinstance(value, shifts.Shift):
        # A user-defined conversion gets the type that it would choose from.
        default = cx.planner.cast(Subject(value.default), target, mode)
        is_user_defined = isinstance(default, Plan) and any(step.op is Op.CALL for step in default.leaves())
        value = value.build(value.default if is_user_defined else shifts.type_in_cast(value, target, mode), Site.VALUE)
    elif isinstance(value, typed.OpenArray):
        value = _array_for_cast(cx, value, target, mode)
    elif value.type in (VOID, NEVER) or mode is Mode.BITCAST:
        value = concrete(cx, value)
    if value.type is ERROR or target is ERROR or open_part(value.type):
        return typed.Invalid(span, optional_of(target) if mode.yields_optional and target is not ERROR else target)
    subject = subject_of(value)
    answer = cx.planner.cast(subject, target, mode)
    if isinstance(answer, Plan):
        answer = permit.refusal_of_cast(answer, subject, cx.rules, mode) or answer.with_rounding(rounding)
    if isinstance(answer, Refusal):
        return refusals.report_cast(cx, span, value, subject, target, mode, answer)
    if permit.wraps_constant(answer, subject, cx.rules, mode):
        form = Mode.WRAP if isinstance(cx.planner.cast(subject, target, Mode.WRAP), Plan) else Mode.SATURATE
        is_same = isinstance(number_of(target), Integer) and isinstance(cx.planner.cast(subject, target, form), Plan)
        text, word = (
            suggestions.quoted(value.span.text),
            f', "{rounding.value}"' if rounding and form is not Mode.WRAP else "",
        )
        help = f"to say so, write `{form.value}({target}, {text}{word})`" if is_same else ""
        message = f"the constant `{text}` does not fit `{target}`, so `{mode.value}` changes it"
        cx.warn(Code.WRAPPED_CONSTANT, span, message, help)
    return _recorded(cx, span, value, answer, mode)


def _shift_for(cx: Context, shift: typed.OpenShift, target: Type, site: Site) -> typed.Expr:
    while isinstance(target, Optional):
        target = target.element
    is_integer = isinstance(number_of(target), Integer) and not number_of(target).is_narrow
    return shift.build(target if is_integer else shift.default, site)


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


def _filled(cx: Context, span: Span, type_: Type, item: typed.Expr, length: int) -> typed.Expr:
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


def _common_type(cx: Context, items: Sequence[typed.Expr]) -> Type:
    """The element type of a literal that has no context."""
    items = options_of(items)
    if any(item.type is NONE for item in items) and any(item.type is not NONE for item in items):
        content = _common_type(cx, [item for item in items if item.type is not NONE])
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
    element = _common_type(cx, items)
    if element is ERROR or not is_within_limits(cx, array_of(element, first.length), first.span):
        return ERROR
    return array_of(element, first.length)


def _literal_type(literal: typed.OpenArray, target: Type) -> Type | None:
    """The array, vector or list that a literal is built as, on its way to the target."""
    target = underlying(target)
    if isinstance(target, Optional) or (isinstance(target, Pointer) and literal.is_addressed):
        return _literal_type(literal, target.element)
    if isinstance(target, Slice):
        return array_of(target.element, literal.length)
    if isinstance(target, Union):
        sequences = [member for member in nested_members(target) if isinstance(member, Array | Vector | List)]
        return sequences[0] if len(sequences) == 1 else None
    return target if isinstance(target, Array | Vector | List) else None


def _array_for(cx: Context, literal: typed.OpenArray, target: Type, site: Site) -> typed.Expr:
    type_ = _literal_type(literal, target)
    return concrete(cx, literal) if type_ is None else _build_array(cx, literal, type_, site)


def _has_only_numbers(value: typed.Expr) -> bool:
    if isinstance(value, typed.OpenArray):
        return all(map(_has_only_numbers, options_of(value.items)))
    return is_untyped(value.type) or is_numeric(underlying(value.type))


def _array_for_cast(cx: Context, literal: typed.OpenArray, target: Type, mode: Mode) -> typed.Expr:
    """A literal of numbers has no bytes to keep yet, so `as` and `as!` cast each number, and other forms each lane."""
    base = underlying(target)
    type_ = _literal_type(literal, base.declared_backing if isinstance(base, Bitstruct) else target)
    if isinstance(type_, Array | Vector | List) and mode in (Mode.AS, Mode.CHECKED) and _has_only_numbers(literal):
        items = [cast(cx, item.span, item, type_.element, mode) for item in literal.items]
        literal = typed.OpenArray(literal.span, OPEN_ARRAY, items, literal.is_addressed, literal.repeats)
        return _build_array(cx, literal, type_, Site.VALUE)
    if isinstance(type_, Vector) and mode is not Mode.BITCAST and literal.items and _has_only_numbers(literal):
        lane = _common_type(cx, literal.items)
        type_ = type_.with_element(lane) if underlying(lane) in SCALARS else None
    elif not isinstance(type_, List):
        type_ = None
    return _build_array(cx, literal, type_, Site.VALUE) if type_ else concrete(cx, literal)


def _build_array(cx: Context, literal: typed.OpenArray, type_: Type, site: Site) -> typed.Expr:
    if not isinstance(type_, Array | Vector | List):
        return typed.invalid(literal.span)
    if not isinstance(type_, List) and type_.length != literal.length:
        message = f"`{type_}` has {count_of(type_.length, 'element')}, and this literal has {literal.length}"
        return cx.error(Code.NOT_IMPLICIT, literal.span, message)
    items = [coerce(cx, item, type_.element, site) for item in literal.items]
    if literal.repeats is None:
        value = aggregate(literal.span, substitute(type_), items)
    else:
        value = _filled(cx, literal.span, substitute(type_), items[0], literal.repeats)
    return address_of_temporary(cx, literal.span, value) if literal.is_addressed and value.type is not ERROR else value


def wrap_in_union(cx: Context, span: Span, value: typed.Expr, union: Union) -> typed.Expr:
    """`Outer(x)`, which looks at direct members only."""
    value, direct = resolved(value), Union(union.name)
    direct.members = [member for member in union.members if not isinstance(member, Union)]
    if is_open(value):
        chosen = coerce(cx, value, direct)
        if isinstance(chosen, typed.Const):
            value = typed.Const(value.span, direct.members[chosen.value[0]], chosen.value[1])
        else:
            value = chosen.operand if isinstance(chosen, typed.Convert) else chosen
    if value.type not in union.members:
        message = f"`{value.type}` is not a direct member of `{union}`"
        return cx.error(Code.NOT_IMPLICIT, value.span, message, about=[value.type, union])
    step = Step(Op.INJECT, value.type, union, member=union.members.index(value.type))
    return apply(cx, span, value, [step], Mode.AS)
