"""Writes operators, whose operands convert to a common type."""

from functools import partial

from differential import constants, expressions, numbers, values
from differential.conversions import LENIENT, cast, implicit, meet
from differential.draft import Expression
from differential.values import BOOL, CHAR, F64, NUMBER_KINDS, SCALAR_KINDS, SCALARS, STR, U8, lane

_SIMPLE_SIGNS = ("div", "%", ">>", "&", "|", "^")
_WITHOUT_EQUALITY = ("list", "interface", "any")


def choices(type_):
    if type_ == BOOL:
        return [_comparison] * 6 + [_equality] * 3 + [_logical, _negation]
    if type_ == STR:
        return [_joined, _to_string, _to_string, _type_name]
    if lane(type_).kind not in NUMBER_KINDS:
        return []
    return [_arithmetic] * 5 + [_unary, _shift if lane(type_).kind == "integer" else _quotient]


def signs_of(type_):
    return ("+", "-", "*", "/", "%") if lane(type_).kind == "float" else ("+", "-", "*", "div", "%", "&", "|", "^")


def lanewise(type_, function):
    def apply(_, *operands):
        return tuple(map(function, *operands)) if type_.kind == "vector" else function(*operands)

    return apply


def beside(draft, first, depth):
    """An operand that takes the first one's type: as it is written, and as it is converted."""
    type_, style = first.type, draft.random.random()
    if style < 0.2 and lane(type_).kind in NUMBER_KINDS:
        untyped = constants.untyped(draft.random, 1)
        draft.need(lane(type_).kind == "float" or not untyped.is_float)
        other = expressions.taken(draft, untyped, lane(type_))
        value = (other.constant,) * type_.length if type_.kind == "vector" else other.constant
        return [other._replace(type=type_, run=lambda _: value)] * 2
    if style < 0.35 and type_.kind in NUMBER_KINDS:
        other = expressions.constant(draft, draft.type_where(lambda each: each.kind in NUMBER_KINDS))
    else:

        def is_permitted(source):
            conversion = source != type_ and implicit(source, type_, is_operand=True)
            return conversion and draft.rules in conversion.rules

        other = expressions.expression(draft, type_ if style < 0.55 else draft.type_where(is_permitted), depth)
    if other.type.kind == "distinct" and other.type != type_:
        draft.need(not first.may_fold)  # a constant would convert to the distinct type instead
    index, conversion = draft.need(meet(other, first))
    draft.need(index == 0 and not (conversion.rank == 9 and first.may_fold))  # two constants could tie
    return other, draft.converted(other, type_, conversion)


def _in_either_order(draft, *operands):
    return draft.random.sample(operands, 2)


def _arithmetic(draft, type_, depth):
    first = expressions.expression(draft, type_, depth)
    operands = _in_either_order(draft, first, beside(draft, first, depth)[1])
    sign = draft.pick((*signs_of(type_), draft.pick(("min", "max"))))
    meaning = lanewise(type_, partial(numbers.binary, sign, lane(type_).name))
    if sign in ("min", "max"):
        return draft.node(f"{sign}({{}}, {{}})", type_, operands, meaning)
    is_simple = sign in _SIMPLE_SIGNS and all(each.is_simple for each in operands)
    return draft.node(f"({{}} {sign} {{}})", type_, operands, meaning, is_simple)


def _quotient(draft, type_, depth):
    """`/` on two integers, or an integer beside a float literal."""
    if type_.kind == "vector":
        return _vector_quotient(draft, type_, depth)
    draft.need(type_ == F64)
    integer = expressions.expression(draft, draft.type_where(lambda each: each.kind == "integer"), depth)
    if draft.chance(0.3):
        untyped = constants.untyped(draft.random, 0)
        literal = expressions.taken(draft, draft.need(untyped.is_float) and untyped, F64)
        operands = draft.converted(integer, F64, implicit(integer.type, F64, integer.is_simple)), literal
        sign = draft.pick("+-*")
    else:
        other = expressions.expression(draft, draft.type_where(lambda each: each.kind == "integer"), 0)
        operands, sign = [draft.converted(each, F64, cast(each.type, F64, "as")) for each in (integer, other)], "/"
    meaning = lanewise(F64, partial(numbers.binary, sign, "f64"))
    return draft.node(f"({{}} {sign} {{}})", F64, _in_either_order(draft, *operands), meaning, is_simple=False)


def _vector_quotient(draft, type_, depth):
    draft.need(type_.element == F64)
    sources = [values.vector(type_.length, draft.type_where(values.is_fixed_integer)) for _ in range(2)]
    operands = [
        draft.converted(expressions.expression(draft, it, depth), type_, cast(it, type_, "as")) for it in sources
    ]
    return draft.node(
        "({} / {})", type_, operands, lanewise(type_, partial(numbers.binary, "/", "f64")), is_simple=False
    )


