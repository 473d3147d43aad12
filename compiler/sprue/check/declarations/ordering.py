"""Checks a program's declarations, each after those that it needs: types, then methods and conversions, then values."""

from __future__ import annotations

import re
from functools import partial

from sprue import limits
from sprue.check import typed
from sprue.check.bodies.statements import constant_value, initial_value, report_not_constant
from sprue.check.context import Context
from sprue.check.declarations import signatures
from sprue.check.declarations.type_declarations import declare_type
from sprue.check.namespace import Entity, Lazy, Namespace
from sprue.conversions.plan import Op
from sprue.resolve.top_level import MethodOwner, TopLevel, is_conversion, is_script
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.types.declared import Class, Implementer, Interface
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import ERROR, Type

Signed = tuple[Context, tree.Function, typed.Function]  # its signature is checked, and its body is not yet


def check_declarations(
    namespace: Namespace, contexts: dict[tree.File, Context], top: TopLevel, program: typed.Program
) -> list[Signed]:
    """Also fills in the program's statics and its `main`."""
    declarations = _Declarations(top, program)
    for file, cx in contexts.items():
        for item in file.items:
            if not is_script(item):
                declarations.add(cx.inside(None), item)
    declarations.check_types(namespace)
    for file in contexts:
        _excuse_broken_conversions(namespace, top, file)
    declarations.check_conversions()
    declarations.check_values()
    return declarations.functions


class _Declarations:
    def __init__(self, top: TopLevel, program: typed.Program) -> None:
        self.top = top
        self.program = program
        self.static_bytes = 0
        self.types: list[tuple[Context, tree.TypeDeclaration, Lazy[Type]]] = []
        self.values: list[tuple[Context, tree.Function | tree.Variable, Lazy[Entity]]] = []
        self.conversions: list[tuple[Context, tree.Function]] = []
        self.functions: list[Signed] = []

    def add(self, cx: Context, item: tree.Node) -> None:
        if isinstance(item, tree.TypeDeclaration):
            type_ = cx.namespace.types[cx.index.definitions[item.name]] = declare_type(cx, item)
            self.types.append((cx, item, type_))
        elif isinstance(item, tree.Function) and is_conversion(item):
            self.conversions.append((cx, item))
        elif isinstance(item, tree.Function | tree.Variable):
            value = Lazy(partial(self._value, cx, item), f"`{item.name.text}` is defined in terms of itself")
            cx.namespace.values[cx.index.definitions[item.name]] = value
            self.values.append((cx, item, value))
        else:
            assert isinstance(item, tree.Rules | tree.Import | tree.Bench), item

    def _value(self, cx: Context, node: tree.Function | tree.Variable) -> Entity:
        if isinstance(node, tree.Function):
            return signatures.signature(cx, node)
        if node.keyword == "const":
            return constant_value(cx, node)
        type_, value = initial_value(cx, node)
        if not _is_static_initialiser(value):
            report_not_constant(cx, node, value)
        self.static_bytes += size_of(type_)
        if self.static_bytes > limits.TYPE_BYTES:
            raise cx.namespace.past_limit(node.span, f"the statics exceed the limit of {limits.TYPE_BYTES >> 30} GiB")
        variable = typed.Variable(node.name.text, type_, node.name.span, "static", is_global=True)
        self.program.statics.append(typed.Declare(node.span, variable, value))
        return variable

    def check_types(self, namespace: Namespace) -> None:
        namespace.postponed = []
        owners = []
        for cx, node, lazy in self.types:
            type_ = namespace.force(lazy, node.span) or ERROR
            if not isinstance(node, tree.Alias):
                namespace.force(namespace.shapes[type_], node.span)
            if isinstance(node, MethodOwner) and isinstance(type_, Implementer | Interface):
                owners.append((cx, node, type_))
        postponed, namespace.postponed = namespace.postponed, None
        for validate in postponed:
            validate()
        for cx, node, owner in sorted(owners, key=lambda each: _ancestry(each[2])):
            methods = signatures.declare_methods(cx, node, owner)
            self.functions += [(cx, *pair) for pair in zip(node.methods, methods, strict=True)]

    def check_conversions(self) -> None:
        for cx, node in self.conversions:
            function = signatures.signature(cx, node)
            signatures.declare_conversion(cx, function)
            self.functions.append((cx, node, function))

    def check_values(self) -> None:
        for cx, node, lazy in self.values:
            function = cx.namespace.force(lazy, node.span)
            if not (isinstance(node, tree.Function) and isinstance(function, typed.Function)):
                continue
            self.functions.append((cx, node, function))
            if node.kind != "fn" and not cx.namespace.is_runtime:
                signatures.check_c_signature(cx, node, function)
            if node.kind == "extern":
                self._check_repeated_extern(cx, function)
            if function.name == "main":
                signatures.check_main(cx, function)
                if node.span.source is self.program.span.source and not self.top.is_interactive:
                    self.program.main = function

    def _check_repeated_extern(self, cx: Context, function: typed.Function) -> None:
        lazy = cx.namespace.values.get(self.top.scope.symbols[function.name])
        first = lazy and lazy.result
        if isinstance(first, typed.Function) and first.kind == "extern":
            ours, theirs = ([*each.parameter_types, each.result] for each in (function, first))
            if ours != theirs:
                message = f"`{function.name}` is declared with different types at {first.span} and {function.span}"
                cx.error(Code.DUPLICATE, function.span, message, about=ours + theirs)


def _excuse_broken_conversions(namespace: Namespace, top: TopLevel, file: tree.File) -> None:
    """Text that may have declared a conversion leaves incomplete each declared type that it names."""
    for item in file.items:
        if isinstance(item, tree.Broken) and re.search(r"\b(implicit|explicit)\b|\bfn\s*\(", item.span.text):
            symbols = map(top.scope.symbols.get, re.findall(r"\w+", item.span.text))
            types = (namespace.types[symbol].result for symbol in symbols if symbol in namespace.types)
            namespace.incomplete.update(type_ for type_ in types if type_ in namespace.symbols)


def _is_static_initialiser(value: typed.Expr) -> bool:
    """A constant, or a value that is one but for the lists in it, which need the heap."""
    if isinstance(value, typed.Aggregate):
        return (
            not isinstance(value.type, Class)
            and is_counted(value.type)
            and all(map(_is_static_initialiser, value.items))
        )
    if isinstance(value, typed.Convert):
        only_wraps = all(step.op in (Op.SOME, Op.INJECT, Op.RETYPE) for step in value.steps)
        return only_wraps and _is_static_initialiser(value.operand)
    return isinstance(value, typed.Const | typed.Zero | typed.Invalid)


def _ancestry(type_: Implementer | Interface) -> tuple[bool, int]:
    """Sorts a type after those that it inherits from."""
    if isinstance(type_, Interface):
        return False, len(type_.interfaces)
    return True, len(type_.lineage()) if isinstance(type_, Class) else 0
