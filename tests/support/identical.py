"""Finds exported functions whose IR is the same, so that a test need not wait for LLVM to compile each of them.

`x as u8` and `@wrap(u8, x)` are such a pair. Every function is still checked and lowered, and each case is still run.
"""

import hashlib
import re
from collections import Counter
from functools import cache
from unittest.mock import patch

from sprue.backend import build
from sprue.backend.codegen import compile_ir
from sprue.check.program import check
from sprue.lower.units.library import PREFIX
from sprue.syntax.source import Source

_FILE = "identical.sprue"
_NAME = re.compile(r'@"[^"]*"|@[\w.]+|!\d+')
_DEFINITION = re.compile(rf"^(?:({_NAME.pattern}) = .*|define [^@]*({_NAME.pattern}).*\n(?:.*\n)*?\}})$", re.M)
_REPORTER = re.compile(r'c"chunk: \w+')  # as `chunks.reporting` names a function


def _fingerprints(definitions, symbols):
    """Each covers all that the function refers to, but not names, nor the places of traps."""

    @cache
    def fingerprint(name):
        if name not in definitions or PREFIX in name:
            return name
        if _FILE in definitions[name].partition("\n")[0]:
            return "a place"
        content = _NAME.sub(lambda used: "self" if used[0] == name else fingerprint(used[0]), definitions[name])
        return hashlib.sha256(_REPORTER.sub("", content).encode()).hexdigest()

    assert definitions.keys() >= set(symbols)
    return [fingerprint(symbol) for symbol in symbols]


def _without(text, definitions, unwanted):
    """Also without the functions that only these use."""
    mentions, dropped = Counter(_NAME.findall(text)), list(unwanted)
    for name in dropped:
        for used in _NAME.findall(definitions[name]):
            mentions[used] -= 1
            if mentions[used] == 1 and used not in dropped and definitions.get(used, "").startswith("define internal"):
                dropped.append(used)
    return _DEFINITION.sub(lambda match: "" if match[2] in dropped else match[0], text)


def build_distinct(functions, machine, library, known=()):
    """Gives the fingerprint of each `export fn`. The library has the first with each fingerprint that is not known."""
    program, marks = check(Source(_FILE, "\n".join(functions))), []
    symbols = [f'@"{function.name}"' for function in program.exports]

    def compile_distinct(text, *arguments):
        if marks:  # the runtime
            return compile_ir(text, *arguments)
        definitions = {match[1] or match[2]: match[0] for match in _DEFINITION.finditer(text)}
        marks.extend(_fingerprints(definitions, symbols))
        repeats = [symbols[index] for index, mark in enumerate(marks) if mark in known or mark in marks[:index]]
        return compile_ir(_without(text, definitions, repeats), *arguments)

    with patch.object(build, "compile_ir", compile_distinct):
        library.write_bytes(build.build(program, machine.target, 3, "shared"))
    return marks
