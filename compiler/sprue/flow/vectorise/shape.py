"""A loop in normal form: counters with fixed steps, limits on its passes, and the memory that it streams through."""

from __future__ import annotations

from typing import NamedTuple

from sprue.conversions.plan import Step
from sprue.flow import ops
from sprue.flow.ops import Operand, Operation, Place
from sprue.syntax.source import Span


class Obstacle(Exception):
    """Why a loop has no vector version. `cause` completes "it is not vectorised, because ..."."""

    def __init__(self, span: Span, cause: str, is_left_to_llvm: bool = False) -> None:
        super().__init__(cause)
        self.span = span
        self.cause = cause
        self.is_left_to_llvm = is_left_to_llvm  # whose own vectoriser does as well


class Stream:
    """Consecutive elements of one sequence, `stride` of them for each pass; backwards if that is negative."""

    def __init__(self, first: ops.Element, stride: int, element_bytes: int) -> None:
        self.place = first  # the lowest of those that the first pass names
        self.stride = stride
        self.bytes_per_pass = abs(stride) * element_bytes
        self.others: dict[Operand, int] = {}  # each other index, and how far past the first it must prove to be
        self.unit = 1  # bytes in a lane. A pass has several lanes if it has room for them
        self.is_read = False
        self.is_read_after_a_store = False
        self.is_written = False
        self.is_written_in_a_branch = False
        self.is_pushed = False  # then it lies past the end of its list
        self.is_used_by_every_pass = False

    @property
    def phases(self) -> int:
        return self.bytes_per_pass // self.unit


class Induction(NamedTuple):
    place: Place
    step: int


class Accumulator(NamedTuple):
    place: Place
    operator: str


class Limit(NamedTuple):
    """The passes go on while a value, which has this first value and stride, has not reached the bound."""

    value: Operand
    stride: int
    bound: Operand


class Cell(NamedTuple):
    """A place that is the same in every pass."""

    place: Place
    is_written: bool


class Table(NamedTuple):
    """A sequence that is read at indices which follow no pattern, or lie far apart."""

    place: ops.Element
    is_written: bool = False


# What a chunk does for an operation. One with no role is computed lane by lane.


class Skip(NamedTuple):
    """It is done before or after the loop, or has no effect."""


class InStream(NamedTuple):
    stream: Stream
    offset: int  # in bytes, within the pass


class Lookup(NamedTuple):
    element: ops.Element
    offset: int  # in bytes, within the element


class InValue(NamedTuple):
    """It reads or writes a part of a value that belongs to the pass."""

    holder: Place
    offset: int


class Accumulate(NamedTuple):
    accumulator: Accumulator
    term: Operand
    is_subtracted: bool


class OneSided(NamedTuple):
    """An `If` whose other side leaves the loop. Unless a limit sees to that, the chunk must test for it."""

    side: bool
    is_certain: bool


Role = Skip | InStream | Lookup | InValue | Induction | Accumulate | OneSided


class Shape(NamedTuple):
    prelude: list[Operation]  # gives what is fixed, and first values. If a check in it fails, no chunk runs
    roles: dict[Operation, Role]
    streams: list[Stream]
    cells: list[Cell]
    tables: list[Table]
    inductions: list[Induction]
    accumulators: list[Accumulator]
    limits: list[Limit]
    distinct_lists: list[tuple[Operand, Operand]]  # one is pushed to, so the other must prove not to be the same
    steps: list[Step]  # the numeric ones, of values that vary
    tests: list[Operation]  # those by which a chunk may prove not to be ordinary