def _shift(draft, type_, depth):
    name, sign = lane(type_).name, draft.pick(("<<", ">>"))
    count_type = U8 if name in numbers.UNBOUNDED else draft.type_where(lambda each: each.kind == "integer")
    if type_.kind == "vector" and values.is_fixed_integer(count_type) and draft.chance(0.5):
        count_type = values.vector(type_.length, count_type)
    operands = expressions.expression(draft, type_, depth), expressions.expression(draft, count_type, 0)

    def shift(env, value, count):
        counts = (count,) * type_.length if type_.kind == "vector" != count_type.kind else count
        return lanewise(type_, partial(numbers.binary, sign, name))(env, value, counts)

    is_simple = sign in _SIMPLE_SIGNS and all(each.is_simple for each in operands)
    return draft.node(f"({{}} {sign} {{}})", type_, operands, shift, is_simple)


def _unary(draft, type_, depth):
    number = lane(type_)
    sign = draft.pick(("-", "-", "abs", *(("sqrt", *numbers.ROUNDINGS) if number.kind == "float" else "~")))
    draft.need(number.name != "uint" or sign != "~")
    meaning = lanewise(type_, partial(numbers.unary, sign, number.name))
    template = f"{sign}({{}})" if sign.isalpha() else f"({sign}{{}})"
    return draft.node(template, type_, [expressions.expression(draft, type_, depth)], meaning, sign.isalpha())


def _comparison(draft, _, depth):
    type_ = draft.type_where(lambda each: each.kind != "vector" and lane(each).kind in (*NUMBER_KINDS, "str"))
    first = expressions.expression(draft, type_, depth)
    written, converted = beside(draft, first, depth)
    # Integers compare by their true values, whatever their signs.
    other = written if written.type.kind == type_.kind == "integer" else converted
    operands, sign = _in_either_order(draft, first, other), draft.pick(list(numbers.COMPARISONS))

    def compare(_, *pair):
        exact = [numbers.exact(lane(type_).name, each) for each in pair]
        return int(numbers.COMPARISONS[sign](*exact))

    return draft.node(f"({{}} {sign} {{}})", BOOL, operands, compare)


def _equality(draft, _, depth):
    def has_equality(type_):
        return type_.kind not in SCALAR_KINDS and all(
            each.kind not in _WITHOUT_EQUALITY for each in values.contents(type_)
        )

    type_, sign = draft.type_where(has_equality), draft.pick(("==", "!="))
    first = expressions.expression(draft, type_, depth)
    if draft.chance(0.4):
        other = first
    else:
        written, other = beside(draft, first, depth)
        leaves = [list(values.contents(each))[-1].kind for each in (type_, written.type)]
        is_lifted = type_.kind == written.type.kind in ("optional", "vector")
        if (
            is_lifted
            and leaves == ["integer"] * 2
            and lane(type_.element).kind == lane(written.type.element).kind == "integer"
        ):
            other = other._replace(run=written.run)  # by their true values
        else:
            draft.need(written.type == type_ or leaves != ["integer"] * 2)

    def compare(_, *pair):
        return int(values.are_equal(type_, *pair) == (sign == "=="))

    return draft.node(f"({{}} {sign} {{}})", BOOL, _in_either_order(draft, first, other), compare)


def condition(draft, depth):
    if draft.rules not in LENIENT or draft.chance(0.6):
        return expressions.expression(draft, BOOL, depth)
    type_ = draft.type_where(lambda each: each != BOOL and cast(each, BOOL, "as") and not each.is_inline)
    conversion = cast(type_, BOOL, "as")._replace(rules=LENIENT)
    return draft.converted(expressions.expression(draft, type_, depth), BOOL, conversion)


def _logical(draft, _, depth):
    left, right, word = condition(draft, depth), condition(draft, depth), draft.pick(("and", "or"))

    def run(env):
        return (left.run(env) and right.run(env)) if word == "and" else (left.run(env) or right.run(env))

    return Expression(f"({left.text} {word} {right.text})", BOOL, run, left.may_fold and right.may_fold)


def _negation(draft, _, depth):
    return draft.node("(not {})", BOOL, [condition(draft, depth)], lambda _, value: 1 - value)


def _joined(draft, _, depth):
    operands = [expressions.expression(draft, STR, depth) for _ in range(2)]
    return draft.node("({} + {})", STR, operands, lambda _, left, right: left + right, is_simple=False)


def _to_string(draft, _, depth):
    def is_text(type_):  # a lone byte need not be UTF-8
        return all(each != CHAR and each.kind not in values.REFERENCE_KINDS for each in values.contents(type_))

    value = expressions.expression(draft, draft.type_where(is_text), depth)
    return draft.node("{}.to_string()", STR, [value], lambda _, each: values.show(value.type, each))


def _type_name(draft, _, depth):
    value = expressions.expression(draft, draft.pick(list(SCALARS.values())), depth + 1)
    return Expression(f"@typename({value.text})", STR, lambda _: value.type.name, may_fold=True)
