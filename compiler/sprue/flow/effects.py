"""What a part of the typed tree may do to memory that its neighbours are using."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sprue.check import typed
from sprue.check.walk import Node, descendants
from sprue.conversions.plan import Op, Step
from sprue.flow.memory import EVERYTHING, Aspect, Home, Lengths, Reach, field_home, spoilt_in
from sprue.primitives.records import Formatted, Primitive, Special
from sprue.types.composite import Array, List, Slice, Vector
from sprue.types.declared import Class, Implementer, Interface
from sprue.types.layout import contained_types, is_counted
from sprue.types.scalars import ANY, Type

_SPECIAL_FORMATS = (Special.PANIC, Special.ASSERT, Special.TRANSFER)
_MOST_ASPECTS = 64  # that a function is known to spoil; with more, it is taken to spoil them all

Reached = typed.Function | str  # a string stands for every method of that name


def called_by_steps(steps: Iterable[Step]) -> Iterator[typed.Function]:
    for step in steps:
        if step.op is Op.LIFT:
            yield from called_by_steps(step.inner)
        elif step.op is Op.CALL:
            assert isinstance(step.function, typed.Function)
            yield step.function


def formats(primitive: Primitive) -> bool:
    return isinstance(primitive.implementation, Formatted) or primitive.implementation in _SPECIAL_FORMATS


def spoilt_by_builtin(primitive: Primitive, items: Type) -> list[Aspect]:
    """Of one that resizes its first argument, or stores to it."""
    if primitive.stores:
        assert isinstance(items, List | Slice)
        return spoilt_in(items if isinstance(items, List) else Reach.ALL, is_counted(items.element))
    assert isinstance(items, List)
    drops_references = primitive.implementation is not Special.PUSH and is_counted(items.element)
    return [Aspect(Lengths(items), True), *spoilt_in(items, drops_references)]


def _home_of(target: typed.Expr) -> Home | Reach | None:
    """Where an assignment stores, unless only its own function can see that."""
    while True:
        match target:
            case typed.Load(variable=variable):
                return variable if variable.is_global else Reach.POINTED if variable.is_addressed else None
            case typed.Field(owner=typed.Expr(type=Class() as owner)):
                return field_home(owner, target.index)
            case typed.Field(owner=outer) | typed.Index(sequence=typed.Expr(type=Array() | Vector()) as outer):
                target = outer
            case typed.Index(sequence=typed.Expr(type=List() as items)):
                return items
            case _:
                return Reach.ALL


class _Summary(NamedTuple):
    resized: set[Type]  # the types of the lists that it pushes to or pops from
    callees: set[Reached]
    calls_unknown_code: bool
    spoilt: set[Aspect]


class _Effect(NamedTuple):
    """What a call may do, with all that it calls in turn."""

    resized: frozenset[Type] | None  # None for lists of any type
    spoilt: frozenset[Aspect]

    def joined(self, others: Iterable[_Effect]) -> _Effect:
        resized, spoilt = self
        for other in others:
            resized = None if resized is None or other.resized is None else resized | other.resized
            spoilt |= other.spoilt
        is_vague = len(spoilt) > _MOST_ASPECTS or spoilt >= EVERYTHING
        return _Effect(resized, EVERYTHING if is_vague else spoilt)


_UNKNOWN = _Effect(None, EVERYTHING)


class Effects:
    """Remembers its answers for one compilation."""

    def __init__(self) -> None:
        self._has_own_text: dict[Type, bool] = {}
        self.makings: dict[object, int | None] = {}  # see `building/texts.py`
        self._effects: dict[Reached, _Effect] = {}
        self._methods: dict[str, set[Reached]] = {}
        self._overridden: set[tuple[Class, str]] | None = None  # in a subclass; None if any may come to be

    def know_all(self, functions: Iterable[typed.Function]) -> None:
        """Promise that a virtual call can reach no other method than these."""
        self._overridden = set()
        for method in (each for each in functions if each.kind == "method" and each.body):
            self._methods.setdefault(method.name, set()).add(method)
            if isinstance(owner := method.parameter_types[0], Class):
                self._overridden.update((base, method.name) for base in owner.lineage()[1:])

    def only_method(self, call: typed.VirtualCall) -> typed.Function | None:
        """The method that the call is sure to reach, since no subclass has another."""
        owner = call.arguments[0].type
        if not isinstance(owner, Class) or self._overridden is None or (owner, call.method) in self._overridden:
            return None
        method = owner.methods[call.method]
        assert isinstance(method, typed.Function)
        return method

    def has_own_text(self, type_: Type) -> bool:
        """Whether writing a value as text may call one of the program's `to_string` methods."""
        if type_ not in self._has_own_text:
            seen, pending, found = {type_}, [type_], False
            while pending and not found:
                part = pending.pop()
                is_dynamic = part is ANY or isinstance(part, Class | Interface)
                found = is_dynamic or (isinstance(part, Implementer) and "to_string" in part.methods)
                inner = [part.element] if isinstance(part, List | Slice) else contained_types(part)
                pending += [each for each in inner if each not in seen and self._has_own_text.get(each, True)]
                seen.update(inner)
            self._has_own_text.update({type_: True} if found else dict.fromkeys(seen, False))
        return self._has_own_text[type_]

    def _summarise(self, root: Node) -> _Summary:
        resized: set[Type] = set()
        callees: set[Reached] = set()
        spoilt: set[Aspect] = set()
        is_unknown = False
        for node in descendants(root):
            if isinstance(node, typed.Call):
                callees.add(node.function)
            elif isinstance(node, typed.VirtualCall):
                callees.add(self.only_method(node) or node.method)
            elif isinstance(node, typed.Convert):
                callees.update(called_by_steps(node.steps))
            elif isinstance(node, typed.Builtin):
                if node.primitive.resizes:
                    resized.add(node.arguments[0].type)
                if node.primitive.resizes or node.primitive.stores:
                    spoilt.update(spoilt_by_builtin(node.primitive, node.arguments[0].type))
                is_unknown |= formats(node.primitive) and any(self.has_own_text(each.type) for each in node.arguments)
            elif isinstance(node, typed.Assign) and (home := _home_of(node.target)):
                spoilt.update(spoilt_in(home, is_counted(node.target.type)))
        return _Summary(resized, callees, is_unknown, spoilt)

    def disturbs(self, expression: typed.Expr) -> bool:
        """Whether it may change, move or free memory that other code can reach."""
        return not isinstance(expression, typed.Const | typed.Load) and any(self._summarise(expression))

    def _own_effect(self, callee: Reached) -> tuple[_Effect, set[Reached]]:
        """Without what it calls, which comes second. C code may call anything back."""
        if isinstance(callee, str):
            return (
                (_Effect(frozenset(), frozenset()), self._methods[callee])
                if callee in self._methods
                else (_UNKNOWN, set())
            )
        summary = self._summarise(callee.body) if callee.body else None
        if summary is None or summary.calls_unknown_code:
            return _UNKNOWN, set()
        return _Effect(frozenset(summary.resized), frozenset(summary.spoilt)).joined(()), summary.callees

    def _effect_of(self, root: Reached) -> _Effect:
        callers: dict[Reached, list[Reached]] = {}
        pending = [root]
        while pending:
            if (current := pending.pop()) not in self._effects:
                self._effects[current], callees = self._own_effect(current)
                for callee in callees:
                    callers.setdefault(callee, []).append(current)
                pending += callees
        pending = list(callers)
        while pending:  # until each caller has all that its callees have
            current = pending.pop()
            for caller in callers.get(current, ()):
                if (wider := self._effects[caller].joined([self._effects[current]])) != self._effects[caller]:
                    self._effects[caller] = wider
                    pending.append(caller)
        return self._effects[root]

    def spoilt_by(self, callee: Reached) -> frozenset[Aspect]:
        return self._effect_of(callee).spoilt

    def may_resize(self, function: typed.Function, items: List) -> bool:
        """Whether a call may push to, or pop from, some list of this type."""
        resized = self._effect_of(function).resized
        return resized is None or items in resized
