"""One LLVM module in the making. Functions are queued when first called, so only what is reachable is lowered."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.lower import ir, library
from sprue.lower.data import Data
from sprue.lower.frame import Frame
from sprue.lower.ir import Value
from sprue.lower.machine import Machine
from sprue.types.layout import MAX_ALIGNMENT, size_of
from sprue.types.scalars import Type

INTERRUPT_FLAG = "sprue.interrupted"


class Options(NamedTuple):
    links_runtime: bool = False  # call the runtime's parts as separate objects, and do not compile them in
    is_interactive: bool = False  # the host supplies every global's storage, and can interrupt loops
    is_library: bool = False  # C code calls the exports, and answers for the pointers that it passes
    vectorises: bool = False


class Unit:
    def __init__(
        self,
        program: typed.Program,
        machine: Machine,
        options: Options,
        lower_function: Callable[[Unit, typed.Function, str], None],
    ) -> None:
        self.program = program
        self.options = options
        self.module = ir.Module(machine)
        self.data = Data(self.module)
        self.frames: dict[str, Frame] = {}
        self.runtime_parts: set[str] = set()  # those to link
        self.own_part: str | None = None  # when this is a part of the runtime
        self.externs: dict[str, typed.Function] = {}  # the C functions that the program calls
        self.globals: dict[typed.Variable, str] = {}
        self.descriptors: dict[Type, Value] = {}
        self.formats_dynamically = options.is_interactive  # whether descriptors need their `format`
        self.dynamic_callees: set[str] = set()  # functions that a descriptor refers to
        self.emitted: dict[typed.Expr, list[str]] | None = None  # if set, collects each conversion's instructions
        self.vectorised: set[object] = set()  # the nodes inside loops that have a vector version
        self._lower_function = lower_function
        self._symbols: dict[Hashable, str] = {}
        self._taken: set[str] = set()
        self._queue: deque[Callable[[], None]] = deque()
        if options.is_interactive:
            self.module.globals.append(f"@{INTERRUPT_FLAG} = external global i8")

    def unique(self, name: str) -> str:
        name = name[:200]
        symbol = name if name not in self._taken else f"{name}.{len(self._taken)}"
        self._taken.add(symbol)
        return symbol

    def function(self, function: typed.Function) -> str:
        """The function's symbol. No name of the program's can clash with libc's or the runtime's."""
        if function not in self._symbols:
            name = library.name_of(function)
            if name and function.kind == "export" and self._is_linked(name):
                return self.runtime(name)
            owner = f"{function.parameter_types[0].name.removeprefix('*')}." if function.kind == "method" else ""
            symbol = library.PREFIX + name if name else self.unique(f"sprue.fn.{owner}{function.name}")
            self._symbols[function] = symbol
            self._queue.append(lambda: self._lower_function(self, function, symbol))
        return self._symbols[function]

    def _is_linked(self, name: str) -> bool:
        return self.options.links_runtime and name.partition(".")[0] != self.own_part

    def runtime(self, name: str) -> str:
        if not self._is_linked(name):
            return self.function(library.find(name))
        self.runtime_parts.add(name.partition(".")[0])
        return library.PREFIX + name

    def helper(
        self,
        name: str,
        key: Hashable,
        result: str,
        parameters: Sequence[str],
        emit: Callable[..., Value | None],
        attributes: str = "",
    ) -> str:
        """A generated function, written once for each name and key by `emit(frame, *arguments)`."""
        if (name, key) not in self._symbols:
            symbol = self.unique(f"sprue.{name}.{key}" if isinstance(key, Type) else f"sprue.{name}")
            self._symbols[name, key] = symbol

            def write() -> None:
                frame = Frame(self, symbol, result, parameters, attributes=attributes)
                frame.finish(emit(frame, *frame.arguments) or ir.NOTHING)

            self._queue.append(write)
        return self._symbols[name, key]

    def define_global(self, variable: typed.Variable, initialiser: str | None = None) -> Value:
        if variable not in self.globals:
            symbol = self.globals[variable] = self.unique(f"sprue.global.{variable.name}")
            storage = f"[{size_of(variable.type)} x i8]"
            definition = f"internal global {initialiser or f'{storage} zeroinitializer'}"
            if self.options.is_interactive:
                definition = f"external global {storage}"
            self.module.globals.append(f"{ir.global_name(symbol)} = {definition}, align {MAX_ALIGNMENT}")
        return Value("ptr", ir.global_name(self.globals[variable]))

    def drain(self) -> None:
        while self._queue:
            self._queue.popleft()()
