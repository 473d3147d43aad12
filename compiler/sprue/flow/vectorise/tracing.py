"""Walks one pass of a loop, and sorts its values into fixed ones, sums of carried variables, and the rest."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple, NoReturn

from sprue.conversions.modes import Mode
from sprue.flow import ops, walk
from sprue.flow.ops import Operand, Operation, Place
from sprue.flow.vectorise import forms
from sprue.flow.vectorise.forms import Carried, Form, Quotient
from sprue.flow.vectorise.operations import pure_detail, why_not_lane_wise, word_integer
from sprue.flow.vectorise.parts import fixed_part, lane_type, parts_of
from sprue.flow.vectorise.shape import InValue, Obstacle, OneSided, Role, Skip
from sprue.primitives.records import Special
from sprue.types.scalars import SIZE, IntType, Type

State = dict[Hashable, Operand | None]  # what each scalar that the pass has written holds; None if paths differ
_MOST_WALKS = 3


class ElementUse(NamedTuple):
    """A read or write at an index that changes, or a push."""

    operation: Operation
    element: ops.Element
    type: Type
    offset: int  # in the element


def guard(origin: ops.Origin, condition: Operand, side: bool) -> ops.If:
    """For the prelude: no chunk runs unless the condition has this value."""
    trap: list[Operation] = [ops.Trap(origin, None, (), ())]
    return ops.If(origin, None, [condition], *(([], trap) if side else (trap, [])))


class Trace:
    def __init__(self, loop: ops.Loop, carried: set[Hashable] | None) -> None:
        self.inside = list(walk.operations(loop.body))
        self.defined = {result for each in self.inside for result in walk.results(each)}
        self.own = {  # the locals that belong to a pass
            walk.root(each.place)
            for each in self.inside
            if isinstance(each, ops.Zero) or (isinstance(each, ops.Write) and not each.replaces)
        }
        self.forms: dict[ops.Temp, Form] = {}
        self.roles: dict[Operation, Role] = {}
        self.known: list[Operation] = []  # how to find each value that has a form, for the first pass
        self.dividends: set[ops.Temp] = set()
        self.conditional: set[Operation] = set()  # those that not every pass reaches
        self.fixed_branches: set[ops.If] = set()
        self.lane_wise: list[Operation] = []
        self.accesses: list[ElementUse] = []
        self.endings: list[Operation] = []  # the traps and exits that no one-sided test stands for
        self.pushes: list[ElementUse] = []
        self.addresses: dict[Operation, ops.Address] = {}  # by the read that stands for each one's bounds check
        self._pointees: dict[Operand, Place] = {}  # what each address that changes leads to
        self.tests: list[tuple[ops.If, bool]] = []  # those that every pass makes, and the side that stays
        self.cells: dict[Hashable, Place] = {}
        self.cell_uses: dict[Hashable, list[ops.Read | ops.Write]] = {}
        assigned = (self.key(each.place) for each in self.inside if isinstance(each, ops.Write))
        self.carried = {key for key in assigned if key is not None} if carried is None else carried
        self._comparisons: dict[Operand, ops.Compare] = {}  # of values that have forms
        self._arrivals: dict[ops.Block, list[State]] = {}
        self._depth = 0
        self._may_have_left = False  # by a test that the prelude cannot make
        self.end: State | None = None

    def stop(self, operation: Operation, cause: str) -> NoReturn:
        raise Obstacle(operation.origin.span, cause)

    def form(self, value: Operand) -> Form | None:
        if isinstance(value, ops.Temp):
            return self.forms.get(value) if value in self.defined else forms.atom(value)
        if integer := word_integer(value.type):
            return Form(frozenset(), forms.signed(value.value, integer))
        return forms.atom((value.type, value.value if isinstance(value.value, int) else id(value.value)))

    def is_fixed(self, value: Operand) -> bool:
        return (form := self.form(value)) is not None and form.is_fixed

    def key(self, place: Place) -> Hashable | None:
        """Equal for places that are the same, and the same in every pass; None for one that is not."""
        parts: Sequence[Place]
        match place:
            case ops.Temp() | ops.Const():
                return (place.type, self.form(place)) if self.is_fixed(place) else None
            case ops.Local():
                return None if place in self.own else place
            case ops.Global():
                return place.variable
            case ops.Field():
                parts = [place.owner]
            case ops.Element():
                parts = [place.sequence, place.index]
            case ops.Pointee():
                parts = [place.pointer]
            case ops.Anchor():
                parts = [place.items, place.index, place.offset]
        keys = [self.key(each) for each in parts]
        return (
            None if None in keys else (type(place).__name__, place.index if isinstance(place, ops.Field) else 0, *keys)
        )

    # Control

    def _leaves(self, body: Sequence[Operation]) -> bool:
        """Whether it can only trap or leave the loop. It may then hold anything, since no chunk runs it."""
        if not (body and isinstance(body[-1], ops.Ending)):
            return False
        return not any(isinstance(each, ops.Exit) and each.target in self._arrivals for each in walk.operations(body))

    def _join(self, states: Sequence[State | None]) -> State | None:
        reached = [state for state in states if state is not None]
        if len(reached) < 2:
            return reached[0] if reached else None
        joined: State = {}
        for key in {key for state in reached for key in state}:
            first, *others = [state.get(key) for state in reached]
            form = first and self.form(first)
            agree = all(
                each is first or (each and form and not form.widened and self.form(each) == form) for each in others
            )
            joined[key] = first if agree else None
        return joined

    def run(self, body: Sequence[Operation], state: State | None) -> State | None:
        for operation in body:
            if state is None:
                break
            if self._is_conditional():
                self.conditional.add(operation)
            match operation:
                case ops.If():
                    state = self._branch(operation, state)
                case ops.Block():
                    self._arrivals[operation] = []
                    state = self._join([self.run(operation.body, state), *self._arrivals.pop(operation)])
                case ops.Exit(target=target) if target in self._arrivals:
                    self._arrivals[target].append(state)
                    state = None
                case ops.Exit() | ops.Trap() | ops.FailedCast() | ops.Unreachable():
                    self.endings.append(operation)
                    self._may_have_left, state = True, None
                case ops.Read() | ops.Take() | ops.Write() | ops.Zero():
                    self._access(operation, state)
                case _:
                    self._compute(operation)
        return state

    def _is_conditional(self) -> bool:
        return self._depth > 0 or any(self._arrivals.values())

    def _branch(self, operation: ops.If, state: State) -> State | None:
        for side, stays, other in (
            (True, operation.then, operation.otherwise),
            (False, operation.otherwise, operation.then),
        ):
            if self._leaves(other):
                self.roles[operation] = OneSided(side, is_certain=False)
                self._note_test(operation, side)
                return self.run(stays, state)
        if self.is_fixed(operation.operands[0]):
            self.fixed_branches.add(operation)
        self._depth += 1
        sides = [self.run(operation.then, dict(state)), self.run(operation.otherwise, state)]
        self._depth -= 1
        return self._join(sides)

    def _note_test(self, operation: ops.If, side: bool) -> None:
        if self._is_conditional():
            self._may_have_left = True
            return
        self.tests.append((operation, side))
        (condition,) = operation.operands
        if self.form(condition) or condition in self._comparisons:
            self.known += [self._comparisons[condition]] if condition in self._comparisons else []
            self.known.append(guard(operation.origin, condition, side))
        else:
            self._may_have_left = True

    def _check_readable(self, operation: Operation, place: Place) -> None:
        """The prelude reads early. A raw pointer need only be good where the program would use it."""
        root = walk.root(place)
        if isinstance(root, ops.Pointee) and not root.is_receiver and (self._may_have_left or self._is_conditional()):
            self.stop(operation, "only some passes follow this pointer")

    # Values

    def _define(self, operation: Operation, form: Form, recipe: Operation | None = None) -> None:
        for index, result in enumerate(walk.results(operation)):
            self.forms[result] = forms.atom((form, "fits")) if index else form
        self.known.append(recipe or operation)
        if form.is_fixed:
            self.roles[operation] = Skip()

    def _alias(self, operation: ops.Computation, value: Operand | None) -> bool:
        """Whether the result is a fixed value under another name."""
        form = self.form(value) if value else None
        if value and form:
            self._define(operation, form, ops.Read(operation.origin, operation.result, (), value))
        return form is not None and form.is_fixed

    def _require_parts(self, operation: Operation, type_: Type) -> None:
        if parts_of(type_) is None:
            self.stop(operation, f"a vector cannot hold `{type_}`")

    def _fixed_part(self, place: Place) -> tuple[Place, int]:
        holder, offset = fixed_part(place)
        if isinstance(holder, ops.Pointee) and holder.pointer in self._pointees:
            holder, outer_offset = self._fixed_part(self._pointees[holder.pointer])
            return holder, outer_offset + offset
        return holder, offset

    def _push(self, operation: ops.Builtin) -> None:
        items, item = operation.operands
        if not self.is_fixed(items):
            self.stop(operation, "the passes do not all push to the same list")
        self._require_parts(operation, item.type)
        end = ops.Element(item.type, items, ops.Const(operation.origin.span, SIZE, 0), None)
        self.pushes.append(ElementUse(operation, end, item.type, 0))

    def _access(self, operation: ops.Read | ops.Take | ops.Write | ops.Zero, state: State) -> None:
        holder, offset = self._fixed_part(operation.place)
        key = self.key(operation.place)
        self._check_readable(operation, holder)
        if isinstance(operation, ops.Read | ops.Write) and key is not None:
            self._in_cell(operation, key, state)
        elif isinstance(holder, ops.Local | ops.Temp) and (holder in self.own or holder in self.defined):
            self._in_value(operation, holder, offset, state)
        elif (
            isinstance(operation, ops.Read | ops.Write)
            and isinstance(holder, ops.Element)
            and self.key(holder.sequence)
        ):
            self._require_parts(operation, operation.place.type)
            self.accesses.append(ElementUse(operation, holder, operation.place.type, offset))
        else:
            self.stop(operation, "this is not an element of one sequence that stays the same throughout")

    def _in_value(
        self, operation: ops.Read | ops.Take | ops.Write | ops.Zero, holder: Place, offset: int, state: State
    ) -> None:
        is_whole = holder.type is operation.place.type and not ops.is_in_memory(holder.type)
        if isinstance(operation, ops.Computation):
            if is_whole and self._alias(operation, holder if isinstance(holder, ops.Temp) else state.get(holder)):
                return
        else:
            value = state[holder] = operation.operands[0] if is_whole and operation.operands else None
            if value and self.is_fixed(value) and parts_of(holder.type) is None:
                self.roles[operation] = Skip()
                return
        self._require_parts(operation, holder.type)
        self.roles[operation] = InValue(holder, offset)

    def _in_cell(self, operation: ops.Read | ops.Write, key: Hashable, state: State) -> None:
        self.cells.setdefault(key, operation.place)
        self.cell_uses.setdefault(key, []).append(operation)
        if isinstance(operation, ops.Write):
            if not lane_type(operation.place.type) or not operation.replaces:
                self.stop(operation, f"each pass changes the same `{operation.place.type}`")
            state[key] = operation.operands[0]
        elif key in state:
            self._alias(operation, state[key])
            self.roles.pop(operation, None)
        else:
            self._define(operation, forms.atom(Carried(key) if key in self.carried else key))

    def _quotient(self, operation: ops.Arithmetic, type_: IntType, operands: list[Form]) -> Form | None:
        dividend, divisor = operation.operands[0], forms.divisor(operation.operator, type_, operands[-1])
        if divisor is None or operands[0].is_fixed:
            return None
        assert isinstance(dividend, ops.Temp)
        self.dividends.add(dividend)
        return forms.atom(Quotient(operands[0], divisor))._replace(widened=operands[0].widened | {dividend})

    def _sum(self, operation: Operation, operands: list[Form]) -> Form | None:
        type_ = operation.result and word_integer(operation.result.type)
        if type_ and isinstance(operation, ops.Arithmetic):
            return forms.of_arithmetic(operation.operator, type_, operands) or self._quotient(
                operation, type_, operands
            )
        if not (type_ and isinstance(operation, ops.Convert) and (source := word_integer(operation.step.source))):
            return None
        (value,), (form,) = operation.operands, operands
        if operation.step.mode is Mode.SATURATE or operation.fits or (form.is_fixed and form.terms):
            return None
        if not form.terms:
            return Form(form.terms, forms.signed(source.wrap(form.constant), type_))
        assert isinstance(value, ops.Temp)
        kept = forms.weighted_sum(type_, (form, 1))
        return kept._replace(widened=kept.widened | {value}) if type_.bits > source.bits else kept

    def _compute(self, operation: Operation) -> None:
        operands = [form for each in operation.operands if (form := self.form(each))]
        has_forms = len(operands) == len(operation.operands)
        is_fixed = has_forms and all(each.is_fixed for each in operands)
        if isinstance(operation, ops.Drop) or (isinstance(operation, ops.Release) and is_fixed):
            self.roles[operation] = Skip()
        elif isinstance(operation, ops.Copy | ops.Retain) and self._alias(operation, operation.operands[0]):
            pass
        elif isinstance(operation, ops.Address):
            self._address(operation)
        elif isinstance(operation, ops.Builtin) and operation.primitive.implementation is Special.PUSH:
            self._push(operation)
        elif has_forms and (form := self._sum(operation, operands)) and not (form.is_fixed and form.widened):
            self._define(operation, form)
            self.lane_wise += [] if form.is_fixed else [operation]
        elif is_fixed and (detail := pure_detail(operation)) is not None:
            self._define(operation, forms.atom((type(operation), detail, *operands)))
        elif cause := why_not_lane_wise(operation):
            self.stop(operation, cause)
        else:
            for value in (*operation.operands, *walk.results(operation)):
                self._require_parts(operation, value.type)
            self.lane_wise.append(operation)
            if has_forms and isinstance(operation, ops.Compare):
                self._comparisons[operation.result] = operation

    def _address(self, operation: ops.Address) -> None:
        """One that changes is followed back to its place, and so may only be dereferenced."""
        if (key := self.key(operation.place)) is not None:
            self._define(operation, forms.atom((ops.Address, key)))
            return
        if any(operation.result in each.operands for each in self.inside):
            self.stop(operation, "it keeps or passes on an address that changes")
        self.roles[operation], self._pointees[operation.result] = Skip(), operation.place
        if self._fixed_part(operation.place)[0] not in self.own:  # its bounds check still counts
            read = ops.Read(operation.origin, ops.Temp(operation.place.type), (), operation.place)
            self.addresses[read] = operation
            self._access(read, {})


def trace(loop: ops.Loop) -> Trace:
    """Which places the loop carries shows only on the way, so the walk is repeated until it agrees with itself."""
    carried = None
    for _ in range(_MOST_WALKS):
        found = Trace(loop, carried)
        found.end = found.run(loop.body, {})
        carried = {key for key, uses in found.cell_uses.items() if any(isinstance(each, ops.Write) for each in uses)}
        if carried == found.carried:
            return found
    raise Obstacle(loop.origin.span, "what it changes decides where it stores")
