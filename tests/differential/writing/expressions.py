"""Writes an expression of a given type. Only `constant` and `in_context` give what is a constant in every mode."""

from contextlib import suppress

from differential.model import layout, numbers, values
from differential.model.conversions import cast, implicit
from differential.model.numbers import Trap
from differential.model.text import joined, to_string
from differential.model.values import NUMBER_KINDS, SCALAR_KINDS, SCALARS, STR, TYPEID, Tagged
from differential.writing import constants, functions, places
from differential.writing.draft import INPUT, Expression, Retry, Statement, hidden, known, noting

_CAST_TEMPLATES = {"as": "({{}} as {})", "checked": "({{}} as! {})", "optional": "({{}} as? {})"}


def expression(draft, type_, depth):
    if depth > 0:
        with suppress(Retry):
            return draft.attempt(draft.grammar.expressions(type_), type_, depth - 1)
    return leaf(draft, type_, 0)


def in_context(draft, type_, depth, may_be_constant=True):
    """An expression for a place that converts it to the type."""
    choices = [_converting] * 5 + [expression] + [_open_shift] + [_typed_constant, _untyped_constant] * may_be_constant
    choices += [string_constant] * 4 * (may_be_constant and type_.kind == "array")
    try:
        return draft.attempt(choices + draft.grammar.conversions * (depth > 0), type_, depth, tries=5)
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


def string_constant(draft, type_, _):
    draft.need(type_.element.name in values.BYTES)
    start = "é" * (type_.length > 1 and draft.chance(0.3))
    letters = start + "".join(draft.random.choices("RIF0 %", k=type_.length - len(start.encode())))
    filled = Expression(f'"{letters}"', type_, lambda _: layout.decode(type_, letters.encode()), may_fold=True)
    return noting("string constant to an array", filled)


def _open_shift(draft, type_, _):
    """An untyped constant that is shifted at run time takes the type of the shift's context."""
    draft.need(values.is_fixed_integer(type_))
    untyped, sign = constants.untyped(draft.random, 0), draft.pick(("<<", ">>"))
    draft.need(not untyped.is_float)
    operands = taken(draft, untyped, type_), hidden(expression(draft, draft.type_where(values.is_fixed_integer), 0))
    return draft.node(f"({{}} {sign} {{}})", type_, operands, lambda _, *pair: numbers.binary(sign, type_.name, *pair))


def taken(draft, untyped, type_):
    """An untyped constant, as its context takes it."""
    if type_.kind in NUMBER_KINDS:
        value = untyped.taken_by(type_.name)
        draft.need(value is not None)
        return known(untyped.text, type_, value)
    if type_.kind in ("optional", "distinct"):
        content = taken(draft, untyped, type_.element)
        value = content.run(None)
        return known(untyped.text, type_, (value,) if type_.kind == "optional" else value)
    if type_.kind == "union":
        members = [each for each in values.union_members(type_) if each.kind in NUMBER_KINDS]
        takers = [each for each in members if each.name == untyped.default]
        takers = takers or [each for each in members if untyped.taken_by(each.name) is not None]
        member = draft.need(len(takers) == 1 and takers[0])
        return draft.converted(taken(draft, untyped, member), type_, implicit(member, type_))
    draft.need(type_.kind in ("bool", "any"))
    default = taken(draft, untyped, SCALARS[untyped.default])
    return draft.converted(default, type_, implicit(default.type, type_))


def constant(draft, type_):
    """A typed number constant."""
    if draft.chance(0.5) or type_.name in numbers.UNBOUNDED:
        value = constants.scalar_value(draft.random, type_.name, [each.name for each in draft.types])
        return known(constants.scalar_text(type_.name, value), type_, value)
    untyped = constants.untyped(draft.random, 2)
    form = draft.pick(("as", "as", "saturate"))
    value = numbers.from_exact(untyped.number, untyped.is_float, type_.name, form)
    return known(cast_template(form, type_).format(untyped.text), type_, value)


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
    elif type_ == TYPEID:
        value = draft.pick(draft.types)
        return noting("typeid", Expression(f"{INPUT}(@typeid({value}))", type_, lambda _: value, may_fold=True))
    else:
        return None
    return Expression(f"{INPUT}({text})", type_, lambda _: value, may_fold=True)


def leaf(draft, type_, _):
    visible = [each for each in draft.scope if each.type == type_]
    if draft.scope and draft.chance(0.7):
        if visible and draft.chance(0.5):
            chosen = draft.pick(visible)
            return chosen if chosen.may_fold else places.follow(draft, places.start(chosen))
        with suppress(Retry):
            return places.follow(draft, places.choose(draft, lambda each: each.type == type_))
        if visible:
            return draft.pick(visible)
    if type_.name in ("str", *numbers.UNBOUNDED) and draft.chance(0.4):
        return _allocated(draft, type_)
    return input_of(draft, type_) or built(draft, type_, 0)


