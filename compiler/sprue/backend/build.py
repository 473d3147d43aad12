"""Compiles a program ahead of time, with the parts of the runtime that it uses."""

from __future__ import annotations

from sprue.backend.codegen import compile_ir
from sprue.backend.externs import report_undefined
from sprue.backend.targets import Target
from sprue.check import typed
from sprue.lower import entries
from sprue.lower.program import lowering
from sprue.lower.units import library
from sprue.lower.units.unit import Options, Unit
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report

# What the compiler's own code may refer to, besides the runtime's `extern` functions.
_USED_BY_COMPILER = "memmove bcmp calloc fputc fmod fmodf _setjmp stdin stdout stderr _start _init _fini"


def _check_export_names(exports: list[typed.Function], reserved: set[str]) -> None:
    report = Report()
    for function in exports:
        if function.name in reserved:
            message = f"cannot export `{function.name}`: it would replace the C library's, which compiled code needs"
            report.add(Code.C_INTERFACE, function.span, message, "give it another name")
    report.raise_errors()


def lower_for(program: typed.Program, target: Target, level: int, emit: str) -> Unit:
    """Output other than an executable or a shared library is a library if it has exports and no `main`."""
    exports = [] if emit == "exe" else program.exports
    has_main = emit != "shared" and (program.main is not None or not exports)
    with lowering(program, target.machine, Options(is_library=not has_main, vectorises=level >= 2)) as unit:
        if exports:
            _check_export_names(exports, {*_USED_BY_COMPILER.split(), *library.functions_of("libc")})
        if has_main:
            entries.add_main(unit)
        else:
            entries.add_constructor(unit)
        for function in exports:
            entries.add_c_export(unit, function)
    _check_export_names(exports, unit.runtime_externs)  # the rest of libc is reserved only where it is used
    return unit


def build(program: typed.Program, target: Target, level: int, emit: str) -> bytes:
    """`emit` is "exe", "shared", "obj", "asm" or "llvm"."""
    from sprue.backend import link

    is_linked = emit in ("exe", "shared")
    if is_linked:
        link.find_linker(target)  # fail before the slow part
    unit = lower_for(program, target, level, emit)
    code = compile_ir(str(unit.module), target, level, "asm" if emit == "asm" else "llvm" if emit == "llvm" else "obj")
    try:
        return link.link(code, target, is_shared=emit == "shared") if is_linked else code
    except link.LinkError as error:
        report_undefined(unit, error.undefined.__contains__)
        raise
