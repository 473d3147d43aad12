"""Functions and methods: their parameters, and what a call of one does."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from differential.model import values
from differential.writing.draft import Expression, Statement, noting, place, variable
from differential.writing.places import checked_location


class Returned(NamedTuple):
    value: object


class Parameter(NamedTuple):
    name: str
    type: values.Type
    key: str  # of its variable in the model
    inside: Expression  # what the body works on: the parameter, or what it points at

    def __str__(self):
        if self.name == "self":
            return "*self" if self.type.kind == "pointer" else "self"
        return f"{self.name}: {self.type}"


class Function(NamedTuple):
    body: str
    call: Callable  # of the environment and the arguments' values


def parameter(draft, type_, name=None):
    """The value of a pointer is a location."""
    key = draft.name("p")
    name = name or key
    if type_.kind == "pointer":
        return Parameter(name, type_, key, place(f"(*{name})", type_.element, lambda env: env[key], True))
    return Parameter(name, type_, key, variable(key, type_)._replace(text=name))


def address_of(target):
    return Expression(f"(&{target.text})", values.pointer(target.type), lambda env: checked_location(env, target))


def listed(parameters):
    return ", ".join(map(str, parameters))


def returning(value):
    return Statement(f"return {value.text};", lambda env: Returned(value.run(env)))


def function(parameters, body):
    def call(env, *arguments):
        with env.calling(body):
            env.update(zip((each.key for each in parameters), arguments, strict=True))
            return body.run(env).value

    return Function(f"{{ {body.text} }}", call)


def call_of(callee, type_, arguments, call):
    """A call, which is never a constant."""
    text = f"{callee}({', '.join(each.text for each in arguments)})"
    return Expression(text, type_, lambda env: call(env, *[each.run(env) for each in arguments]))


def _as_written(draft, name, parameters, type_, body, _):
    draft.declarations.append(f"fn {name}({listed(parameters)}): {type_} {body}")
    return name


def _as_generic(draft, name, parameters, type_, body, arguments):
    """Its parameters' types are inferred if no argument needs converting, and otherwise spelled out."""
    names = [f"T{index}" for index in range(len(parameters))]
    generic = ", ".join(f"{each.name}: {name}" for each, name in zip(parameters, names, strict=True))
    if parameters and all(each.written_type is None and each.locate for each in arguments):
        draft.declarations.append(f"fn {name}[{', '.join(names)}]({generic}): {type_} {body}")
        return name
    draft.declarations.append(f"private fn {name}[{', '.join([*names, 'R'])}]({generic}): R {body}")
    return f"{name}[{', '.join(str(each) for each in [*(each.type for each in parameters), type_])}]"


def _as_value(draft, *declaration):
    return f"@opaque({_as_written(draft, *declaration)})"


def _as_argument(draft, name, parameters, type_, body, arguments):
    """Called by a function that is passed it by name."""
    _as_written(draft, name, parameters, type_, body, arguments)
    kind = f"fn({', '.join(str(each.type) for each in parameters)}): R"
    names = ", ".join(each.name for each in parameters)
    draft.declarations += [
        f"fn apply_{name}[R](op: {kind}, {listed(parameters)}): R {{ return op({names}); }}",
        f"fn via_{name}({listed(parameters)}): {type_} {{ return apply_{name}({name}, {names}); }}",
    ]
    return f"via_{name}"


_MANNERS = {"generic function": _as_generic, "function value": _as_value, "function as an argument": _as_argument}


def call_of_new(draft, parameters, body, type_, arguments):
    """Declares a function, and gives a call of it. It is reached in one of several ways, which all mean the same."""
    name, defined = draft.name("f"), function(parameters, body)
    manner = Random(name).choice([*_MANNERS, None, None])
    callee = _MANNERS.get(manner, _as_written)(draft, name, parameters, type_, defined.body, arguments)
    call = call_of(callee, type_, arguments, defined.call)
    return noting(manner, call) if manner else call
