"""The signatures of functions, methods and user-defined conversions, and what each must agree with."""

from __future__ import annotations

from typing import cast

from sprue.check import typed
from sprue.check.bodies.expressions import check_type
from sprue.check.context import Context
from sprue.conversions.implicit import ImplicitPlanner, UserConversion
from sprue.conversions.plan import Plan, Subject
from sprue.resolve.file_names import MethodOwner
from sprue.resolve.library import is_internal
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.source import Source, Span
from sprue.types.composite import Optional, pointer_to
from sprue.types.declared import (
    Class,
    DeclaredFunction,
    Enum,
    Implementer,
    Interface,
    Record,
)
from sprue.types.scalars import ERROR, I32, STR, VOID, Type


def _parameter_type(cx: Context, node: tree.Parameter, owner: Type | None) -> Type:
    if node.type:
        # The library's methods for built-in types take the very type that they are called on.
        return owner if owner and cx.source.is_library else check_type(cx, node.type)
    if owner is None or node.name.text != "self":
        message = f"the parameter `{node.name.text}` needs a type"
        help = f"write `{node.name.text}: TYPE`" + ("; a method's receiver is named `self`" if owner else "")
        return cx.error(Code.INVALID_DECLARATION, node.span, message, help).type
    if node.by_pointer and isinstance(owner, Class):
        cx.error(Code.INVALID_DECLARATION, node.span, "a class's method takes `self`, which is already a reference")
    return pointer_to(owner) if node.by_pointer and not isinstance(owner, Class | Interface) else owner


def signature(cx: Context, node: tree.Function, owner: Type | None = None) -> typed.Function:
    cx.check_unique((parameter.name for parameter in node.parameters), "parameter")
    parameters = [
        typed.Variable(each.name.text, _parameter_type(cx, each, None if index else owner), each.span, "parameter")
        for index, each in enumerate(node.parameters)
    ]
    result = check_type(cx, node.result) if node.result else VOID
    kind, types = cast(typed.FunctionKind, "method" if owner else node.kind), [each.type for each in parameters]
    return typed.Function(node.name.text, kind, node.span, parameters, types, result, is_instance=bool(cx.demand))


def check_main(cx: Context, function: typed.Function) -> None:
    if function.parameters or function.result not in (VOID, I32, ERROR) or function.kind != "fn":
        help = "`args()` gives the command-line arguments" if function.parameters else None
        cx.error(Code.INVALID_DECLARATION, function.span, "`main` must be `fn main()` or `fn main(): i32`", help)


def _shown(method: DeclaredFunction) -> str:
    parameters = ", ".join(["self", *map(str, method.parameter_types[1:])])
    return f"`fn {method.name}({parameters}){'' if method.result is VOID else f': {method.result}'}`"


def _check_agrees(cx: Context, span: Span, method: DeclaredFunction, model: DeclaredFunction, origin: Type) -> None:
    ours, theirs = ([*each.parameter_types[1:], each.result] for each in (method, model))
    if ours != theirs:
        message = f"{_shown(method)} must match {_shown(model)} of `{origin}`"
        cx.error(Code.INVALID_DECLARATION, span, message, about=ours + theirs)


def method_signature(cx: Context, node: tree.Function, owner: Type) -> typed.Function:
    method = signature(cx, node, owner)
    if node.kind == "method" and (not node.parameters or node.parameters[0].type):
        cx.error(
            Code.INVALID_DECLARATION, node.span, f"the first parameter of the method `{method.name}` must be `self`"
        )
    if not node.parameters or node.parameters[0].name.text != "self":
        method.parameters.insert(0, typed.Variable("self", owner, node.span, "parameter"))
        method.parameter_types.insert(0, owner)
    if isinstance(owner, Interface) == (node.body is not None):
        needs = "an interface's method has no body" if node.body else f"the method `{method.name}` needs a body"
        cx.error(Code.INVALID_DECLARATION, node.span, needs)
    if method.name == "to_string" and (method.parameter_types != [owner] or method.result is not STR):
        about = [*method.parameter_types, method.result]
        cx.error(Code.INVALID_DECLARATION, node.span, "`to_string` must be `fn to_string(self): str`", about=about)
    return method


