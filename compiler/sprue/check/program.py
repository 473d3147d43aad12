"""Checks whole programs: declarations in the order that they depend on each other, then bodies."""

from __future__ import annotations

from functools import partial

from sprue import limits
from sprue.check import typed
from sprue.check.bodies.expressions import check_expression
from sprue.check.bodies.statements import (
    check_block,
    check_statements,
    constant_value,
    initial_value,
    report_not_constant,
    statement_value,
    until_settled,
)
from sprue.check.context import Context, Scope
from sprue.check.declarations import signatures
from sprue.check.declarations.type_declarations import declare_type, unique
from sprue.check.loader import Loader, Unit
from sprue.check.namespace import Entity, Lazy, Namespace
from sprue.check.reachability import can_finish
from sprue.conversions.plan import Op
from sprue.conversions.rules import PERMISSIVE, RuleSet
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Source, Span
from sprue.types.declared import Class, Implementer, Interface
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import ERROR, VOID, Type


class Checker:
    """Checks sources one after another, each seeing the declarations of those before it.

    An interactive one also keeps top-level variables, and lets a later source declare a name again.
    """

    def __init__(self, rules: RuleSet = PERMISSIVE, is_interactive: bool = False, is_runtime: bool = False) -> None:
        self.rules = rules
        self.is_interactive = is_interactive
        self.namespace = Namespace(is_runtime)
        self.loaded: set[str] = set()
        self.variables: Scope = {}

    def add(self, source: Source, is_snippet: bool = False, texts: dict[str, str] | None = None) -> typed.Program:
        """Check a source and its imports. On CompileError, nothing of them is kept."""
        namespace, loaded = self.namespace.fork(), set(self.loaded)
        with limits.deep_recursion():
            loader = Loader(namespace.report, self.rules, loaded, texts)
            loader.load(source)
            if not loader.is_complete:
                namespace.report.raise_errors()
            run = _Run(self, namespace, source, loader.units)
            program = run.check(is_snippet)
        namespace.report.raise_errors()
        program.warnings = namespace.report.in_order()
        self.namespace, self.loaded, self.variables = namespace, loaded, run.variables
        if self.is_interactive:
            self.rules = loader.units[-1].rules
        return program


def check(source: Source, rules: RuleSet = PERMISSIVE, is_snippet: bool = False) -> typed.Program:
    return Checker(rules).add(source, is_snippet)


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


