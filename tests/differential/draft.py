"""A program while it is being written. Each phrase is made together with a Python function that gives its meaning."""

import random
from collections.abc import Callable
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from differential.conversions import EVERY
from differential.numbers import Trap
from differential.values import SCALARS, Type

# In a draft's text, these stand for `@opaque` or nothing before an input, and for `let` or `const`.
INPUT, INPUT_BINDING = "\x01", "\x02"


class Retry(Exception):
    """This choice leads nowhere."""


class Expression(NamedTuple):
    text: str
    type: Type
    run: Callable  # of the environment, a dict in which every variable has a name of its own
    may_fold: bool = False  # whether it could be a constant if the inputs were
    constant: object = None  # its value, if it is a constant even when the inputs are not
    is_simple: bool = True
    store: Callable | None = None  # of the environment and a value, if it can be assigned to
    written_type: Type | None = None  # before an implicit conversion


def variable(name, type_, is_mutable=False):
    def store(env, value):
        env[name] = value

    return Expression(name, type_, lambda env: env[name], store=store if is_mutable else None)


def hidden(value):
    return Expression(f"@opaque({value.text})", value.type, value.run)


class Draft:
    def __init__(self, seed, number, rules):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.number = number
        self.rules = rules  # the rule set that must permit the program
        self.types = []
        self.scope = []
        self.declarations = []
        self._permissions = []
        self._serial = count()

    @property
    def permitted_by(self):
        return EVERY.intersection(*self._permissions)

    def chance(self, probability):
        return self.random.random() < probability

    def name(self, stem):
        return f"{stem}{next(self._serial)}_{self.number}"

    def need(self, condition):
        if not condition:
            raise Retry
        return condition

    def permit(self, rules):
        self.need(self.rules in rules)
        self._permissions.append(rules)

    def attempt(self, choices, *arguments, tries=12):
        """The result of the first choice that leads somewhere, with nothing kept of the others."""
        logs = self.declarations, self._permissions, self.scope
        lengths = [len(log) for log in logs]
        for _ in range(tries):
            try:
                return self.pick(choices)(self, *arguments)
            except Retry:
                for log, length in zip(logs, lengths, strict=True):
                    del log[length:]
        raise Retry

    def type_where(self, is_wanted):
        """Usually one of the program's own types."""
        own = self.random.sample(self.types, len(self.types))
        others = self.random.sample(list(SCALARS.values()), 8)
        return self.need(next(filter(is_wanted, own + others if self.chance(0.7) else others + own), None))

    @contextmanager
    def inside(self, *variables, is_function=False):
        outer, self.scope = self.scope, [*(() if is_function else self.scope), *variables]
        try:
            yield
        finally:
            self.scope = outer

    def converted(self, value, type_, conversion):
        """An implicit conversion, which leaves the text as it is."""
        self.permit(self.need(conversion).rules)
        result = value._replace(type=type_, written_type=value.type, store=None)
        return result._replace(run=lambda env: conversion.apply(env, value.run(env)))

    def node(self, template, type_, operands, meaning, is_simple=True):
        """`meaning` takes the environment and the operands' values."""

        def run(env):
            return meaning(env, *[operand.run(env) for operand in operands])

        texts = [operand.text for operand in operands]
        may_fold = all(operand.may_fold for operand in operands)
        if may_fold:
            try:
                run({})
            except Trap:
                # A constant that traps is a compile error, so the trap is put off until run time.
                self.need(self.chance(0.15) and operands[0].constant is None)
                texts[0], may_fold = f"@opaque({texts[0]})", False
        return Expression(template.format(*texts), type_, run, may_fold, None, is_simple)
