"""What emitting a conversion gives."""

from __future__ import annotations

from sprue.llvm.ir import Value

Outcome = tuple[Value, Value | None]  # the converted value, and where it succeeded: `None` if it cannot fail
