"""Writes statements. A statement's function returns "break" or "continue" if it jumps."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from differential import constants, numbers, operators, values
from differential.conversions import cast, implicit
from differential.draft import INPUT_BINDING, Expression, hidden, variable
from differential.expressions import cast_to, expression, in_context, input_of, taken
from differential.values import SCALAR_KINDS, SCALARS

OUTPUT = "output"  # the environment's list of printed lines


class Statement(NamedTuple):
    text: str
    run: Callable


def statement(draft, nesting):
    choices = [_declaration] * 5 + [_print] * 4 + [_assignment] * 3 + [_compound] * 2 + [_input, _pointer, _slice]
    if nesting == 0:
        choices += [_element_loop, _list_change, _list_change, _static, _automatic, _exchange]
    if nesting < 2:
        choices += [_if, _if_let, _counted_loop, _for_each, _switch]
    return draft.attempt(choices, nesting, tries=50)


def sequence(statements):
    def run(env):
        return next(filter(None, (each.run(env) for each in statements)), None)

    return Statement(" ".join(each.text for each in statements), run)


def printing(*shown):
    def run(env):
        results = [(each.type, each.run(env)) for each in shown]
        env[OUTPUT].append(" ".join(values.show(*result) for result in results))

    return Statement(f"print({', '.join(each.text for each in shown)});", run)


def _block(draft, nesting, *bound, can_jump=False):
    with draft.inside(*bound):
        body = [printing(*bound)] if bound else []
        if can_jump and draft.chance(0.4):
            test, word = operators.condition(draft, 1), draft.pick(("break", "continue"))
            body.append(Statement(f"if {test.text} {{ {word}; }}", lambda env: word if test.run(env) else None))
        inner = sequence([*body, statement(draft, nesting + 1)])
    return inner._replace(text=f"{{ {inner.text} }}")


def _storing(text, place, value):
    return Statement(text, lambda env: place.store(env, value.run(env)))


def _bind(draft, keyword, value, annotation=""):
    """Declare a variable, without bringing it into scope."""
    place = variable(draft.name("v"), value.type, is_mutable=True)
    declaration = _storing(f"{keyword} {place.text}{annotation} = {value.text};", place, value)
    return declaration, place if keyword == "var" else place._replace(store=None)


def _own_type(draft):
    return draft.pick(draft.types)


def _print(draft, _):
    return printing(*(expression(draft, _own_type(draft), 2) for _ in range(draft.pick((1, 1, 2)))))


def _input(draft, _):
    value = draft.need(input_of(draft, _own_type(draft)))
    name = draft.name("v")
    draft.scope.append(value._replace(text=name))
    return Statement(f"{INPUT_BINDING} {name} = {value.text};", lambda _: None)


def _declaration(draft, _):
    type_, style = _own_type(draft), draft.random.random()
    if style < 0.06:
        place = variable(draft.name("v"), type_, is_mutable=True)
        draft.need(values.has_zero(type_))
        draft.scope.append(place)
        return Statement(f"var {place.text}: {type_};", lambda env: place.store(env, values.zero(type_)))
    if style < 0.3 and type_.kind == "vector":
        value = in_context(draft, type_.element, 1)
        draft.need((value.written_type or value.type).kind != "struct")  # only a number fills a vector
        value = value._replace(type=type_, run=lambda env, lane=value.run: (lane(env),) * type_.length)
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
    declaration, place = _bind(draft, draft.pick(("let", "var", "var")), value, f": {type_}" * (style < 0.85))
    draft.scope.append(place)
    return declaration


def _static(draft, _):
    value = taken(draft, constants.untyped(draft.random, 1), _own_type(draft))
    place = variable(draft.name("g"), value.type, is_mutable=True)
    draft.declarations.append(f"static {place.text}: {value.type} = {value.text};")
    draft.scope.append(place)
    return _storing("", place, value)


def _exchange(draft, _):
    """A static that is replaced while its earlier value is still in use. Operands are evaluated in order."""
    type_ = _own_type(draft)
    type_ = type_ if values.has_zero(type_) else values.optional(type_.element if type_.kind == "optional" else type_)
    place, swap, first = variable(draft.name("g"), type_, is_mutable=True), draft.name("f"), draft.name("f")
    draft.declarations += [
        f"static {place.text}: {type_};",
        f"fn {swap}(next: {type_}): {type_} {{ let old = {place.text}; {place.text} = next; return old; }}",
        f"fn {first}(kept: {type_}, next: {type_}): {type_} {{ {swap}(next); return kept; }}",
    ]

    def exchange(env, value):
        old, env[place.text] = env[place.text], value
        return old

    def keep(env, kept, value):
        exchange(env, value)
        return kept

    fresh = [in_context(draft, type_, 1)._replace(may_fold=False) for _ in range(3)]
    swapped = draft.node(f"{swap}({{}})", type_, fresh[1:2], exchange)
    both = draft.node("[{}, {}]", values.array(2, type_), [place, swapped], lambda _, *pair: pair)
    kept = draft.node(f"{first}({{}}, {{}})", type_, [place, fresh[2]], keep)
    shown = draft.pick(([place, swapped, kept], [both, kept]))
    draft.scope.append(place)
    return sequence([_storing(f"{place.text} = {fresh[0].text};", place, fresh[0]), printing(*shown)])


def _automatic(draft, _):
    """A list whose first element settles its type."""
    first = expression(draft, _own_type(draft), 1)
    second, name = in_context(draft, first.type, 1), draft.name("v")
    draft.scope.append(variable(name, values.list_of(first.type)))
    text = f"let {name} = []; {name}.push({first.text}); {name}.push({second.text});"
    return Statement(text, lambda env: env.update({name: [first.run(env), second.run(env)]}))


def _part_of(whole, index):
    """A field or an element that can be assigned to."""
    is_element = whole.type.kind in ("array", "vector")

    def store(env, value):
        changed = values.with_field(whole.type, whole.run(env), index, value)
        if whole.type.kind != "class":
            whole.store(env, changed)

    type_ = whole.type.element if is_element else values.field_types(whole.type)[index]
    text = f"{whole.text}[{index}]" if is_element else f"{whole.text}.m{index}"
    return Expression(text, type_, lambda env: values.field(whole.type, whole.run(env), index), store=store)


def _place(draft, needs_address=False):
    """A place, and whether it is a bit field."""
    roots = [each for each in draft.scope if each.store or (each.type.kind == "class" and not needs_address)]
    place, kind = draft.pick(draft.need(roots)), None
    while not place.store or draft.chance(0.6):
        count = place.type.length or len(values.field_types(place.type))
        if not count or (needs_address and place.type.kind in ("bitstruct", "class", "vector")):
            break
        place, kind = _part_of(place, draft.random.randrange(count)), place.type.kind
    return place, kind == "bitstruct"


def _assignment(draft, _):
    place, is_bit_field = _place(draft)
    # A bit field keeps the low bits of a run-time value, and refuses a constant that does not fit.
    value = hidden(expression(draft, place.type, 1)) if is_bit_field else in_context(draft, place.type, 2)
    return _storing(f"{place.text} = {value.text};", place, value)


def _compound(draft, _):
    place = _place(draft)[0]
    draft.need(values.lane(place.type).kind in values.NUMBER_KINDS)
    sign, other = draft.pick(operators.signs_of(place.type)), operators.beside(draft, place, 1)[1]
    meaning = operators.lanewise(place.type, partial(numbers.binary, sign, values.lane(place.type).name))
    result = draft.node("", place.type, [place, other], meaning)
    return _storing(f"{place.text} {sign}= {other.text};", place, result)


def _pointer(draft, _):
    """Another name for a place, after a round trip through other types."""
    place, name = _place(draft, needs_address=True)[0], draft.name("v")
    address, pointer = f"(&{place.text})", f"*{place.type}"
    routes = [address, f"({address} as *void)", f"(@opaque({address} as size) as {pointer})"]
    routes += [f"(@opaque({address} as any) as! {pointer})", f"(@opaque({address} as *u8) as {pointer})"]
    route = draft.pick(routes)
    if place.type.kind == "struct" and place.type.is_inline and draft.chance(0.7):
        place, route = _part_of(place, 0), address
    draft.scope.append(place._replace(text=f"(*{name})"))
    return Statement(f"let {name}: *{place.type} = {route};", lambda _: None)


def _slice(draft, _):
    """A view of part of an array."""
    whole = draft.pick(draft.need([each for each in draft.scope if each.store and each.type.kind == "array"]))
    name, element, length = draft.name("v"), whole.type.element, whole.type.length
    start = draft.random.randrange(length)
    stop = draft.random.randint(start + 1, length)
    source = f"&{whole.text}" if stop - start == length and draft.chance(0.5) else f"{whole.text}[{start}..{stop}]"
    draft.scope += [_part_of(whole, at)._replace(text=f"{name}[{at - start}]") for at in range(start, stop)]
    view = Expression(name, values.array(stop - start, element), lambda env: whole.run(env)[start:stop])
    copy = view._replace(text=f"({whole.text}[{start}..{stop}] as {view.type})")
    return sequence([Statement(f"let {name}: []{element} = {source};", lambda _: None), printing(view, copy)])


def _list_change(draft, _):
    items = draft.pick(draft.need([each for each in draft.scope if each.type.kind == "list"]))
    element = items.type.element
    if draft.chance(0.7) or element.kind == "optional":
        value = in_context(draft, element, 1)
        return Statement(f"{items.text}.push({value.text});", lambda env: items.run(env).append(value.run(env)))

    def pop(env):
        return (items.run(env).pop(),) if items.run(env) else None

    return printing(Expression(f"{items.text}.pop()", values.optional(element), pop))


def _element_loop(draft, _):
    """A loop over slices that is long enough to be vectorised, with a remainder."""
    target = SCALARS[draft.pick(numbers.reference.TYPES)]
    name, item, length = draft.name("f"), draft.name("x"), draft.pick((7, 33, 101, 129, 150, 259))
    sources = []

    def element_of(source):
        draft.need(source.kind in SCALAR_KINDS)
        sources.append(source)
        return variable(item, source)._replace(text="from[i]")

    is_optional = draft.chance(0.3)
    value = cast_to(draft, values.optional(target) if is_optional else target, element_of)
    if is_optional and draft.chance(0.7):
        maybe, other = value, input_of(draft, target)
        value = Expression(
            f"{maybe.text} orelse {other.text}", target, lambda env: (maybe.run(env) or [other.run(env)])[0]
        )
    draft.types.append(target)
    samples = [input_of(draft, sources[0]) for _ in range(draft.pick((3, 5, 7)))]
    if draft.chance(0.7):  # else a checked cast would seldom get past the first few elements
        safe = [each for each in samples if not _traps(value, {item: each.run({})})]
        samples = draft.need(safe)
    last, late = input_of(draft, sources[0]), draft.random.randrange(length)
    draft.declarations.append(
        f"fn {name}(from: []const {sources[0]}, to: []{value.type}) "
        f"{{ for i in 0..from.len {{ to[i] = {value.text}; }} }}"
    )
    text = (
        f"{{ let samples = [{', '.join(each.text for each in samples)}]; var from: [{length}]{sources[0]}; "
        f"var to: [{length}]{value.type}; for i in 0..@opaque({length}) {{ from[i] = samples[i % {len(samples)}]; }} "
        f"from[{late}] = {last.text}; {name}(@opaque(from[..]), @opaque(to[..])); print(to); }}"
    )

    def run(env):
        inputs = [last if at == late else samples[at % len(samples)] for at in range(length)]
        results = [value.run({item: each.run(env)}) for each in inputs]
        env[OUTPUT].append(values.show(values.array(length, value.type), results))

    return Statement(text, run)


def _traps(value, env):
    try:
        value.run(env)
    except numbers.Trap:
        return True
    return False


def _if(draft, nesting):
    test, then, otherwise = operators.condition(draft, 2), _block(draft, nesting), _block(draft, 2)
    text = f"if {test.text} {then.text} else {otherwise.text}"
    return Statement(text, lambda env: (then if test.run(env) else otherwise).run(env))


def _if_let(draft, nesting):
    content = variable(draft.name("v"), draft.type_where(lambda each: each.kind != "optional"))
    maybe, then = expression(draft, values.optional(content.type), 2), _block(draft, nesting, content)

    def run(env):
        if not (present := maybe.run(env)):
            return None
        env[content.text] = present[0]
        return then.run(env)

    return Statement(f"if let {content.text} = {maybe.text} {then.text}", run)


def _loop(text, item, items_of, body):
    def run(env):
        for value in items_of(env):
            env[item.text] = value
            if body.run(env) == "break":
                break

    return Statement(text, run)


def _counted_loop(draft, nesting):
    index = variable(draft.name("v"), draft.type_where(lambda each: each.kind == "integer"))
    body, count = _block(draft, nesting, index, can_jump=True), draft.random.randrange(4)
    highest = numbers.limits(index.type.name)[1] if values.is_fixed_integer(index.type) else 2**63 + 1
    stop = draft.pick((count, highest))
    first, bound = (constants.scalar_text(index.type.name, each) for each in (stop - count, stop))
    if draft.chance(0.6):
        text = f"for {index.text} in {first}..@opaque({bound}) {body.text}"
    else:
        counter = draft.name("v")
        step = f"let {index.text} = {counter}; {counter} += 1;"
        text = f"var {counter} = {first}; while {counter} < @opaque({bound}) {{ {step} {body.text} }}"
    return _loop(text, index, lambda _: range(stop - count, stop), body)


def _for_each(draft, nesting):
    items = hidden(expression(draft, draft.type_where(lambda each: each.kind in ("array", "list")), 1))
    item = variable(draft.name("v"), items.type.element)
    body = _block(draft, nesting, item, can_jump=True)
    return _loop(f"for {item.text} in {items.text} {body.text}", item, items.run, body)


def _switch(draft, nesting):
    subject = expression(draft, draft.type_where(lambda each: each.kind in ("union", "enum", "interface")), 1)
    type_, arms = subject.type, []
    if type_.kind == "enum":
        for index, value in enumerate(type_.parts[:2]):
            arms.append((f"{type_}.M{index}", None, value.__eq__, _block(draft, 2)))
    else:
        narrower = [each for each in draft.types if not implicit(type_, each) and cast(type_, each, "checked")]
        narrower = [each for each in dict.fromkeys(narrower) if each.kind != "distinct"]  # no case names one
        for member in draft.random.sample(narrower, min(2, len(narrower))):
            bound = variable(draft.name("v"), member)
            arms.append((f"{bound.text}: {member}", bound, cast(type_, member, "checked"), _block(draft, 2, bound)))
    otherwise = _block(draft, nesting)

    def run(env):
        value = subject.run(env)
        for _, bound, test, body in arms:
            try:
                if bound:
                    env[bound.text] = test.apply(env, value)
                elif not test(value):
                    continue
            except numbers.Trap:
                continue
            return body.run(env)
        return otherwise.run(env)

    cases = " ".join(f"case {label} {body.text}" for label, _, _, body in arms)
    return Statement(f"switch {subject.text} {{ {cases} else {otherwise.text} }}", run)
