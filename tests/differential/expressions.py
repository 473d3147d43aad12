"""Writes an expression of a given type. Only `constant` and `in_context` give what is a constant in every mode."""

from differential import constants, numbers, operators, values
from differential.conversions import cast, implicit
from differential.draft import INPUT, Expression, Retry, hidden, variable
from differential.numbers import Trap
from differential.values import NUMBER_KINDS, SCALAR_KINDS, SCALARS, STR, Tagged

_CAST_TEMPLATES = {"as": "({{}} as {})", "checked": "({{}} as! {})", "optional": "({{}} as? {})"}


def expression(draft, type_, depth):
    if depth > 0:
        choices = [_cast] * 6 + [_call, _fallback, _part, _method, _leaf] + [_built] * 3 + operators.choices(type_)
        try:
            return draft.attempt(choices, type_, depth - 1)
        except Retry:
            pass
    return _leaf(draft, type_, 0)


def in_context(draft, type_, depth, may_be_constant=True):
    """An expression for a place that converts it to the type."""
    choices = [_converting] * 5 + [expression] + [_open_shift] + [_typed_constant, _untyped_constant] * may_be_constant
    try:
        return draft.attempt(choices, type_, depth, tries=5)
    except Retry:
        return expression(draft, type_, depth)


def _converting(draft, type_, depth):
    def is_permitted(source):
        conversion = source != type_ and implicit(source, type_)
        return conversion and draft.rules in conversion.rules

    value = expression(draft, draft.type_where(is_permitted), depth)
    return draft.converted(value, type_, implicit(value.type, type_, value.is_simple))


def _typed_constant(draft, type_, _):
    value = constant(draft, draft.type_where(lambda each: each.kind in NUMBER_KINDS))
    return draft.converted(value, type_, implicit(value.type, type_, constant=value.constant))


def _untyped_constant(draft, type_, _):
    if type_.kind == "optional" and draft.chance(0.3):
        return Expression("none", type_, lambda _: None, True)
    return taken(draft, constants.untyped(draft.random, 2), type_)


def _open_shift(draft, type_, _):
    """An untyped constant that is shifted at run time takes the type of the shift's context."""
    draft.need(values.is_fixed_integer(type_))
    untyped, sign = constants.untyped(draft.random, 0), draft.pick(("<<", ">>"))
    draft.need(not untyped.is_float)
    operands = taken(draft, untyped, type_), hidden(expression(draft, draft.type_where(values.is_fixed_integer), 0))
    return draft.node(f"({{}} {sign} {{}})", type_, operands, lambda _, *pair: numbers.binary(sign, type_.name, *pair))


def _known(text, type_, value):
    return Expression(text, type_, lambda _: value, True, value)


def taken(draft, untyped, type_):
    """An untyped constant, as its context takes it."""
    if type_.kind in NUMBER_KINDS:
        value = untyped.taken_by(type_.name)
        draft.need(value is not None)
        return _known(untyped.text, type_, value)
    if type_.kind in ("optional", "distinct"):
        content = taken(draft, untyped, type_.element)
        value = content.run({})
        return _known(untyped.text, type_, (value,) if type_.kind == "optional" else value)
    if type_.kind == "union":
        members = [each for each in values.union_members(type_) if each.kind in NUMBER_KINDS]
        takers = [each for each in members if each.name == untyped.default]
        takers = takers or [each for each in members if untyped.taken_by(each.name) is not None]
        member = draft.need(len(takers) == 1 and takers[0])
        return draft.converted(taken(draft, untyped, member), type_, implicit(member, type_))
    draft.need(type_.kind == "bool")
    default = taken(draft, untyped, SCALARS[untyped.default])
    return draft.converted(default, type_, implicit(default.type, type_))


def constant(draft, type_):
    """A typed number constant."""
    if draft.chance(0.5) or type_.name in numbers.UNBOUNDED:
        value = constants.scalar_value(draft.random, type_.name, [each.name for each in draft.types])
        return _known(constants.scalar_text(type_.name, value), type_, value)
    untyped = constants.untyped(draft.random, 2)
    form = draft.pick(("as", "as", "saturate"))
    value = numbers.from_exact(untyped.number, untyped.is_float, type_.name, form)
    return _known(cast_template(form, type_).format(untyped.text), type_, value)