class _Run:
    def __init__(self, checker: Checker, namespace: Namespace, source: Source, units: list[Unit]) -> None:
        self.is_interactive = checker.is_interactive
        self.variables = dict(checker.variables)
        self.namespace = namespace
        self.units = units
        self.static_bytes = 0
        self.program = typed.Program(Span(source, 0, 0), namespace.type_numbers, namespace.fault_names)
        self.program.sources = [unit.file.source for unit in units]
        self.types: list[tuple[Unit, tree.TypeDeclaration, Lazy[Type]]] = []
        self.values: list[tuple[Unit, tree.Function | tree.Variable, Lazy[Entity]]] = []
        self.conversions: list[tuple[Unit, tree.Function]] = []
        self.bodies: list[tuple[Unit, tree.Function, typed.Function]] = []

    def context(self, unit: Unit, function: typed.Function | None = None) -> Context:
        return Context(self.namespace, unit.rules, check_expression, self.program.conversions, function)

    def check(self, is_snippet: bool) -> typed.Program:
        for unit in self.units:
            for item in unit.file.items:
                self._name(unit, item)
        self._resolve_types()
        self._resolve_values()
        for unit, node, function in self.bodies:
            self._check_body(self.context(unit, function), node, function)
        for unit in self.units:
            self._check_script(unit, is_snippet and unit is self.units[-1])
        return self.program

    def _may_replace(self, earlier: Span) -> bool:
        return self.is_interactive and earlier.source not in self.program.sources

    def _name(self, unit: Unit, item: tree.Node) -> None:
        namespace = self.namespace
        if isinstance(item, tree.TypeDeclaration):
            type_ = declare_type(self.context(unit), item)
            self.types.append((unit, item, type_))
            if namespace.claim(item.name, True, self._may_replace):
                namespace.types[item.name.text] = type_
        elif isinstance(item, tree.Function) and item.kind in ("implicit", "explicit"):
            self.conversions.append((unit, item))
        elif isinstance(item, tree.Variable) and item.keyword in ("let", "var"):
            namespace.script_variables.add(item.name.text)
        elif isinstance(item, tree.Function | tree.Variable):
            value = Lazy(partial(self._value, unit, item), f"`{item.name.text}` is defined in terms of itself")
            self.values.append((unit, item, value))
            if self._repeats_extern(item) or namespace.claim(item.name, False, self._may_replace):
                namespace.values.setdefault(item.name.text, value)
                self.variables.pop(item.name.text, None)

    def _repeats_extern(self, item: tree.Function | tree.Variable) -> bool:
        """Two files may both declare the same C function; `_resolve_values` checks that they agree."""
        earlier = self.namespace.places.get(item.name.text)
        if earlier is None or self._may_replace(earlier) or getattr(item, "kind", None) != "extern":
            return False
        first = next((node for _, node, _ in self.values if node.name.span is earlier), None)
        return getattr(first, "kind", None) == "extern" and earlier.source is not item.span.source

    def _value(self, unit: Unit, node: tree.Function | tree.Variable) -> Entity:
        cx = self.context(unit)
        if isinstance(node, tree.Function):
            return signatures.signature(cx, node)
        if node.keyword == "const":
            return constant_value(cx, node)
        type_, value = initial_value(cx, node)
        if not _is_static_initialiser(value):
            report_not_constant(cx, node, value)
        self.static_bytes += size_of(type_)
        if self.static_bytes > limits.TYPE_BYTES:
            raise self.namespace.past_limit(node.span, f"the statics exceed the limit of {limits.TYPE_BYTES >> 30} GiB")
        variable = typed.Variable(node.name.text, type_, node.name.span, "static", is_global=True)
        self.program.statics.append(typed.Declare(node.span, variable, value))
        return variable

    def _resolve_types(self) -> None:
        namespace = self.namespace
        namespace.postponed = []
        records = []
        for unit, node, lazy in self.types:
            type_ = namespace.force(lazy, node.span) or ERROR
            if not isinstance(node, tree.Alias):
                namespace.force(namespace.shapes[type_], node.span)
            if isinstance(node, tree.Record) and isinstance(type_, Implementer | Interface):
                records.append((unit, node, type_))
        postponed, namespace.postponed = namespace.postponed, None
        for validate in postponed:
            validate()
        for unit, node, owner in sorted(records, key=lambda record: _ancestry(record[2])):
            methods = signatures.declare_methods(self.context(unit), node, owner)
            self.bodies += [(unit, *pair) for pair in zip(node.methods, methods, strict=True)]
        for unit, conversion in self.conversions:
            function = signatures.signature(self.context(unit), conversion)
            signatures.declare_conversion(self.context(unit), function)
            self.bodies.append((unit, conversion, function))

    def _resolve_values(self) -> None:
        for unit, node, lazy in self.values:
            function = self.namespace.force(lazy, node.span)
            if not (isinstance(node, tree.Function) and isinstance(function, typed.Function)):
                continue
            cx = self.context(unit)
            self.bodies.append((unit, node, function))
            if node.kind != "fn" and not self.namespace.is_runtime:
                signatures.check_c_signature(cx, node, function)
            if node.kind == "extern":
                self._check_repeated_extern(cx, function)
            if function.name == "main":
                signatures.check_main(cx, function)
                if unit is self.units[-1] and not self.is_interactive:
                    self.program.main = function

    def _check_repeated_extern(self, cx: Context, function: typed.Function) -> None:
        lazy = self.namespace.values.get(function.name)
        first = lazy and lazy.result
        if isinstance(first, typed.Function) and first.kind == "extern":
            ours, theirs = ([*each.parameter_types, each.result] for each in (function, first))
            if ours != theirs:
                message = f"`{function.name}` is declared with different types at {first.span} and {function.span}"
                cx.error(Code.DUPLICATE, function.span, message, about=ours + theirs)

    def _check_body(self, cx: Context, node: tree.Function, function: typed.Function) -> None:
        self.program.functions.append(function)
        if node.body is None:
            return
        cx.scopes[0] = {parameter.name: parameter for parameter in function.parameters}
        function.body = until_settled(cx, partial(check_block, cx, node.body))
        if function.result is not VOID and can_finish(function.body):
            name = "this conversion" if node.kind in ("implicit", "explicit") else f"`{function.name}`"
            message = f"{name} can reach its end without returning a `{function.result}`"
            cx.error(Code.CONTROL_FLOW, node.span, message, "end every path with `return`", about=[function.result])

    def _check_script(self, unit: Unit, has_result: bool) -> None:
        """A file's top-level statements, then what can see their variables."""
        cx, file = self.context(unit), unit.file
        is_root = unit is self.units[-1]
        if is_root and self.is_interactive:
            cx.scopes[0], cx.keeps_variables = self.variables, True
        nodes = [item for item in file.items if isinstance(item, tree.Statement) and not _is_declaration(item)]
        benches = [item for item in file.items if isinstance(item, tree.Bench)]
        names = [tree.Word(each.name.span, getattr(each.name, "value", b"").decode()) for each in benches]
        unique(cx, names, "bench")
        if file.result and not has_result:
            end = file.result.span.end
            cx.error(Code.SYNTAX, Span(file.source, end, end), "expected `;` at the end of the statement")

        def check_all() -> tuple[list[typed.Statement], typed.Expr | None, list[typed.Block]]:
            statements = check_statements(cx, nodes)
            result = statement_value(cx, file.result) if file.result else None
            return statements, result, [check_block(cx, bench.body) for bench in benches]

        statements, result, bodies = until_settled(cx, check_all)
        self.program.statements += statements
        if is_root:
            self.program.result = result
            self.program.benches = [
                typed.Bench(name.text, name.span, body) for name, body in zip(names, bodies, strict=True)
            ]
            self.variables = cx.scopes[0] if self.is_interactive else {}


def _is_declaration(statement: tree.Statement) -> bool:
    return isinstance(statement, tree.Variable) and statement.keyword in ("const", "static")


def _ancestry(type_: Implementer | Interface) -> tuple[bool, int]:
    """Sorts a type after those that it inherits from."""
    if isinstance(type_, Interface):
        return False, len(type_.interfaces)
    return True, len(type_.lineage()) if isinstance(type_, Class) else 0
