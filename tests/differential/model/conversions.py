"""Which conversions the language has, which rule sets permit them, and what they give."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from differential.model import numbers
from differential.model.layout import decode, encode, size_of
from differential.model.numbers import Trap
from differential.model.values import (
    ANY,
    ANYFAULT,
    BOOL,
    BYTES,
    NUMBER_KINDS,
    REFERENCE_KINDS,
    SCALAR_KINDS,
    STR,
    Tagged,
    array,
    is_fixed_integer,
)

RULE_SETS = ("permissive", "simple", "lossless", "minimal")
EVERY = frozenset(RULE_SETS)
LENIENT = frozenset(RULE_SETS[:2])
_SAME_BITS = (("char", "u8"), ("u64", "size"), ("i64", "offset"))  # operands meet at the second
_PRECISION = {"f16": 11, "bf16": 8, "f32": 24, "f64": 53}
_LATE = 20  # the rank of conversions that are not between numbers


class Conversion(NamedTuple):
    apply: Callable  # of the environment and the value
    rules: frozenset = EVERY
    rank: int = _LATE


def pure(function, rules=EVERY, rank=_LATE):
    return Conversion(lambda _, value: function(value), rules, rank)


SAME = pure(lambda value: value)


def _then(first, function):
    return first and first._replace(apply=lambda env, value: function(first.apply(env, value)))


def _each(inner):
    """Lane by lane, or lifted over an optional."""

    def apply(env, items):
        return None if items is None else tuple(inner.apply(env, item) for item in items)

    return inner and inner._replace(apply=apply)


@cache
def _rank(source, target):
    if source == "bool" or target == "bool":
        return 6 if source == "bool" else 7
    if source in numbers.FLOATS:
        return 4 if target in numbers.FLOATS and numbers.width(target) > numbers.width(source) else None
    if target in numbers.FLOATS:
        return 5
    if (source, target) in _SAME_BITS or (target, source) in _SAME_BITS:
        return 0
    signs = numbers.is_signed(source), numbers.is_signed(target)
    is_wider = target == "int" or numbers.width(target) > numbers.width(source)
    if not is_wider or (signs[0] and target == "uint"):
        return None
    return 1 if signs[0] == signs[1] else 2 if signs[1] else 3


def _permitting(rank, source, target, is_simple):
    is_exact = rank == 5 and numbers.limits(source)[1] <= 2 ** _PRECISION[target]
    verdicts = (
        True,
        rank == 0 or (rank <= 5 and is_simple),
        (rank in (0, 1, 2, 4) or is_exact) and not {source, target} & {"size", "offset"},
        rank == 5 and target == "f64",
    )
    return frozenset(name for name, verdict in zip(RULE_SETS, verdicts, strict=True) if verdict)


def _between_scalars(source, target, is_simple, constant, is_operand):
    rank = _rank(source, target)
    rules = frozenset() if rank is None else _permitting(rank, source, target, is_simple)
    if rank is None and is_operand and {source, target} <= set(numbers.reference.INTEGERS):
        is_equally_wide = numbers.width(source) == numbers.width(target)
        if is_equally_wide and numbers.is_signed(source) and not numbers.is_signed(target):
            rank, rules = 3, frozenset(["permissive"])
    if (
        constant is not None
        and "bool" not in (source, target)
        and numbers.holds(target, numbers.exact(source, constant))
    ):
        rank, rules = 9 if rank is None else rank, rules | (EVERY - {"minimal"})
    return None if rank is None else pure(partial(numbers.convert, source, target, "as"), rules, rank)


def _paths(union, member):
    for part in union.parts:
        if part == member:
            yield [part]
        elif part.kind == "union":
            yield from ([part, *rest] for rest in _paths(part, member))


def _enter(path, value):
    for member in reversed(path):
        value = Tagged(member, value)
    return value


def _extract(member, value):
    while value.type != member:
        if value.type.kind != "union":
            raise Trap
        value = value.content
    return value.content


def _keeping_bytes(source, target):
    """Between arrays, or an array and a vector."""
    if source.length != target.length:
        return None
    elements = source.element, target.element
    if elements[0] == elements[1]:
        return SAME
    names = [each.name for each in elements]
    if names[0][1:] == names[1][1:] and {name[0] for name in names} == {"i", "u"} and is_fixed_integer(elements[0]):
        return _each(pure(partial(numbers.fitted, names[1]), LENIENT))
    return None


def _is_boxed_whole(type_):
    """A wrapper around what has a run-time type of its own is not."""
    while type_.kind in ("optional", "distinct") and not type_.ancestors:
        type_ = type_.element
        if type_.kind in REFERENCE_KINDS or type_.ancestors:
            return False
    return type_.kind not in REFERENCE_KINDS


def implicit(source, target, is_simple=True, constant=None, is_operand=False):
    """`constant` is the value of a typed constant."""
    kinds = source.kind, target.kind
    if source == target:
        return SAME
    if kinds[0] in SCALAR_KINDS and kinds[1] in SCALAR_KINDS:
        return _between_scalars(source.name, target.name, is_simple, constant, is_operand)
    if kinds == ("optional", "optional") and source != target.element:
        return _each(implicit(source.element, target.element, is_operand=is_operand))
    if kinds[1] == "optional":
        return _then(implicit(source, target.element, is_simple, constant, is_operand), lambda value: (value,))
    if kinds == ("vector", "vector"):
        is_plain = source.length == target.length and {source.element.kind, target.element.kind} <= {*SCALAR_KINDS}
        return _each(implicit(source.element, target.element, is_simple, None, is_operand)) if is_plain else None
    if {*kinds} <= {"array", "vector"}:
        return _keeping_bytes(source, target)
    if target.made_from and kinds[0] in SCALAR_KINDS:
        parameter, function = target.made_from
        lead = implicit(source, parameter, is_simple, constant)
        return lead and Conversion(lambda env, value: function(env, lead.apply(env, value)), lead.rules)
    if kinds[1] == "distinct" and constant is not None and not target.element.made_from:
        return implicit(source, target.element, True, constant)
    if kinds[1] == "union":
        paths = list(_paths(target, source))
        return pure(partial(_enter, paths[0])) if len(paths) == 1 else None
    if target in source.ancestors or (target == ANY and kinds[0] in REFERENCE_KINDS):
        return SAME if kinds[0] in REFERENCE_KINDS else pure(partial(Tagged, source))
    if target == ANY:
        return pure(partial(Tagged, source)) if _is_boxed_whole(source) and not is_operand else None
    if kinds == ("fault", "anyfault") or (kinds[0] == "distinct" and source.is_inline and source.element == target):
        return SAME
    if kinds[0] == "struct" and source.is_inline:
        member = source.parts[0]
        if member == target:
            return pure(lambda value: value[0])
        deeper = member.kind == "struct" and member.is_inline and member.parts[0] == target
        return pure(lambda value: value[0][0]) if deeper else None
    return None


def meet(left, right):
    """The index of the operand that converts, and how. An operand has a `type`, `is_simple` and a `constant`."""
    options = [
        (index, conversion)
        for index, (one, other) in enumerate(((left, right), (right, left)))
        if (conversion := implicit(one.type, other.type, one.is_simple, one.constant, is_operand=True))
    ]
    if len(options) < 2 or left.type == right.type:
        return options[0] if options else None
    if left.type.kind != right.type.kind and not {left.type.kind, right.type.kind} <= {*SCALAR_KINDS}:
        return None
    if options[0][1].rank != options[1][1].rank:
        return min(options, key=lambda option: option[1].rank)
    names = left.type.name, right.type.name
    return options[0] if names in _SAME_BITS else options[1] if names[::-1] in _SAME_BITS else None


def _cast_scalar(source, target, form, is_constant):
    is_float = source in numbers.FLOATS
    if form == "wrap" and not {source, target} <= {*numbers.INTEGERS}:
        return None
    if form in ("saturate", "exact") and "bool" in (source, target):
        return None
    if target in numbers.UNBOUNDED and form not in ("checked", "exact") and numbers.can_trap(source, target):
        return None
    is_risky = form == "as" and numbers.can_trap(source, target) and (is_float or target not in numbers.FLOATS)
    rules = EVERY - {"lossless"} if is_risky and not is_constant else EVERY
    return pure(partial(numbers.convert, source, target, form), rules)


def _tested(is_valid):
    def apply(value):
        if not is_valid(value):
            raise Trap
        return value

    return pure(apply)


def _downcast(source, target):
    if _is_boxed_whole(target) and source in (ANY, *target.ancestors):
        return _then(_tested(lambda value: value.type == target), lambda value: value.content)
    is_possible = target.kind == "interface" or (target.kind == "class" and source in (ANY, *target.ancestors))
    return _tested(lambda value: target in (value.type, *value.type.ancestors)) if is_possible else None


def _cast_bits(source, target):
    if source.kind == "bitstruct" and target == BOOL:
        return pure(lambda value: int(value != 0))
    bits, other = (source, target) if source.kind == "bitstruct" else (target, source)
    is_array = bits.element.kind == "array"
    count = size_of(bits.element)
    if other == bits.element and not is_array:
        return SAME
    if bits == target and not is_array and is_fixed_integer(other) and size_of(other) == count:
        return pure(partial(numbers.fitted, bits.element.name))
    if other.kind == "array" and other.length == count and other.element.name in (BYTES if is_array else ["char"]):
        if bits == source:
            return pure(lambda value: decode(other, value.to_bytes(count, "little")))
        return pure(lambda value: int.from_bytes(encode(other, value), "little"))
    return None


def _cast_that_can_fail(source, target):
    kinds = source.kind, target.kind
    if source.gives and source.gives[0] == target:
        return _then(_then(Conversion(source.gives[1]), partial(_tested(bool).apply, None)), lambda value: value[0])
    if kinds[0] == "optional" and (content := cast(source.element, target, "checked")):
        return Conversion(lambda env, value: content.apply(env, _tested(bool).apply(env, value)[0]))
    if source == STR and kinds[1] in NUMBER_KINDS:
        return pure(partial(numbers.parse, target.name))
    if kinds == ("integer", "enum"):
        return _tested(target.parts.__contains__)
    if source == ANYFAULT and kinds[1] == "fault":
        return _tested(lambda value: value.type == target)
    return _downcast(source, target) if kinds[0] in REFERENCE_KINDS else None


def _between_optionals(source, target, form):
    if source.element == target:
        return _then(_tested(bool), lambda value: value[0]) if form == "checked" else None
    if form != "as":
        return None
    return (
        pure(lambda value: (value,)) if source == target.element else _each(cast(source.element, target.element, form))
    )


def cast(source, target, form, is_constant=False):
    """`form` is "as", "checked" (`as!` and `as?`), "wrap", "saturate", "exact" or "bitcast"."""
    kinds = source.kind, target.kind
    if form == "bitcast":
        return _bitcast(source, target)
    if kinds[0] in SCALAR_KINDS and kinds[1] in SCALAR_KINDS:
        return _cast_scalar(source.name, target.name, form, is_constant)
    if kinds == ("vector", "vector"):
        return _each(cast(source.element, target.element, form)) if source.length == target.length else None
    if form not in ("as", "checked"):
        return None
    if (kinds[1] == "distinct" and source == target.element) or (kinds[0] == "distinct" and source.element == target):
        return SAME
    if kinds == ("optional", "optional"):
        return _between_optionals(source, target, form)
    if kinds[1] == "optional":
        return None
    if kinds[0] == "distinct" and source.element.kind in SCALAR_KINDS and kinds[1] in ("distinct", *SCALAR_KINDS):
        return SAME if source == target else cast(source.element, target, form)
    if kinds[0] in SCALAR_KINDS and kinds[1] in ("distinct", "vector"):
        base = cast(source, target.element, form, is_constant)
        return base if kinds[1] == "distinct" else _then(base, lambda value: (value,) * target.length)
    if target.made_from:
        is_exact = source in (target, target.made_from[0])
        return implicit(source, target) if is_exact else None
    if kinds[0] == "union" and form == "checked" and any(_paths(source, target)):  # even `any`, which could box it
        return pure(partial(_extract, target)) if len(list(_paths(source, target))) == 1 else None
    if conversion := implicit(source, target):
        return conversion._replace(rules=EVERY)
    if kinds == ("array", "array") and source.length == target.length:
        bare = [
            array(each.length, each.element.element) if each.element.kind == "distinct" else each
            for each in (source, target)
        ]
        conversion = _keeping_bytes(*bare)
        return conversion and conversion._replace(rules=EVERY)
    if kinds == ("enum", "integer"):
        conversion = cast(source.element, target, form)
        always_fits = all(numbers.holds(target.name, member) for member in source.parts)
        return conversion._replace(rules=EVERY) if conversion and always_fits else conversion
    if "bitstruct" in kinds and kinds[0] != "optional" and (conversion := _cast_bits(source, target)):
        return conversion
    is_never_null = kinds[0] in ("fault", "anyfault", "typeid", "interface") or (source == ANY and form == "as")
    if is_never_null and target == BOOL:
        return pure(lambda _: 1)
    return _cast_that_can_fail(source, target) if form == "checked" else None


def _bitcast(source, target):
    def layout(type_):
        number = type_.element if type_.kind in ("array", "vector") else type_
        is_plain = number.kind == "float" or is_fixed_integer(number)
        is_padded = type_.kind == "vector" and type_.length.bit_count() > 1
        return number.name, numbers.width(number.name) if is_plain and not is_padded else math.nan, type_.length or 1

    (old, old_width, old_count), (new, new_width, new_count) = layout(source), layout(target)
    if old_width * old_count != new_width * new_count:
        return None

    def apply(value):
        items = value if source.length else [value]
        bits = sum(numbers.bitcast(old, f"u{old_width}", item) << (old_width * at) for at, item in enumerate(items))
        items = [(bits >> (new_width * at)) % 2**new_width for at in range(new_count)]
        items = tuple(numbers.bitcast(f"u{new_width}", new, item) for item in items)
        return items if target.length else items[0]

    return pure(apply)
