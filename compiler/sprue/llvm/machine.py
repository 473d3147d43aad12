"""What lowering needs to know of the CPU, to choose among instruction sequences with the same result."""

from typing import NamedTuple


class Machine(NamedTuple):
    architecture: str  # "x86_64" or "aarch64"
    features: frozenset[str]  # LLVM's names, such as "avx2"
    cpu: str = ""  # needed only of a function's own machine

    def has(self, *features: str) -> bool:
        return self.features.issuperset(features)
