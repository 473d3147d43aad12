"""The parts of shared memory, and which of them a view depends on and a store spoils.

A view is spoilt by a store if they have an `Aspect` in common.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from sprue.check import typed
from sprue.types.composite import List
from sprue.types.declared import Class

# The elements of all lists of one type, one field of all instances, or a global. No two homes overlap.
Home = List | tuple[Class, int] | typed.Variable


class Reach(Enum):
    POINTED = auto()  # what a pointer or a slice leads to, which may be in any home
    ALL = auto()


class Lengths(NamedTuple):
    """Where the lists of one type keep their elements, and how many they have."""

    items: List


class Aspect(NamedTuple):
    """A view of a reference outlasts stores of plain data, and the moving of a list. A view of bytes does not."""

    where: Home | Reach | Lengths
    is_bytes: bool


EVERYTHING = frozenset([Aspect(Reach.ALL, True), Aspect(Reach.ALL, False)])


def field_home(owner: Class, index: int) -> Home:
    while owner.base and index < len(owner.base.fields):
        owner = owner.base
    return owner, index


def viewed_in(where: Home | Reach, is_bytes: bool) -> list[Aspect]:
    return [Aspect(where, is_bytes), Aspect(Reach.ALL, is_bytes)]


def spoilt_in(where: Home | Reach, drops_references: bool) -> list[Aspect]:
    """`Reach.ALL` stands for a store through a pointer, and `Reach.POINTED` for one to a local that has a pointer."""
    kinds = (True, False) if drops_references else (True,)
    return [Aspect(each, is_bytes) for each in (where, Reach.POINTED) for is_bytes in kinds]
