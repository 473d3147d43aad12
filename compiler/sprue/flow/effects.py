"""What a part of the typed tree may do to memory that its neighbours are using."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sprue.check import typed
from sprue.check.walk import Node, descendants
from sprue.conversions.plan import Op, Step
from sprue.primitives.records import Formatted, Primitive, Special
from sprue.types.composite import List, Slice
from sprue.types.declared import Class, Implementer, Interface
from sprue.types.layout import contained_types
from sprue.types.scalars import ANY, Type

_SPECIAL_FORMATS = (Special.PANIC, Special.ASSERT, Special.TRANSFER)


def called_by_steps(steps: Iterable[Step]) -> Iterator[typed.Function]:
    for step in steps:
        if step.op is Op.LIFT:
            yield from called_by_steps(step.detail.steps)
        elif step.op is Op.CALL:
            assert isinstance(step.detail, typed.Function)
            yield step.detail


def formats(primitive: Primitive) -> bool:
    return isinstance(primitive.implementation, Formatted) or primitive.implementation in _SPECIAL_FORMATS


class _Summary(NamedTuple):
    resized: set[Type]  # the types of the lists that it pushes to or pops from
    callees: set[typed.Function]
    calls_unknown_code: bool


class Effects:
    """Remembers its answers for one compilation."""

    def __init__(self) -> None:
        self._has_own_text: dict[Type, bool] = {}
        self._summaries: dict[typed.Function, _Summary] = {}
        self._resizes: dict[tuple[typed.Function, Type], bool] = {}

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
        callees: set[typed.Function] = set()
        is_unknown = False
        for node in descendants(root):
            if isinstance(node, typed.Call):
                callees.add(node.function)
            elif isinstance(node, typed.Convert):
                callees.update(called_by_steps(node.steps))
            elif isinstance(node, typed.Builtin):
                resized.update(each.type for each in node.arguments[:1] if node.primitive.resizes)
                is_unknown |= formats(node.primitive) and any(self.has_own_text(each.type) for each in node.arguments)
            else:
                is_unknown |= isinstance(node, typed.VirtualCall)
        return _Summary(resized, callees, is_unknown)

    def disturbs(self, expression: typed.Expr) -> bool:
        """Whether it may change, move or free memory that other code can reach."""
        return not isinstance(expression, typed.Const | typed.Load) and any(self._summarise(expression))

    def may_resize(self, function: typed.Function, items: List) -> bool:
        """Whether a call may push to, or pop from, some list of this type. C code may call anything back."""
        seen, pending = {function}, [function]
        while pending:
            current = pending.pop()
            if (known := self._resizes.get((current, items))) is False:
                continue
            if current not in self._summaries:
                self._summaries[current] = (
                    self._summarise(current.body) if current.body else _Summary(set(), set(), True)
                )
            summary = self._summaries[current]
            if known or summary.calls_unknown_code or items in summary.resized:
                self._resizes[function, items] = True
                return True
            pending += summary.callees - seen
            seen |= summary.callees
        self._resizes.update(dict.fromkeys([(each, items) for each in seen], False))
        return False
