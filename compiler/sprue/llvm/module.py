"""A module of LLVM IR, as text.

`llvmlite.ir` has no `freeze`, `poison` or string attributes, and builds an object for each instruction where this
appends a line.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.llvm import ir
from sprue.llvm.aliasing import Region
from sprue.llvm.machine import Machine


class Module:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine  # of every function that names no other
        self.keeps_calls = False  # whether each must keep its frame and its own return address
        self.globals: list[str] = []
        self.definitions: dict[str, object] = {}  # `str()` gives each function's text
        self.declarations: dict[str, str] = {}
        self._metadata: list[str] = []
        self._named_metadata: dict[str, list[str]] = {}
        self._kept: list[str] = []
        self._regions: dict[Region, str] = {}
        self._access_tags: dict[Region, str] = {(): ""}

    def declare(self, callee: ir.Callee) -> None:
        """Declare a function, unless the module already does or comes to define it."""
        if callee.symbol not in self.declarations:
            result, parameters = callee.signature
            name = ir.address_of(callee.symbol).text
            self.declarations[callee.symbol] = f"declare {result} {name}({', '.join(map(str, parameters))}) nounwind"

    def keep(self, symbols: Sequence[str]) -> None:
        """Have the optimiser leave these as they are, though nothing refers to them."""
        self._kept += symbols

    def metadata(self, content: str) -> str:
        """The name of a new node."""
        self.define_metadata(name := self.forward_metadata(), content)
        return name

    def forward_metadata(self) -> str:
        """The name of a node that others refer to before it is defined."""
        self._metadata.append("")
        return f"!{len(self._metadata) - 1}"

    def define_metadata(self, name: str, content: str) -> None:
        self._metadata[int(name[1:])] = f"{name} = {content}"

    def named_metadata(self, name: str) -> list[str]:
        return self._named_metadata.setdefault(name, [])

    def loop_metadata(self, *properties: str) -> str:
        """What to append to a loop's back edge, given properties such as `!"llvm.loop.unroll.disable"`."""
        name = self.forward_metadata()
        nodes = ", ".join([name, *(f"!{{{each}}}" for each in properties)])
        self.define_metadata(name, f"distinct !{{{nodes}}}")
        return f", !llvm.loop {name}"

    def access_metadata(self, region: Region) -> str:
        """What to append to an instruction that touches only this region."""
        if region not in self._access_tags:
            node = self._region_node(region)
            self._access_tags[region] = f", !tbaa {self.metadata(f'!{{{node}, {node}, i64 0}}')}"
        return self._access_tags[region]

    def _region_node(self, region: Region) -> str:
        if region not in self._regions:
            parent = f", {self._region_node(region[:-1])}, i64 0" if region else ""
            self._regions[region] = self.metadata(f'!{{!"region {len(self._regions)}"{parent}}}')
        return self._regions[region]

    def __str__(self) -> str:
        lines = [*self.globals, *(text for symbol, text in self.declarations.items() if symbol not in self.definitions)]
        if self._kept:
            table = f"[{len(self._kept)} x ptr] [{', '.join(str(ir.address_of(each)) for each in self._kept)}]"
            lines.append(f'@llvm.used = appending global {table}, section "llvm.metadata"')
        lines += map(str, self.definitions.values())
        lines += [f"!{name} = !{{{', '.join(nodes)}}}" for name, nodes in self._named_metadata.items()]
        return "\n".join([*lines, *self._metadata, ""])
