"""Functions and methods: their parameters, and what a call of one does."""

from collections.abc import Callable
from typing import NamedTuple

from differential.model import values
from differential.writing.draft import Expression, Statement, place, variable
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


def call_of_new(draft, parameters, body, type_, arguments):
    """Declares a function, and gives a call of it."""
    name, defined = draft.name("f"), function(parameters, body)
    draft.declarations.append(f"fn {name}({listed(parameters)}): {type_} {defined.body}")
    return call_of(name, type_, arguments, defined.call)
