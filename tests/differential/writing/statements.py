"""Writes declarations and `print`, and chooses any statement."""

from differential.model import values
from differential.writing import constants, places
from differential.writing.changes import storing
from differential.writing.draft import INPUT_BINDING, Expression, Statement, printing, variable
from differential.writing.expressions import expression, in_context, input_of, range_copy, taken


def statement(draft, nesting):
    return draft.attempt(draft.grammar.statements(nesting), nesting, tries=50)


def choices(nesting):
    return [declaration] * 5 + [_print] * 4 + [_input] + [_static, _automatic] * (nesting == 0)


def bind(draft, keyword, value, annotation=""):
    """Declares a variable, and brings it into scope."""
    declared = variable(draft.name("v"), value.type, is_mutable=keyword == "var")
    draft.scope.append(declared)
    return storing(f"{keyword} {declared.text}{annotation} = {value.text};", declared, value)


def observing(draft, variables):
    """Prints variables. The bytes of an extern union need not be a value of every field, so its first stands for it."""
    return printing(*(places.field(draft, it, 0) if it.type.kind == "overlay" else it for it in variables))


def _own_type(draft):
    return draft.pick(draft.types)


def _print(draft, _):
    return printing(*(expression(draft, _own_type(draft), 2) for _ in range(draft.pick((1, 1, 2)))))


def printed_range(draft, _):
    element = places.choose(draft, lambda each: each.type.kind in ("array", "list")).type.element
    return printing(range_copy(draft, values.array(draft.pick((1, 2)), element), 0))


def _input(draft, _):
    value = draft.need(input_of(draft, _own_type(draft)))
    name = draft.name("v")
    draft.scope.append(value._replace(text=name))
    return Statement(f"{INPUT_BINDING} {name} = {value.text};", lambda _: None)


def declaration(draft, _):
    type_, style = _own_type(draft), draft.random.random()
    if style < 0.06:
        place = variable(draft.name("v"), type_, is_mutable=True)
        draft.need(values.has_zero(type_))
        draft.scope.append(place)
        return Statement(f"var {place.text}: {type_};", lambda env: env.update({place.text: values.zero(type_)}))
    if style < 0.3 and type_.kind == "vector":
        value = in_context(draft, type_.element, 1)
        draft.need((value.written_type or value.type).kind != "struct")  # only a number fills a vector
        value = Expression(value.text, type_, lambda env, lane=value.run: (lane(env),) * type_.length)
    elif style < 0.5 and type_.kind in values.SEQUENCE_KINDS:
        items = [in_context(draft, type_.element, 0) for _ in range(type_.length or 2)]
        collect = list if type_.kind == "list" else tuple
        value = Expression(
            f"[{', '.join(it.text for it in items)}]", type_, lambda env: collect(it.run(env) for it in items)
        )
    elif style < 0.85:
        value = in_context(draft, type_, 2)
    else:
        value = expression(draft, type_, 2)
    return bind(draft, draft.pick(("let", "var", "var")), value, f": {type_}" * (style < 0.85))


def _static(draft, _):
    type_ = _own_type(draft)
    draft.need(values.ANY not in values.contents(type_))  # a box is no constant
    value = taken(draft, constants.untyped(draft.random, 1), type_)
    place = variable(draft.name("g"), value.type, is_mutable=True)
    draft.declarations.append(f"static {place.text}: {value.type} = {value.text};")
    draft.scope.append(place)
    draft.statics.append(place)
    return storing("", place, value)


def _automatic(draft, _):
    """A list whose first element settles its type."""
    first = expression(draft, _own_type(draft), 1)
    second, name = in_context(draft, first.type, 1), draft.name("v")
    draft.scope.append(variable(name, values.list_of(first.type)))
    text = f"let {name} = []; {name}.push({first.text}); {name}.push({second.text});"
    return Statement(text, lambda env: env.update({name: [first.run(env), second.run(env)]}))
