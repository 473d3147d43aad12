"""A function that is written from flow, and where its temporaries and locals are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.flow import ops
from sprue.flow.pipeline import Flow
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.llvm.machine import Machine
from sprue.lower import representation as rep
from sprue.lower.debugging.scopes import FunctionScopes
from sprue.lower.units import library
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import Unit
from sprue.types.composite import Optional
from sprue.types.constants import Constant
from sprue.types.declared import Field, Struct, Union, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import Type

_LARGEST_VARIANT_IMAGE = 1024


class SharedLocals(NamedTuple):
    """The record that a function and its pieces share."""

    address: Value
    offsets: dict[ops.Local, int]


def _is_large_variant(type_: Type) -> bool:
    """Such a constant is built where it is needed, since its image would be mostly padding."""
    is_variant = isinstance(underlying(type_), Optional | Union) and ops.is_in_memory(type_)
    return is_variant and size_of(type_) > _LARGEST_VARIANT_IMAGE


class Body(Frame):
    def __init__(
        self, unit: Unit, callee: ir.Callee, flow: Flow, linkage: str = "internal", machine: Machine | None = None
    ) -> None:
        super().__init__(unit, callee, flow.function.variant.function, linkage, machine)
        self.flow = flow
        self.temps: dict[ops.Temp, Value] = {}
        self.locals: dict[ops.Local, Value] = {}  # their addresses
        self.shared = SharedLocals(ir.NULL, {})
        self.labels: dict[ops.Block, str] = {}
        self.appends = 0  # so far
        self.scopes: FunctionScopes | None = None
        function = flow.function.variant.function
        self.is_runtime = library.name_of(function) is not None
        if unit.variable_describer and not self.is_runtime:
            self.scopes = unit.variable_describer.scopes(self.builder, function)
        elif unit.locations and not self.is_runtime:
            self.scopes = FunctionScopes(unit.locations, self.builder, function)

    def locate(self, operation: ops.Operation, is_closing: bool = False) -> None:
        """Say that the next instructions are the operation's; or, if it `is_closing`, the jumps that end it."""
        self.builder.locate(operation.origin)
        if self.scopes:
            self.scopes.locate(operation, is_closing)

    def define(self, temp: ops.Temp, value: Value, is_argument: bool = False) -> None:
        self.temps[temp] = value
        if temp.bindings and self.scopes:
            self.scopes.reveal(temp, value, 0 if is_argument else None)

    def close(self, operations: list[ops.Operation]) -> None:
        """After the last of its operations, and before it returns."""
        if not self.scopes:
            return
        if self.unit.variable_describer:
            from sprue.flow.passes.splitting import named_locals

            for local in (each for each in named_locals(operations) if each.bindings):
                with self.builder.aside(1):  # the prologue makes the large ones
                    address = self.address(local)
                self.scopes.reveal(local, address, 1)
        self.scopes.locate_return()
        self.stack_bytes += self.scopes.slot_bytes * self.unit.options.is_as_written

    def share(self, shared: Sequence[ops.Local]) -> None:
        record = Struct("shared")
        record.fields = [Field(each.name, each.type) for each in shared]
        self.shared = SharedLocals(self.slot(record), dict(zip(shared, layout_of(record).offsets, strict=True)))

    def address(self, local: ops.Local) -> Value:
        if local not in self.locals:
            if local in self.shared.offsets:
                return self.builder.offset(self.shared.address, self.shared.offsets[local])
            self.locals[local] = self.slot(local.type)
        return self.locals[local]

    def value(self, operand: ops.Operand) -> Value:
        if isinstance(operand, ops.Temp):
            return self.temps[operand]
        if not _is_large_variant(operand.type):
            return self.unit.data.constant(self.builder, operand.type, operand.value)
        self._store_constant(operand.value, slot := self.slot(operand.type), operand.type)
        return slot

    def values(self, operation: ops.Operation) -> list[Value]:
        return [self.value(each) for each in operation.operands]

    def store(self, operand: ops.Operand, address: Value) -> None:
        if isinstance(operand, ops.Temp):
            rep.store(self.builder, self.temps[operand], address, operand.type)
        else:
            self._store_constant(operand.value, address, operand.type)

    def _store_constant(self, value: Constant, address: Value, type_: Type) -> None:
        builder, type_ = self.builder, underlying(type_)
        if not _is_large_variant(type_):
            rep.store(builder, self.unit.data.constant(builder, type_, value), address, type_)
        elif isinstance(type_, Union):
            rep.set_tag(builder, address, type_, value[0])
            self._store_constant(value[1], address, type_.members[value[0]])
        else:
            assert isinstance(type_, Optional)
            rep.mark_present(builder, address, type_, ir.TRUE if value else ir.FALSE)
            for content in value:
                self._store_constant(content, address, type_.element)
