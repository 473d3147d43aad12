"""Tells a debugger where each variable is.

A value in a register is also stored in a slot of its own. If the code is optimised, LLVM drops that slot and follows
the value instead.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sprue.check import typed
from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.locations import DebugScope, Location, Locations, quoted
from sprue.lower import representation as rep
from sprue.lower.debugging.scopes import FunctionScopes
from sprue.lower.debugging.types import DebugTypes
from sprue.types.constants import Constant
from sprue.types.declared import underlying
from sprue.types.layout import WORD, layout_of
from sprue.types.scalars import SCALARS, Type

_DEEPEST = 200  # blocks, since LLVM recurses on them. Past that, a variable is seen before it is declared


class VariableDescriber:
    """For one module."""

    def __init__(
        self, locations: Locations, program: typed.Program, constant: Callable[[Builder, Type, Constant], Value]
    ) -> None:
        self.locations = locations
        self.types = DebugTypes(locations.module, program)
        self.constant = constant
        self.locals: dict[str, list[str]] = {}  # by their function's list, which keeps any that are optimised out

    def scopes(self, builder: Builder, function: typed.Function) -> FunctionScopes:
        return _VariableScopes(self, builder, function)

    def declaration(self, variable: typed.Variable, scope: str, type_: str) -> str:
        source = variable.span.source
        place = f"file: {self.locations.file(source)}, line: {source.position(variable.span.start)[0]}"
        return f"name: {quoted(variable.name)}, scope: {scope}, {place}, type: {type_}"

    def finish(self, global_symbols: Mapping[typed.Variable, str]) -> None:
        module, nodes = self.locations.module, []
        variables = {ir.address_of(symbol).text: variable for variable, symbol in global_symbols.items()}
        for index, line in enumerate(module.globals):
            if variable := variables.get(line.partition(" = ")[0]):
                declared = self.declaration(variable, self.locations.unit, self.types.of_variable(variable.type))
                node = module.metadata(f"distinct !DIGlobalVariable({declared}, isLocal: true, isDefinition: true)")
                nodes.append(module.metadata(f"!DIGlobalVariableExpression(var: {node}, expr: !DIExpression())"))
                module.globals[index] += f", !dbg {nodes[-1]}"
        for name, members in self.locals.items():
            module.define_metadata(name, f"!{{{', '.join(members)}}}")
        self.locations.define_unit(nodes)
        self.types.define_all()


class _VariableScopes(FunctionScopes):
    def __init__(self, describer: VariableDescriber, builder: Builder, function: typed.Function) -> None:
        self._describer = describer
        self._depths: dict[str, int] = {}
        self._slots: dict[ops.Binding, Value | None] = {}  # None if the variable's own memory is declared
        super().__init__(describer.locations, builder, function)
        builder.known_parts = {}  # LLVM would lose a part that only the debugger takes

    def signature(self, function: typed.Function) -> str:
        return self._describer.types.signature(function.result, function.parameter_types)

    def bind(self, binding: ops.Binding, outer: DebugScope) -> DebugScope:
        """Each variable opens a block, so that it is seen only once it has a value, and hides any older one."""
        scope, depth = outer, self._depths.get(outer.node, 0)
        if binding.variable.role != "parameter" and depth < _DEEPEST:
            scope = self.locations.block(outer)
            self._depths[scope.node] = depth + 1
        if (constant := binding.constant) and underlying(constant.type) in SCALARS:
            value = self._describer.constant(self.builder, constant.type, constant.value)
            self._store(binding, scope, constant.type, value, None)
        return scope

    def reveal(self, holder: ops.Temp | ops.Local, value: Value, before: int | None = None) -> None:
        """`value` is a local's address, or a temporary's value. It is there before that line, or else from here on."""
        is_address = isinstance(holder, ops.Local) or ops.is_in_memory(holder.type)
        for binding in holder.bindings:
            scope = self.scope(binding)
            type_ = binding.variable.type if isinstance(holder, ops.Local) else holder.type  # a string may be unmade
            if not is_address:
                self._store(binding, scope, type_, value, before)
                continue
            offset = [f"DW_OP_plus_uconst, {binding.offset}"] * bool(binding.offset)
            if binding not in self._slots and self.builder.is_alloca(value) and not offset:
                self._declare(binding, scope, type_, value, [])
                self._slots[binding] = None
            elif binding not in self._slots:
                pointer = self._slots[binding] = self._new_slot(WORD, WORD)
                self._declare(binding, scope, type_, pointer, ["DW_OP_deref", *offset])
            if slot := self._slots[binding]:
                with self.builder.aside(before):
                    self.builder.store(value, slot)

    def _new_slot(self, size: int, alignment: int) -> Value:
        self.slot_bytes += size + 2 * WORD  # and what its store may spill
        return self.builder.alloca(size, alignment)

    def _store(self, binding: ops.Binding, scope: DebugScope, type_: Type, value: Value, before: int | None) -> None:
        if value.type is ir.VOID:
            return
        if not (slot := self._slots.get(binding)):
            slot = self._slots[binding] = self._new_slot(layout_of(type_).size, layout_of(type_).alignment)
            self._declare(binding, scope, type_, slot, [])
        with self.builder.aside(before):
            if before == 0 and isinstance(value.type, ir.Pair) and self.builder.known_parts is not None:
                self.builder.known_parts[value] = self.builder.part(value, 0), self.builder.part(value, 1)
            rep.store(self.builder, value, slot, type_)

    def _declare(self, binding: ops.Binding, scope: DebugScope, type_: Type, slot: Value, steps: list[str]) -> None:
        describer, variable = self._describer, binding.variable
        described = describer.types.of(type_) if self.locations.is_optimised else describer.types.of_variable(type_)
        declared = describer.declaration(variable, scope.node, described)
        if variable.role == "parameter":
            declared += f", arg: {_position(binding)}"
        node = self.locations.module.metadata(f"!DILocalVariable({declared})")
        describer.locals.setdefault(scope.variables, []).append(node)
        with self.builder.aside(0):
            self.builder.do(f"#dbg_declare({slot}, {node}, !DIExpression({', '.join(steps)}), {Location(scope)})")


def _position(parameter: ops.Binding) -> int:
    """From 1. A function binds its parameters first."""
    count, scope = 1, parameter.outer
    while isinstance(scope, ops.Binding):
        count, scope = count + 1, scope.outer
    return count
