"""Writes branches, loops and plain calls."""

import re
from itertools import takewhile

from differential.model import numbers, values
from differential.model.conversions import cast, implicit
from differential.writing import changes, constants, functions, places
from differential.writing.conditions import condition
from differential.writing.draft import (
    INPUT,
    Expression,
    Leaving,
    Statement,
    hidden,
    known,
    noting,
    printing,
    sequence,
    variable,
)
from differential.writing.expressions import built, expression, in_context
from differential.writing.statements import observing, statement


def choices():
    return [
        _if,
        _if_let,
        _counted_loop,
        _stepped_loop,
        _left_loop,
        _left_loop,
        _left_call,
        _for_each,
        *[for_place] * 4,
        _switch,
    ]


def jump(draft, then):
    test = condition(draft, 1)
    return Statement(f"if {test.text} {{ {then.text} }}", lambda env: then.run(env) if test.run(env) else None)


def leaving_loop(draft):
    word = draft.pick(("break", "continue"))
    return Statement(f"{word};", lambda _: word)


def _block(draft, nesting, *bound, can_jump=False, inner=statement):
    used = len(draft.in_use)
    with draft.inside(*bound):
        body = [observing(draft, bound)] if bound else []
        if can_jump and draft.chance(0.4):
            body.append(jump(draft, leaving_loop(draft)))
        whole = sequence([*body, inner(draft, nesting + 1)])
    del draft.in_use[used:]
    return whole._replace(text=f"{{ {whole.text} }}")


def call(draft, type_, depth):
    parameters = [functions.parameter(draft, each) for each in draft.random.sample([type_, *draft.types], 2)]
    with draft.function(*(each.inside for each in parameters)):
        early = [jump(draft, functions.returning(in_context(draft, type_, 0)))] if draft.chance(0.3) else []
        body = sequence([*early, functions.returning(in_context(draft, type_, depth))])
    arguments = [in_context(draft, each.type, 0) for each in parameters]
    return functions.call_of_new(draft, parameters, body, type_, arguments)


def _if(draft, nesting):
    test, then, otherwise = condition(draft, 2), _block(draft, nesting), _block(draft, 2)
    text = f"if {test.text} {then.text} else {otherwise.text}"
    return Statement(text, lambda env: (then if test.run(env) else otherwise).run(env))


def _if_let(draft, nesting):
    content = variable(draft.name("v"), draft.type_where(lambda _: True))
    maybe, then = expression(draft, values.optional(content.type), 2), _block(draft, nesting, content)

    def run(env):
        if not (present := maybe.run(env)):
            return None
        env[content.text] = present[0]
        return then.run(env)

    return Statement(f"if let {content.text} = {maybe.text} {then.text}", run)


def loop(text, item, items_of, body):
    def run(env):
        for value in items_of(env):
            env[item.text] = value
            env.spend()
            jumped = body.run(env)
            if jumped not in (None, "continue"):
                return None if jumped == "break" else jumped
        return None

    return Statement(text, run)


def _counted_loop(draft, nesting):
    index = variable(draft.name("v"), draft.type_where(lambda each: each.kind == "integer"))
    body, count = _block(draft, nesting, index, can_jump=True), draft.random.randrange(4)
    highest = numbers.limits(index.type.name)[1] if values.is_fixed_integer(index.type) else 2**63 + 1
    stop = draft.pick((count, highest))
    first, bound = (constants.scalar_text(index.type.name, each) for each in (stop - count, stop))
    if draft.chance(0.6):
        low = draft.grammar.disguise(draft, known(first, index.type, stop - count))
        high = draft.grammar.disguise(draft, hidden(known(bound, index.type, stop)))
        text = f"for {index.text} in {low.text}..{high.text} {body.text}"
        return loop(text, index, lambda env: range(low.run(env), high.run(env)), body)
    counter = draft.name("v")
    step = f"let {index.text} = {counter}; {counter} += 1;"
    text = f"var {counter} = {first}; while {counter} < @opaque({bound}) {{ {step} {body.text} }}"
    return loop(text, index, lambda _: range(stop - count, stop), body)


