"""Checks a program's declarations, each after those that it needs: types, then methods and conversions, then values.

A generic is checked afresh for each set of type arguments, when that is first used.
"""

from __future__ import annotations

import re
from functools import partial
from typing import cast

from sprue import limits
from sprue.check import typed
from sprue.check.bodies.statements import constant_value, initial_value, report_not_constant
from sprue.check.context import Context
from sprue.check.declarations import c_interface, signatures
from sprue.check.declarations.type_declarations import declare_type
from sprue.check.demands import Demand
from sprue.check.findings import Findings
from sprue.check.namespace import Entity, Lazy, Namespace, Request
from sprue.conversions.plan import Op
from sprue.primitives import registry
from sprue.resolve.file_names import MethodOwner, is_conversion, is_script
from sprue.resolve.symbols import FUNCTIONS, VALUES, Symbol
from sprue.resolve.top_level import TopLevel
from sprue.resolve.uses import resolve_in_library
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Composite
from sprue.types.declared import Class, Implementer, Interface
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import ERROR, Type

Signed = tuple[Context, tree.Function, typed.Function]  # its signature is checked, and its body is not yet


class Declarations:
    """Also fills in the program's statics and its `main`. It stays in use, since bodies call for instances."""

    def __init__(self, namespace: Namespace, findings: Findings, top: TopLevel, program: typed.Program) -> None:
        self.namespace = namespace
        self.findings = findings
        self.top = top
        self.program = program
        self.functions: list[Signed] = []
        self._static_bytes = 0
        self._instances = 0
        self._unshaped: list[tuple[Context, tree.TypeDeclaration, Lazy[Type]]] = []
        self._owners: list[tuple[Context, MethodOwner, Implementer | Interface]] = []  # whose methods are not declared
        self._is_declaring_methods = False
        self._parameter_types: dict[Request, list[Type]] = {}
        self._exports: dict[str, typed.Function] = {}
        namespace.instantiator = self

    def check(self, contexts: dict[tree.File, Context]) -> None:
        items = [(cx.inside(None), file, item) for file, cx in contexts.items() for item in file.items]
        values = []
        for cx, file, item in items:
            if isinstance(item, tree.Function) and item.type_parameters:
                if item.kind == "export" or item.name.text == "main":
                    message = f"`{item.name.text}` is called from outside, so it cannot have type parameters"
                    cx.error(Code.INVALID_DECLARATION, item.span, message, "call a generic function from it")
            elif isinstance(item, tree.TypeDeclaration) and not item.type_parameters:
                self._add_type(cx, cx.index.definitions[item.name], item, item.name.text)
            elif isinstance(item, tree.Function | tree.Variable) and not (is_script(item) or is_conversion(item)):
                values.append((cx, file, item, self._add_value(cx, cx.index.definitions[item.name], item)))
        self._finish_types()
        for file in contexts:
            _excuse_broken_conversions(self.namespace, self.top, file)
        for cx, _, item in items:
            if isinstance(item, tree.Function) and is_conversion(item):
                function = signatures.signature(cx, item)
                signatures.declare_conversion(cx, function, item.is_private)
                self.functions.append((cx, item, function))
        for cx, file, node, lazy in values:
            if isinstance(value := self.namespace.force(lazy, node.span), typed.Function):
                self._check_outside_view(cx, file, value, cast(tree.Function, node))
            first = cx.index.scopes[file].find(node.name.text, VALUES)
            if first and (declared := self.namespace.values.get(first)):
                c_interface.check_repeated(cx, value, declared.result)

    def _add_type(self, cx: Context, key: Symbol | Request, node: tree.TypeDeclaration, name: str) -> None:
        self.namespace.types[key] = declare_type(cx, node, name)
        self._unshaped.append((cx, node, self.namespace.types[key]))

    def _add_value(self, cx: Context, key: Symbol | Request, node: tree.Function | tree.Variable) -> Lazy[Entity]:
        lazy = Lazy(partial(self._value, cx, key, node), f"`{node.name.text}` is defined in terms of itself")
        self.namespace.values[key] = lazy
        return lazy

    def _value(self, cx: Context, key: Symbol | Request, node: tree.Function | tree.Variable) -> Entity:
        if isinstance(node, tree.Function):
            owner = key.owner if isinstance(key, Request) else None
            function = signatures.method_signature(cx, node, owner) if owner else signatures.signature(cx, node)
            function.name = _spelling(key) if isinstance(key, Request) and not owner else function.name
            function.library, function.is_variadic = c_interface.library_of(cx, node), node.is_variadic
            for position, type_ in key.taken if isinstance(key, Request) else ():
                function.parameters[position].type = function.parameter_types[position] = type_
            self.functions.append((cx, node, function))
            return function
        if node.is_extern:
            return c_interface.extern_static(cx, node)
        if node.keyword == "const":
            return constant_value(cx, node)
        type_, value = initial_value(cx, node)
        if not _is_static_initialiser(value):
            report_not_constant(cx, node, value)
        self._static_bytes += size_of(type_)
        if self._static_bytes > limits.TYPE_BYTES:
            raise cx.namespace.past_limit(node.span, f"the statics exceed the limit of {limits.TYPE_BYTES >> 30} GiB")
        variable = typed.Variable(node.name.text, type_, node.name.span, "static", is_global=True)
        self.program.statics.append(typed.Declare(node.span, variable, value))
        return variable

    def _finish_types(self) -> None:
        """Either stage may call for more instances. They join the one that is running, since types may be recursive."""
        if self.namespace.postponed is None:
            self._shape_types()
            while self._owners and not self._is_declaring_methods:
                owners, self._owners, self._is_declaring_methods = self._owners, [], True
                for cx, node, owner in sorted(owners, key=lambda each: _ancestry(each[2])):
                    self.functions += [(cx, *pair) for pair in signatures.declare_methods(cx, node, owner)]
                self._is_declaring_methods = False

    def _shape_types(self) -> None:
        namespace = self.namespace
        namespace.postponed = []
        for cx, node, lazy in self._unshaped:  # which may grow meanwhile
            type_ = namespace.force(lazy, node.span) or ERROR
            if not isinstance(node, tree.Alias):
                namespace.force(namespace.shapes[type_], node.span)
            if isinstance(node, MethodOwner) and isinstance(type_, Implementer | Interface):
                self._owners.append((cx, node, type_))
        postponed, namespace.postponed, self._unshaped = namespace.postponed, None, []
        for validate in postponed:
            validate()

    def _context_for(self, request: Request, at: Span, within: Demand | None) -> Context:
        symbol, namespace = request.symbol, self.namespace
        name = _spelling(request)
        demand = Demand(name, at, within, within.depth + 1 if within else 1)
        self._instances += 1
        for size, limit, what in (
            (demand.depth, limits.INSTANCE_DEPTH, "instances of generics that each need the next"),
            (self._instances, limits.INSTANCES, "instances of generics"),
            (len(name), limits.TYPE_NAME, "characters in the spelling of an instance"),
        ):
            if size > limit:
                raise namespace.past_limit(at, f"`{symbol.name}` goes past the limit of {limit} {what}", within)
        assert symbol.span
        if symbol.span.source.is_library:
            resolve_in_library(symbol)
        index, rules = namespace.setting_of(symbol)
        cx = Context(namespace, index, self.findings, rules, symbol.span.source)
        names, types = [*symbol.type_parameters], [*request.arguments]
        if request.owner in namespace.arguments:
            names += namespace.symbols[request.owner].type_parameters
            types += namespace.arguments[request.owner]
        cx.bindings, cx.demand = dict(zip(map(index.definitions.__getitem__, names), types, strict=True)), demand
        return cx

    def type_for(self, request: Request, at: Span, within: Demand | None) -> Type:
        if request not in self.namespace.types:
            node = cast(tree.TypeDeclaration, request.symbol.declaration)
            self._add_type(self._context_for(request, at, within), request, node, _spelling(request))
            self._finish_types()
        return self.namespace.force(self.namespace.types[request], at) or ERROR

    def value_for(self, request: Request, at: Span, within: Demand | None) -> Entity:
        if request not in self.namespace.values:
            node = cast(tree.Function | tree.Variable, request.symbol.declaration)
            self._add_value(self._context_for(request, at, within), request, node)
        return self.namespace.force(self.namespace.values[request], at) or typed.invalid(at)

    def parameter_types(self, request: Request, at: Span, within: Demand | None) -> list[Type]:
        if request not in self._parameter_types:
            cx, node = self._context_for(request, at, within), cast(tree.Function, request.symbol.declaration)
            self._parameter_types[request] = signatures.signature(cx, node, request.owner).parameter_types
        return self._parameter_types[request]

    def _check_outside_view(self, cx: Context, file: tree.File, function: typed.Function, node: tree.Function) -> None:
        if node.kind != "fn" and not cx.namespace.is_runtime:
            c_interface.check_c_signature(cx, node, function)
        is_named = cx.index.scopes[file].find(function.name, FUNCTIONS) is cx.index.definitions[node.name]
        if (
            node.kind == "export"
            and is_named
            and (first := self._exports.setdefault(function.name, function)) is not function
        ):
            cx.error(Code.DUPLICATE, node.span, f"`{function.name}` is exported twice, at {first.span} and {node.span}")
        if function.name == "main":
            signatures.check_main(cx, function)
            if node.span.source is self.program.span.source and not self.top.is_interactive:
                self.program.main = function


