"""Chooses the steps of a cast. A plan for `as?` or `@exact` ends at the target; the optional is its outcome."""

from __future__ import annotations

from sprue.conversions import functions, memory, numeric, references, tags, unions
from sprue.conversions.fold import Failed, fold
from sprue.conversions.implicit import ImplicitPlanner, is_lane_source, lane_by_lane, lifted, with_default_type
from sprue.conversions.modes import Mode
from sprue.conversions.plan import (
    IDENTITY,
    NO_CONVERSION,
    Answer,
    Op,
    Plan,
    Reason,
    Refusal,
    Step,
    Subject,
    followed_by,
    is_settled,
    preceded_by,
    refuse,
    single,
)
from sprue.types.composite import Optional, Pointer, Vector, lane_of
from sprue.types.declared import Distinct, Union, underlying
from sprue.types.layout import Trait, has_trait, size_of
from sprue.types.scalars import (
    ANY,
    BOOL,
    NULL,
    SIZE,
    STR,
    UINT,
    UNTYPED_FLOAT,
    UNTYPED_INT,
    BigIntType,
    FloatType,
    Integer,
    Number,
    Type,
    is_numeric,
    is_untyped,
)

_NUMBER_ONLY_MODES = (Mode.WRAP, Mode.SATURATE, Mode.EXACT, Mode.ROUND)


def step_can_fail(step: Step) -> bool:
    """Whether a run-time value could fail this step."""
    if step.op is Op.LIFT:
        return any(map(step_can_fail, step.inner))
    if step.op is not Op.NUMERIC or not step.mode.can_fail:
        return step.mode.can_fail
    source, target = lane_of(step.source), lane_of(step.target)
    if step.mode is Mode.EXACT:
        return not numeric.is_always_exact(source, target)
    return numeric.can_overflow(source, target)


def _between_numbers(subject: Subject, target: Type, mode: Mode) -> Answer:
    source = subject.type
    is_float = source is UNTYPED_FLOAT or isinstance(source, FloatType)
    if mode is Mode.WRAP and (is_float or source is BOOL or not isinstance(target, Integer)):
        return refuse("`@wrap` converts an integer to an integer")
    if isinstance(target, BigIntType) and not mode.can_fail:
        is_signed = source is UNTYPED_INT or (isinstance(source, Integer) and source.signed)
        may_not_fit = is_float or (target is UINT and is_signed and mode is not Mode.SATURATE)
        constant = subject.constant
        if may_not_fit and (constant is None or numeric.convert_number(source, constant, target, Mode.EXACT) is None):
            is_finite = isinstance(source, FloatType) and not source.format.has_nans
            stranger = "a negative" if not is_float else "NaN or infinity"
            cause = "a float enters it only by a checked cast" if is_finite else f"no `{target}` stands for {stranger}"
            return Refusal(Reason.MAY_FAIL, cause)
    return single("numeric cast", Op.NUMERIC, source, target, Mode.AS if mode is Mode.ROUND else mode)


def _bitcast(source: Type, target: Type) -> Answer:
    for type_ in (source, target):
        if has_trait(type_, Trait.COUNTED):
            return refuse(f"`{type_}` is not plain data")
    if size_of(source) != size_of(target):
        return refuse(f"their sizes differ, {size_of(source)} and {size_of(target)} bytes")
    if source is not target and has_trait(source, Trait.PADDED):
        return refuse(f"`{source}` has padding, whose bits are not defined")
    if source is not target and has_trait(target, Trait.RESTRICTED):
        return refuse(f"some bit patterns are no `{target}`")
    return single("same bits", Op.REINTERPRET, source, target)


