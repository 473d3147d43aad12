"""Walks a file with its scopes, declaring each local and finding the symbol of each name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sprue import limits
from sprue.resolve import library
from sprue.resolve.file_names import is_script, methods_of
from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import (
    FUNCTIONS,
    MODULES,
    NAMEABLE,
    TYPES,
    VALUES,
    Scope,
    Symbol,
    SymbolKind,
    fixed_type,
)
from sprue.resolve.top_level import TopLevel
from sprue.resolve.unknown import CodeKind, UnknownNames
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report
from sprue.syntax.parser import type_arguments

_resolved_in_library: set[tree.Node] = set()


def resolve_files(top: TopLevel, index: NameIndex, report: Report) -> None:
    """Every declaration of the files must have its symbol already. The last file is the one that imports the rest."""
    unknown = UnknownNames(top, index, report)
    for file in index.files:
        is_session = top.is_interactive and file is index.files[-1]
        _Resolver(index, unknown, index.scopes[file]).file(file, top.variables if is_session else {})


def resolve_alone(node: tree.Expression, scope: Scope) -> NameIndex:
    """An expression that is no part of a program. Unknown names are left out, with no error."""
    index = NameIndex()
    _Resolver(index, UnknownNames(TopLevel(is_interactive=False), index, Report()), scope)._terms(node)
    return index


def resolve_in_library(symbol: Symbol) -> None:
    """A top-level declaration, with its methods."""
    if (node := symbol.declaration) and node not in _resolved_in_library:
        unknown = UnknownNames(TopLevel(is_interactive=False), library.INDEX, Report())
        _Resolver(library.INDEX, unknown, library.scope_of(node.span.source)).declaration(node)
        assert not unknown.report.error_count, unknown.report.in_order()
        _resolved_in_library.update([node, *(methods_of(node) if isinstance(node, tree.TypeDeclaration) else ())])


class _Resolver:
    def __init__(self, index: NameIndex, unknown: UnknownNames, scope: Scope) -> None:
        self.index = index
        self.unknown = unknown
        self.scope = scope
        self.region: CodeKind = "declaration"
        self._depth = 0  # of statements inside expressions

    def file(self, file: tree.File, variables: dict[str, Symbol]) -> None:
        for item in file.items:
            if not is_script(item):
                self.declaration(item)
        self.scope, self.region = Scope(self.scope, variables), "script"
        for item in filter(is_script, file.items):
            self._statement(item)
        self._terms(file.result)
        for item in file.items:
            if isinstance(item, tree.Bench | tree.Test):
                self._block(item.body)

    def declaration(self, item: tree.Node) -> None:
        match item:
            case tree.Function():
                self._function(item)
            case tree.Variable():
                self._terms(item.type, item.value)
            case tree.TypeDeclaration():
                with self._knowing(item.type_parameters):
                    self._terms(*_terms_of_type(item))
                    for method in methods_of(item):
                        self._function(method)
            case _:
                assert isinstance(item, tree.Rules | tree.Import | tree.Bench | tree.Test), item

    @contextmanager
    def _knowing(self, type_parameters: Sequence[tree.Word]) -> Iterator[None]:
        outer = self.scope
        self.scope = Scope(outer, {}) if type_parameters else outer
        for name in type_parameters:
            if fixed_type(name.text) or name.text in self.scope.symbols:
                self.unknown.report.add(Code.DUPLICATE, name.span, f"there is already a type called `{name.text}`")
            self.scope.symbols[name.text] = self.index.define(name, "type", name)
        yield
        self.scope = outer

    def _function(self, node: tree.Function) -> None:
        with self._knowing(node.type_parameters):
            self._signature_and_body(node)

    def _signature_and_body(self, node: tree.Function) -> None:
        self._terms(*(parameter.type for parameter in node.parameters), node.result)
        outer = self._open(node)
        if node.kind == "method":  # the checker reports a method that lacks it, once
            self.scope.symbols["self"] = Symbol("self", "parameter", node.name.span, node)
        self.scope.symbols |= {
            each.name.text: self.index.define(each.name, "parameter", each) for each in node.parameters
        }
        if node.body:
            self.region = "function"
            self._block(node.body)
        self.scope, self.region = outer, "declaration"

    def _open(self, node: tree.Node) -> Scope:
        """Enter the node's scope, and return the one around it."""
        outer = self.scope
        self.scope = self.index.scopes[node] = Scope(outer, {})
        return outer

    def _declare(self, name: tree.Word, kind: SymbolKind, declaration: tree.Node) -> None:
        symbol = self.index.define(name, kind, declaration)
        symbol.replaces = self.scope.symbols.get(name.text)
        self.scope.symbols[name.text] = symbol

    def _block(self, node: tree.Block) -> None:
        outer = self._open(node)
        for statement in node.statements:
            self._statement(statement)
        if node.statements and isinstance(last := node.statements[-1], tree.Broken) and not last.span.text:
            self.unknown.excused.update(self.scope.symbols)  # with no `}`, the `{` may be the slip
        self.scope = outer

    def _body(self, node: tree.Node, binding: tree.Word | None, body: tree.Block) -> None:
        outer = self.scope
        if binding:
            self._open(node)
            self._declare(binding, "binding", node)
        self._block(body)
        self.scope = outer

    def _statement(self, node: tree.Node) -> None:
        match node:
            case tree.Variable():
                self._terms(node.type, node.value)
                self._declare(node.name, "constant" if node.keyword == "const" else "variable", node)
            case tree.Evaluate():
                self._terms(node.expression)
            case tree.Assign(operator="", target=tree.Name() as target) if not self.scope.find(target.name, NAMEABLE):
                self.unknown.report_value(target, self.scope, self.region, is_assigned=True)
                self._terms(node.value)
            case tree.Assign(operator="", target=tree.Binary(operator="*", left=tree.Name() as type_)) if (
                symbol := self.scope.find(type_.name, NAMEABLE)
            ) and symbol.kind == "type":
                self.unknown.report_c_pointer(node.target, type_)
                self._terms(node.value)
            case tree.Assign():
                self._terms(node.target, node.value)
            case tree.Return():
                self._terms(node.value)
            case tree.If():
                for arm in node.arms:
                    self._arm(arm)
                if node.otherwise:
                    self._block(node.otherwise)
            case tree.While():
                self._arm(node.arm)
            case tree.For():
                self._terms(node.source, node.stop, node.step)
                self._body(node, node.name, node.body)
            case tree.Switch():
                self._switch(node)
            case tree.Block():
                self._block(node)
            case tree.Broken():
                self.unknown.excuse(node.span)
                self.scope.is_open |= node.may_declare_anything
                for name in node.names:
                    self._declare(name, "broken", node)
            case _:
                assert isinstance(node, tree.Jump), node

    def _block_value(self, node: tree.BlockValue) -> None:
        """These can nest with no brackets between them, in a condition or after `return`."""
        if self._depth >= limits.NESTING:
            message = f"this nests more deeply than the limit of {limits.NESTING}"
            self.unknown.report.add(Code.LIMIT, node.body.span, message)
            self.unknown.report.raise_errors()
        self._depth += 1
        self._statement(node.body)
        self._depth -= 1

    def _arm(self, node: tree.Arm) -> None:
        self._terms(node.condition)
        self._body(node, node.binding, node.body)

    def _switch(self, node: tree.Switch) -> None:
        self._terms(node.subject)
        for case in node.cases:
            if isinstance(case, tree.TypeCase):
                self._terms(case.type)
                self._body(case, case.binding, case.body)
            else:
                self._terms(*case.values)
                self._block(case.body)
        if node.otherwise:
            self._block(node.otherwise)

    def _terms(self, *terms: tree.Node | None) -> None:
        """Expressions and types. They may nest more deeply than the checker allows, so this does not recurse."""
        pending = list(terms)
        while pending:  # the commonest first; `match` is slower
            node = pending.pop()
            if isinstance(node, tree.Name):
                self._name(node)
            elif node is None or isinstance(node, tree.Number):
                pass
            elif isinstance(node, tree.Binary):
                pending += node.right, node.left
            elif isinstance(node, tree.NamedType):
                self._type_name(node)
                pending += node.arguments
            elif isinstance(node, tree.Member):
                if isinstance(node.owner, tree.Name):
                    self._member_of_name(node.owner, node.name)
                else:
                    pending.append(node.owner)
            elif isinstance(node, tree.Call):
                pending += node.arguments
                if isinstance(node.callee, tree.Name):
                    self._callee(node.callee, node)
                elif isinstance(node.callee, tree.Index):
                    pending += self._index(node.callee, is_called=True)
                else:
                    pending.append(node.callee)
            elif isinstance(node, tree.Index):
                pending += self._index(node)
            elif isinstance(node, tree.Cast):
                pending += node.rounding, node.target, node.operand
            elif isinstance(node, tree.CompositeType):
                pending += node.length, node.element
            elif isinstance(node, tree.Unary | tree.ValueQuery):
                pending.append(node.operand)
            elif isinstance(node, tree.ArrayLiteral):
                pending += node.items
            elif isinstance(node, tree.Range):
                pending += node.stop, node.start, node.sequence
            elif isinstance(node, tree.New | tree.NewList):
                pending += *node.arguments, node.type
            elif isinstance(node, tree.FormatString):
                pending += node.parts
            elif isinstance(node, tree.FormatField):
                pending += *node.specification, node.value
            elif isinstance(node, tree.Fill):
                pending += node.length, node.item
            elif isinstance(node, tree.NamedField):
                pending.append(node.value)
            elif isinstance(node, tree.BlockValue):
                self._block_value(node)
            elif isinstance(node, tree.TypeQuery):
                pending.append(node.type)
            elif isinstance(node, tree.Instantiation):
                pending += *node.arguments, node.generic
            elif isinstance(node, tree.FunctionType):
                pending += *node.parameters, node.result
            else:
                assert isinstance(node, tree.String | tree.Character | tree.Keyword | tree.Invalid), node

    def _find(self, name: str, kinds: frozenset[SymbolKind]) -> Symbol | None:
        if (symbol := self.scope.find(name, kinds)) or self.scope.is_open:
            return symbol
        return library.find(name, kinds, is_inside=self.index is library.INDEX)

    def _name(self, node: tree.Name) -> Symbol | None:
        if symbol := self._find(node.name, NAMEABLE):
            self.index.uses[node] = symbol
        else:
            self.unknown.report_value(node, self.scope, self.region)
        return symbol

    def _in_module(self, module: Symbol, node: tree.Word | tree.NamedType) -> Symbol | None:
        name, span = (node.text, node.span) if isinstance(node, tree.Word) else (node.name, node.name_span)
        symbol = module.scope.symbols.get(name) if module.scope else None
        if symbol:
            self.index.uses[node] = symbol
        elif module.scope:
            self.unknown.report_in_module(module, name, span)
        return symbol

    def _member_of_name(self, owner: tree.Name, name: tree.Word) -> Symbol | None:
        symbol = self._name(owner)
        return symbol and self._in_module(symbol, name)

    def _index(self, node: tree.Index, is_called: bool = False) -> Sequence[tree.Node]:
        """Gives the parts that are left to resolve. Brackets hold a type after a function, a type or a method."""
        sequence, symbol, rest = node.sequence, None, []
        if isinstance(sequence, tree.Name):
            symbol = self._name(sequence)
        elif isinstance(sequence, tree.Member) and isinstance(sequence.owner, tree.Name):
            symbol = self._member_of_name(sequence.owner, sequence.name)
        else:
            rest.append(sequence)
        is_generic = symbol and symbol.kind in ("function", "type")
        may_be_method = is_called and isinstance(sequence, tree.Member)
        if (
            (is_generic or may_be_method)
            and (types := type_arguments(node))
            and (is_generic or self._is_type(types[0]))
        ):
            self.index.type_arguments[node] = types
            return [*types, *rest]
        return [node.index, *rest]

    def _is_type(self, node: tree.TypeSyntax) -> bool:
        """Whether text that reads as a type and as an expression is the first."""
        while isinstance(node, tree.CompositeType):
            node = node.element
        if not isinstance(node, tree.NamedType):
            return True
        symbol = self._find(node.module.text if node.module else node.name, NAMEABLE)
        if node.module:
            symbol = symbol.scope.symbols.get(node.name) if symbol and symbol.scope else None
        return symbol is not None and symbol.kind == "type"

    def _callee(self, node: tree.Name, call: tree.Call) -> None:
        """A variable named like a function, such as `max`, does not hide it from calls unless it holds a function."""
        nearest = self._find(node.name, NAMEABLE)
        if nearest is None:
            self.unknown.report_value(node, self.scope, self.region, call)
        elif nearest.kind == "type":
            self.index.uses[node] = nearest
        else:
            symbol = self._find(node.name, FUNCTIONS) or nearest
            if symbol is not nearest and nearest.kind != "module":
                self.index.callable_variables[node] = nearest
            if symbol.span or not self.scope.is_open:  # what was not read may hide a built-in function
                self.index.uses[node] = symbol

    def _type_name(self, node: tree.NamedType) -> None:
        """Nor does a value named like a type, such as `size`, hide it where a type is written."""
        if node.module:
            if module := self.scope.find(node.module.text, MODULES):
                self.index.uses[node.module] = module
                self._in_module(module, node)
            else:
                self.unknown.report_module(node.module, self.scope)
            return
        symbol = fixed_type(node.name) or self._find(node.name, TYPES)
        if symbol is None and (value := self.scope.find(node.name, VALUES | MODULES)) and value.span:
            symbol = value  # for the checker to refuse
        if symbol:
            self.index.uses[node] = symbol
        else:
            self.unknown.report_type(node, self.scope)


def _terms_of_type(item: tree.TypeDeclaration) -> list[tree.Node | None]:
    match item:
        case tree.Alias():
            return [item.type]
        case tree.Distinct():
            return [item.base, *item.parents]
        case tree.Record():
            return [*item.parents, *(field.type for field in item.fields)]
        case tree.Union():
            return [*item.members]
        case tree.Enum():
            return [*item.parents, *(member.value for member in item.members)]
        case tree.Bitstruct():
            return [item.backing, *(term for field in item.fields for term in (field.type, field.width))]
    raise AssertionError(item)