def _stepped_loop(draft, nesting):
    index = variable(draft.name("v"), draft.type_where(lambda each: each.kind == "integer"))
    is_fixed = values.is_fixed_integer(index.type)
    least, most = numbers.limits(index.type.name) if is_fixed else (0, 2**130)
    low, high = draft.pick(((least, most), (most - 5, most), (least, least + 4), (most, most), (3, 0), (0, 6)))
    step = draft.pick((1, -1)) * (abs(high - low) // draft.pick((1, 2, 3, 6)) + draft.pick((0, 1, 1, 300)) or 1)
    dots, body = draft.pick(("..", "..=")), _block(draft, nesting, index, can_jump=True)
    stop = high + (dots == "..=")
    counted = range(low, stop, step) if step > 0 else range(stop - 1, low - 1, step)
    first, last = (f"{INPUT}({constants.scalar_text(index.type.name, each)})" for each in (low, high))
    text = f"for {index.text} in {first}{dots}{last} step {INPUT}({step}) {body.text}"
    return noting("stepped range", loop(text, index, lambda _: counted, body))


def _simple(draft, type_, depth):
    """Each value of an `if` converts by itself, so the rule sets would judge any other differently from the whole."""
    value = expression(draft, type_, depth)
    draft.need(value.is_simple)
    return value


def _value_block(draft, type_, depth):
    """Its statements change what the expression around it is using."""
    with draft.inside():
        with draft.leaving_by():
            steps = sequence(
                [draft.attempt([changes.change]) for _ in range(draft.pick((0, 1, 1)) * bool(draft.in_use))]
            )
        value = _simple(draft, type_, depth)
    whole = Expression(f"{{ {steps.text} {value.text} }}", type_, lambda env: steps.run(env) or value.run(env))
    return noting("statements in a value", whole) if steps.text else whole


def _way_out(draft, type_):
    way = draft.pick(draft.need(draft.ways_out))(draft)

    def run(env):
        raise Leaving(way.run(env))

    return noting("leaving from an expression", Expression(way.text, type_, run))


def chosen(draft, type_, depth):
    test = hidden(expression(draft, values.BOOL, 0))
    arms = [_value_block(draft, type_, depth)]
    if draft.ways_out and draft.chance(0.5):
        way = _way_out(draft, type_)
        arms.append(way._replace(text=f"{{ {way.text} }}"))
    else:
        arms.append(_value_block(draft, type_, 0))
    then, otherwise = draft.random.sample(arms, 2)
    text = f"(if {test.text} {then.text} else {otherwise.text})"
    return noting(
        "`if` as a value", Expression(text, type_, lambda env: (then if test.run(env) else otherwise).run(env))
    )


def or_leave(draft, type_, depth):
    draft.need(draft.ways_out)
    maybe, way = expression(draft, values.optional(type_), depth), _way_out(draft, type_)
    right = draft.pick((way.text.removesuffix(";"), f"{{ {way.text} }}"))
    return Expression(f"({maybe.text} orelse {right})", type_, lambda env: (maybe.run(env) or way.run(env))[0])


def _may_leave(draft, type_, *ways):
    """A value that is built from parts, at least one of which may leave."""
    with draft.leaving_by(*ways):
        value = draft.attempt([built, built, expression], type_, 2)
    draft.need(re.search(r"break|continue|return", value.text))
    return value


def _catching(statement):
    def run(env):
        try:
            return statement.run(env)
        except Leaving as leaving:
            return leaving.args[0]

    return statement._replace(run=run)


def _left_loop(draft, _):
    index = variable(draft.name("v"), values.I32)
    shown = draft.attempt([_may_leave], draft.type_where(values.is_counted), leaving_loop, tries=6)
    body = _catching(printing(shown))
    return loop(f"for {index.text} in 0..@opaque(2) {{ {body.text} }}", index, lambda _: range(2), body)


def _left_call(draft, _):
    type_ = draft.type_where(values.is_counted)
    given = functions.parameter(draft, type_)
    with draft.function(given.inside):
        value = draft.attempt([_may_leave], type_, lambda _: functions.returning(given.inside), tries=6)
    body = _catching(functions.returning(value))
    return printing(functions.call_of_new(draft, [given], body, type_, [expression(draft, type_, 0)]))


def _for_each(draft, nesting):
    items = hidden(expression(draft, draft.type_where(lambda each: each.kind in ("array", "list")), 1))
    item = variable(draft.name("v"), items.type.element)
    body = _block(draft, nesting, item, can_jump=True)
    return loop(f"for {item.text} in {items.text} {body.text}", item, items.run, body)


def _elements_when_reached(draft, source):
    """What a `for` says, and a function that gives each element as it is when the loop reaches it."""
    if source.type.kind == "list" and draft.chance(0.3):
        written, bounds = places.ranged(draft, source, 2)

        def in_range(env):
            whole, start, stop = bounds(env)
            return (whole[at] for at in takewhile(lambda at: at < len(whole), range(start, stop)))

        return written, in_range

    def in_whole(env):
        location, at = places.holder(source)(env), 0
        while at < (source.type.length or len(location.read())):
            yield values.part(source.type, location.read(), at)
            at += 1

    return source.text, in_whole


def for_place(draft, nesting):
    """A loop over what its body changes."""
    kinds = draft.pick((("vector",), ("array", "vector"), ("array", "vector", "list"), ("list", "str")))
    path = places.choose(draft, lambda each: each.type.kind in kinds)
    written, items = _elements_when_reached(draft, places.follow(draft, path))
    item = variable(draft.name("v"), values.part_type(path.type, 0))
    body = _block(draft, nesting, item, inner=statement if draft.chance(0.25) else changes.change)
    whole = loop(f"for {item.text} in {written} {body.text}", item, items, body)
    return noting(f"`for` over a changing {path.type.kind}", whole)


def _switch(draft, nesting):
    subject = expression(draft, draft.type_where(lambda each: each.kind in ("union", "enum", "interface", "any")), 1)
    type_, arms = subject.type, []
    if type_.kind == "enum":
        for index, value in enumerate(type_.parts[:2]):
            arms.append((f"{type_}.M{index}", None, value.__eq__, _block(draft, 2)))
    else:
        narrower = [each for each in draft.types if not implicit(type_, each) and cast(type_, each, "checked")]
        narrower = [each for each in dict.fromkeys(narrower) if each.kind != "distinct" or type_.kind != "union"]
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
