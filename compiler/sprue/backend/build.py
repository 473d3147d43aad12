"""Compiles a program ahead of time, with the parts of the runtime that it uses."""

from __future__ import annotations

from sprue import cache
from sprue.backend import externs, jit
from sprue.backend.codegen import HELPER_NAME, compile_ir, outside_calls
from sprue.backend.libraries import MissingLibrary
from sprue.backend.targets import NO_LINKING, Linking, Target
from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.locations import Detail
from sprue.lower import entries
from sprue.lower.program import lower_runtime_functions, lowering
from sprue.lower.units import library
from sprue.lower.units.unit import Options, Unit
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Report

# What any program's code may refer to, besides the runtime's `extern` functions.
_USED_BY_COMPILER = "memmove bcmp calloc fputc fmod fmodf _setjmp stdin stdout stderr _start _init _fini"
# The runtime's files and functions that gain little from being inlined. What a program uses of them is a cached object.
_FILES_APART = """
    streams stack io writing files process decimals layouts
    bigint bigint_bits bigint_products bigint_quotients bigint_text
"""
_CORE_APART = """
    text_mark write_string write_signed write_unsigned write_address print_line print_error_line flush_output
    check_stack push_big_local pop_big_local begin_trap trap trap_with
"""
_WRAPPED_MAIN = "__wrap_main"
_APART = frozenset([*_FILES_APART.split(), *(f"core.{name}" for name in _CORE_APART.split())])


def _check_export_names(exports: list[typed.Function], reserved: set[str]) -> None:
    report = Report()
    for function in exports:
        if function.name in reserved:
            message = f"cannot export `{function.name}`: it would replace the C library's, which compiled code needs"
            report.add(Code.C_INTERFACE, function.span, message, "give it another name")
    report.raise_errors()


def _may_clash(export: typed.Function) -> bool:
    return jit.is_in_c_library(export.name) or bool(HELPER_NAME.fullmatch(export.name.encode()))


def _called_by_llvm(unit: Unit, exports: list[typed.Function], target: Target, level: int) -> set[str]:
    """LLVM adds calls of its own. Only compiling, with the exports out of the way, tells which."""
    names = [each.name for each in exports if _may_clash(each)]
    if not names:
        return set()
    text = str(unit.module)
    for name in names:
        text = text.replace(ir.address_of(name).text, ir.address_of(f"sprue.export.{name}").text)
    return outside_calls(text, target, level)


def _wraps_main(program: typed.Program, emit: str, is_debug: bool) -> bool:
    """With no symbol of that name, a debugger's `break main` stops only in the program's own."""
    return is_debug and emit == "exe" and program.main is not None


def lower_for(program: typed.Program, target: Target, level: int, emit: str, is_debug: bool = False) -> Unit:
    """Output other than an executable or a shared library is a library if it has exports and no `main`."""
    exports = [] if emit == "exe" else program.exports
    has_main = emit != "shared" and (program.main is not None or not exports)
    is_whole = emit not in ("exe", "shared") or any(map(_may_clash, exports))  # a clash shows only in one module
    options = Options(
        apart=frozenset() if is_whole else _APART,
        is_library=not has_main,
        vectorises=level >= 2,
        newer_machines=target.newer_machines,
        detail=Detail.VARIABLES if is_debug else Detail.NOTHING,
        is_as_written=is_debug and level == 0,
        has_call_table=is_debug,
    )
    with lowering(program, target.machine, options) as unit:
        if exports:
            _check_export_names(exports, {*_USED_BY_COMPILER.split(), *library.functions_of("libc")})
        if has_main:
            entries.add_main(unit, _WRAPPED_MAIN if _wraps_main(program, emit, is_debug) else "main")
        else:
            entries.add_constructor(unit)
        for function in exports:
            entries.add_c_export(unit, function)
    # The rest of libc is reserved only where it is used.
    _check_export_names(exports, unit.runtime_externs | _called_by_llvm(unit, exports, target, level))
    externs.check_one_meaning(unit, exports)
    return unit


def _runtime_object(names: list[str], target: Target, level: int, is_debug: bool) -> bytes:
    def make() -> bytes:
        return compile_ir(str(lower_runtime_functions(names, target.machine, is_debug).module), target, level, "obj")

    return cache.remembered(("runtime functions", repr(target), str(level), is_debug, *names), make)


def build(
    program: typed.Program, target: Target, level: int, emit: str, linking: Linking = NO_LINKING, is_debug: bool = False
) -> bytes:
    """`emit` is "exe", "shared", "obj", "asm" or "llvm"."""
    from sprue.backend import link

    linker = link.find_linker(target) if emit in ("exe", "shared") else None  # fail before the slow part
    unit = lower_for(program, target, level, emit, is_debug)
    code = compile_ir(str(unit.module), target, level, "asm" if emit == "asm" else "llvm" if emit == "llvm" else "obj")
    if is_debug and emit not in ("asm", "llvm"):
        from sprue.backend.callers.table import with_call_table

        code = with_call_table(code)
    if not linker:
        return code
    linker += ["-Wl,--wrap=main"] * _wraps_main(program, emit, is_debug)
    runtime = [_runtime_object(sorted(unit.functions_apart), target, level, is_debug)] if unit.functions_apart else []
    linking = linking._replace(libraries=tuple(externs.libraries_of(unit, linking)))
    try:
        return link.link_with_libraries(linker, [code, *runtime], emit == "shared", linking, target)
    except MissingLibrary as error:
        externs.report_missing_library(unit, error)
    except link.LinkError as error:
        undefined = [symbol for symbol, each in unit.externs.items() if each.name in error.undefined]
        externs.report_undefined(unit, linking, undefined)
        externs.report_unusable_library(unit, error.said, error.undefined)
        raise