class Planner(ImplicitPlanner):
    def cast(self, subject: Subject, target: Type, mode: Mode) -> Answer:
        answer = self._cast(subject, target, mode)
        return answer if is_settled(answer) else self.last_resort()._cast(subject, target, mode)

    def _cast(self, subject: Subject, target: Type, mode: Mode) -> Answer:
        source = subject.type
        # `@bitcast` asks only about the bytes.
        if mode is Mode.BITCAST:
            return _bitcast(source, target)
        # A type casts to itself, but a form for numbers takes nothing else.
        if source is target and (mode not in _NUMBER_ONLY_MODES):
            return IDENTITY
        # Between numbers the form decides, and a constant is cast from its exact value.
        if (is_numeric(source) or is_untyped(source)) and is_numeric(target):
            return _between_numbers(subject, target, mode)
        # A form for numbers reaches them in distinct types and vectors, and runs no user-defined conversion.
        if mode in _NUMBER_ONLY_MODES:
            return self._looking_through(subject, target, mode)
        # A user-defined conversion between exactly these types replaces the built-in cast.
        exact = self.user_defined(subject, target, mode, exact_source=True)
        if is_settled(exact):
            return exact
        # `x as ?T` is refused where `x as! T` could trap, even if it would convert implicitly.
        if mode is Mode.AS and self._is_likely_slip(subject, target):
            return Refusal(Reason.MAY_FAIL, "a value that does not fit would not become `none`")
        # A cast performs every implicit conversion. One that is user-defined comes next, but beats the rule that
        # lets a constant into a distinct type, so that a constant casts as a variable does.
        implicit = self.implicit(subject, target)
        is_constant_rule = isinstance(target, Distinct) and subject.constant is not None
        if isinstance(implicit, Refusal) or is_constant_rule:
            user = self.user_defined(subject, target, mode)
            implicit = user if is_settled(user) else implicit
        if isinstance(implicit, Plan):
            return implicit.in_mode(mode)
        # No built-in cast hides an ambiguity, or a user-defined conversion that needs a checked form.
        if implicit.reason in (Reason.AMBIGUOUS, Reason.MAY_FAIL):
            return implicit
        built_in = self._built_in(subject, target, mode)
        return implicit if built_in == NO_CONVERSION else built_in

    def _built_in(self, subject: Subject, target: Type, mode: Mode) -> Answer:
        source = subject.type
        # A union yields a member whole, even an optional or a distinct one. Only a checked form takes an `any` out.
        if isinstance(source, Union) and target is ANY and not mode.can_fail:
            return NO_CONVERSION  # the last resort boxes it
        if isinstance(source, Union) and target in unions.nested_members(source):
            plan = single("union to member", Op.EXTRACT, source, target, mode)
            return plan if mode.can_fail else Refusal(Reason.MAY_FAIL, "it may hold another member")
        # So does `any`, as a last resort, whatever was boxed in it.
        if source is ANY and self.is_last_resort:
            return references.downcast(source, target, mode)
        # Optionals come off before distinct wrappers do.
        if isinstance(source, Optional) or isinstance(target, Optional):
            return self._with_optional(subject, target, mode)
        # A distinct type with interfaces of its own is a run-time type, and is not mistaken for its base.
        if references.is_erased(source) and isinstance(target, Distinct) and target.interfaces:
            return references.explicit(source, target, mode)
        if isinstance(source, Distinct) and source.interfaces and target is ANY:
            return NO_CONVERSION
        # Any other casts as its base does, and a vector as its lanes do. An array or a slice may still fill a vector.
        if isinstance(source, Distinct) or isinstance(target, Distinct | Vector):
            through = self._looking_through(subject, target, mode)
            if is_settled(through) or not isinstance(target, Vector) or isinstance(source, Vector):
                return through
        if source is STR and isinstance(target, Number):
            plan = single("parsing", Op.PARSE, source, target, mode)
            return plan if mode.can_fail else Refusal(Reason.MAY_FAIL, "the text may not be a number")
        # An integer constant is an address if it fits `size`, and `null` casts as a `*void`.
        if source is UNTYPED_INT and isinstance(target, Pointer):
            return Plan((Step(Op.NUMERIC, source, SIZE, Mode.CHECKED), Step(Op.FROM_ADDRESS, SIZE, target)), "address")
        if source is NULL:
            first, typed = with_default_type(subject)
            assert isinstance(first, Plan)
            return preceded_by(self._cast(typed, target, mode), *first.steps)
        # No two of these families have a plan for one pair, so their order only picks the cause of a refusal.
        for answer in (
            tags.explicit(subject, target, mode),
            memory.explicit(subject, target, mode),
            references.explicit(source, target, mode),
            functions.explicit(source, target),
        ):
            if answer != NO_CONVERSION:
                return answer
        return NO_CONVERSION

    def _looking_through(self, subject: Subject, target: Type, mode: Mode) -> Answer:
        """Casts of the base of a distinct type, and of the lanes of a vector."""
        source = subject.type
        # The source's wrappers come off before the target's.
        if isinstance(source, Distinct):
            # Between two distinct types, a user-defined conversion of a base applies only if nothing built in does.
            unwrapped = subject._replace(type=source.base)
            prefers_built_in = bool(self.declared) and isinstance(target, Distinct)
            base = self._only_built_in()._cast(unwrapped, target, mode) if prefers_built_in else NO_CONVERSION
            base = base if is_settled(base) else self._cast(unwrapped, target, mode)
            return _named(preceded_by(base, Step(Op.RETYPE, source, source.base)), "distinct type and its base")
        if isinstance(target, Distinct):
            base = self._cast(subject, target.base, mode)
            return _named(followed_by(base, Step(Op.RETYPE, target.base, target)), "distinct type and its base")
        if isinstance(source, Vector) and isinstance(target, Vector):
            if source.length != target.length:
                return refuse("the lengths differ")
            return lane_by_lane(
                self._only_built_in()._cast(Subject(source.element), target.element, mode), source.length
            )
        if isinstance(target, Vector) and is_lane_source(source):
            lane = self._cast(subject, target.element, mode)
            return _named(followed_by(lane, Step(Op.SPLAT, target.element, target)), "splat")
        return refuse(f"`{mode.value}` converts numbers") if mode in _NUMBER_ONLY_MODES else NO_CONVERSION

    def _with_optional(self, subject: Subject, target: Type, mode: Mode) -> Answer:
        source = subject.type
        if not isinstance(source, Optional):
            assert isinstance(target, Optional)
            return followed_by(self._cast(subject, target.element, mode), Step(Op.SOME, target.element, target))
        # Between optionals `none` stays `none`, in every form.
        if isinstance(target, Optional) and source.element is not target:
            return lifted(self._cast(Subject(source.element), target.element, mode), source, target)
        if isinstance(target, Distinct) and isinstance(target.base, Optional):
            return self._looking_through(subject, target, mode)
        # Otherwise the content is needed, so the cast must be a checked one.
        content = self._cast(Subject(source.element), target, mode)
        if isinstance(content, Plan) and not mode.can_fail:
            return Refusal(Reason.MAY_FAIL, "it may be `none`")
        return _named(preceded_by(content, Step(Op.UNWRAP, source, source.element, mode)), "optional to its content")

    def _is_likely_slip(self, subject: Subject, target: Type) -> bool:
        """Whether `x as ?T` was probably meant as `x as? T`."""
        if not isinstance(target, Optional) or isinstance(underlying(subject.type), Optional):
            return False
        checked = self._cast(subject, target.element, Mode.CHECKED)
        if isinstance(checked, Refusal):
            return False
        try:
            rest = checked.steps if subject.constant is None else fold(checked.steps, subject.constant)[1]
        except Failed:
            return True
        return any(map(step_can_fail, rest))


def _named(answer: Answer, rule: str) -> Answer:
    return answer._replace(rule=rule) if isinstance(answer, Plan) else answer
