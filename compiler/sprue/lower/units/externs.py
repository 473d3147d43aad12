"""The symbols of what a program takes from C.

A linker finds each by its name. Under the JIT each has a symbol of its own, and the loader supplies the address.
"""

from __future__ import annotations

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.units import callbacks
from sprue.lower.units.unit import Unit

# glibc keeps these in a static archive. Each passes its arguments on to another function, with nulls after them.
_NOT_IN_SHARED_LIBC = {
    "atexit": ("__cxa_atexit", 1, 2),
    "at_quick_exit": ("__cxa_at_quick_exit", 1, 1),
    "pthread_atfork": ("__register_atfork", 3, 1),
}


def _stand_in(unit: Unit, extern: typed.Function) -> str:
    name, count, nulls = _NOT_IN_SHARED_LIBC[extern.name]
    symbol = f"sprue.libc.{extern.name}"
    if symbol not in unit.module.definitions:
        builder = Builder(unit.module, ir.function(symbol, ir.I32, *[ir.PTR] * count))
        inner = symbol_of(unit, typed.Function(name, "extern", extern.span, [], [], extern.result))
        arguments = [*builder.arguments, *[ir.NULL] * nulls]
        builder.ret(builder.call(ir.function(inner, ir.I32, *[ir.PTR] * len(arguments)), arguments))
    return symbol


def _export_meant(unit: Unit, extern: typed.Function) -> typed.Function | None:
    """As in C, a program's own definition is what its declarations elsewhere refer to."""
    if extern.library or extern.span.source.is_library:
        return None
    return next((each for each in unit.program.exports if each.name == extern.name), None)


def symbol_of(unit: Unit, extern: typed.Extern) -> str:
    if isinstance(extern, typed.Function):
        if export := _export_meant(unit, extern):
            callbacks.entry_of(unit, export)
            return unit.callbacks[export]
        if unit.options.links_runtime and extern.name in _NOT_IN_SHARED_LIBC:
            return _stand_in(unit, extern)
    own = ".".join(filter(None, ["sprue.c", extern.library, extern.name]))
    unit.externs.setdefault(own, extern)
    return own if unit.options.links_runtime else extern.name


def address_of(unit: Unit, declaration: typed.Extern) -> Value:
    """Where C finds a variable or a function, which may be one of the program's own."""
    if isinstance(declaration, typed.Function) and declaration.kind != "extern":
        return callbacks.entry_of(unit, declaration)
    symbol = symbol_of(unit, declaration)
    address = ir.address_of(symbol)
    if isinstance(declaration, typed.Function):
        unit.module.declare(ir.function(symbol, ir.VOID))
    else:
        unit.module.declarations.setdefault(symbol, f"{address.text} = external global i8")
    return address
