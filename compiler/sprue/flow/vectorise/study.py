"""A loop that is being classified: its trace, the shape so far, and questions about its values."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from sprue.flow import ops, walk
from sprue.flow.ops import Operand, Operation, Place
from sprue.flow.vectorise import forms
from sprue.flow.vectorise.forms import Form
from sprue.flow.vectorise.shape import (
    Shape,
)
from sprue.flow.vectorise.tracing import Trace
from sprue.types.declared import underlying
from sprue.types.scalars import IntType

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class Moving(NamedTuple):
    form: Form
    stride: int


class Study:
    def __init__(self, loop: ops.Loop, traced: Trace) -> None:
        self.loop = loop
        self.trace = traced
        self.shape = Shape(list(traced.known), traced.roles)
        self.makers = {result: each for each in traced.inside for result in walk.results(each)}
        self.steps: dict[Hashable, int] = {}  # of the inductions
        self.widened: set[ops.Temp] = set()  # the values that must not wrap
        self.cursors: dict[Operation, Place] = {}  # by the store that each follows

    def moving(self, value: Operand) -> Moving | None:
        """If it steps by a fixed amount."""
        form, type_ = self.trace.form(value), underlying(value.type)
        stride = form and all(map(self._can_keep_from_wrapping, form.widened)) and form.stride(self.steps)
        stride = stride and isinstance(type_, IntType) and forms.signed(stride, type_)
        return Moving(form, stride) if form and stride else None

    def _can_keep_from_wrapping(self, value: ops.Temp) -> bool:
        """Not if its step is unknown, or is itself too large for its type."""
        stride, type_ = self.trace.forms[value].stride(self.steps), underlying(value.type)
        assert isinstance(type_, IntType)
        return stride is not None and stride == forms.signed(stride, type_)

    def users(self, value: ops.Temp | None) -> list[Operation]:
        return [each for each in self.trace.inside for used in walk.inputs(each) if used is value]

    def only_user(self, value: ops.Temp | None) -> Operation | None:
        users = self.users(value)
        return users[0] if len(users) == 1 else None

    def run_together(self, one: Operation, other: Operation) -> bool:
        """Whether a pass that reaches one, and stays in the loop, reaches both."""
        for body in (body for each in (self.loop, *self.trace.inside) for body in walk.bodies(each)):
            if one in body and other in body:
                start, end = sorted(map(body.index, (one, other)))
                between = list(walk.operations(body[start:end]))
                return all(each.target in between for each in between if isinstance(each, ops.Exit))
        return False

    def repeats(self, later: Place, earlier: Place) -> bool:
        """Whether it is the same value or place, perhaps worked out again."""
        match later, earlier:
            case _ if later is earlier:
                return True
            case ops.Const(), ops.Const():
                return later.type is earlier.type and repr(later.value) == repr(earlier.value)
            case ops.Global(), ops.Global():
                return later.variable is earlier.variable
            case ops.Field(), ops.Field():
                return later.index == earlier.index and self.repeats(later.owner, earlier.owner)
            case ops.Element(), ops.Element():
                return self.repeats(later.sequence, earlier.sequence) and self.repeats(later.index, earlier.index)
            case ops.Pointee(), ops.Pointee():
                return self.repeats(later.pointer, earlier.pointer)
            case ops.Temp(), ops.Temp() if later in self.makers and earlier in self.makers:
                return later.type is earlier.type and self._does_the_same(self.makers[later], self.makers[earlier])
        return False

    def _does_the_same(self, later: Operation, earlier: Operation) -> bool:
        if isinstance(later, ops.Read) and isinstance(earlier, ops.Read):
            start, end = sorted(map(self.trace.inside.index, (earlier, later)))
            return self.repeats(later.place, earlier.place) and not any(map(walk.written, self.trace.inside[start:end]))
        if isinstance(later, ops.Convert) and isinstance(earlier, ops.Convert):
            is_alike = later.step == earlier.step
        else:
            is_alike = walk.operator_of(later) is not None and walk.operator_of(later) == walk.operator_of(earlier)
        operands = later.operands, earlier.operands
        return is_alike and len(operands[0]) == len(operands[1]) and all(map(self.repeats, *operands))