def input_of(draft, type_):
    """A constant that some modes hide from the compiler."""
    if type_.kind in SCALAR_KINDS:
        value = constants.scalar_value(draft.random, type_.name, [each.name for each in draft.types])
        text = constants.scalar_text(type_.name, value)
    elif type_ == STR:
        value = constants.text_value(draft.random)
        text = f'"{value}"'
    elif type_.kind in ("enum", "fault"):
        index = draft.random.randrange(len(type_.parts))
        text, value = f"{type_}.M{index}", type_.parts[index] if type_.kind == "enum" else Tagged(type_, index)
    else:
        return None
    return Expression(f"{INPUT}({text})", type_, lambda _: value, may_fold=True)


def _leaf(draft, type_, _):
    visible = [each for each in draft.scope if each.type == type_]
    if visible and draft.chance(0.7):
        return draft.pick(visible)
    return input_of(draft, type_) or _built(draft, type_, 0)


def _filled(draft, types, depth):
    """Values for several contexts. The first is no constant, so that the whole is none."""
    if not depth:
        return [expression(draft, type_, 0) for type_ in types]
    return [in_context(draft, type_, depth - 1, index > 0) for index, type_ in enumerate(types)]


def _built(draft, type_, depth):
    """A composite value, from its parts."""
    holes = ", ".join(["{}"] * len(type_.parts))
    match type_.kind:
        case "struct":
            return draft.node(f"{type_}({holes})", type_, _filled(draft, type_.parts, depth), lambda _, *parts: parts)
        case "class":
            heirs = [each for each in draft.types if type_ in each.ancestors]
            if heirs and draft.chance(0.6):
                return _upcast(draft, _built(draft, draft.pick(heirs), depth), type_)
            fields = [each._replace(may_fold=False) for each in _filled(draft, type_.parts, depth)]
            return draft.node(f"new {type_}({holes})", type_, fields, lambda _, *parts: Tagged(type_, list(parts)))
        case "array" | "vector" | "list":
            items = [
                expression(draft, type_.element, depth * (at < 2)) for at in range(type_.length or draft.pick((1, 3)))
            ]
            collect = list if type_.kind == "list" else tuple
            template = f"([{', '.join(['{}'] * len(items))}] as {type_})"
            made = draft.node(template, type_, items, lambda _, *parts: collect(parts))
            return made._replace(may_fold=made.may_fold and collect is tuple)
        case "optional":
            if draft.chance(0.2):
                return Expression(f"{INPUT}(none as {type_})", type_, lambda _: None, may_fold=True)
            content = expression(draft, type_.element, depth)
            return draft.node(f"({{}} as {type_})", type_, [content], lambda _, value: (value,))
        case "union":
            member = expression(draft, draft.pick(type_.parts), depth)
            return draft.node(f"{type_}({{}})", type_, [member], lambda _, value: Tagged(member.type, value))
        case "distinct" | "bitstruct":
            return draft.node(
                f"({{}} as {type_})", type_, [expression(draft, type_.element, depth)], lambda _, bits: bits
            )
        case "interface" | "any" | "anyfault":
            sources = [
                each for each in draft.types if each.kind in ("class", "struct", "fault") and implicit(each, type_)
            ]
            return _upcast(draft, expression(draft, draft.pick(sources), depth), type_)
    raise Retry


def _upcast(draft, value, type_):
    return draft.node(f"({{}} as {type_})", type_, [value], implicit(value.type, type_).apply)


def cast_template(form, target):
    return _CAST_TEMPLATES.get(form, f"@{form}({{}}, {{{{}}}})").format(target)


