"""An `export fn` as a Python callable."""

from __future__ import annotations

import inspect
from keyword import iskeyword
from typing import Any

from sprue.embed import float_modes
from sprue.embed.instances import Instance


class Function:
    """An exported function of a compiled module. It keeps the module's code and statics alive."""

    __module__ = "sprue"

    def __init__(self, instance: Instance, name: str) -> None:
        self._instance = instance
        self._signature = instance.built.signatures[name]
        self._entry = instance.export(name)
        self._exchange_modes = float_modes.exchanger()
        self.__name__ = self.__qualname__ = name
        self.__doc__ = self._signature.text
        names = self._signature.parameter_names
        if not any(map(iskeyword, names)):
            kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
            self.__signature__ = inspect.Signature([inspect.Parameter(each, kind) for each in names])

    def __call__(self, /, *positional: Any, **named: Any) -> Any:
        signature, exchange_modes = self._signature, self._exchange_modes
        held: list[memoryview] = []
        callers_modes = exchange_modes(0)
        try:
            arguments = signature.encode(signature.bind(positional, named), held)
            return signature.decode(self._instance.call(self._entry, arguments))
        finally:
            exchange_modes(callers_modes)
            for view in held:  # or a traceback would keep the buffers locked
                view.release()

    def __repr__(self) -> str:
        return f"<sprue {self._signature.text}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self._instance, self.__name__)
