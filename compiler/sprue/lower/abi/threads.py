"""The two words that each thread keeps for its callbacks, which C calls with no context."""

from __future__ import annotations

from typing import NamedTuple

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value

_GET = ir.function("pthread_getspecific", ir.PTR, ir.I32)
_SET = ir.function("pthread_setspecific", ir.I32, ir.I32, ir.PTR)


class ThreadWord(NamedTuple):
    """The JIT has no thread-local variables. There the symbol holds a pthread key, which the loader supplies."""

    symbol: str
    has_key: bool = True

    def _address(self, builder: Builder) -> Value:
        address = ir.address_of(self.symbol)
        definition = "external constant i32" if self.has_key else "internal thread_local global ptr null"
        builder.module.declarations.setdefault(self.symbol, f"{address.text} = {definition}")
        return address

    def get(self, builder: Builder) -> Value:
        if not self.has_key:
            return builder.load(ir.PTR, self._address(builder))
        return builder.call(_GET, [builder.load(ir.I32, self._address(builder), 4)], "memory(read) willreturn")

    def set(self, builder: Builder, value: Value) -> None:
        if self.has_key:
            builder.call(_SET, [builder.load(ir.I32, self._address(builder), 4), value])
        else:
            builder.store(value, self._address(builder))


CATCHER = ThreadWord("sprue.catcher")  # that of the innermost guarded call
NESTING = ThreadWord("sprue.nesting")  # see `units/callbacks.py`
