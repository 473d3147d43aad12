"""Writes the shapes that the compiler or LLVM treats specially: certain loops, large locals and long blocks."""

from functools import partial

from differential.model import layout, numbers, text, values
from differential.model.machine import Machine
from differential.model.values import SCALAR_KINDS, SCALARS
from differential.writing import changes, constants, control, functions, places, views
from differential.writing.draft import INPUT, Expression, Statement, hidden, known, noting, printing, sequence, variable
from differential.writing.expressions import cast_to, expression, in_context, input_of, or_none
from differential.writing.statements import bind, observing, statement

_STACK_BUDGET = 64 << 10


def element_loop(draft, _):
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
        safe = [each for each in samples if or_none(_with_item)(value, item, each) is not None]
        samples = draft.need(safe)
    last, late = input_of(draft, sources[0]), draft.random.randrange(length)
    draft.declarations.append(
        f"fn {name}(from: []const {sources[0]}, to: []{value.type}) "
        f"{{ for i in 0..from.len {{ to[i] = {value.text}; }} }}"
    )
    written = (
        f"{{ let samples = [{', '.join(each.text for each in samples)}]; var from: [{length}]{sources[0]}; "
        f"var to: [{length}]{value.type}; for i in 0..@opaque({length}) {{ from[i] = samples[i % {len(samples)}]; }} "
        f"from[{late}] = {last.text}; {name}(@opaque(from[..]), @opaque(to[..])); print(to); }}"
    )

    def run(env):
        inputs = [last if at == late else samples[at % len(samples)] for at in range(length)]
        results = [_with_item(value, item, each)[0] for each in inputs]
        text.print_line(env, [(values.array(length, value.type), results)])

    return Statement(written, run)


def _with_item(value, item, sample):
    """The value for one element, as a tuple of one."""
    env = Machine()
    env[item] = sample.run(env)
    return (value.run(env),)


def wide_division(draft, _):
    """A loop of additions or subtractions, which LLVM replaces with a division of 128 bits."""
    name, value, count = draft.pick(("u128", "i128")), draft.name("v"), draft.name("v")
    step = draft.random.randrange(2, 1 << draft.pick((8, 40, 100)))
    total = step * draft.random.randrange(50) + draft.random.randrange(step)
    stride = draft.pick((str(step), constants.scalar_text(name, step)))
    limit = f"{INPUT}({constants.scalar_text(name, total)})"
    if draft.chance(0.5):
        written = f"var {value} = {limit}; while {value} >= {stride} {{ {value} -= {stride};"
        passes, left = divmod(total, step)
    else:
        written = f"var {value}: {name}; let n = {limit}; while {value} < n {{ {value} += {stride};"
        passes = -(-total // step)
        left = passes * step
    shown, result = draft.pick(((value, left), (count, passes)))
    written = f"{{ var {count}: {name}; {written} {count} += 1; }} print({shown}); }}"
    return noting("wide division", Statement(written, lambda env: text.print_line(env, [(SCALARS[name], result)])))


def large_local(draft, _):
    """A function with a table too large for the stack, and a row of it that is copied out."""
    cell = draft.type_where(lambda each: each == values.STR or each.kind == "float" or values.is_fixed_integer(each))
    size = 8 if cell == values.STR else layout.size_of(cell)
    row = values.array(draft.pick((96, 160, 320, 320, 640)) // size, cell)
    table = variable(draft.name("v"), values.array(_STACK_BUDGET // (row.length * size) + draft.pick((1, 90)), row))
    chosen, columns = functions.parameter(draft, values.SIZE), [draft.random.randrange(row.length) for _ in range(3)]
    with draft.function(chosen.inside):
        filler = bind(draft, "let", expression(draft, cell, 0))
        value = draft.scope[-1]
        picked = places.element(draft, table._replace(is_mutable=True), chosen.inside)
        draft.scope += [places.element(draft, picked, known(str(at), values.I32, at)) for at in columns]
        draft.in_use += map(places.start, draft.scope[-3:])
        changed = [changes.change(draft) for _ in range(draft.pick((0, 1, 2)))]
    fill = Statement(
        f"var {table.text}: {table.type}; for i in 0..{table.type.length} {{ for j in 0..{row.length} "
        f"{{ {table.text}[i][j] = {value.text}; }} }}",
        lambda env: env.update({table.text: ((value.run(env),) * row.length,) * table.type.length}),
    )
    at = draft.pick((0, 0, draft.random.randrange(table.type.length)))  # `free` overwrites the first row
    body = sequence([filler, fill, *changed, functions.returning(picked)])
    result = functions.call_of_new(draft, [chosen], body, row, [hidden(known(f"({at} as size)", values.SIZE, at))])
    saved = variable(draft.name("g"), row)
    if draft.chance(0.7):
        draft.declarations.append(f"static {saved.text}: {row};")
        saving = changes.storing(f"{saved.text} = {result.text};", saved, result)
    else:
        saving = changes.storing(f"let {saved.text} = {result.text};", saved, result)
    return noting("large local", sequence([saving, printing(saved)]))


def _filler(draft, total):
    """A statement of many nodes that is quick to compile."""
    terms = [draft.random.randrange(1, 99) for _ in range(6)]

    def run(env):
        env[total] = (env[total] * 3 + sum(env[total] ^ each for each in terms)) % 2**32

    return Statement(f"{total} = {total} * 3 + {' + '.join(f'({total} ^ {each})' for each in terms)};", run)


def _counted_declaration(draft, _):
    type_ = draft.pick([values.STR, SCALARS["int"], *filter(values.is_counted, draft.types)])
    return bind(draft, draft.pick(("let", "var")), expression(draft, type_, 1))


def _jump_on_a_later_pass(index, result, draft, _):
    at = draft.pick((1, 2))
    then = functions.returning(in_context(draft, result, 0)) if draft.chance(0.3) else control.leaving_loop(draft)
    written = f"if {index.text} == {at} {{ {then.text} }}"
    return Statement(written, lambda env: then.run(env) if index.run(env) == at else None)


def long_block(draft, _):
    """A loop's body that the compiler cuts into pieces, with variables, temporaries and jumps across the cuts."""
    seed, index = functions.parameter(draft, SCALARS["u32"]), variable(draft.name("v"), values.I32)
    result, count = draft.pick(draft.types), draft.random.randint(72, 80)
    writers = [
        views.addressed_temporary,
        _counted_declaration,
        partial(_jump_on_a_later_pass, index, result),
        statement,
    ]
    special = dict(zip(draft.random.sample(range(count), 8), writers * 2, strict=True))
    with draft.function(seed.inside):
        opening = bind(draft, "var", seed.inside)
        total, last = draft.scope[-1], functions.returning(in_context(draft, result, 0))
        with draft.inside(index):
            steps = [
                draft.attempt([special[at]], 2) if at in special else _filler(draft, total.text) for at in range(count)
            ]
            block = sequence([*steps, observing(draft, draft.scope[len(draft.statics) :])])
    passes = control.loop(f"for {index.text} in 0..@opaque(3) {{ {block.text} }}", index, lambda _: range(3), block)
    body = sequence([opening, passes, printing(total), last])
    call = functions.call_of_new(draft, [seed], body, result, [input_of(draft, seed.type)])
    return noting("long block", printing(call))
