"""Chooses implicit conversions, as if every row were allowed. `permit` then applies a rule set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from sprue.conversions import functions, memory, numeric, references, unions
from sprue.conversions.modes import Mode
from sprue.conversions.plan import (
    IDENTITY,
    LATE_RANK,
    NO_CONVERSION,
    Answer,
    Op,
    Plan,
    Reason,
    Refusal,
    Site,
    Step,
    Subject,
    by_row,
    followed_by,
    is_settled,
    preceded_by,
    refuse,
    single,
)
from sprue.conversions.rules import Row
from sprue.types.composite import VOID_POINTER, Array, Optional, Pointer, Vector, vector_of
from sprue.types.constants import default_type
from sprue.types.declared import DeclaredFunction, Distinct, Fault, Struct, Union, underlying
from sprue.types.scalars import ANY, ANYFAULT, NONE, NULL, STR, Number, Type, is_numeric, is_untyped


class UserConversion(NamedTuple):
    source: Type
    target: Type  # without the `?` of an explicit conversion that can fail
    function: DeclaredFunction
    is_implicit: bool
    private_to: object = None  # a file

    @property
    def can_fail(self) -> bool:
        return self.function.result is not self.target


def with_default_type(subject: Subject) -> tuple[Answer, Subject]:
    """An untyped constant or `null` as a value of its default type."""
    if subject.type is NULL:
        return single("`null`", Op.EMPTY, NULL, VOID_POINTER), Subject(VOID_POINTER, 0)
    assert subject.constant is not None
    type_ = default_type(subject.type, subject.constant)
    value = numeric.convert_number(subject.type, subject.constant, type_, Mode.AS)
    return _literal(subject, type_), Subject(type_, value)


def _literal(subject: Subject, target: Type) -> Answer:
    assert isinstance(target, Number) and subject.constant is not None
    if fault := numeric.literal_fault(subject.type, subject.constant, target):
        return Refusal(Reason.CONSTANT_RANGE, fault)
    return Plan((Step(Op.NUMERIC, subject.type, target),), "a constant takes the type of its context", -1)


def ranked(subject: Subject, target: Type, site: Site = Site.VALUE) -> Answer:
    """At most one conversion of the ranked table."""
    source = subject.type
    if source is target:
        return IDENTITY
    if is_numeric(source) and is_numeric(target):
        row = numeric.implicit_row(source, target)
        # A later row applies only where no earlier one does, so being a constant never changes the rank.
        if row is None and site is Site.OPERAND and numeric.meets_at_unsigned(source, target):
            row = Row.MEET_AT_UNSIGNED
        if row is None and subject.constant is not None and numeric.holds_exactly(source, subject.constant, target):
            row = Row.EXACT_CONSTANT
        return by_row(row, Op.NUMERIC, source, target) if row else NO_CONVERSION
    answer = memory.implicit(subject, target) if isinstance(source, Pointer) else references.implicit(source, target)
    return answer if isinstance(answer, Plan) and answer.rank < LATE_RANK else NO_CONVERSION


def _to_inline(source: Type, target: Type) -> Answer:
    if isinstance(source, Struct) and target in source.inline_members():
        return single("struct to its inline member", Op.INLINE_MEMBER, source, target)
    base = source
    while isinstance(base, Distinct) and base.inline:
        base = base.base
        if base is target:
            return single("inline distinct type to its base", Op.RETYPE, source, target)
    return NO_CONVERSION


def _first_settled(*answers: Answer) -> Answer:
    """The first answer that ends the search, or else the first refusal that gives a cause."""
    settled = next(filter(is_settled, answers), None)
    return settled or next((answer for answer in answers if answer != NO_CONVERSION), NO_CONVERSION)


class ImplicitPlanner:
    """Boxing into `any` and filling an array from a string are last resorts.

    They are tried in a second search, once the first has found no other route. So they never compete with another
    conversion for an operand or a union's member, and a program may declare its own in their place.
    """

    def __init__(
        self,
        declared: Mapping[Type, Sequence[UserConversion]],
        inside: DeclaredFunction | None = None,
        is_last_resort: bool = False,
        file: object = None,
    ) -> None:
        """`declared` is by target. A conversion does not apply `inside` its own body, where it would never end."""
        self.declared = declared
        self.inside = inside
        self.is_last_resort = is_last_resort
        self.file = file

    def last_resort(self) -> Self:
        return type(self)(self.declared, self.inside, is_last_resort=True, file=self.file)

    def _only_built_in(self) -> Self:
        return type(self)({}, is_last_resort=self.is_last_resort)

    def implicit_or_last_resort(self, subject: Subject, target: Type, site: Site) -> Answer:
        answer = self.implicit(subject, target, site)
        return answer if is_settled(answer) else self.last_resort().implicit(subject, target, site)

    def implicit(self, subject: Subject, target: Type, site: Site = Site.VALUE) -> Answer:
        if subject.type is target:
            return IDENTITY
        # A direct conversion comes first, since no program may declare one in its place.
        direct = self._direct(subject, target, site)
        if is_settled(direct):
            return direct
        # A user-defined conversion beats wrapping in an optional, and the rules for constants.
        user = self.user_defined(subject, target, Mode.IMPLICIT)
        if is_settled(user):
            return user
        last = self._last_resort(subject, target, site) if self.is_last_resort else NO_CONVERSION
        return _first_settled(self._by_context(subject, target, site), last, direct)

    def _last_resort(self, subject: Subject, target: Type, site: Site) -> Answer:
        source = subject.type
        # The program's own conversion replaces these even if it is explicit, so that a cast means the same.
        if is_settled(self.user_defined(subject, target, Mode.CHECKED, exact_source=True)):
            return NO_CONVERSION
        # An operand is not boxed: `any` compares by identity, so a new box would equal nothing.
        if target is ANY and site is not Site.OPERAND:
            return references.to_any(source)
        if source is STR and isinstance(target, Array):
            return memory.string_to_array(subject, target)
        return NO_CONVERSION

    def _direct(self, subject: Subject, target: Type, site: Site) -> Answer:
        """The built-in conversions that a user-defined one cannot replace."""
        source = subject.type
        if is_untyped(source):
            return _literal(subject, target) if isinstance(target, Number) else NO_CONVERSION
        if is_numeric(source) and is_numeric(target):
            return ranked(subject, target, site)
        if (source is NONE and isinstance(target, Optional)) or (source is NULL and isinstance(target, Pointer)):
            return single(f"`{source}`", Op.EMPTY, source, target)
        # Between vectors the lanes convert, where between arrays the bytes would be kept.
        if isinstance(source, Vector) and isinstance(target, Vector):
            return self._lanes(subject, source, target, site)
        if isinstance(source, Fault) and target is ANYFAULT:
            return single("fault to `anyfault`", Op.RETYPE, source, target)
        # A struct enters a union whole before it yields an inline member, and yields that before it is boxed.
        entered = unions.enter(source, target) if isinstance(target, Union) else NO_CONVERSION
        inline = _to_inline(source, target)
        others = memory.implicit(subject, target), references.implicit(source, target)
        return _first_settled(entered, inline, *others, functions.implicit(source, target))

    def _lanes(self, subject: Subject, source: Vector, target: Vector, site: Site) -> Answer:
        if source.length != target.length:
            return refuse("the lengths differ")
        lane = self._direct(Subject(source.element, is_simple=subject.is_simple), target.element, site)
        return lane_by_lane(lane, source.length)

    def _by_context(self, subject: Subject, target: Type, site: Site) -> Answer:
        """The conversions that look into the target."""
        source = subject.type
        if isinstance(target, Optional):
            return self._to_optional(subject, target, site)
        # Only a constant enters a distinct type, and by no user-defined conversion to its base.
        if isinstance(target, Distinct) and subject.constant is not None:
            base = self._only_built_in().implicit(subject, target.base, site)
            wrapped = followed_by(base, Step(Op.RETYPE, target.base, target))
            # Being a constant never changes which operand converts, so this ranks after all else.
            return wrapped._replace(rank=wrapped.rank + LATE_RANK) if isinstance(wrapped, Plan) else wrapped
        if isinstance(target, Vector) and is_lane_source(source):
            lane = followed_by(self.implicit(subject, target.element), Step(Op.SPLAT, target.element, target))
            if site is Site.INITIALISER or (site is Site.OPERAND and is_untyped(source)):
                return lane._replace(rule=f"splat: {lane.rule}") if isinstance(lane, Plan) else lane
            return refuse("a scalar fills a vector only in an initialiser") if is_settled(lane) else lane
        if isinstance(target, Union) and (is_untyped(source) or source in (NONE, NULL)):
            return self._constant_to_union(subject, target)
        # Where the target gives a constant no type, it converts as a value of its default type.
        if is_untyped(source) or source is NULL:
            first, typed = with_default_type(subject)
            return preceded_by(self.implicit(typed, target, site), *first.steps) if isinstance(first, Plan) else first
        return NO_CONVERSION

    def _to_optional(self, subject: Subject, target: Optional, site: Site) -> Answer:
        source = subject.type
        # `none` stays `none` if the content converts. Otherwise the whole value becomes the content.
        if isinstance(source, Optional) and source is not target.element:
            content = self.implicit(Subject(source.element), target.element, site)
            if is_settled(content):
                return lifted(content, source, target)
        return followed_by(self.implicit(subject, target.element, site), Step(Op.SOME, target.element, target))

    def _constant_to_union(self, subject: Subject, target: Union) -> Answer:
        members = unions.nested_members(target)
        groups: list[list[Type]]
        if not is_untyped(subject.type):
            groups = [
                [member for member in members if isinstance(member, Optional if subject.type is NONE else Pointer)]
            ]
        else:
            assert subject.constant is not None
            groups = [
                [member for member in members if member is default_type(subject.type, subject.constant)],
                [member for member in members if isinstance(member, Number)],
                [member for member in members if isinstance(underlying(member), Number)],
            ]
        # The first group in which any member takes the constant decides.
        for group in groups:
            answers = {member: ImplicitPlanner({}).implicit(subject, member) for member in group}
            takers = [(member, answer) for member, answer in answers.items() if isinstance(answer, Plan)]
            if len(takers) > 1:
                return Refusal(Reason.AMBIGUOUS, f"both `{takers[0][0]}` and `{takers[1][0]}` could take it")
            if takers:
                return preceded_by(unions.enter(takers[0][0], target), *takers[0][1].steps)
        return refuse("no member takes it")

    def user_defined(self, subject: Subject, target: Type, mode: Mode, exact_source: bool = False) -> Answer:
        conversions = [
            conversion
            for conversion in self.declared.get(target, ())
            if conversion.function is not self.inside
            and (conversion.is_implicit or mode is not Mode.IMPLICIT)
            and conversion.private_to in (None, self.file)
        ]
        if not conversions:
            return NO_CONVERSION
        first: Answer = IDENTITY
        if is_untyped(subject.type):
            first, subject = with_default_type(subject)
        if isinstance(first, Refusal):
            return NO_CONVERSION
        # One from exactly the value's type wins. Failing that, one ranked conversion may lead to another's source.
        exact = [conversion for conversion in conversions if conversion.source is subject.type]
        answers = [(each, ranked(subject, each.source)) for each in (exact if exact or exact_source else conversions)]
        candidates = [(conversion, answer) for conversion, answer in answers if isinstance(answer, Plan)]
        if not candidates:
            return NO_CONVERSION
        if len(candidates) > 1:
            sources = " and ".join(f"`{conversion.source}`" for conversion, _ in candidates[:2])
            return Refusal(Reason.AMBIGUOUS, f"the user-defined conversions from {sources} both apply")
        conversion, lead = candidates[0]
        result = conversion.function.result
        steps = (*first.steps, *lead.steps, Step(Op.CALL, conversion.source, result, function=conversion.function))
        if not conversion.can_fail:
            return Plan(steps, "user-defined conversion")
        if not mode.can_fail:
            return Refusal(Reason.MAY_FAIL, "its user-defined conversion can fail")
        return Plan((*steps, Step(Op.UNWRAP, result, target, mode)), "user-defined conversion")


def is_lane_source(type_: Type) -> bool:
    return is_untyped(type_) or type_ is NULL or is_numeric(underlying(type_)) or isinstance(type_, Pointer)


def lifted(content: Answer, source: Optional, target: Optional) -> Answer:
    if isinstance(content, Refusal):
        return content
    step = Step(Op.LIFT, source, target, inner=content.steps)
    return Plan((step,), f"lifted over an optional: {content.rule}", LATE_RANK + content.rank)


def lane_by_lane(lane: Answer, length: int) -> Answer:
    """A plan for one lane, applied to all of them."""
    if isinstance(lane, Refusal):
        return lane
    steps = tuple(
        step._replace(source=vector_of(step.source, length), target=vector_of(step.target, length))
        for step in lane.steps
    )
    return Plan(steps, f"lane by lane: {lane.rule}", LATE_RANK + lane.rank)
