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
        self.is_compacted = False  # it advances only in the passes that store to it
        self.cursor: Place | None = None  # the variable that follows it, if it is compacted and not pushed

    @property
    def phases(self) -> int:
        return self.bytes_per_pass // self.unit


class Induction(NamedTuple):
    place: Place
    step: int


class Accumulator(NamedTuple):
    place: Place
    operator: str
    test: str | None = None  # for an extreme that is kept by `if x > peak`, the comparison


class Delay(NamedTuple):
    """Every pass gives it a value that owes nothing to the one before."""

    place: Place
    is_read_first: bool  # so a pass sees what the last one left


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
    """A sequence that is used at indices which follow no pattern, or lie far apart."""

    place: ops.Element
    is_written: bool


# What a chunk does for an operation. One with no role is computed lane by lane.


class Skip(NamedTuple):
    """It is done before or after the loop, or has no effect."""


class InStream(NamedTuple):
    stream: Stream
    offset: int  # in bytes, within the pass


class InTable(NamedTuple):
    element: ops.Element
    offset: int  # in bytes, within the element
    tally: ops.Arithmetic | None = None  # for `counts[k] += n` and the like, what is done to the element
    is_evenly_spaced: bool = False  # every pass uses it, and adds the same to the index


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


Sides = dict[ops.If, bool]  # the way that each of some branches goes
Role = Skip | InStream | InTable | InValue | Induction | Delay | Accumulate | OneSided


class Shape:
    def __init__(self, prelude: list[Operation], roles: dict[Operation, Role]) -> None:
        self.prelude = prelude  # gives what is fixed, and first values. If a check in it fails, no chunk runs
        self.roles = roles
        self.streams: list[Stream] = []
        self.tables: list[Table] = []
        self.cells: list[Cell] = []
        self.inductions: list[Induction] = []
        self.accumulators: list[Accumulator] = []
        self.delays: list[Delay] = []
        self.limits: list[Limit] = []
        self.distinct_lists: list[tuple[Operand, Operand]] = []  # one is pushed to, so the other must not be the same
        self.steps: list[Step] = []  # the numeric ones, of values that vary
        self.paths: list[Sides] = [{}]  # through the branches whose conditions are fixed
        self.tests: list[Operation] = []  # those by which a chunk may prove not to be ordinary
