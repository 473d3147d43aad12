"""The members that an unknown name may have meant."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice

_MOST = 3
# What other languages call the built-in members, in lower case and with no underscores.
_SYNONYMS = {
    "len": "length size count",
    "push": "append add pushback emplaceback addlast",
    "pop": "popback removelast poplast",
    "bytes": "asbytes getbytes tobytes encode",
    "to_string": "tostring str string tostr tos",
}


def near_names(name: str, members: Collection[str]) -> list[str]:
    from difflib import get_close_matches

    def plain(text: str) -> str:
        return text.lower().replace("_", "")

    wanted = plain(name)
    meant = [own for own, others in _SYNONYMS.items() if own in members and wanted in others.split()]
    # Bounded, so that a thousand errors in a huge program stay quick.
    spellings = {plain(each): each for each in islice(members, 300)} if len(name) < 64 else {}
    alike = get_close_matches(wanted, spellings, _MOST, cutoff=0.7)
    parts = [each for each in spellings if min(len(each), len(wanted)) > 2 and (wanted in each or each in wanted)]
    return meant or [spellings[each] for each in dict.fromkeys([*alike, *parts])][:_MOST]
