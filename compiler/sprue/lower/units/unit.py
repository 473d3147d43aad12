"""One LLVM module in the making. Functions are queued when first called, so only what is reachable is lowered."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, NamedTuple

from sprue.check import typed
from sprue.flow.building.draft import Settings
from sprue.flow.ops import Loop, Variant
from sprue.flow.pipeline import Flow, Pipeline
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.locations import Detail, Locations
from sprue.llvm.machine import Machine
from sprue.llvm.module import Module
from sprue.lower.abi import native
from sprue.lower.units import library
from sprue.lower.units.data import Data
from sprue.syntax.source import Span
from sprue.types.layout import MAX_ALIGNMENT, size_of
from sprue.types.scalars import SIZE, STR, Type

if TYPE_CHECKING:
    from sprue.lower.debugging.variables import VariableDescriber

INTERRUPT_FLAG = "sprue.interrupted"
PROGRAM_PREFIX, LIBRARY_PREFIX = "sprue.fn.", "sprue.library."


class Options(NamedTuple):
    links_runtime: bool = False  # call the runtime's parts as separate objects, and do not compile them in
    apart: frozenset[str] = frozenset()  # the runtime's files and functions that another object supplies
    is_interactive: bool = False  # the host supplies every global's storage, and can interrupt loops
    is_library: bool = False  # C code calls the exports, and answers for the pointers that it passes
    is_trusted: bool = False  # the code is the compiler's own, and its indices need no check
    vectorises: bool = False
    newer_machines: tuple[Machine, ...] = ()  # each gets a version of the hot loops
    streams: bool | None = None  # whether vector loops store past the caches; by default, the long ones do
    keeps_dead_code: bool = False
    detail: Detail = Detail.NOTHING
    is_as_written: bool = False  # nothing will optimise it, and a debugger is to step through it
    has_call_table: bool = False  # a trap prints its callers, from a table that is added to the object file
    is_test: bool = False
    loaded_callbacks: frozenset[typed.Function] = frozenset()  # the host supplies their entries


class Routine:
    """What the call graph needs to know of a function."""

    def __init__(self, builder: Builder, span: Span | None) -> None:
        self.builder = builder
        self.span = span  # None in generated code, whose traps blame the last place that the program noted
        self.is_runtime = False
        self.calls_dynamically = False
        self.calls_c = False
        self.stack_bytes = 0


def _working_folder() -> str:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return ""


class Unit:
    def __init__(self, program: typed.Program, machine: Machine, options: Options) -> None:
        self.program = program
        self.options = options
        self.module = Module(machine)
        self.locations = None
        if options.detail:
            self.module.keeps_calls = True
            folder = _working_folder() if options.detail is Detail.VARIABLES else ""
            self.locations = Locations(
                self.module, options.detail, program.span.source, folder, is_optimised=not options.is_as_written
            )
        self.variable_describer: VariableDescriber | None = None
        self.data = Data(self.module)
        settings = Settings(
            options.is_library,
            options.keeps_dead_code,
            shows_compared=options.is_test,
            notes_bindings=options.detail is Detail.VARIABLES,
            is_as_written=options.is_as_written,
        )
        self.pipeline = Pipeline(settings, bool(options.newer_machines))
        if not options.is_interactive:  # no later input can bring other methods
            self.pipeline.effects.know_all(program.functions)
        self.flows: list[Flow] = []  # of the program's own functions
        self.vectorised: dict[Loop, dict[str, int]] = {}  # the lanes of each vector version, by its CPU
        self.routines: dict[str, Routine] = {}
        self.runtime_parts: set[str] = set()  # those to link
        self.functions_apart: set[str] = set()  # those of them that are called
        self.linkages: dict[typed.Function, str] = {}  # of the functions that are not internal
        self.own_part: str | None = None  # when this is a part of the runtime
        self.externs: dict[str, typed.Extern] = {}  # what the program uses of C, each by a symbol of its own
        self.runtime_externs: set[str] = set()  # the C functions that the runtime calls for it
        self.callbacks: dict[typed.Function, str] = {}  # the symbols by which C calls them
        self.host: Value | None = None  # if traps are caught: what the runtime asks about signals
        self.globals: dict[typed.Variable, str] = {}
        self.descriptors: dict[Type, Value] = {}
        self.function_values: dict[typed.Function, Value] = {}
        self.records_without_entry: dict[Type, list[Callable[[], None]]] = {}  # of function values: what adds it
        self.types_passed_to_c: set[Type] = set()  # those of function values that convert at run time
        self.formats_dynamically = options.is_interactive  # whether descriptors need their `format`
        self.dynamic_callees: set[str] = set()  # functions that a descriptor or a function value refers to
        self.callees: dict[Hashable, ir.Callee] = {}
        self.unwritten_functions: deque[tuple[Variant, ir.Callee]] = deque()
        self.unwritten_helpers: deque[Callable[[], None]] = deque()
        self.unwritten_last: list[Callable[[], None]] = []  # they need to know the whole program
        self._taken: set[str] = set()
        if options.is_interactive:
            self.module.globals.append(f"@{INTERRUPT_FLAG} = external global i8")

    def unique(self, name: str) -> str:
        name = name[:200]
        symbol = name if name not in self._taken else f"{name}.{len(self._taken)}"
        self._taken.add(symbol)
        return symbol

    def function(self, wanted: typed.Function | Variant, takes_place: bool = False) -> ir.Callee:
        """No name of the program's can clash with libc's or the runtime's.

        One of the library's may take a last argument: the place for its traps to name.
        """
        variant = wanted if isinstance(wanted, Variant) else Variant(wanted)
        if (key := (variant, takes_place)) not in self.callees:
            function, name = variant.function, library.name_of(variant.function)
            if name and function.kind == "export" and self._is_linked(name):
                return self.runtime(name)
            prefix = LIBRARY_PREFIX if function.span.source.is_library else PROGRAM_PREFIX
            symbol = library.PREFIX + name if name else prefix + library.qualified_name(function)
            parameters = [*variant.parameter_types, *[STR] * takes_place]
            if name and not variant.anchor and self._is_apart(name):
                return ir.Callee(symbol, native.signature(function.result, parameters))
            if variant.anchor:
                parameters = [variant.anchor, SIZE, SIZE, *parameters[1:]]
            self.callees[key] = ir.Callee(self.unique(symbol), native.signature(function.result, parameters))
            self.unwritten_functions.append((variant, self.callees[key]))
        return self.callees[key]

    def _is_linked(self, name: str) -> bool:
        return self.options.links_runtime and name.partition(".")[0] != self.own_part

    def _is_apart(self, name: str) -> bool:
        if is_apart := not self.options.apart.isdisjoint((name, name.partition(".")[0])):
            self.functions_apart.add(name)
        return is_apart

    def runtime(self, name: str) -> ir.Callee:
        """By a name such as `core.allocate`, with the signature that the runtime's source declares."""
        if self._is_linked(name):
            self.runtime_parts.add(name.partition(".")[0])
        elif not self._is_apart(name):
            return self.function(library.find(name))
        return ir.Callee(library.PREFIX + name, library.signature_of(name))

    def define_global(self, variable: typed.Variable, initialiser: str | None = None) -> Value:
        if variable not in self.globals:
            symbol = self.globals[variable] = self.unique(f"sprue.global.{variable.name}")
            storage = f"[{size_of(variable.type)} x i8]"
            definition = f"internal global {initialiser or f'{storage} zeroinitializer'}"
            if self.options.is_interactive:
                definition = f"external global {storage}"
            self.module.globals.append(f"{ir.address_of(symbol).text} = {definition}, align {MAX_ALIGNMENT}")
        return ir.address_of(self.globals[variable])
