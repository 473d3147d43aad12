"""Writes operators, whose operands convert to a common type."""

from functools import partial

from differential.model import numbers, values
from differential.model.conversions import cast, implicit, meet
from differential.model.text import joined
from differential.model.values import CHAR, F64, NUMBER_KINDS, SCALARS, STR, U8, lane
from differential.writing import constants, expressions
from differential.writing.draft import Expression, noting

_SIMPLE_SIGNS = ("div", "%", ">>", "&", "|", "^")


def choices(type_):
    if type_ == STR:
        return [_joined, _to_string, _to_string, _type_name]
    if lane(type_).kind not in NUMBER_KINDS:
        return [_cast_shift] * (type_.kind == "optional")
    return [_arithmetic] * 5 + [_unary, *((_shift, _cast_shift) if lane(type_).kind == "integer" else [_quotient])]


def signs_of(type_):
    return ("+", "-", "*", "/", "%") if lane(type_).kind == "float" else ("+", "-", "*", "div", "%", "&", "|", "^")


def lanewise(type_, function):
    def apply(_, *operands):
        return tuple(map(function, *operands)) if type_.kind == "vector" else function(*operands)

    return apply


def beside(draft, first, depth):
    """An operand that takes the first one's type: as it is written, and as it is converted."""
    type_, style = first.type, draft.random.random()
    if draft.grammar.conversions and draft.chance(0.05 if draft.functions_around else 0.25):
        return [draft.pick(draft.grammar.conversions)(draft, type_, 0)] * 2
    if style < 0.5 and type_.kind == "array" and type_.element.name in values.BYTES:
        return [expressions.string_constant(draft, type_, 0)] * 2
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


def in_either_order(draft, *operands):
    return draft.random.sample(operands, 2)


def _arithmetic(draft, type_, depth):
    first = expressions.expression(draft, type_, depth)
    operands = in_either_order(draft, first, beside(draft, first, depth)[1])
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
    return draft.node(f"({{}} {sign} {{}})", F64, in_either_order(draft, *operands), meaning, is_simple=False)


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


def _cast_shift(draft, type_, _):
    """An untyped constant, shifted at run time under a cast. `as` gives it a type; the other forms only widen it."""
    form = draft.pick(
        ("as", "optional", "exact") if type_.kind == "optional" else ("as", "as", "checked", "saturate", "wrap")
    )
    gives_optional = form in ("optional", "exact")
    target = type_.element if gives_optional else type_
    content = target.element if target.kind == "optional" and form == "as" else target
    number = lane(content)
    draft.need(number.kind == "integer")
    is_own_type = form == "as" or numbers.width(number.name) > 32
    name = number.name if is_own_type else "i64" if number.name == "u32" else "i32"
    whole, count = draft.pick((1, 1, 3, 101)), draft.pick((0, 3, 7, 8, 15, 30, 31, 32, 40, 63, 64, 100, 127))

    def run(_):
        value = numbers.convert(
            name, number.name, "checked" if form == "optional" else form, numbers.binary("<<", name, whole, count)
        )
        value = (value,) * content.length if content.kind == "vector" else value
        return (value,) if type_.kind == "optional" else value

    text = expressions.cast_template(form, target).format(f"({whole} << @opaque({count} as u8))")
    return noting("shift under a cast", Expression(text, type_, expressions.or_none(run) if gives_optional else run))


def _unary(draft, type_, depth):
    number = lane(type_)
    sign = draft.pick(("-", "-", "abs", *(("sqrt", *numbers.ROUNDINGS) if number.kind == "float" else "~")))
    draft.need(number.name != "uint" or sign != "~")
    meaning = lanewise(type_, partial(numbers.unary, sign, number.name))
    template = f"{sign}({{}})" if sign.isalpha() else f"({sign}{{}})"
    return draft.node(template, type_, [expressions.expression(draft, type_, depth)], meaning, sign.isalpha())


def _joined(draft, _, depth):
    operands = [expressions.expression(draft, STR, depth) for _ in range(2)]
    return draft.node("({} + {})", STR, operands, lambda _, *pair: joined(*pair), is_simple=False)


def _to_string(draft, _, depth):
    type_ = draft.type_where(lambda each: CHAR not in values.contents(each))  # a lone byte need not be UTF-8
    return expressions.shown(draft, expressions.expression(draft, type_, depth))


def _type_name(draft, _, depth):
    value = expressions.expression(draft, draft.pick(list(SCALARS.values())), depth + 1)
    return Expression(f"@typename({value.text})", STR, lambda _: value.type.name, may_fold=True)


def fallback(draft, type_, depth):
    maybe = expressions.expression(draft, values.optional(type_), depth + 1)
    is_number = type_.kind in NUMBER_KINDS
    other = beside(draft, maybe._replace(type=type_), 0)[1] if is_number else expressions.expression(draft, type_, 0)

    def run(env):
        content = maybe.run(env)
        return other.run(env) if content is None else content[0]

    return Expression(f"({maybe.text} orelse {other.text})", type_, run, maybe.may_fold and other.may_fold)
