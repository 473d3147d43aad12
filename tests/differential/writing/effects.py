"""Runs a program's own code in the middle of a statement, and has it change what the statement is using.

Such code is a function, a conversion or a method that is written for the one use. It reaches statics by name, and is
handed the locals that are in use.
"""

from contextlib import suppress

from differential.model import machine, values
from differential.model.conversions import cast
from differential.model.numbers import Trap
from differential.model.values import STR
from differential.writing import functions, places
from differential.writing.changes import change
from differential.writing.draft import Expression, Retry, noting, printing, sequence
from differential.writing.expressions import expression, in_context, shown
from differential.writing.functions import function, listed, parameter, returning

POPPED = "`*self` popped"  # the kind of a method call that traps because its receiver has gone
_MOST_FUNCTIONS_AROUND = 2


class _Reach:
    """The parameters and arguments by which a new function gets at what is in use, and its paths to those."""

    def __init__(self, draft):
        draft.need(draft.functions_around < _MOST_FUNCTIONS_AROUND)
        self.parameters, self.arguments, self.paths = [], [], []
        recent = draft.in_use[-2:] or [places.choose(draft, lambda each: each.is_mutable)]
        roots = {each.text: each for each in draft.statics}
        for path in recent:
            root = path.root
            if root.text not in roots:
                # A copy of `*self` as a raw pointer would dangle once its list had moved.
                is_addressed = root.is_mutable and root.text != "(*self)"
                self.arguments.append(functions.address_of(root) if is_addressed else root)
                self.parameters.append(parameter(draft, self.arguments[-1].type))
                roots[root.text] = self.parameters[-1].inside
            self.paths.append(path.prefixes(roots[root.text])[-1])


def changing_body(draft, parameters, paths, result_of):
    """Changes to what the paths lead to, and then the return of what `result_of` makes."""
    with draft.function(*(each.inside for each in parameters), in_use=paths):
        changes = [change(draft) for _ in range(draft.pick((1, 1, 2)))]
        return sequence([*changes, returning(result_of())])


def _passing_on(draft, value):
    """Parameters, arguments and a body, which give back the value after side effects."""
    reach, kept = _Reach(draft), parameter(draft, value.type)
    parameters = [*reach.parameters, kept]
    return parameters, [*reach.arguments, value], changing_body(draft, parameters, reach.paths, lambda: kept.inside)


def _through_function(draft, value):
    parameters, arguments, body = _passing_on(draft, value)
    return functions.call_of_new(draft, parameters, body, value.type, arguments)


def _through_conversion(draft, value, word):
    """A struct of the arguments, which converts to the value's type."""
    draft.need(all(each != values.ANY for each in values.contents(value.type)))  # that conversion is built in
    parameters, arguments, body = _passing_on(draft, value)
    carrier, whole = draft.name("N"), draft.name("p")
    unpacking = "".join(f"let {each.name} = {whole}.{each.name}; " for each in parameters)
    defined = function(parameters, body._replace(text=unpacking + body.text))
    draft.declarations.append(f"struct {carrier} {{ {listed(parameters)} }}")
    draft.declarations.append(f"{word} fn({whole}: {carrier}): {value.type} {defined.body}")
    converted = functions.call_of(carrier, value.type, arguments, machine.without_traps(defined.call))
    return noting(f"{word} conversion with effects", converted._replace(written_type=values.Type(carrier, "struct")))


def implicit_conversion(draft, type_, depth):
    """Only for a context that has the type."""
    return _through_conversion(draft, expression(draft, type_, depth), "implicit")


def explicit_conversion(draft, type_, depth):
    draft.need(type_.kind != "optional")
    converted = _through_conversion(draft, expression(draft, type_, depth), "explicit")
    return converted._replace(text=f"({converted.text} as {type_})", written_type=None)


def call(draft, type_, depth):
    return noting("call with effects", _through_function(draft, expression(draft, type_, depth)))


def disguise(draft, value):
    """An index or a bound, which now and then has side effects."""
    if draft.chance(0.04 if draft.functions_around else 0.3):
        with suppress(Retry):
            return noting("index with effects", draft.attempt([_through_function], value, tries=1))
    return value


