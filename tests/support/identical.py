"""Finds exported functions whose IR is the same, so that a test need not wait for LLVM to compile each of them.

`x as u8` and `@wrap(u8, x)` are such a pair. Every function is still checked and lowered, and each case is still run.
"""

import hashlib
import re
from functools import cache

from sprue.backend.build import lower_for
from sprue.check.program import check
from sprue.lower.units.library import PREFIX
from sprue.syntax.source import Source

_FILE = "identical.sprue"
_NAME = r'@"[^"]*"|@[\w.]+|!\d+'
_DEFINITION = re.compile(rf"^(?:({_NAME}) = .*|define [^@]*({_NAME}).*\n(?:.*\n)*?\}})$", re.M)


def fingerprints(functions, machine):
    """One for each `export fn`. It covers all that the function refers to, but not names, nor the places of traps."""
    program = check(Source(_FILE, "\n".join(functions)))
    text = str(lower_for(program, machine.target, 3, "shared").module)
    definitions = {match[1] or match[2]: match[0] for match in _DEFINITION.finditer(text)}

    @cache
    def fingerprint(name):
        if name not in definitions or PREFIX in name:
            return name
        if _FILE in definitions[name].partition("\n")[0]:
            return "a place"
        content = re.sub(_NAME, lambda used: "self" if used[0] == name else fingerprint(used[0]), definitions[name])
        return hashlib.sha256(content.encode()).hexdigest()

    assert all(f'@"{function.name}"' in definitions for function in program.exports)
    return [fingerprint(f'@"{function.name}"') for function in program.exports]