def _is_in_table(cx: Context, node: tree.Function, owner: Implementer | Interface) -> bool:
    """Whether a call that does not name it may reach the method. Others of an instance are checked only if used."""
    name = node.name.text
    is_dynamic = isinstance(owner, Class | Interface) or name == "to_string"
    if is_dynamic and node.type_parameters:
        cx.error(Code.INVALID_DECLARATION, node.span, f"`{name}` is virtual, so it cannot have type parameters")
        cx.namespace.incomplete.add(owner)
    is_hook = cx.source.is_library and is_internal(name)  # which generated code calls
    is_required = is_hook or any(name in each.methods for each in owner.interfaces)
    return not node.type_parameters and (is_dynamic or is_required or not cx.demand)


def declare_methods(
    cx: Context, node: MethodOwner, owner: Implementer | Interface
) -> list[tuple[tree.Function, typed.Function]]:
    """Fill in the type's method table. Those of its ancestors must be filled in already."""
    names = (method.name for method in node.methods)
    if isinstance(owner, Enum):
        cx.check_unique(names, "member or method", taken=owner.members)
    else:
        cx.check_unique(names, "field or method", taken=owner.field_names() if isinstance(owner, Record) else ())
    nodes = [method for method in node.methods if _is_in_table(cx, method, owner)]
    own = [method_signature(cx, method, owner) for method in nodes]
    parents: list[Interface | Class] = list(owner.interfaces) if isinstance(owner, Interface) else []
    if isinstance(owner, Class) and owner.base:
        parents.append(owner.base)
    origins: dict[str, Type] = {}
    for parent in parents:
        for name, inherited in parent.methods.items():
            _check_agrees(cx, node.span, owner.methods.setdefault(name, inherited), inherited, parent)
            origins.setdefault(name, parent)
    for method in own:
        if method.name in origins:
            _check_agrees(cx, method.span, method, owner.methods[method.name], origins[method.name])
        owner.methods[method.name] = method
    if not isinstance(owner, Interface):
        _check_implements(cx, node, owner, own)
    return list(zip(nodes, own, strict=True))


def _check_implements(cx: Context, node: MethodOwner, owner: Implementer, own: list[typed.Function]) -> None:
    inherited = owner.base.interfaces if isinstance(owner, Class) and owner.base else []
    # Ancestors come first, so each method is put down to the interface that declares it.
    required: dict[DeclaredFunction, Interface] = {}
    for interface in owner.interfaces:
        for model in interface.methods.values() if interface not in inherited else ():
            required.setdefault(model, interface)
    spans = {method.name: method.span for method in own}
    for model, interface in required.items():
        if model.name in owner.methods:
            _check_agrees(cx, spans.get(model.name, node.span), owner.methods[model.name], model, interface)
        elif owner not in cx.namespace.incomplete:
            cx.error(Code.INVALID_DECLARATION, node.span, f"`{owner}` lacks {_shown(model)}, which `{interface}` needs")


def declare_conversion(cx: Context, function: typed.Function, is_private: bool) -> None:
    """Register a conversion. Every declared type must be filled in already."""
    if len(function.parameters) != 1:
        cx.error(Code.INVALID_DECLARATION, function.span, "a conversion takes exactly one parameter")
        return
    source, target = function.parameter_types[0], function.result
    if function.kind == "explicit" and isinstance(target, Optional):
        target = target.element
    if cx.is_broken(source) or cx.is_broken(target):
        return
    pair = f"from `{source}` to `{target}`"
    declared = cx.namespace.conversions.get(target, ())
    twin = next((each.function for each in declared if each.source is source), None)
    if not any(_is_declared_in(cx, type_, function.span.source) for type_ in (source, target)):
        cx.error(
            Code.INVALID_DECLARATION, function.span, f"a conversion {pair} must be in a file that declares one of them"
        )
    elif isinstance(ImplicitPlanner({}).implicit(Subject(source), target), Plan):
        cx.error(Code.INVALID_DECLARATION, function.span, f"there is already a built-in implicit conversion {pair}")
    elif isinstance(twin, typed.Function):
        cx.error(Code.DUPLICATE, function.span, f"duplicate conversion {pair}: it is already declared at {twin.span}")
    else:
        conversion = UserConversion(
            source, target, function, function.kind == "implicit", cx.source if is_private else None
        )
        cx.namespace.conversions[target] = (*declared, conversion)


def _is_declared_in(cx: Context, type_: Type, source: Source) -> bool:
    symbol = cx.namespace.symbols.get(type_.element if isinstance(type_, Optional) else type_)
    return bool(symbol and symbol.span and symbol.span.source is source)
