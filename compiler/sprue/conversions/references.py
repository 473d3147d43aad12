"""Conversions of classes, interfaces and `any`: upcasts, boxing and downcasts."""

from __future__ import annotations

from typing import TypeGuard

from sprue.conversions.modes import Mode
from sprue.conversions.plan import IDENTITY, NO_CONVERSION, Answer, Op, Step, by_row, preceded_by, refuse, single
from sprue.conversions.rules import Row
from sprue.types.composite import Optional, Pointer
from sprue.types.declared import Class, Distinct, Implementer, Interface
from sprue.types.scalars import ANY, BOOL, VOID, Placeholder, Type


def is_erased(type_: Type) -> bool:
    return type_ is ANY or isinstance(type_, Interface)


def is_boxed_implementer(type_: Type) -> TypeGuard[Implementer]:
    """Whether it is a value type that can have methods: a struct, an enum or a distinct type."""
    return isinstance(type_, Implementer) and not isinstance(type_, Class)


def interfaces_of(type_: Type) -> list[Interface]:
    """The interfaces that a value of this type can be used through."""
    if not isinstance(type_, Pointer):
        return type_.interfaces if isinstance(type_, Implementer | Interface) else []
    pointee = type_.element
    if not is_boxed_implementer(pointee):
        return []

    def changes_self(interface: Interface) -> bool:
        methods = [pointee.methods.get(name) for name in interface.methods]
        return any(method and isinstance(method.parameter_types[0], Pointer) for method in methods)

    return [interface for interface in pointee.interfaces if not (type_.const and changes_self(interface))]


def is_a(type_: Type, wanted: Type) -> bool:
    """Whether a value whose run-time type is the first passes a test for the second."""
    is_heir = isinstance(type_, Class) and wanted in type_.lineage()
    return wanted in (type_, ANY) or is_heir or wanted in interfaces_of(type_)


def implicit(source: Type, target: Type) -> Answer:
    if isinstance(source, Class) and target in source.lineage():
        return by_row(Row.UPCAST, Op.RETYPE, source, target)
    if is_erased(source) and isinstance(target, Pointer) and target.element is VOID:
        return single("to the data pointer", Op.DATA_POINTER, source, target)
    if not is_erased(target):
        return NO_CONVERSION
    if is_a(source, target):
        if isinstance(source, Interface):
            return single("interface upcast", Op.RETYPE, source, target)
        if isinstance(source, Class | Pointer):
            return single("to a value with a run-time type", Op.ERASE, source, target)
        return NO_CONVERSION if target is ANY else single("boxing", Op.BOX, source, target)
    if isinstance(source, Pointer) and is_boxed_implementer(source.element) and is_a(source.element, target):
        return refuse(f"a method of `{target}` changes the `{source.element}`, and the pointer is `const`")
    return refuse(f"`{source}` does not implement `{target}`") if is_boxed_implementer(source) else NO_CONVERSION


def _can_be_downcast_to(type_: Type) -> bool:
    """Whether `any` yields the type with no last resort."""
    return is_erased(type_) or isinstance(type_, Class | Pointer) or bool(interfaces_of(type_))


def to_any(source: Type) -> Answer:
    """Boxes a value, so that a checked cast to its own type gets it back."""
    # A cast from `any` looks through distinct types and optionals for what it can test, so no box may hide that.
    core, is_optional = source, False
    while isinstance(core, Distinct | Optional) and not interfaces_of(core):
        is_optional |= isinstance(core, Optional)
        core = core.element if isinstance(core, Optional) else core.base
    if core is source or not _can_be_downcast_to(core):
        return NO_CONVERSION if isinstance(source, Placeholder) else single("boxing", Op.BOX, source, ANY)
    if is_optional:
        return refuse(f"only `?any` holds an optional `{core}`")
    entered = IDENTITY if core is ANY else to_any(core) if is_boxed_implementer(core) else implicit(core, ANY)
    return preceded_by(entered, Step(Op.RETYPE, source, core))


def _could_hold(source: Type, target: Type) -> bool:
    """Whether some value of the source type, perhaps of a class not yet written, is a value of the target."""
    if isinstance(source, Class):
        return isinstance(target, Interface) or (isinstance(target, Class) and source in target.lineage())
    if isinstance(target, Class | Interface):
        return True
    if source is ANY:
        return _can_be_downcast_to(target)
    return source in interfaces_of(target.element if isinstance(target, Pointer) else target)


def explicit(source: Type, target: Type, mode: Mode) -> Answer:
    # `any` may hold a `bool`, which a checked cast must get back.
    if is_erased(source) and target is BOOL and not (source is ANY and mode.can_fail):
        return single("compared with null", Op.NOT_NULL, source, target)
    if is_erased(source) and isinstance(target, Pointer) and not mode.can_fail:
        return single("to the data pointer, unchecked", Op.DATA_POINTER, source, target)
    steps: tuple[Step, ...] = ()
    if isinstance(source, Pointer) and isinstance(target, Interface):
        steps, source = (Step(Op.ERASE, source, ANY),), ANY
    if not (is_erased(source) or isinstance(source, Class)):
        return NO_CONVERSION
    if not isinstance(target, Implementer | Interface | Pointer):
        return NO_CONVERSION
    if not _could_hold(source, target):
        return refuse(f"no `{source}` can ever be a `{target}`")
    return preceded_by(downcast(source, target, mode), *steps)


def downcast(source: Type, target: Type, mode: Mode) -> Answer:
    return single("downcast", Op.DOWNCAST, source, target, mode) if mode.can_fail else refuse("a downcast can fail")
