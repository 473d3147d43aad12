"""What is asked of a conversion, and the two answers: a plan of steps, or a refusal with its reason."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.rules import Row
from sprue.types.constants import Constant
from sprue.types.declared import DeclaredFunction
from sprue.types.scalars import Type

LATE_RANK = 10  # of every conversion that is not in the ranked table


class Site(Enum):
    VALUE = auto()  # an argument, an assignment or a `return`
    INITIALISER = auto()
    OPERAND = auto()
    CONDITION = auto()


class Subject(NamedTuple):
    """The value to convert, as far as the rules care."""

    type: Type
    constant: Constant | None = None
    is_simple: bool = True
    known_length: int | None = None  # of a slice


class Op(Enum):
    """What a step does. The value says so to a reader."""

    NUMERIC = "convert the number"  # also lane by lane
    PARSE = "parse the text"
    RETYPE = "keep the representation"
    REINTERPRET = "keep the bytes"
    EMPTY = "make `none` or `null`"
    SPLAT = "copy to every lane"
    TO_ADDRESS = "take the address as an integer"
    FROM_ADDRESS = "take the integer as an address"
    NOT_NULL = "compare with null"
    CHECK_MEMBER = "check that it names a member"
    CONSTANT_STORAGE = "refer to the constant's storage"
    C_ENTRY = "take the address at which C calls it"
    ARRAY_TO_SLICE = "add the length"
    DATA_POINTER = "take the data pointer"
    LOAD_SLICE = "copy the elements"
    INLINE_MEMBER = "take the inline member"
    BOX = "copy to the heap"
    ERASE = "add the run-time type"
    DOWNCAST = "test the run-time type"
    SOME = "wrap in an optional"
    UNWRAP = "take the optional's content"
    LIFT = "convert the optional's content"
    INJECT = "wrap in the union"
    EXTRACT = "take the union's member"
    CALL = "call the user-defined conversion"


class Step(NamedTuple):
    op: Op
    source: Type
    target: Type
    mode: Mode = Mode.AS
    row: Row | None = None  # what a rule set must permit for this step to be implicit
    inner: tuple[Step, ...] = ()  # of LIFT: the steps for the content
    member: int | None = None  # of INJECT and EXTRACT: its index in the union. None extracts by any path
    function: DeclaredFunction | None = None  # of CALL
    rounding: Rounding | None = None  # of NUMERIC, if one was asked for


class Plan(NamedTuple):
    steps: tuple[Step, ...]
    rule: str  # why these steps were chosen
    rank: int = LATE_RANK

    def then(self, *steps: Step) -> Plan:
        return Plan(self.steps + steps, self.rule if self.steps else steps[0].op.value, self.rank + LATE_RANK)

    def after(self, *steps: Step) -> Plan:
        return Plan(steps + self.steps, self.rule if self.steps or not steps else steps[0].op.value, self.rank)

    def in_mode(self, mode: Mode) -> Plan:
        """The plan as another form of cast runs it: a checked form checks the numbers inside it too."""

        def restate(step: Step) -> Step:
            if step.op is Op.LIFT:
                return step._replace(inner=tuple(map(restate, step.inner)))
            return step._replace(mode=mode) if step.op is Op.NUMERIC and step.mode is Mode.AS else step

        return self._replace(steps=tuple(map(restate, self.steps)))

    def with_rounding(self, rounding: Rounding | None) -> Plan:
        steps = [step._replace(rounding=rounding) if step.op is Op.NUMERIC else step for step in self.steps]
        return self._replace(steps=tuple(steps))

    @property
    def rounding(self) -> Rounding | None:
        return next((step.rounding for step in self.steps if step.rounding), None)

    def leaves(self) -> list[Step]:
        return leaves_of(self.steps)


def leaves_of(steps: Iterable[Step]) -> list[Step]:
    """The steps, with those that an optional lifts in place of the lift."""
    return [leaf for step in steps for leaf in (leaves_of(step.inner) if step.op is Op.LIFT else [step])]


IDENTITY = Plan((), "same type", -1)


def single(rule: str, op: Op, source: Type, target: Type, mode: Mode = Mode.AS) -> Plan:
    return Plan((Step(op, source, target, mode),), rule)


def by_row(row: Row, op: Op, source: Type, target: Type) -> Plan:
    return Plan((Step(op, source, target, row=row),), row.description, row.rank)


class Reason(Enum):
    NO_CONVERSION = auto()
    RULE_SET = auto()
    CONSTANT_RANGE = auto()
    AMBIGUOUS = auto()
    MAY_FAIL = auto()


class Refusal(NamedTuple):
    reason: Reason
    cause: str = ""  # completes "cannot convert A to B: ..."


def refuse(cause: str = "") -> Refusal:
    return Refusal(Reason.NO_CONVERSION, cause)


NO_CONVERSION = refuse()
Answer = Plan | Refusal


def followed_by(answer: Answer, *steps: Step) -> Answer:
    return answer.then(*steps) if isinstance(answer, Plan) else answer


def preceded_by(answer: Answer, *steps: Step) -> Answer:
    return answer.after(*steps) if isinstance(answer, Plan) else answer


def is_settled(answer: Answer) -> bool:
    """Whether a search should stop here: with a plan, or with a refusal that no other route may hide."""
    return isinstance(answer, Plan) or answer.reason is not Reason.NO_CONVERSION
