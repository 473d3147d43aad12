"""`auto`: a type that the first implicit conversion to or from it settles.

A body is checked again while that settles anything, so the typed tree that is kept holds no `auto`.
"""

from __future__ import annotations

from sprue.syntax.source import Span
from sprue.types.composite import Composite, Optional
from sprue.types.scalars import ERROR, Placeholder, Type


class Auto(Placeholder):
    def __init__(self, span: Span) -> None:
        super().__init__("auto")
        self.span = span
        self.solution: Type | None = None
        self.met_error = False  # an invalid expression might have settled it


def substitute(type_: Type) -> Type:
    while isinstance(type_, Auto) and type_.solution:
        type_ = type_.solution
    return type_.with_element(substitute(type_.element)) if isinstance(type_, Composite) else type_


def open_part(type_: Type) -> Auto | None:
    type_ = substitute(type_)
    while isinstance(type_, Composite):
        type_ = type_.element
    return type_ if isinstance(type_, Auto) else None


class Autos:
    """Those of one function, by their place, so that each pass over the body meets the same ones."""

    def __init__(self) -> None:
        self.by_place: dict[tuple[object, int], Auto] = {}
        self.settled_count = 0

    def at(self, span: Span) -> Type:
        return substitute(self.by_place.setdefault((span.source, span.start), Auto(span)))

    def settle(self, source: Type, target: Type) -> None:
        source, target = substitute(source), substitute(target)
        if ERROR in (source, target):
            if auto := open_part(source) or open_part(target):
                auto.met_error = True
        elif isinstance(source, Composite) and isinstance(target, Composite) and type(source) is type(target):
            self.settle(source.element, target.element)
        elif isinstance(target, Auto):
            self._solve(target, source)
        elif isinstance(source, Auto):
            self._solve(source, target)
        elif isinstance(target, Optional):
            self.settle(source, target.element)
        elif isinstance(source, Composite) and isinstance(target, Composite):
            # An array pointer becomes a slice, and an array a vector.
            inner = source.element
            self.settle(inner.element if isinstance(inner, Composite) else inner, target.element)

    def _solve(self, auto: Auto, solution: Type) -> None:
        if open_part(solution) is not auto:
            auto.solution = solution
            self.settled_count += 1

    def give_up(self) -> None:
        """Text that was not understood may have settled any that is still open, and to anything."""
        for auto in self.unsettled():
            self._solve(auto, ERROR)

    def unsettled(self) -> list[Auto]:
        return [auto for auto in self.by_place.values() if auto.solution is None]
