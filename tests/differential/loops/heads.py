"""Writes a loop of any kind around a body, with all that runs it and prints what it changed."""

from differential.loops.bodies import Bodies, assignment, binding
from differential.loops.scene import Scene, number
from differential.loops.terms import compared, index_type, operated
from differential.model.numbers import Unspecified
from differential.model.values import SIZE
from differential.writing.draft import Statement, sequence, variable

_MOST_PASSES = 700


def _repeated(head, passes, body):
    """`passes` is a generator of the environment, which prepares each pass."""

    def run(env):
        for done, _ in enumerate(passes(env)):
            if done > _MOST_PASSES:
                raise Unspecified
            if (jump := body.run(env)) in ("break", "return"):
                return jump if jump == "return" else None
        return None

    return Statement(f"{head} {{ {body.text} }}", run)


def _counting(counter, start, stop, body):
    def passes(env):
        for at in range(start.run(env), stop.run(env)):
            env[counter.text] = at
            yield

    return _repeated(f"for {counter.text} in {start.text}..{stop.text}", passes, body)


def _body(writer, position, *more):
    writer.position = position
    with writer.inside(*more):
        return writer.block(writer.draft.pick((1, 1, 1, 2, 2, 3)))


def _over_range(writer):
    draft = writer.draft
    counter = variable(draft.name("i"), index_type(draft))
    start, stop = number(counter.type, draft.pick((0, 0, 0, 1, 3))), writer.cast(writer.scene.count, counter.type)
    return _counting(counter, start, stop, _body(writer, counter))


def _over_rows(writer):
    draft, type_ = writer.draft, writer.draft.pick((SIZE, index_type(writer.draft)))
    row, column = (variable(draft.name(stem), type_) for stem in "yx")
    width = number(type_, draft.pick((9, 17, 24, 33, 49, 65, draft.random.randrange(8, 72))))
    if draft.chance(0.5):  # else LLVM knows the mask of the tail
        width = writer.scene.variable(type_, width if draft.chance(0.7) else number(type_, draft.pick((1, 3, 7))))
    rows, zero = operated(writer.cast(writer.scene.count, type_), "div", width), number(type_, 0)
    apart = [draft.pick((row, column))] if draft.chance(0.3) else []  # a use of either keeps the rows from being joined
    body = _body(writer, operated(operated(row, "*", width), "+", column), *apart)
    return _counting(row, number(type_, draft.pick((0, 0, 1))), rows, _counting(column, zero, width, body))


def _over_elements(writer):
    draft, scene = writer.draft, writer.scene
    items = scene.sequence(scene.number_type(), 1, 0)
    item, counted = variable(draft.name("x"), items.element), index_type(draft)
    counter = scene.variable(counted, number(counted, 0))

    def passes(env):
        at = 0
        while at < len(env[items.name]):
            env[item.text] = env[items.name][at]
            yield
            at += 1

    body = _stepping(writer, counter, assignment(counter, number(counted, 1), "+"), item, item)
    return _repeated(f"for {item.text} in {items.text}", passes, body)


def _stepping(writer, counter, step, *more):
    """The step comes first wherever `continue` would skip it."""
    position = variable(writer.draft.name("i"), counter.type)
    body = _body(writer, position, *more)
    is_first = "continue" in body.text or writer.draft.chance(0.3)
    return sequence([binding(position.text, counter), *((step, body) if is_first else (body, step))])


def _while(writer):
    draft, type_ = writer.draft, index_type(writer.draft)
    count, step = writer.cast(writer.scene.count, type_), number(type_, draft.pick((1, 1, 1, 2, 3, 4)))
    is_upward, low = draft.chance(0.6), number(type_, draft.pick((0, 0, 3)))
    counter = writer.scene.variable(type_, low if is_upward else count, ["local", "local", "static"])
    signs = ("<", "<", "<=", "!=") if is_upward else (">", ">", ">=", "!=")
    test = compared(counter, draft.pick(signs), count if is_upward else low)

    def passes(env):
        while test.run(env):
            yield

    body = _stepping(writer, counter, assignment(counter, step, "+" if is_upward else "-"))
    return _repeated(f"while {test.text}", passes, body)


def shaped_loop(draft):
    writer = Bodies(Scene(draft))
    write = draft.pick((_over_range, _over_range, _over_rows, _over_elements, _while, _while))
    statement = writer.scene.statement(write(writer))
    declared = " ".join(draft.declarations)
    for text, rules in writer.casts:
        if text in declared:
            draft.permit(rules)
    return statement
