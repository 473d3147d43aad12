"""Reads a value that compiled code has written with `lower/values/transfer.py`."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from sprue.check import typed
from sprue.embed import scalars
from sprue.lower import representation as rep
from sprue.types.composite import Array, List, Optional, Slice, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import BOOL, I64, I128, SCALARS, BigIntType, Type

_Sequence = Array | Vector | Slice | List


class Reader:
    def __init__(self, data: bytes, program: typed.Program) -> None:
        self._take = BytesIO(data).read
        self._program = program

    def read(self, type_: Type) -> Any:
        type_ = underlying(type_)
        if type_ in SCALARS:
            return self._scalars(type_, 1)[0]
        if isinstance(type_, BigIntType):
            return self._unbounded()
        if isinstance(type_, Optional):
            return self.read(type_.element) if self.read(BOOL) else None
        if not isinstance(type_, _Sequence):
            return self._take(self.read(I64)).decode(errors="surrogateescape")
        if underlying(type_.element) in SCALARS:
            return self._scalars(type_.element, self.read(I64))
        items = []
        while self.read(BOOL):
            items.append(self.read(type_.element))
        return items

    def _scalars(self, type_: Type, count: int) -> list[Any]:
        decode, size = scalars.decoder(type_, self._program), size_of(type_)
        return [decode(self._take(size)) for _ in range(count)]

    def _unbounded(self) -> int:
        word: int = self.read(I128)
        if word >> 64 != rep.HEAP_TAG:
            return word
        signed_count = self.read(I64)
        magnitude = int.from_bytes(self._take(8 * abs(signed_count)), "little")
        return -magnitude if signed_count < 0 else magnitude
