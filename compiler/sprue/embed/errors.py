"""What running code raises. The constructors' arguments are kept as `args`, which is what makes these pickle."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sprue.backend.callers.chains import Caller
    from sprue.backend.callers.loaded import ReturnAddresses


class Trap(RuntimeError):
    """Compiled code stopped at a failed check, at `file`, `line` and `column`.

    In a vectorized function, `index` is that of the first element to trap, flat and in C order.
    """

    __module__ = "sprue"
    index: int | None = None
    _addresses: ReturnAddresses | None = None

    def __init__(self, message: str, file: str, line: int, column: int) -> None:
        super().__init__(message, file, line, column)
        self.message = message
        self.file = file
        self.line = line
        self.column = column

    @cached_property
    def backtrace(self) -> tuple[Caller, ...]:
        """The Sprue functions that were running, from the one that trapped outwards."""
        return self._addresses.callers() if self._addresses else ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, {**vars(self), "backtrace": self.backtrace, "_addresses": None}

    def __str__(self) -> str:
        element = "" if self.index is None else f" (at index {self.index})"
        return f"{self.file}:{self.line}:{self.column}: panic: {self.message}{element}"


class CastError(ValueError):
    """A checked or exact cast failed. `index` is the first bad element's, flat and in C order; `value` is its value."""

    __module__ = "sprue"

    def __init__(self, message: str, index: int, value: int | float) -> None:
        super().__init__(message, index, value)
        self.index = index
        self.value = value

    def __str__(self) -> str:
        return str(self.args[0])


def shown(value: object) -> str:
    """A value for a message. Python refuses to print an integer of thousands of digits."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"{'a negative' if value < 0 else 'an'} integer of {value.bit_length()} bits"
    return repr(value)
