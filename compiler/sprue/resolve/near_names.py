"""The members that an unknown name may have meant."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice

_MOST = 3
# What other languages call the built-in members, in lower case and with no underscores.
_SYNONYMS = {
    "len": "length size count isempty empty",
    "push": "append add pushback emplaceback addlast",
    "pop": "popback removelast poplast",
    "bytes": "asbytes getbytes tobytes encode",
    "to_string": "tostring str string tostr tos",
    "extend": "extendfromslice appendslice addall pushall",
    "reserve": "ensurecapacity ensuretotalcapacity",
    "remove": "delete erase removeat orderedremove discard pop",
    "copy": "clone tovec dupe tolist",
    "copy_from": "copyfromslice clonefromslice",
    "sort": "sortunstable sorted",
    "sort_by": "sortunstableby sortbykey",
    "find": "index indexof position search",
    "contains": "containskey has haskey includes",
    "set": "insert put",
    "keys": "items entries iter",
    "trim": "strip",
    "trim_start": "lstrip trimleft",
    "trim_end": "rstrip trimright",
    "lines": "splitlines",
    "split": "chars",
    "split_whitespace": "words fields tokenize",
    "to_c_string": "cstr asptr tocstr",
    "read": "readinto readexact readall",
    "write": "writeall",
}


def near_names(name: str, members: Collection[str]) -> list[str]:
    from difflib import get_close_matches

    from sprue.resolve.foreign import FUNCTION_NAMES

    if FUNCTION_NAMES.get(name) in members:
        return [FUNCTION_NAMES[name]]

    def plain(text: str) -> str:
        return text.lower().replace("_", "")

    wanted = plain(name)
    meant = [own for own, others in _SYNONYMS.items() if own in members and wanted in others.split()]
    # Bounded, so that a thousand errors in a huge program stay quick.
    spellings = {plain(each): each for each in islice(members, 300)} if len(name) < 64 else {}
    alike = get_close_matches(wanted, spellings, _MOST, cutoff=0.7)
    parts = [each for each in spellings if min(len(each), len(wanted)) > 2 and (wanted in each or each in wanted)]
    return meant[:_MOST] or [spellings[each] for each in dict.fromkeys([*alike, *parts])][:_MOST]