def _spelling(request: Request) -> str:
    owner = f"{request.owner.name.removeprefix('*')}." if request.owner else ""
    is_implied = isinstance(request.owner, Composite)  # the receiver's type has them all
    listed = "" if is_implied or not request.arguments else f"[{', '.join(map(str, request.arguments))}]"
    return owner + request.symbol.name + listed


def _excuse_broken_conversions(namespace: Namespace, top: TopLevel, file: tree.File) -> None:
    """Text that may have declared a conversion leaves incomplete each declared type that it names."""
    for item in file.items:
        if isinstance(item, tree.Broken) and re.search(r"\b(implicit|explicit)\b|\bfn\s*\(", item.span.text):
            symbols = map(top.shared.symbols.get, re.findall(r"\w+", item.span.text))
            types = (namespace.types[symbol].result for symbol in symbols if symbol and symbol in namespace.types)
            namespace.incomplete.update(type_ for type_ in types if type_ in namespace.symbols)


def _is_static_initialiser(value: typed.Expr) -> bool:
    """A constant, or a value that is one but for the lists and the long fills in it, which are made at the start."""
    if isinstance(value, typed.Aggregate):
        needs_code = is_counted(value.type) or not all(isinstance(each, typed.Const) for each in value.items)
        return needs_code and not isinstance(value.type, Class) and all(map(_is_static_initialiser, value.items))
    if isinstance(value, typed.Fill):
        return _is_static_initialiser(value.item)
    if isinstance(value, typed.Builtin):
        return value.primitive is registry.NEW_LIST and all(map(_is_static_initialiser, value.arguments))
    if isinstance(value, typed.Convert):
        only_wraps = all(step.op in (Op.SOME, Op.INJECT, Op.RETYPE) for step in value.steps)
        return only_wraps and _is_static_initialiser(value.operand)
    return isinstance(value, typed.Const | typed.Zero | typed.Invalid)


def _ancestry(type_: Implementer | Interface) -> tuple[bool, int]:
    """Sorts a type after those that it inherits from."""
    if isinstance(type_, Interface):
        return False, len(type_.interfaces)
    return True, len(type_.lineage()) if isinstance(type_, Class) else 0