def cast_to(draft, type_, operand_of):
    """Any form of cast whose result has the type. `operand_of` makes a value of the source type."""
    forms = ["as"] * 4 + ["checked", "wrap", "saturate", "bitcast"]
    form = draft.pick(["optional"] * 4 + ["exact", "as"] if type_.kind == "optional" else forms)
    gives_optional = form in ("optional", "exact")
    target, rule = type_.element if gives_optional else type_, "checked" if form == "optional" else form

    def is_permitted(source):
        conversion = (source != target or draft.chance(0.05)) and cast(source, target, rule)
        return conversion and draft.rules in conversion.rules

    prefers_composite = draft.chance(0.5) and any(
        each.kind not in SCALAR_KINDS and is_permitted(each) for each in draft.types
    )
    source = draft.type_where(lambda each: not (prefers_composite and each.kind in SCALAR_KINDS) and is_permitted(each))
    conversion = cast(source, target, rule)
    draft.permit(conversion.rules)

    def or_none(env, value):
        # Only the conversion's own failure is `none`, and a user's function is written never to trap.
        try:
            return (conversion.apply(env, value),)
        except Trap:
            return None

    meaning = or_none if gives_optional else conversion.apply
    return draft.node(cast_template(form, target), type_, [operand_of(source)], meaning)


def _cast(draft, type_, depth):
    return cast_to(draft, type_, lambda source: expression(draft, source, depth))


def _call(draft, type_, depth):
    name = draft.name("f")
    parameters = [variable(draft.name("p"), each) for each in draft.random.sample([type_, *draft.types], 2)]
    with draft.inside(*parameters, is_function=True):
        guard = operators.condition(draft, 0) if draft.chance(0.3) else None
        early = guard and in_context(draft, type_, 0)
        result = in_context(draft, type_, depth)
    signature = ", ".join(f"{each.text}: {each.type}" for each in parameters)
    first = f"if {guard.text} {{ return {early.text}; }} " if guard else ""
    draft.declarations.append(f"fn {name}({signature}): {type_} {{ {first}return {result.text}; }}")

    def call(env, *arguments):
        env.update(zip((each.text for each in parameters), arguments, strict=True))
        return (early if guard and guard.run(env) else result).run(env)

    arguments = [in_context(draft, each.type, 0)._replace(may_fold=False) for each in parameters]
    return draft.node(f"{name}({{}}, {{}})", type_, arguments, call)


def _fallback(draft, type_, depth):
    draft.need(type_.kind != "optional")
    maybe = expression(draft, values.optional(type_), depth + 1)
    is_number = type_.kind in NUMBER_KINDS
    other = operators.beside(draft, maybe._replace(type=type_), 0)[1] if is_number else expression(draft, type_, 0)

    def run(env):
        content = maybe.run(env)
        return other.run(env) if content is None else content[0]

    return Expression(f"({maybe.text} orelse {other.text})", type_, run, maybe.may_fold and other.may_fold)


def _part(draft, type_, depth):
    def holds_one(whole):
        return type_ == whole.element if whole.kind in values.SEQUENCE_KINDS else type_ in values.field_types(whole)

    whole = expression(draft, draft.type_where(holds_one), depth)
    if whole.type.kind not in values.SEQUENCE_KINDS:
        fields = values.field_types(whole.type)
        at = draft.pick([index for index, each in enumerate(fields) if each == type_])
        return draft.node(f"{{}}.m{at}", type_, [whole], lambda _, value: values.field(whole.type, value, at))
    index_type, at = draft.type_where(values.is_fixed_integer), draft.random.randrange(whole.type.length or 1)
    index = _known(f"({at} as {index_type})", index_type, at) if draft.chance(0.85) else None

    def element(_, items, position):
        if not 0 <= position < len(items):
            raise Trap
        return items[position]

    return draft.node("{}[{}]", type_, [whole, index or hidden(expression(draft, index_type, 0))], element)


def _method(draft, type_, depth):
    owner = expression(draft, draft.type_where(lambda each: each.method and each.method[0] == type_), depth)

    def call(env, value):
        actual = Tagged(owner.type, value) if owner.type.kind == "struct" else value
        return actual.type.method[1](env, actual.content)

    return draft.node("{}.get()", type_, [owner._replace(may_fold=False)], call)