def _allocated(draft, type_):
    """A string or a big integer that is on the heap, as no constant is."""
    if type_ == STR:
        return draft.node('({} + "0")', STR, [input_of(draft, STR)], lambda _, text: text + "0", is_simple=False)
    return draft.node("({} << 130)", type_, [input_of(draft, type_)], lambda _, it: it << 130, is_simple=False)


def _filled(draft, types, depth):
    """Values for several contexts. The first is no constant, so that the whole is none."""
    if not depth:
        return [expression(draft, type_, 0) for type_ in types]
    return [in_context(draft, type_, depth - 1, index > 0) for index, type_ in enumerate(types)]


def built(draft, type_, depth):
    """A composite value, from its parts."""
    holes = ", ".join(["{}"] * len(type_.parts))
    match type_.kind:
        case "struct":
            return draft.node(f"{type_}({holes})", type_, _filled(draft, type_.parts, depth), lambda _, *parts: parts)
        case "class":
            heirs = [each for each in draft.types if type_ in each.ancestors]
            if heirs and draft.chance(0.6):
                return _upcast(draft, built(draft, draft.pick(heirs), depth), type_)
            fields = [each._replace(may_fold=False) for each in _filled(draft, type_.parts, depth)]
            return draft.node(f"new {type_}({holes})", type_, fields, lambda _, *parts: Tagged(type_, list(parts)))
        case "array" | "vector" | "list":
            items = [
                expression(draft, type_.element, depth * (at < 2))
                for at in range(type_.length or draft.pick((1, 2, 3, 3)))
            ]
            collect = list if type_.kind == "list" else tuple
            template = f"([{', '.join(['{}'] * len(items))}] as {type_})"
            made = draft.node(template, type_, items, lambda _, *parts: collect(parts))
            return made._replace(may_fold=made.may_fold and collect is tuple)
        case "optional":
            if draft.chance(0.2):
                return Expression(f"{INPUT}(none as {type_})", type_, lambda _: None, may_fold=True)
            content = expression(draft, type_.element, depth)
            made = draft.node(f"({{}} as {type_})", type_, [content], lambda _, value: (value,))
            return noting("nested optional", made) if content.type.kind == "optional" else made
        case "union":
            member = expression(draft, draft.pick(type_.parts), depth)
            return draft.node(f"{type_}({{}})", type_, [member], lambda _, value: Tagged(member.type, value))
        case "distinct":
            return draft.node(
                f"({{}} as {type_})", type_, [expression(draft, type_.element, depth)], lambda _, bits: bits
            )
        case "bitstruct":
            backing = expression(draft, type_.element, depth)
            made = draft.node(f"({{}} as {type_})", type_, [backing], cast(backing.type, type_, "as").apply)
            return noting("array-backed bitstruct", made) if backing.type.kind == "array" else made
        case "ratio":
            return draft.node(f"@bitcast({type_}, {{}})", type_, [leaf(draft, type_.element, 0)], lambda _, bits: bits)
        case "overlay":
            return _overlaid(draft, type_, depth)
        case "interface" | "any" | "anyfault":
            sources = [each for each in draft.types if _is_concrete(each, type_) and implicit(each, type_)]
            value = _upcast(draft, expression(draft, draft.pick(sources), depth), type_)
            return noting("boxed in `any`", value) if type_.kind == "any" else value
    raise Retry


def named(draft, type_, depth):
    """A struct or an instance, whose fields are given by name and in any order."""
    draft.need(type_.kind in ("struct", "class") and type_.parts)
    order = draft.random.sample(range(len(type_.parts)), len(type_.parts))
    fields, is_class = _filled(draft, [type_.parts[index] for index in order], depth), type_.kind == "class"

    def build(_, *given):
        parts = [given[order.index(index)] for index in range(len(order))]
        return Tagged(type_, parts) if is_class else tuple(parts)

    template = f"{'new ' * is_class}{type_}({', '.join(f'm{index}: {{}}' for index in order)})"
    fields = [each._replace(may_fold=False) for each in fields] if is_class else fields
    return noting("named fields", draft.node(template, type_, fields, build))


def repeated(draft, type_, depth):
    draft.need(type_.kind in values.SEQUENCE_KINDS)
    element, length = type_.element, type_.length or draft.pick((1, 3, 3, 40))
    if type_.kind == "list" and values.has_zero(element) and draft.chance(0.3):
        zeros = Expression(f"{type_}({length})", type_, lambda _: [values.zero(element) for _ in range(length)])
        return noting("list of zeros", zeros)
    item, collect = expression(draft, element, depth), list if type_.kind == "list" else tuple
    template = f"{type_}({length}, {{}})" if collect is list else f"([{{}}; {length}] as {type_})"
    made = draft.node(
        template, type_, [item], lambda _, it: collect(values.unshared(element, it) for _ in range(length))
    )
    return noting("fill", made._replace(may_fold=made.may_fold and collect is tuple))


