"""Uses of what is declared by name: functions, methods and constructors, each of which may be generic."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, repeat

from sprue.check import typed
from sprue.check.auto import open_part
from sprue.check.context import Context
from sprue.check.library import library_calls
from sprue.check.namespace import Entity, Request
from sprue.check.type_syntax import completed, has_type_arguments, named_type, type_of_function
from sprue.check.values import access, calls, members
from sprue.check.values.builtins import Arguments, call_builtin, has_count
from sprue.check.values.coercion import coerce, concrete
from sprue.check.values.inference import Finish, Inference, Pattern
from sprue.primitives import registry
from sprue.primitives.records import Primitive
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Span
from sprue.types.composite import Array, Composite, FunctionType, Optional, pointer_to
from sprue.types.declared import Bitstruct, Class, Implementer, Interface, Record, underlying
from sprue.types.scalars import ERROR, NEVER, PENDING, VOID, Type


def entity(cx: Context, request: Request, span: Span) -> Entity:
    """What a declared value stands for."""
    if local := cx.locals.get(request.symbol):
        return local
    if lazy := cx.namespace.values.get(request.symbol):
        return cx.namespace.force(lazy, span) or typed.invalid(span)
    return cx.namespace.instantiator.value_for(request, span, cx.demand)


def _declaration(symbol: Symbol) -> tree.Function:
    assert isinstance(symbol.declaration, tree.Function)
    return symbol.declaration


def _instance_call(
    cx: Context,
    span: Span,
    symbol: Symbol,
    given: Sequence[Type],
    arguments: Arguments,
    finish: Finish,
    receiver: Type | None = None,
) -> typed.Expr:
    """Of a function or a method. Its type arguments are `given`, or else inferred."""
    node = _declaration(symbol)
    if given or not node.type_parameters:
        return finish(tuple(given), arguments) if has_type_arguments(cx, symbol, given, span) else typed.invalid(span)
    inference, patterns = Inference(cx, symbol, span), [each.type for each in node.parameters]
    if receiver and patterns:
        own = patterns.pop(0)
        if isinstance(own, tree.CompositeType) and isinstance(receiver, Composite):
            own, receiver = own.element, receiver.element
        inference.match(own, receiver)
        inference.may_conflict = not inference.found  # a list's type is settled, so a new element converts to it
    if not has_count(cx, span, symbol.name, arguments, len(patterns)):
        return typed.invalid(span)
    return inference.call(patterns, arguments, node.result, finish)


def _callee(cx: Context, request: Request, span: Span, arguments: Arguments) -> tuple[Entity, Arguments]:
    """The instance to call, and its arguments. In the library, each may suit itself to the other."""
    node = _declaration(request.symbol)
    if not node.span.source.is_library:
        return entity(cx, request, span), arguments
    if not library_calls.is_within_bounds(cx, span, request.symbol, request.arguments):
        return typed.invalid(span), arguments
    types = cx.namespace.instantiator.parameter_types(request, span, cx.demand)
    if len(arguments) != len(types) - bool(request.owner):
        return entity(cx, request, span), arguments
    arguments, taken = library_calls.adapted(cx, node, types, arguments)
    return entity(cx, request._replace(taken=taken), span), arguments


def call_named(cx: Context, span: Span, symbol: Symbol, given: Sequence[Type], arguments: Arguments) -> typed.Expr:
    if symbol.span is None and symbol.name not in registry.FUNCTIONS:
        return library_calls.call_internal(cx, span, symbol.name, arguments)
    if symbol.span is None:
        is_plain = has_type_arguments(cx, symbol, given, span)
        return call_builtin(cx, span, registry.FUNCTIONS[symbol.name], arguments) if is_plain else typed.invalid(span)

    def finish(types: tuple[Type, ...], arguments: Arguments) -> typed.Expr:
        function, arguments = _callee(cx, Request(symbol, types), span, arguments)
        if not isinstance(function, typed.Function):  # its signature needs itself
            return typed.invalid(span)
        return calls.call_function(cx, span, function, arguments)

    return _instance_call(cx, span, symbol, given, arguments, finish)


def construct_named(
    cx: Context,
    span: Span,
    symbol: Symbol,
    given: Sequence[Type],
    arguments: Arguments,
    is_new: bool,
    names: calls.FieldNames,
) -> typed.Expr:
    def finish(types: tuple[Type, ...], arguments: Arguments) -> typed.Expr:
        type_ = completed(cx, named_type(cx, symbol, types, span), span)
        if type_ in cx.namespace.incomplete:
            return typed.Invalid(span, type_)
        return calls.construct(cx, span, type_, arguments, is_new, names)

    node = symbol.declaration
    if given or not symbol.type_parameters or isinstance(node, tree.Alias):
        return finish(tuple(given), arguments)
    fields = {each.name.text: each.type for each in node.fields} if isinstance(node, tree.Record) else {}
    patterns: list[Pattern] = [*[None] * (len(arguments) - len(fields) if is_new else 0), *fields.values()]
    if names:
        in_order = zip(names, chain(patterns, repeat(None)), strict=False)
        patterns = [fields.get(name.text) if name else pattern for name, pattern in in_order]
        if not is_new and (unknown := next((each for each in names if each and each.text not in fields), None)):
            return calls.report_unknown_field(cx, symbol.name, unknown, fields)
    return Inference(cx, symbol, span).call(patterns, arguments, symbol, finish)


def _call_on_demand(
    cx: Context, span: Span, symbol: Symbol, given: Sequence[Type], receiver: calls.Receiver, arguments: Arguments
) -> typed.Expr:
    """A method that is checked only where it is used."""
    owner, own = receiver.value.type, _declaration(symbol).parameters[:1]
    if isinstance(owner, Array) and isinstance(own[0].type, tree.CompositeType) and not own[0].type.const:
        owner = pointer_to(owner)

    def finish(types: tuple[Type, ...], arguments: Arguments) -> typed.Expr:
        if open_part(owner):
            return typed.invalid(span)
        method, arguments = _callee(cx, Request(symbol, types, owner), span, arguments)
        if not isinstance(method, typed.Function):
            return typed.invalid(span)
        return calls.call_declared_method(cx, span, receiver, method, arguments)

    return _instance_call(cx, span, symbol, given, arguments, finish, receiver.value.type)


def call_method(
    cx: Context, span: Span, owner: typed.Expr, name: tree.Word, given: Sequence[Type], arguments: Arguments
) -> typed.Expr:
    """A type's own methods come first, then its fields that hold functions, and last the library's."""
    receivers = calls.receivers_in(cx, access.through_pointer(cx, owner))
    # A struct's own text is not that of its inline member.
    for receiver in receivers[:1] if name.text == "to_string" else receivers:
        type_ = receiver.value.type
        symbol = members.declared_member(cx.namespace, type_, name.text, "method")
        method = type_.methods.get(name.text) if isinstance(type_, Implementer | Interface) else None
        if symbol and not method:
            if isinstance(type_, Class | Interface):  # it has type parameters, which is an error
                return typed.invalid(span)
            return _call_on_demand(cx, span, symbol, given, receiver, arguments)
        signature = registry.member_signature(name.text, type_, is_field=False)
        if (method or signature) and not has_type_arguments(cx, Symbol(name.text, "method"), given, span):
            return typed.invalid(span)
        if isinstance(method, typed.Function):
            return calls.call_declared_method(cx, span, receiver, method, arguments)
        if signature:
            return calls.call_built_in_method(cx, span, owner, receiver, name.text, signature, arguments)
    for value, _ in receivers:
        if isinstance(value.type, Record | Bitstruct) and name.text in (names := value.type.field_names()):
            field = access.field(span, value, names.index(name.text))
            if isinstance(underlying(field.type), FunctionType) and not given:
                members.note_member(cx, owner.type, name, "field")
                return calls.call_value(cx, span, field, arguments)
    for receiver in receivers:
        if symbol := members.library_method(receiver.value.type, name.text, cx.source.is_library):
            cx.findings.uses.append((name, symbol))
            return _call_on_demand(cx, span, symbol, given, receiver, arguments)
        if symbol := members.numeric_function(receiver.value.type, name.text):
            cx.findings.uses.append((name, symbol))
            return call_named(cx, span, symbol, given, [receiver.value, *arguments])
    return access.report_missing(cx, [each.value.type for each in receivers], name, is_call=True)


# Functions as values


def _wanted_function(wanted: Type | None) -> FunctionType | None:
    while wanted and isinstance(wanted := underlying(wanted), Optional):
        wanted = wanted.element
    return wanted if isinstance(wanted, FunctionType) else None


def _value_of(cx: Context, span: Span, function: Entity) -> typed.Expr:
    if not isinstance(function, typed.Function):
        return typed.invalid(span)
    if function.is_variadic:
        message = f"`{function.name}` takes `...`, which no function type has, so it can only be called"
        return cx.error(Code.C_INTERFACE, span, message, "write a function that calls it, and use that")
    type_ = type_of_function(cx, span, function.parameter_types, function.result)
    return typed.invalid(span) if type_ is ERROR else typed.Const(span, type_, function)


def _wrapped(cx: Context, span: Span, primitive: Primitive, wanted: FunctionType | None) -> typed.Expr:
    """A built-in function has no one type, so it becomes a function of the type that its context wants."""
    if wanted is None:
        help = "call it with `(...)`, or give it a function type"
        return cx.error(Code.NO_VALUE, span, f"`{primitive.name}` is a built-in function, not a value", help)
    key = primitive, wanted, span.source, span.start  # a trap names this place
    if key not in cx.namespace.wrappers:
        parameters = [typed.Variable("argument", each, span, "parameter") for each in wanted.parameter_types]
        errors = cx.findings.report.error_count
        call = call_builtin(cx, span, primitive, [typed.Load(span, each.type, each) for each in parameters])
        statement: typed.Statement = typed.Evaluate(span, call if call.type in (VOID, NEVER) else concrete(cx, call))
        result = wanted.result if wanted.result is not PENDING else VOID if call.type is NEVER else call.type
        if result is not VOID:
            statement = typed.Return(span, coerce(cx, call, result))
        if cx.findings.report.error_count > errors:
            return typed.invalid(span)
        body = typed.Block(span, [statement])
        function = typed.Function(
            primitive.name, "fn", span, parameters, wanted.parameter_types, result, body, is_generated=True
        )
        cx.namespace.wrappers[key] = function
    return _value_of(cx, span, cx.namespace.wrappers[key])


def function_value(cx: Context, span: Span, symbol: Symbol, given: Sequence[Type]) -> typed.Expr:
    def finish(types: tuple[Type, ...], _: Arguments) -> typed.Expr:
        return _value_of(cx, span, _callee(cx, Request(symbol, types), span, [])[0])

    def build(wanted: Type | None) -> typed.Expr:
        if symbol.span is None:
            return _wrapped(cx, span, registry.FUNCTIONS[symbol.name], _wanted_function(wanted))
        inference, node = Inference(cx, symbol, span), _declaration(symbol)
        if type_ := _wanted_function(wanted):
            inference.match_function([each.type for each in node.parameters], node.result, type_)
        return inference.finish([], finish)

    if not given and (symbol.type_parameters or symbol.span is None):
        return typed.Pending(span, build)
    return finish(tuple(given), []) if has_type_arguments(cx, symbol, given, span) else typed.invalid(span)
