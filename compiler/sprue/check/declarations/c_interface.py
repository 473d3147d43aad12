"""The declarations that C shares: `extern fn`, `export fn` and `extern static`."""

from __future__ import annotations

import os

from sprue.check import typed
from sprue.check.bodies.expressions import complete_type
from sprue.check.context import Context
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.types.c_types import obstacle_by_value, obstacle_in_memory, types_within
from sprue.types.composite import pointer_to
from sprue.types.constants import CAddress
from sprue.types.scalars import ERROR


def library_of(cx: Context, node: tree.Function | tree.Variable) -> str | None:
    """A path is relative to the file, as that of an import is."""
    if not isinstance(node.library, tree.String):
        return None
    name = os.fsdecode(node.library.value)
    if name in ("", "C") or not name.isprintable():
        help = "leave it out for a function of libc or libm; every `extern` uses C's convention"
        cx.error(Code.C_INTERFACE, node.library.span, f"`{node.library.span.text}` is not a library's name", help)
        return None
    return os.path.join(os.path.dirname(cx.source.name), name) if "/" in name else name


def check_c_signature(cx: Context, node: tree.Function, function: typed.Function) -> None:
    """Refuse what cannot cross the C ABI correctly."""
    if function.kind == "extern" and function.name in ("stdin", "stdout", "stderr"):
        message = f"the C library's `{function.name}` is a variable, not a function"
        cx.error(Code.C_INTERFACE, node.span, message, f"write `extern static {function.name}: *void;`")
    places = [(parameter.span, parameter.type, True) for parameter in function.parameters]
    if node.result:
        places.append((node.result.span, function.result, False))
    for span, type_, is_parameter in places:
        if obstacle := obstacle_by_value(type_, is_parameter):
            verb = "take" if is_parameter else "return"
            message = f"an `{function.kind}` function cannot {verb} `{type_}`: {obstacle.cause}"
            cx.error(Code.C_INTERFACE, span, message, obstacle.help, about=types_within(type_))


def extern_static(cx: Context, node: tree.Variable) -> typed.Expr:
    assert node.type
    name, type_ = node.name.text, complete_type(cx, node.type)
    if name == "errno" and not node.library:
        help = "declare `extern fn __errno_location(): *i32;`, and use `*__errno_location()`"
        return cx.error(Code.C_INTERFACE, node.span, "`errno` is not one variable: each thread has its own", help)
    if obstacle := obstacle_in_memory(type_):
        message = f"an `extern static` cannot be a `{type_}`: {obstacle.cause}"
        return cx.error(Code.C_INTERFACE, node.type.span, message, about=types_within(type_))
    address = CAddress(typed.ExternStatic(name, node.span, library_of(cx, node)))
    return typed.Dereference(node.span, type_, typed.Const(node.span, pointer_to(type_), address))


def _outline(entity: object) -> tuple[typed.Extern, list[object]] | None:
    if isinstance(entity, typed.Function) and entity.kind == "extern":
        return entity, [entity.is_variadic, entity.result, *entity.parameter_types]
    if isinstance(entity, typed.Dereference) and isinstance(entity.pointer, typed.Const):
        return entity.pointer.value.declaration, [entity.type]
    return None


def check_repeated(cx: Context, entity: object, earlier: object) -> None:
    """Files that share their names may each declare one C function or variable, if they agree."""
    if not ((outline := _outline(entity)) and (earlier_outline := _outline(earlier))):
        return
    (this, ours), (first, theirs) = outline, earlier_outline
    libraries = {each.library and os.path.normpath(each.library) for each in (this, first)}
    if (ours != theirs or len(libraries) > 1) and ERROR not in ours + theirs:
        what = "types" if ours != theirs else "libraries"
        message = f"`{this.name}` is declared with different {what} at {first.span} and {this.span}"
        cx.error(Code.DUPLICATE, this.span, message, "a `private` declaration may differ from those of other files")
