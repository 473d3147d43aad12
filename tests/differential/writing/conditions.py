"""Writes comparisons and other conditions."""

from differential.model import layout, numbers, values
from differential.model.conversions import LENIENT, cast, meet
from differential.model.values import BOOL, NUMBER_KINDS, SCALAR_KINDS, SCALARS, lane
from differential.writing.draft import INPUT, Expression, noting, printing
from differential.writing.expressions import expression
from differential.writing.operators import beside, in_either_order

_SIGNED = ("i8", "i16", "i32", "i64", "i128")
_WITHOUT_EQUALITY = ("list", "interface", "any")


def choices():
    return [_comparison] * 6 + [_equality] * 3 + [_same_bits, _same_fields] + [_logical, _negation]


def _comparison(draft, _, depth):
    type_ = draft.type_where(lambda each: each.kind != "vector" and lane(each).kind in (*NUMBER_KINDS, "str"))
    first = expression(draft, type_, depth)
    written, converted = beside(draft, first, depth)
    # Integers compare by their true values, whatever their signs.
    other = written if written.type.kind == type_.kind == "integer" else converted
    operands, sign = in_either_order(draft, first, other), draft.pick(list(numbers.COMPARISONS))

    def compare(_, *pair):
        exact = [numbers.exact(lane(type_).name, each) for each in pair]
        return int(numbers.COMPARISONS[sign](*exact))

    return draft.node(f"({{}} {sign} {{}})", BOOL, operands, compare)


def _equality(draft, _, depth):
    def has_equality(type_):
        return type_.kind not in SCALAR_KINDS and all(
            each.kind not in _WITHOUT_EQUALITY for each in values.contents(type_)
        )

    first = expression(draft, draft.type_where(has_equality), depth)
    return _equal_or_not(draft, first, *([first] * 2 if draft.chance(0.4) else beside(draft, first, depth)))


def _innermost(type_):
    return _innermost(type_.element) if type_.kind in ("optional", "vector") else type_


def _wrapped_as(source, target, value):
    """The value inside as many optionals as the target has, with its numbers as they were."""
    if target.kind != "optional" or source == target:
        return value
    if source.kind == "optional" and source != target.element:
        return value and (_wrapped_as(source.element, target.element, value[0]),)
    return (_wrapped_as(source, target.element, value),)


def _equal_or_not(draft, first, written, other):
    """The other operand is given both as it is written and as it is converted."""
    type_, sign = first.type, draft.pick(("==", "!="))
    if _innermost(type_).kind == _innermost(written.type).kind == "integer":  # these compare by their true values
        other = other._replace(run=lambda env: _wrapped_as(written.type, type_, written.run(env)))
    elif written.type != type_:
        draft.need(any(list(values.contents(each))[-1].kind != "integer" for each in (type_, written.type)))

    def compare(_, *pair):
        return int(values.are_equal(type_, *pair) == (sign == "=="))

    return draft.node(f"({{}} {sign} {{}})", BOOL, in_either_order(draft, first, other), compare)


def _perhaps_optional(draft, value):
    if draft.chance(0.5):
        return value
    type_ = values.optional(value.type)
    return _perhaps_optional(draft, draft.node(f"({{}} as {type_})", type_, [value], lambda _, content: (content,)))


def _same_bits(draft, _, depth):
    """Signed integers against unsigned ones that were made from them."""
    signed = SCALARS[draft.pick(_SIGNED)]
    signed = values.vector(draft.pick((1, 2, 3, 4)), signed) if draft.chance(0.7) else signed
    number = SCALARS[f"u{draft.pick((numbers.width(lane(signed).name), 128))}"]
    unsigned = values.vector(signed.length, number) if signed.length else number
    value = expression(draft, signed, depth)
    twin = draft.node(f"@wrap({unsigned}, {{}})", unsigned, [value], cast(signed, unsigned, "wrap").apply)
    first, written = _perhaps_optional(draft, twin), _perhaps_optional(draft, value)
    index, conversion = draft.need(meet(written, first))
    draft.need(index == 0)
    compared = _equal_or_not(draft, first, written, draft.converted(written, first.type, conversion))
    return noting("signed against unsigned vectors", compared) if signed.length else compared


def _same_fields(draft, *_):
    """Two bitstructs that differ in one bit, which may belong to no field."""
    type_ = draft.type_where(lambda each: each.kind == "bitstruct")
    backing, width = type_.element, 8 * layout.size_of(type_.element)

    def made_of(bits):
        value = layout.decode(backing, bits.to_bytes(width // 8, "little"))
        written = list(value) if backing.kind == "array" else value
        return Expression(f"({INPUT}({written} as {backing}) as {type_})", type_, lambda _: bits, may_fold=True)

    bits = draft.random.getrandbits(width)
    twin = made_of(bits ^ 1 << draft.pick((width - 1, draft.random.randrange(width))))
    return noting("bitstruct equality", _equal_or_not(draft, made_of(bits), twin, twin))


def printed_comparison(draft, _):
    return printing(draft.attempt([_equality, _same_bits, *[_same_fields] * 4], BOOL, 1, tries=2))


def condition(draft, depth):
    if draft.rules not in LENIENT or draft.chance(0.6):
        return expression(draft, BOOL, depth)
    type_ = draft.type_where(lambda each: each != BOOL and cast(each, BOOL, "as") and not each.is_inline)
    conversion = cast(type_, BOOL, "as")._replace(rules=LENIENT)
    return draft.converted(expression(draft, type_, depth), BOOL, conversion)


def _logical(draft, _, depth):
    left, right, word = condition(draft, depth), condition(draft, depth), draft.pick(("and", "or"))

    def run(env):
        return (left.run(env) and right.run(env)) if word == "and" else (left.run(env) or right.run(env))

    return Expression(f"({left.text} {word} {right.text})", BOOL, run, left.may_fold and right.may_fold)


def _negation(draft, _, depth):
    return draft.node("(not {})", BOOL, [condition(draft, depth)], lambda _, value: 1 - value)
