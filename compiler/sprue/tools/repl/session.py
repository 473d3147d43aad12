"""Compiles and runs one input at a time, and keeps what each declares."""

from __future__ import annotations

import ctypes
from copy import copy
from functools import partial
from typing import NamedTuple

from sprue.backend import jit
from sprue.backend.targets import NO_LINKING, Linking
from sprue.check import typed
from sprue.check.program import Checker
from sprue.conversions.rules import RuleSet
from sprue.embed import guarded
from sprue.embed.errors import Trap
from sprue.lower.units.unit import INTERRUPT_FLAG
from sprue.syntax.source import Source
from sprue.tools.repl.compiling import ENTRY, Progress, compile_input
from sprue.tools.repl.inputs import terminated
from sprue.tools.repl.worker import Worker
from sprue.types.layout import size_of

libc = ctypes.CDLL(None)
libc.calloc.restype, libc.calloc.argtypes = ctypes.c_void_p, (ctypes.c_size_t, ctypes.c_size_t)


class CheckedInput(NamedTuple):
    """Checked, and not yet part of the session."""

    program: typed.Program
    checker: Checker  # as the session's will be after it


def _declarations(program: typed.Program) -> list[typed.Declare]:
    return [each for each in [*program.statics, *program.statements] if isinstance(each, typed.Declare)]


class Session:
    def __init__(self, rules: RuleSet, level: int, linking: Linking = NO_LINKING) -> None:
        self.checker = Checker(rules, is_interactive=True)
        self.level = level
        self.linking = linking
        self.count = 0  # of the inputs so far, by which messages name them
        self.worker = Worker()
        # Neither is ever freed: a value may point into any input's constants, or at a variable that is now hidden.
        self.storage: dict[typed.Variable, int] = {}
        self._libraries: list[jit.Library] = []
        self._callbacks: dict[typed.Function, int] = {}  # so that each function has one address
        self._programs: dict[typed.Function, typed.Program] = {}

    def check(self, text: str) -> CheckedInput:
        checker = copy(self.checker)
        source = Source(f"<input-{self.count}>", terminated(text.rstrip()))
        return CheckedInput(checker.add(source, is_snippet=True), checker)

    def program_of(self, function: typed.Function) -> typed.Program:
        """A program of this one function, with the conversions in it."""
        home, start = self._programs[function], function.span
        end = function.body.span.end if function.body else start.end
        program = self.check("").program
        program.functions = [function]
        program.conversions = [
            each
            for each in home.conversions
            if each.span.source is start.source and start.start <= each.span.start < end
        ]
        return program

    def run(self, checked: CheckedInput) -> Trap | None:
        library = self._load(checked.program)
        if self.worker.flag.value:
            return Trap("interrupted", checked.program.span.source.name, 1, 1)
        self._libraries.append(library)
        block = Progress()
        message = self.worker.call(partial(guarded.entry(library, ENTRY), ctypes.addressof(block)))
        libc.fflush(None)  # what `extern` functions printed
        libc.clearerr(ctypes.c_void_p.in_dll(libc, "stdin"))  # an interrupted or ended read must not spoil the next
        self._adopt(checked, block.declared)
        return guarded.caught(message, block.place, block.addresses) if message else None

    def _load(self, program: typed.Program) -> jit.Library:
        unit, image = compile_input(program, self.level, self.linking, self._callbacks)
        imports = {symbol: self._address(variable) for variable, symbol in unit.globals.items()}
        imports |= {symbol: self._callbacks[each] for each, symbol in unit.callbacks.items() if each in self._callbacks}
        new = {each: symbol for each, symbol in unit.callbacks.items() if each not in self._callbacks}
        imports[INTERRUPT_FLAG] = ctypes.addressof(self.worker.flag)
        library = jit.Library(image, [ENTRY, *new.values()], imports)
        self._callbacks |= {each: library.address(symbol) for each, symbol in new.items()}
        return library

    def _address(self, variable: typed.Variable) -> int:
        if variable not in self.storage:
            address = libc.calloc(1, max(size_of(variable.type), 16))
            if not address:
                raise MemoryError
            self.storage[variable] = address
        return self.storage[variable]

    def _adopt(self, checked: CheckedInput, declared: int) -> None:
        """Keep the input's declarations, but for the variables that a trap left without a value."""
        program, after = checked
        if declared < len(program.statics):  # its functions may use them; and none of its own code has run yet
            return
        after.forget({each.variable for each in _declarations(program)[declared:]})
        self.checker = after
        self._programs |= dict.fromkeys(program.functions, program)
