"""A program while it is being written. Each phrase is made together with a Python function that gives its meaning."""

import random
import re
from collections.abc import Callable
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from differential.model import text
from differential.model.conversions import EVERY
from differential.model.machine import Machine, NotConstant, Variable
from differential.model.numbers import Trap, Unspecified
from differential.model.values import SCALARS, Type

# In a draft's text, these stand for `@opaque` or nothing before an input, and for `let` or `const`.
INPUT, INPUT_BINDING = "\x01", "\x02"
MEMBERS = "\x03"  # followed by a type's name, it stands for the methods that the type gains after its declaration


class Retry(Exception):
    """This choice leads nowhere."""


class Leaving(Exception):
    """A jump from the middle of an expression. It holds what a statement would give."""


class Grammar(NamedTuple):
    """What a program may be made of. A phrase takes its parts from here, whichever module writes them."""

    expressions: Callable  # of a type: functions of the draft, the type and a depth
    conversions: list  # likewise, for a context or an operand that takes the type
    statements: Callable  # of the nesting: functions of the draft and the nesting
    disguise: Callable  # of the draft and an index: an expression with the same value


class Expression(NamedTuple):
    text: str
    type: Type
    run: Callable  # of the environment, which is a `Machine`
    may_fold: bool = False  # whether it could be a constant if the inputs were
    constant: object = None  # its value, if it is a constant even when the inputs are not
    is_simple: bool = True
    locate: Callable | None = None  # for a place: of the environment; it runs the operands, and gives the location
    is_mutable: bool = False
    written_type: Type | None = None  # before an implicit conversion


class Statement(NamedTuple):
    text: str
    run: Callable  # of the environment; if it jumps, it gives "break", "continue" or a `Returned`


def stem(type_):
    """A declared type's name, without its type arguments."""
    return type_.name.partition("[")[0]


def known(text, type_, value):
    return Expression(text, type_, lambda _: value, True, value)


def place(text, type_, locate, is_mutable=False):
    return Expression(text, type_, lambda env: locate(env).read(), locate=locate, is_mutable=is_mutable)


def variable(name, type_, is_mutable=False):
    return place(name, type_, lambda env: Variable(env, name), is_mutable)


def hidden(value):
    return Expression(f"@opaque({value.text})", value.type, value.run)


def noting(kind, phrase):
    """The phrase, which leaves a record when it runs."""

    def run(env):
        env.kinds.add(kind)
        return phrase.run(env)

    return phrase._replace(run=run)


def sequence(statements):
    def run(env):
        return next(filter(None, (each.run(env) for each in statements)), None)

    return Statement(" ".join(each.text for each in statements), run)


def printing(*shown):
    def run(env):
        text.print_line(env, [(each.type, each.run(env)) for each in shown])

    return Statement(f"print({', '.join(each.text for each in shown)});", run)


class Draft:
    def __init__(self, seed, number, rules, grammar):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.number = number
        self.rules = rules  # the rule set that must permit the program
        self.grammar = grammar
        self.types = []
        self.scope = []
        self.statics = []
        self.in_use = []  # the paths that the statements now being written have followed
        self.declarations = []
        self.members = []  # each is a type, and a method of it
        self.functions_around = 0
        self.ways_out = []  # from the expression that is being written: functions of the draft, which give a jump
        self._permissions = []
        self._serial = count()

    def declaration_texts(self):
        def members(marker):
            return " ".join(method for owner, method in self.members if stem(owner) == marker[1])

        filled = (re.sub(rf"{MEMBERS}(\w+)", members, each) for each in self.declarations)
        return [re.sub(r"^(distinct .*) \{  \}$", r"\1;", each) for each in filled]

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
        logs = self.declarations, self.members, self._permissions, self.scope, self.statics, self.in_use
        lengths = [len(log) for log in logs]
        for _ in range(tries):
            try:
                return self.pick(choices)(self, *arguments)
            except (Retry, Unspecified):
                for log, length in zip(logs, lengths, strict=True):
                    del log[length:]
        raise Retry

    def type_where(self, is_wanted):
        """Usually one of the program's own types."""
        own = self.random.sample(self.types, len(self.types))
        others = self.random.sample(list(SCALARS.values()), 8)
        return self.need(next(filter(is_wanted, own + others if self.chance(0.7) else others + own), None))

    @contextmanager
    def inside(self, *variables):
        outer, self.scope = self.scope, [*self.scope, *variables]
        try:
            yield
        finally:
            self.scope = outer

    @contextmanager
    def leaving_by(self, *ways):
        outer, self.ways_out = self.ways_out, ways
        try:
            yield
        finally:
            self.ways_out = outer

    @contextmanager
    def function(self, *parameters, in_use=()):
        outer = self.scope, self.in_use
        self.scope, self.in_use = [*self.statics, *parameters], list(in_use)
        self.functions_around += 1
        try:
            with self.leaving_by():
                yield
        finally:
            self.scope, self.in_use = outer
            self.functions_around -= 1

    def converted(self, value, type_, conversion):
        """An implicit conversion, which leaves the text as it is."""
        self.permit(self.need(conversion).rules)
        result = value._replace(type=type_, written_type=value.type, locate=None, is_mutable=False)
        return result._replace(run=lambda env: conversion.apply(env, value.run(env)))

    def node(self, template, type_, operands, meaning, is_simple=True):
        """`meaning` takes the environment and the operands' values."""

        def run(env):
            return meaning(env, *[operand.run(env) for operand in operands])

        texts = [operand.text for operand in operands]
        may_fold = all(operand.may_fold for operand in operands)
        if may_fold:
            try:
                run(Machine(is_folding=True))
            except NotConstant:
                may_fold = False
            except Trap:
                # A constant that traps is a compile error, so the trap is put off until run time.
                self.need(self.chance(0.15) and operands[0].constant is None)
                texts[0], may_fold = f"@opaque({texts[0]})", False
        return Expression(template.format(*texts), type_, run, may_fold, None, is_simple)
