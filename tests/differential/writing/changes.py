"""Statements that change a place: they assign to it, or grow or shrink its list."""

from functools import partial

from differential.model import machine, numbers, text, values
from differential.model.values import STR
from differential.writing import operators, places
from differential.writing.draft import Expression, Statement, hidden, noting, printing, sequence, variable
from differential.writing.expressions import expression, in_context


def storing(written, target, value):
    def run(env):
        new = value.run(env)
        target.locate(env).write(new)

    return Statement(written, run)


def _depth(draft):
    return draft.pick((0, 0, 1) if draft.functions_around else (1, 2))


def _target(draft, is_wanted):
    path = places.choose(draft, lambda each: each.is_mutable and is_wanted(each.type))
    return path, places.follow(draft, path)


def assignment(draft, _):
    path, target = _target(draft, lambda _: True)
    # A bit field keeps the low bits of a run-time value, and refuses a constant that does not fit.
    is_bit_field = "bitstruct" in path.kinds_passed
    value = hidden(expression(draft, path.type, 1)) if is_bit_field else in_context(draft, path.type, _depth(draft))
    stored = storing(f"{target.text} = {value.text};", target, value)
    return noting("assignment into an extern union", stored) if "overlay" in path.kinds_passed else stored


def _operation(draft, target):
    """A compound assignment's sign, its right side, and its function of the environment and both values."""
    type_ = target.type
    if type_.kind == "ratio":
        draft.need(type_.from_quotient)  # which does not apply inside its own body
        return "/", expression(draft, type_, _depth(draft)), partial(_quotient, type_)
    other = operators.beside(draft, target, min(_depth(draft), 1))[1]
    if type_ == STR:
        return "+", other, lambda _, *pair: text.joined(*pair)
    sign = draft.pick(operators.signs_of(type_))
    return sign, other, operators.lanewise(type_, partial(numbers.binary, sign, values.lane(type_).name))


def _quotient(ratio, env, *operands):
    floats = [numbers.convert(ratio.element.name, "f64", "as", each) for each in operands]
    return ratio.from_quotient(env, numbers.binary("/", "f64", *floats))


def compound(draft, _):
    target = _target(draft, lambda each: each == STR or values.lane(each).kind in (*values.NUMBER_KINDS, "ratio"))[1]
    sign, other, operate = _operation(draft, target)

    def run(env):
        right, location = other.run(env), target.locate(env)
        location.write(operate(env, location.read(), right))

    return noting("compound assignment", Statement(f"{target.text} {sign}= {other.text};", run))


def _list(draft):
    return places.follow(draft, places.choose(draft, lambda each: each.type.kind == "list"))


def push(draft, _):
    items = _list(draft)
    value = in_context(draft, items.type.element, min(_depth(draft), 1))
    return Statement(f"{items.text}.push({value.text});", lambda env: machine.push(items.run(env), value.run(env)))


def pop(draft, _):
    items = _list(draft)

    def run(env):
        found = items.run(env)
        return (found.pop(),) if found else None

    popped = Expression(f"{items.text}.pop()", values.optional(items.type.element), run)
    if draft.functions_around or draft.chance(0.3):
        return Statement(f"{popped.text};", lambda env: run(env) and None)
    return printing(popped)


def resize(draft, _):
    """Empties a list or not, grows it until its elements must move, and perhaps cuts it back."""
    items, name, item, counter = _list(draft), draft.name("v"), draft.name("v"), draft.name("v")
    value, count = expression(draft, items.type.element, 0), draft.pick((3, 9, 40))

    def cut(length):
        return Statement(f"while {name}.len > {length} {{ {name}.pop(); }}", lambda env: _cut(env[name], length))

    def grow(env):
        for _ in range(count):
            machine.push(env[name], env[item])

    steps = [storing(f"let {it} = {to.text};", variable(it, to.type), to) for it, to in ((name, items), (item, value))]
    steps += [cut(draft.pick((0, 0, 1)))] * draft.chance(0.35)
    steps += [Statement(f"for {counter} in 0..@opaque({count}) {{ {name}.push({item}); }}", grow)] * draft.chance(0.9)
    steps += [cut(draft.pick((1, 3, 3, 4)))] * (count > 3)
    whole = sequence(steps)
    return noting("list resized", whole._replace(text=f"{{ {whole.text} }}"))


def _cut(items, length):
    del items[length:]


def overlay_assignments(draft, _):
    """Assignments to parts of an extern union, which is then read through other fields."""
    type_ = draft.type_where(lambda each: each.kind == "overlay")
    overlay, value = variable(draft.name("v"), type_, is_mutable=True), expression(draft, type_, 0)
    steps = [storing(f"var {overlay.text} = {value.text};", overlay, value)]
    draft.scope.append(overlay)
    for _ in range(2):
        draft.in_use[:] = [places.start(overlay)]
        steps.append(draft.attempt([assignment] * 3 + [compound], 0))
    fields = [places.field(draft, overlay, at) for at in (0, draft.random.randrange(len(type_.parts)))]
    return sequence([*steps, printing(*fields)])


def change(draft, nesting=0):
    return draft.attempt([assignment] * 4 + [resize] * 4 + [compound, push, pop], nesting, tries=30)