def _implementation(draft, owner, takes_address, parameters, paths, type_):
    """A method that changes what is in use, and afterwards uses itself."""
    receiver = parameter(draft, values.pointer(owner) if takes_address else owner, "self")
    own = [receiver, *parameters]
    with draft.function(*(each.inside for each in own), in_use=paths):
        steps = [change(draft)] if draft.chance(0.7) else []
        draft.in_use[:] = [places.start(receiver.inside)]
        if (takes_address or owner.kind == "class") and draft.chance(0.7):
            steps.append(change(draft))
        if draft.chance(0.6):
            steps.append(printing(receiver.inside, parameters[-1].inside))
        result = in_context(draft, type_, 0)
    return own, function(own, sequence([*steps, returning(result)]))


def method_call(draft, type_, depth):
    """A new method, in the receiver's type and in each that the receiver may turn out to have."""
    path = places.choose(draft, lambda each: each.type.kind in ("struct", "class", "interface", "enum", "distinct"))
    receiver, name, declared = places.follow(draft, path), draft.name("f"), path.type
    reach = _Reach(draft)
    extra = parameter(draft, path.type if draft.chance(0.2) else draft.pick(draft.types))
    parameters, arguments = [*reach.parameters, extra], [*reach.arguments, in_context(draft, extra.type, depth + 1)]
    implementations = {}
    for owner in dict.fromkeys([declared, *(each for each in draft.types if declared in each.ancestors)]):
        if owner == declared and owner.kind == "interface":
            draft.members.append((owner, f"fn {name}(self, {listed(parameters)}): {type_};"))
        elif owner.kind != "interface":
            takes_address = owner.kind != "class" and (path.is_mutable or owner != declared) and draft.chance(0.75)
            own, defined = _implementation(draft, owner, takes_address, parameters, reach.paths, type_)
            draft.members.append((owner, f"fn {name}({listed(own)}): {type_} {defined.body}"))
            implementations[owner] = takes_address, defined.call

    def run_virtual(env):
        target = receiver.run(env)
        takes_address, body = implementations[target.type]
        given = [each.run(env) for each in arguments]
        env.kinds.add("virtual method")
        return body(env, machine.BoxContent(target) if takes_address else values.referent(target), *given)

    def run_direct(env):
        takes_address, body = implementations[declared]
        target = (receiver.locate if takes_address else receiver.run)(env)
        given = [each.run(env) for each in arguments]
        if takes_address:
            target.read()
        env.kinds.add("`*self` method" if takes_address else "`self` method")
        if declared.kind != "struct":
            env.kinds.add(f"method of {'an enum' if declared.kind == 'enum' else 'a distinct type'}")
        try:
            return body(env, target, *given)
        except Trap:
            if takes_address and _is_gone(target):
                env.kinds.add(POPPED)
            raise

    text = f"{places.before_dot(draft, receiver)}.{name}({', '.join(each.text for each in arguments)})"
    return Expression(text, type_, run_virtual if declared.kind in values.REFERENCE_KINDS else run_direct)


def _is_gone(location):
    try:
        location.read()
    except Trap:
        return True
    return False


def method_statement(draft, _):
    return printing(method_call(draft, draft.pick((values.I32, *draft.types)), 0))


def add_to_string(draft, owner, paths):
    """Gives a type a `to_string` that changes statics, and then shows a field."""
    receiver = parameter(draft, owner, "self")

    def result():
        return shown(draft, places.field(draft, receiver.inside, draft.random.randrange(len(owner.parts))))

    defined = function([receiver], noting("`to_string` with effects", changing_body(draft, [receiver], paths, result)))
    draft.members.append((owner, f"fn to_string(self): {STR} {defined.body}"))
    owner.to_string = machine.without_traps(defined.call)


def add_quotient_conversion(draft, ratio, paths):
    """`/=` on a distinct integer gives an `f64`, so this runs between the read of its target and the write."""
    quotient = parameter(draft, values.F64)

    def result():
        template = f"@bitcast({ratio}, @saturate({ratio.element}, {{}}))"
        return draft.node(template, ratio, [quotient.inside], cast(values.F64, ratio.element, "saturate").apply)

    defined = function([quotient], noting("converted quotient", changing_body(draft, [quotient], paths, result)))
    draft.declarations.append(f"implicit fn({quotient}): {ratio} {defined.body}")
    ratio.from_quotient = defined.call
