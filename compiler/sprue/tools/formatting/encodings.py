"""Stores new text as the old was stored: in the same encoding, with the same byte-order mark and line ends."""

from __future__ import annotations

import codecs
import re
from collections import Counter

from sprue.syntax.source import BYTE_ORDER_MARK

_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def encoding_of(data: bytes) -> str:
    """Of a file that `syntax.source.decode` takes. Its byte-order mark, if any, is a character in this encoding."""
    return _UTF_16.get(data[:2], "utf-8")


def dressed_like(text: str, original: str) -> str:
    """`text` has LF line ends. If the original's are mixed, the commonest is taken, and of those the first."""
    endings = Counter(re.findall(r"\r\n?|\n", original))
    mark = BYTE_ORDER_MARK * original.startswith(BYTE_ORDER_MARK)
    return mark + text.replace("\n", endings.most_common(1)[0][0] if endings else "\n")
