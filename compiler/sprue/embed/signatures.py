"""How an exported function's arguments and result cross between Python and the call's block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sprue.check import typed
from sprue.embed import blocks
from sprue.syntax.diagnostics import count_of, one_of
from sprue.types.layout import size_of
from sprue.types.scalars import VOID


class Marshalling:
    def __init__(self, function: typed.Function, program: typed.Program) -> None:
        self.function, self.name = function, function.name
        self.parameter_names = [parameter.name for parameter in function.parameters]
        parameters = ", ".join(f"{parameter.name}: {parameter.type}" for parameter in function.parameters)
        self.text = f"fn {self.name}({parameters})" + ("" if function.result is VOID else f": {function.result}")
        self.encoders = [
            blocks.encoder(each.type, f"{self.name}() argument '{each.name}'", program) for each in function.parameters
        ]
        self._decoder = None if function.result is VOID else blocks.decoder(function.result, program)
        self._result_size = size_of(function.result)

    def bind(self, positional: Sequence[Any], named: Mapping[str, Any]) -> Sequence[Any]:
        """The arguments, in the parameters' order."""
        names = self.parameter_names
        if not named and len(positional) == len(names):
            return positional
        if len(positional) > len(names):
            raise TypeError(f"{self.name}() takes {count_of(len(names), 'argument')}, but was given {len(positional)}")
        rest = names[len(positional) :]
        for name in named:
            if name not in rest:
                fault = "multiple values for" if name in names else "an unexpected keyword"
                raise TypeError(f"{self.name}() got {fault} argument '{name}'")
        if missing := [f"'{name}'" for name in rest if name not in named]:
            raise TypeError(f"{self.name}() is missing {count_of(len(missing), 'argument')}: {one_of(missing, 'and')}")
        return [*positional, *(named[name] for name in rest)]

    def encode(self, arguments: Sequence[Any], held: list[memoryview]) -> bytes:
        """The result overwrites these, so they are padded to hold it."""
        parts = [encode(value, held) for encode, value in zip(self.encoders, arguments, strict=True)]
        return b"".join(parts).ljust(self._result_size, b"\0")

    def decode(self, result: bytes) -> Any:
        return self._decoder(result[: self._result_size]) if self._decoder else None
