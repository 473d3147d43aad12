"""Arrow's record of nulls, which has a bit set for each element that is not one."""

from __future__ import annotations

from typing import Any

import numpy
from numpy.typing import NDArray


class Bitmap:
    """Its slices are bools that are true at the nulls. One that is assigned must start at a byte."""

    def __init__(self, bits: NDArray[numpy.uint8], length: int, offset: int = 0) -> None:
        self.bits = bits[offset // 8 : (offset + length + 7) // 8]
        self.length = length
        self.offset = offset % 8

    @classmethod
    def empty(cls, length: int) -> Bitmap:
        return cls(numpy.empty((length + 7) // 8, numpy.uint8), length)

    @classmethod
    def of(cls, nulls: NDArray[Any]) -> Bitmap:
        return cls(~numpy.packbits(nulls, bitorder="little"), nulls.size)

    def __getitem__(self, where: slice) -> NDArray[Any]:
        start, stop = (self.offset + each for each in where.indices(self.length)[:2])
        nulls = numpy.unpackbits(~self.bits[start // 8 : (stop + 7) // 8], bitorder="little")
        return nulls[start % 8 :][: stop - start].view(bool)

    def __setitem__(self, where: slice, nulls: NDArray[Any]) -> None:
        packed = numpy.packbits(nulls, bitorder="little")
        numpy.invert(packed, self.bits[where.start // 8 :][: packed.size])

    def count_nulls(self) -> int:
        assert not self.offset
        whole = self.length // 64 * 8
        present = int(numpy.bitwise_count(self.bits[:whole].view(numpy.uint64)).sum())
        rest = int.from_bytes(self.bits[whole:].tobytes(), "little") % (1 << self.length % 64)
        return self.length - present - rest.bit_count()
