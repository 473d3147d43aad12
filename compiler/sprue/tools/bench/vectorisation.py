"""Finds out how many of a block's casts run as vector code."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from sprue.check import typed
from sprue.check.walk import descendants
from sprue.conversions.plan import Op
from sprue.flow import walk
from sprue.flow.ops import Converting
from sprue.lower.units.unit import Unit
from sprue.tools.explain.listing import conversion_lines
from sprue.types.composite import Vector
from sprue.types.declared import underlying

# LLVM swaps the signed and unsigned forms freely.
_FAMILIES = {"sext": "zext", "sitofp": "uitofp", "fptosi": "fptoui"}
_OPCODES = "trunc|[sz]ext|[su]itofp|fpto[su]i|fpext|fptrunc|[if]cmp|select"
_OPCODE = re.compile(rf"= ({_OPCODES}) ")
_VECTOR_OPCODE = re.compile(rf"= ({_OPCODES}) (?:\w+ )*<\d+ x")
_DEFINITION = re.compile(r'^define [^@]*@("[^"]*"|[^(]*)\(.*?^}', re.M | re.S)
_CALLEE = re.compile(r'@("[^"]*"|[\w.]+)\(')


class Casts(NamedTuple):
    """Run-time numeric casts: those in loops or, if no loop has one, all."""

    total: int
    vectorised: int

    @property
    def verdict(self) -> str:
        if not self.total:
            return "no casts"
        return "yes" if self.vectorised == self.total else "partly" if self.vectorised else "no"


def _casts(block: typed.Block) -> Iterator[tuple[typed.Convert, bool]]:
    """Each cast in the block and the functions that it calls, and whether a loop is around it."""
    pending, seen = [(block, False)], set()
    while pending:
        body, is_repeated = pending.pop()
        if (body, is_repeated) in seen:
            continue
        seen.add((body, is_repeated))
        looped: set[object] = set()
        for node in descendants(body):
            is_in_loop = is_repeated or node in looped
            if isinstance(node, typed.ForRange | typed.ForEach | typed.While) and not is_in_loop:
                looped.update(descendants(node if isinstance(node, typed.While) else node.body))
            elif isinstance(node, typed.Call) and node.function.body:
                pending.append((node.function.body, is_in_loop))
            elif isinstance(node, typed.Convert) and any(step.op is Op.NUMERIC for step in node.steps):
                yield node, is_in_loop


def _families(opcodes: list[str]) -> set[str]:
    return {_FAMILIES.get(opcode, opcode) for opcode in opcodes}


class Inspector:
    def __init__(self, unit: Unit, optimised_ir: str) -> None:
        origins = (each.origin for loop in unit.vectorised for each in walk.operations(loop.body))
        self.vectorised = {origin.node for origin in origins if isinstance(origin, Converting)}
        self.emitted = conversion_lines(unit)
        self.functions = {match[1].strip('"'): match[0] for match in _DEFINITION.finditer(optimised_ir)}

    def _code_reached_from(self, symbol: str) -> str:
        reached = [symbol]
        for caller in reached:
            callees = {name.strip('"') for name in _CALLEE.findall(self.functions[caller])}
            reached += [name for name in callees if name in self.functions and name not in reached]
        return "\n".join(self.functions[name] for name in reached)

    def casts(self, block: typed.Block, symbol: str) -> Casts:
        """A cast counts if Sprue made its loop a vector loop, or if LLVM's code has vector instructions of its kind."""
        emitted = self.emitted
        found = [(node, is_in_loop) for node, is_in_loop in _casts(block) if emitted.get(node)]
        nodes = {node for node, is_in_loop in found if is_in_loop} or {node for node, _ in found}
        code = self._code_reached_from(symbol)
        vector_families, has_vectors = _families(_VECTOR_OPCODE.findall(code)), bool(re.search(r"<\d+ x ", code))

        def is_vectorised(node: typed.Convert) -> bool:
            if node in self.vectorised or isinstance(underlying(node.steps[0].source), Vector):
                return has_vectors
            families = _families(_OPCODE.findall("\n".join(emitted[node])))
            if not families & {"uitofp", "fptoui", "fpext", "fptrunc"}:
                # LLVM often removes an integer cast altogether, by doing the arithmetic at another width.
                return bool(families) and bool(re.search(r"= (?!load)\w+ (?:\w+ )*<\d+ x i\d", code))
            return (families - {"icmp", "fcmp", "select"}) & vector_families != set()

        return Casts(len(nodes), sum(map(is_vectorised, nodes)))
