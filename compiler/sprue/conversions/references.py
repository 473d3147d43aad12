"""Conversions of classes, interfaces and `any`: upcasts, boxing and downcasts."""

from __future__ import annotations

from sprue.conversions.modes import Mode
from sprue.conversions.plan import NO_CONVERSION, Answer, Op, Plan, Step, by_row, refuse, single
from sprue.conversions.rules import Row
from sprue.types.composite import Pointer
from sprue.types.declared import Class, Interface, Struct
from sprue.types.scalars import ANY, BOOL, VOID, Type


def is_erased(type_: Type) -> bool:
    return type_ is ANY or isinstance(type_, Interface)


def interfaces_of(type_: Type) -> list[Interface]:
    """The interfaces that a value of this type can be used through."""
    if not isinstance(type_, Pointer):
        return type_.interfaces if isinstance(type_, Struct | Class | Interface) else []
    pointee = type_.element
    if not isinstance(pointee, Struct):
        return []

    def changes_self(interface: Interface) -> bool:
        methods = [pointee.methods.get(name) for name in interface.methods]
        return any(method and isinstance(method.parameter_types[0], Pointer) for method in methods)

    return [interface for interface in pointee.interfaces if not (type_.const and changes_self(interface))]


def implicit(source: Type, target: Type) -> Answer:
    if isinstance(source, Class) and target in source.lineage():
        return by_row(Row.UPCAST, Op.RETYPE, source, target)
    if is_erased(source) and isinstance(target, Pointer) and target.element is VOID:
        return single("to the data pointer", Op.DATA_POINTER, source, target)
    if not is_erased(target):
        return NO_CONVERSION
    if target is ANY or target in interfaces_of(source):
        if isinstance(source, Interface):
            return single("interface upcast", Op.RETYPE, source, target)
        if isinstance(source, Class | Pointer):
            return single("to a value with a run-time type", Op.ERASE, source, target)
        if isinstance(source, Struct) and target is not ANY:
            return single("boxing", Op.BOX, source, target)
    if isinstance(source, Pointer) and target in interfaces_of(source.element) and isinstance(source.element, Struct):
        return refuse(f"a method of `{target}` changes the struct, and the pointer is `const`")
    return refuse(f"`{source}` does not implement `{target}`") if isinstance(source, Struct) else NO_CONVERSION


def _could_hold(source: Type, target: Type) -> bool:
    """Whether some value of the source type, perhaps of a class not yet written, is a value of the target."""
    if isinstance(source, Class):
        return isinstance(target, Interface) or (isinstance(target, Class) and source in target.lineage())
    if isinstance(target, Class | Interface):
        return True
    if source is ANY:
        return isinstance(target, Pointer) or bool(interfaces_of(target))
    return source in interfaces_of(target.element if isinstance(target, Pointer) else target)


def explicit(source: Type, target: Type, mode: Mode) -> Answer:
    if is_erased(source) and target is BOOL:
        return single("compared with null", Op.NOT_NULL, source, target)
    if is_erased(source) and isinstance(target, Pointer) and not mode.can_fail:
        return single("to the data pointer, unchecked", Op.DATA_POINTER, source, target)
    steps: tuple[Step, ...] = ()
    if isinstance(source, Pointer) and isinstance(target, Interface):
        steps, source = (Step(Op.ERASE, source, ANY),), ANY
    if not (is_erased(source) or isinstance(source, Class)):
        return NO_CONVERSION
    if not isinstance(target, Class | Interface | Struct | Pointer):
        return NO_CONVERSION
    if not _could_hold(source, target):
        return refuse(f"no `{source}` can ever be a `{target}`")
    if not mode.can_fail:
        return refuse("a downcast can fail")
    return Plan((*steps, Step(Op.DOWNCAST, source, target, mode)), "downcast")
