"""Works out type arguments by matching a declaration's written types against those at hand.

Typed arguments decide first, and must agree. The context comes next, and then the defaults of untyped constants.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy

from sprue import limits
from sprue.check import typed
from sprue.check.auto import open_part, substitute
from sprue.check.context import Context
from sprue.check.open_values import default_of, is_open, widest_default
from sprue.check.values.coercion import concrete
from sprue.resolve.symbols import Symbol
from sprue.resolve.uses import resolve_in_library
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import (
    Array,
    Composite,
    FunctionType,
    List,
    Optional,
    Pointer,
    Slice,
    Vector,
    function_type,
    without_optionals,
)
from sprue.types.declared import number_of
from sprue.types.scalars import ERROR, F64, NONE, PENDING, UNTYPED_FLOAT, VOID, FloatType, Number, Type, is_untyped

Pattern = tree.TypeSyntax | None
Finish = Callable[[tuple[Type, ...], list[typed.Expr]], typed.Expr]  # given the type arguments, and the arguments
_KINDS = {"optional": Optional, "pointer": Pointer, "slice": Slice, "array": Array, "vector": Vector, "list": List}


def _with_const(first: Type, second: Type) -> Type | None:
    """The one that the other becomes by adding `const`."""
    if isinstance(first, Pointer | Slice) and type(second) is type(first) and first.element is second.element:
        return first if first.const else second
    return None


class Inference:
    def __init__(self, cx: Context, symbol: Symbol, span: Span) -> None:
        assert symbol.span
        self.is_of_library = symbol.span.source.is_library
        if self.is_of_library:
            resolve_in_library(symbol)
        self.cx = cx
        self.symbol = symbol
        self.span = span
        self.index = cx.namespace.setting_of(symbol).names
        self.parameters = [self.index.definitions[each] for each in symbol.type_parameters]
        self.found: dict[Symbol, Type] = {}
        self.may_conflict = True
        self.is_spoilt = False  # by an error that is reported, or by an `auto` that is not settled yet
        self.autos: list[tuple[Type, Symbol]] = []

    def _parameter(self, pattern: Pattern) -> Symbol | None:
        symbol = self.index.uses.get(pattern) if isinstance(pattern, tree.NamedType) else None
        return symbol if symbol in self.parameters else None

    def _unknown_in(self, pattern: Pattern) -> Iterator[Symbol]:
        if (parameter := self._parameter(pattern)) and parameter not in self.found:
            yield parameter
        elif isinstance(pattern, tree.CompositeType):
            yield from self._unknown_in(pattern.element)
        elif pattern:
            parts = pattern.arguments if isinstance(pattern, tree.NamedType) else [*pattern.parameters, pattern.result]
            yield from (each for part in parts for each in self._unknown_in(part))

    def _bind(self, parameter: Symbol, type_: Type) -> None:
        if open_part(type_):
            self.autos.append((type_, parameter))
        elif type_ in (VOID, PENDING):  # these say nothing
            pass
        elif (earlier := self.found.setdefault(parameter, type_)) is not type_ and self.may_conflict:
            if constant := _with_const(earlier, type_):
                self.found[parameter] = constant
            elif not self.is_spoilt:
                message = f"`{parameter.name}` of `{self.symbol.name}` would be both `{earlier}` and `{type_}`"
                help = f"inference converts nothing; cast an argument, or {self._spelled_out()}"
                self.cx.error(Code.TYPE_ARGUMENTS, self.span, message, help, about=[earlier, type_])
                self.is_spoilt = True

    def _spelled_out(self) -> str:
        return f"give the types in brackets: `{self.symbol.name}[{', '.join(each.name for each in self.parameters)}]`"

    def match(self, pattern: Pattern, type_: Type, depth: int = 0) -> None:
        if type_ is ERROR:
            self.is_spoilt = True
        elif parameter := self._parameter(pattern):
            self._bind(parameter, type_)
        elif isinstance(pattern, tree.CompositeType):
            if isinstance(type_, Composite) and isinstance(type_, _KINDS[pattern.kind]):
                self.match(pattern.element, type_.element, depth)
        elif isinstance(pattern, tree.FunctionType):
            if isinstance(type_, FunctionType):
                self.match_function(pattern.parameters, pattern.result, type_, depth)
        elif pattern and pattern.arguments and (generic := self.index.uses.get(pattern)):
            for part, argument in zip(pattern.arguments, self._arguments_of(generic, type_, depth), strict=False):
                if argument:
                    self.match(part, argument, depth)

    def match_function(
        self, parameters: Sequence[Pattern], result: Pattern, type_: FunctionType, depth: int = 0
    ) -> None:
        for part, given in zip([result, *parameters], [type_.result, *type_.parameter_types], strict=False):
            self.match(part, given, depth)

    def _arguments_of(self, generic: Symbol, type_: Type, depth: int) -> Sequence[Type | None]:
        namespace = self.cx.namespace
        if isinstance(generic.declaration, tree.Alias) and depth < limits.INSTANCE_DEPTH:
            inner = Inference(self.cx, generic, self.span)
            inner.may_conflict = False
            inner.match(generic.declaration.type, type_, depth + 1)
            return [inner.found.get(each) for each in inner.parameters]
        return namespace.arguments.get(type_, ()) if namespace.symbols.get(type_) is generic else ()

    def _match_value(self, pattern: Pattern, value: typed.Expr) -> list[tuple[Pattern, typed.Expr]]:
        """Gives the parts of the value that have no type yet, each with its pattern."""
        type_ = value.type
        if isinstance(value, typed.OpenArray) and isinstance(pattern, tree.CompositeType):
            if pattern.kind in ("optional", "pointer"):
                return self._match_value(pattern.element, value)
            return [each for item in value.items for each in self._match_value(pattern.element, item)]
        if is_open(value):
            return [(pattern, value)]
        if isinstance(pattern, tree.CompositeType) and pattern.kind == "slice":
            viewed = type_.element if isinstance(type_, Pointer) else type_
            if isinstance(viewed, Array | Vector) or (isinstance(viewed, List) and self.is_of_library):
                pattern, type_ = pattern.element, viewed.element
        self.match(pattern, type_)
        return []

    def _match_context(self, result: Pattern | Symbol, wanted: Type, waiting: list[tuple[Pattern, typed.Expr]]) -> None:
        parameter = None if isinstance(result, Symbol) else self._parameter(result)
        takers = [value.type for pattern, value in waiting if parameter and self._parameter(pattern) is parameter]
        is_optional = NONE in takers or (isinstance(result, tree.CompositeType) and result.kind == "optional")
        wanted = wanted if is_optional else without_optionals(wanted)
        if isinstance(result, Symbol):
            for each, argument in zip(self.parameters, self._arguments_of(result, wanted, 0), strict=False):
                self._bind(each, argument or VOID)
            return
        takes_them = isinstance(number_of(wanted), FloatType if UNTYPED_FLOAT in takers else Number)
        if is_optional or takes_them or not any(map(is_untyped, takers)):
            self.match(result, wanted)

    def _called_with(self, pattern: Pattern) -> Type | None:
        """If it is a function type with known parameters, a type that tells a generic function just those."""
        if not isinstance(pattern, tree.FunctionType):
            return None
        known = [self.found[symbol] for symbol in map(self._parameter, pattern.parameters) if symbol in self.found]
        return function_type(known, VOID) if len(known) == len(pattern.parameters) else None

    def _match_defaults(self, waiting: list[tuple[Pattern, typed.Expr]]) -> None:
        defaults: dict[Symbol, list[Type]] = {}
        for pattern, value in waiting:
            is_function = isinstance(pattern, tree.FunctionType)
            if isinstance(value, typed.Pending) and any(self._unknown_in(pattern)) and not is_function:
                self._match_value(pattern, value.build(self._called_with(pattern)))
            while isinstance(pattern, tree.CompositeType) and pattern.kind == "optional":
                pattern = pattern.element
            if is_untyped(value.type) and (parameter := self._parameter(pattern)):
                defaults.setdefault(parameter, []).append(default_of(value))
        for parameter, types in defaults.items():
            needs_float = self.is_of_library and parameter.name in ("Float", "Floats")
            self._bind(parameter, F64 if needs_float else widest_default(types))
        for pattern, value in waiting:
            if value.type is not NONE and (parameter := self._parameter(pattern)) and parameter not in self.found:
                self.match(pattern, concrete(self.cx, value).type)
        for pattern, value in waiting:
            if isinstance(value, typed.Pending) and isinstance(pattern, tree.FunctionType):
                self._match_result(pattern, value)

    def _match_result(self, pattern: tree.FunctionType, function: typed.Pending) -> None:
        """A generic or built-in function says what it returns, once its parameters are known."""
        if any(self._unknown_in(pattern)):
            known = [self.found.get(each) if each else None for each in map(self._parameter, pattern.parameters)]
            wanted = function_type([each or PENDING for each in known], PENDING)
            self.match(pattern, function.build(wanted if all(known) else None).type)

    def finish(self, arguments: list[typed.Expr], finish: Finish) -> typed.Expr:
        for auto, parameter in self.autos:
            assert self.cx.autos
            self.cx.autos.settle(auto, self.found.get(parameter, auto))
        missing = [each for each in self.parameters if each not in self.found]
        if missing and not (self.is_spoilt or self.autos):
            message = f"nothing here says what `{missing[0].name}` of `{self.symbol.name}` is"
            help = self._spelled_out()
            if any(isinstance(each.type, List) for each in arguments):
                help = f"a list becomes a slice as `xs[..]`; or {help}"
            return self.cx.error(Code.TYPE_ARGUMENTS, self.span, message, help)
        if missing or self.is_spoilt or self.autos:  # a body is checked again once an `auto` is settled
            return typed.invalid(self.span)
        return finish(tuple(substitute(self.found[each]) for each in self.parameters), arguments)

    def call(
        self, patterns: Sequence[Pattern], arguments: list[typed.Expr], result: Pattern | Symbol, finish: Finish
    ) -> typed.Expr:
        """A symbol as the `result` stands for the instance of that type."""
        waiting = [each for pair in zip(patterns, arguments, strict=False) for each in self._match_value(*pair)]
        self.may_conflict = False

        def build(wanted: Type | None) -> typed.Expr:
            attempt = copy(self)
            attempt.found, attempt.autos = dict(self.found), list(self.autos)
            if wanted:
                attempt._match_context(result, wanted, waiting)
            attempt._match_defaults(waiting)
            return attempt.finish(arguments, finish)

        is_known = len(self.found) == len(self.parameters)
        if is_known or self.is_spoilt or not (isinstance(result, Symbol) or any(self._unknown_in(result))):
            return build(None)
        return typed.Pending(self.span, build)
