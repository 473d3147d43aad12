"""Writes pointers and slices, to what is sure to outlive them: variables, and temporaries of the same block."""

from differential.model import values
from differential.model.machine import Part, temporary
from differential.writing import places
from differential.writing.draft import Expression, Statement, hidden, noting, place, printing, sequence
from differential.writing.expressions import expression


def choices():
    return [_pointer, _slice, addressed_temporary]


def _stable_place(draft, is_wanted):
    def is_stable(path):
        is_fixed = path.kinds_passed <= {"array", "struct"} and path.root.text != "(*self)"
        return path.is_mutable and is_fixed and is_wanted(path.type)

    return places.follow(draft, places.choose(draft, is_stable), is_plain=True)


def _pointer(draft, _):
    """Another name for a place, after a round trip through other types."""
    target, name = _stable_place(draft, lambda _: True), draft.name("v")
    address, pointer = f"(&{target.text})", f"*{target.type}"
    routes = [address, f"({address} as *void)", f"(@opaque({address} as size) as {pointer})"]
    routes += [f"(@opaque({address} as any) as! {pointer})", f"(@opaque({address} as *u8) as {pointer})"]
    route = draft.pick(routes)
    if target.type.kind == "struct" and target.type.is_inline and draft.chance(0.7):
        target, route = places.field(draft, target, 0), address
    draft.scope.append(target._replace(text=f"(*{name})"))
    return Statement(f"let {name}: *{target.type} = {route};", lambda _: None)


def _name_elements(draft, name, whole, start, stop):
    """Brings the elements of a slice into scope."""
    for at in range(start, stop):

        def locate(env, at=at):
            return Part(whole.locate(env), whole.type, at)

        draft.scope.append(place(f"{name}[{at - start}]", whole.type.element, locate, whole.is_mutable))


def _slice(draft, _):
    """A view of part of an array."""
    whole = _stable_place(draft, lambda each: each.kind == "array")
    name, element, length = draft.name("v"), whole.type.element, whole.type.length
    start = draft.random.randrange(length)
    stop = draft.random.randint(start + 1, min(length, start + 4))
    source = f"&{whole.text}" if stop - start == length and draft.chance(0.5) else f"{whole.text}[{start}..{stop}]"
    _name_elements(draft, name, whole, start, stop)
    copy = Expression(
        f"({whole.text}[{start}..{stop}] as {values.array(stop - start, element)})",
        values.array(stop - start, element),
        lambda env: whole.run(env)[start:stop],
    )

    def elements(env):  # a slice is no copy, so each is read as it is shown
        return (whole.run(env)[at] for at in range(start, stop))

    view = Expression(name, copy.type, elements)
    return sequence([Statement(f"let {name}: []{element} = {source};", lambda _: None), printing(view, copy)])


def addressed_temporary(draft, _):
    type_, name = draft.type_where(lambda each: not values.is_counted(each)), draft.name("v")
    items = [hidden(expression(draft, type_, 1)), expression(draft, type_, 0)]
    if draft.chance(0.6):
        value = draft.node("[{}, {}]", values.array(2, type_), items, lambda _, *pair: pair)
        _name_elements(draft, name, place(name, value.type, lambda env: env[name]), 0, 2)
        text = f"let {name}: []const {type_} = &{value.text};"
    else:
        value, text = items[0], f"let {name} = &{items[0].text};"
        draft.scope.append(place(f"(*{name})", type_, lambda env: env[name]))
    return noting("addressed temporary", Statement(text, lambda env: env.update({name: temporary(value.run(env))})))