def formatted(draft, type_, depth):
    draft.need(type_ == STR)
    fields = [expression(draft, draft.type_where(lambda _: True), depth) for _ in range(2)]
    is_number = [each.type.kind == "integer" and each.type != values.CHAR for each in fields]
    written = [draft.pick(("", "+", "#x", "09,", "_b") if each else ("", ">7", "*^9", ".3")) for each in is_number]
    for field, specification in zip(fields, written, strict=True):  # a number's precision does not count characters
        base = field.type.element if field.type.kind == "distinct" else field.type
        draft.need(specification != ".3" or base.kind not in ("float", "integer") or base == values.CHAR)

    def run(env):
        shown = []
        for field, specification, is_plain in zip(fields, written, is_number, strict=True):
            value = field.run(env)
            shown.append(format(value if is_plain else to_string(env, field.type, value), specification))
        return joined(*shown)

    text = "".join(f"{{{field.text}:{each}}}" for field, each in zip(fields, written, strict=True))
    return noting("f-string", Expression(f'f"{text}"', STR, run))


def _is_concrete(source, target):
    """Whether building the source surely ends, without the need for another target."""
    if target.kind == "any":
        return all(each.kind not in ("any", "interface") for each in values.contents(source))
    return source.kind not in ("interface", "anyfault")


def _overlaid(draft, type_, depth):
    """An extern union has no constructor, so a function assigns one field of a zeroed one."""
    index, name = draft.random.randrange(len(type_.parts)), draft.name("v")
    given = functions.parameter(draft, type_.parts[index])

    def run(env):
        return functions.Returned(layout.encode(given.type, env[given.key]).ljust(layout.size_of(type_), b"\0"))

    body = Statement(f"var {name}: {type_}; {name}.m{index} = {given.name}; return {name};", run)
    made = functions.call_of_new(draft, [given], body, type_, [expression(draft, given.type, depth)])
    return noting("extern union", made)


def _upcast(draft, value, type_):
    return draft.node(f"({{}} as {type_})", type_, [value], implicit(value.type, type_).apply)


def cast_template(form, target):
    return _CAST_TEMPLATES.get(form, f"@{form}({{}}, {{{{}}}})").format(target)


def or_none(function):
    def guarded(*arguments):
        try:
            return function(*arguments)
        except Trap:
            return None

    return guarded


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

    # Only the conversion's own failure is `none`, and a user's function is written never to trap.
    meaning = or_none(lambda env, value: (conversion.apply(env, value),)) if gives_optional else conversion.apply
    return draft.node(cast_template(form, target), type_, [operand_of(source)], meaning)


def any_cast(draft, type_, depth):
    return cast_to(draft, type_, lambda source: expression(draft, source, depth))


def part(draft, type_, depth):
    def holds_one(whole):
        is_sequence = whole == STR or whole.kind in values.SEQUENCE_KINDS
        return type_ == values.part_type(whole, 0) if is_sequence else type_ in values.field_types(whole)

    whole = expression(draft, draft.type_where(holds_one), depth)
    if fields := values.field_types(whole.type):
        return places.field(draft, whole, draft.pick([index for index, each in enumerate(fields) if each == type_]))
    if draft.chance(0.85):
        return places.element(draft, whole, places.index_of(draft, draft.random.randrange(whole.type.length or 1)))
    return places.element(draft, whole, hidden(expression(draft, draft.type_where(values.is_fixed_integer), 0)))


def range_copy(draft, type_, _):
    """Part of a string; or a range of a list or an array, which is copied before it can dangle."""
    draft.need(type_ == STR or type_.kind == "array")

    def is_source(path):
        if path.type.kind == "array" and path.is_temporary and values.is_counted(path.type):
            return False  # a slice of it would dangle, and is refused
        is_long_enough = path.type.kind == "list" or (path.type.kind == "array" and path.type.length >= type_.length)
        return path.type == STR if type_ == STR else is_long_enough and path.type.element == type_.element

    whole = places.follow(draft, places.choose(draft, is_source))
    written, bounds = places.ranged(draft, whole, type_.length or 1)

    def run(env):
        items, start, stop = bounds(env)
        return items[start:stop] if type_ == STR else tuple(items[start:stop])

    return noting("range", Expression(written if type_ == STR else f"({written} as! {type_})", type_, run))


def shown(draft, value):
    return draft.node("{}.to_string()", STR, [value], lambda env, each: to_string(env, value.type, each))


def getter_call(draft, type_, depth):
    owner = expression(draft, draft.type_where(lambda each: each.method and each.method[0] == type_), depth)

    def call(env, value):
        if owner.type.kind in values.REFERENCE_KINDS:
            return value.type.method[1](env, values.referent(value))
        return owner.type.method[1](env, value)

    return functions.call_of(f"{owner.text}.get", type_, [], lambda env: call(env, owner.run(env)))
