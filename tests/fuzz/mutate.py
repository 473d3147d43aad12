"""Makes the fuzzer's inputs. Each depends only on the corpus, the seed and its number."""

import random
import re
from functools import lru_cache

from fuzz import vocabulary as words
from sprue.syntax import tree
from sprue.syntax.diagnostics import Report
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from support.tools import keywords

TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*"|as[!?]|\d+\.\d+|@?\w+|\.\.|<<|>>|[-+*/<>=!]=|\S""")
_TEMPLATES = {"e": words.EXPRESSION_TEMPLATES, "t": words.TYPE_TEMPLATES, "s": words.STATEMENT_TEMPLATES}
_KINDS = {"e": tree.Expression, "t": tree.TypeSyntax, "s": tree.Statement, "n": tree.Word}


def _walk(value):
    if isinstance(value, list | tuple):
        for item in value:
            yield from _walk(item)
    elif isinstance(value, tree.Node):
        yield value
        for class_ in type(value).__mro__:
            for field in vars(class_).get("__annotations__", ()):
                yield from _walk(getattr(value, field))


@lru_cache(maxsize=4096)
def nodes(text):
    """The start and end of each node, by kind; "d" is a top-level item."""
    file = parse(Source("seed", text), Report())
    items = [] if file.has_errors else file.items
    found = {kind: [] for kind in _KINDS}
    for node in _walk(items):
        for kind, class_ in _KINDS.items():
            if isinstance(node, class_):
                found[kind].append((node.extent.start, node.extent.end))
    return {**found, "d": [(item.extent.start, item.extent.end) for item in items]}


def _phrases(text):
    return {kind: [text[start:end] for start, end in places] for kind, places in nodes(text).items()}


class Mutator:
    def __init__(self, corpus, seed):
        self.corpus = corpus
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def input(self):
        if self.random.random() < 0.4:
            return self._combine_specimens().encode()
        text = self.pick(self.corpus)
        level = self.random.random()
        if level < 0.8:
            return self.pick([self._replace_nodes] * 4 + [self._insert, self._retype, self._splice])(text).encode()
        return self._change_tokens(text).encode() if level < 0.92 else self._change_bytes(text)

    def _phrase(self, kind, known, depth):
        """New text of a kind, built where it can be from phrases that the program already has."""
        if kind == "s" and depth < 0:
            return "print(1);"
        if kind == "s" or (kind != "n" and depth >= 0 and self.random.random() < (0.15, 0.3, 0.6)[depth]):
            return self._fill(self.pick(_TEMPLATES[kind]), known, depth - 1)
        if known[kind] and self.random.random() < 0.75:
            phrase = self.pick(known[kind])
            return f"({phrase})" if kind == "e" and " " in phrase else phrase
        return self.pick(words.LITERALS if kind == "e" else words.TYPE_NAMES)

    def _fill(self, template, known, depth):
        def phrase(hole):
            kind = hole[1]
            return self.pick(known[kind]) if depth < 0 and known[kind] else self._phrase(kind, known, depth)

        return re.sub(r"\$([etsn])", phrase, template)

    def _combine_specimens(self):
        """One operation on values of one to three arbitrary types."""
        declarations, lines = {}, []
        known = {"e": [], "t": [], "n": [], "s": []}
        is_declaration = self.random.random() < 0.3
        for name in "abc"[: self.pick((1, 2, 2, 3))]:
            needs, type_, value = self.pick(words.SPECIMENS)
            declarations.update(dict.fromkeys(needs))
            known["t"].append(type_)
            wrapper = self.pick(["$t"] * 12 + ["?$t", "[1]$t", "list[$t]"])
            value = f"[{value}]" if "[" in wrapper else value
            type_ = wrapper.replace("$t", type_)
            keyword = self.pick(("static", "const") if is_declaration else ("let", "var", "var", "const"))
            is_constant = not re.search(r"new |&|list|\[\.\.\]|\bZ\b|\bI\b", f"{type_} {value}")
            lines.append(f"{keyword if is_constant else 'var'} {name}: {type_} = {value};")
            known["e"].append(name)
            known["t"].append(type_)
            known["n"] += [name, *re.findall(r"(\w+)(?:\(|:| \{)", " ".join(needs))]
        if is_declaration:
            use = self._fill(self.pick(words.DECLARATION_TEMPLATES), known, 0)
        elif self.random.random() < 0.5:
            use = f"print({self._fill(self.pick(words.EXPRESSION_TEMPLATES), known, 0)});"
        else:
            use = self._phrase("s", known, self.pick((1, 1, 2)))
        return "\n".join([*declarations, *lines, use])

    def _replace_nodes(self, text):
        known, places = _phrases(text), nodes(text)
        kinds = [kind for kind in self.random.choices("eeeetttsn", k=self.pick((1, 1, 1, 2, 3))) if places[kind]]
        limit = len(text)
        for (start, end), kind in sorted(((self.pick(places[kind]), kind) for kind in kinds), reverse=True):
            if end > limit:
                continue
            if kind != "n" and self.random.random() < 0.4:
                new = self.pick(_TEMPLATES[kind])
                new = self._fill(new.replace(f"${kind}", "$o", 1), known, 0).replace("$o", text[start:end])
            else:
                new = self._phrase(kind, known, 1)
            text, limit = text[:start] + new + text[end:], start
        return text

    def _insert(self, text):
        kind = self.pick("sd")
        _, end = self.pick(nodes(text)[kind] or [(0, 0)])
        templates = words.STATEMENT_TEMPLATES if kind == "s" else words.DECLARATION_TEMPLATES
        return f"{text[:end]} {self._fill(self.pick(templates), _phrases(text), 0)}{text[end:]}"

    def _retype(self, text):
        """Change every use of a type, which often leaves the program well-typed."""
        old = self.pick(_phrases(text)["t"] or ["i32"])
        needs, new, _ = self.pick(words.SPECIMENS)
        return "\n".join([re.sub(rf"(?<!\w){re.escape(old)}(?!\w)", new, text), *needs])

    def _splice(self, text):
        kind = self.pick("detss")
        start, end = self.pick(nodes(text)[kind] or [(0, 0)])
        graft = self.pick(_phrases(self.pick((text, self.pick(self.corpus))))[kind] or [""])
        return text[:start] + self.pick(("", graft, text[start:end] + graft)) + text[end:]

    def _change_tokens(self, text):
        tokens = TOKEN.findall(text)
        for _ in range(self.pick((1, 1, 2, 4))):
            at = self.random.randrange(len(tokens) + 1)
            pool = self.pick((tokens or [";"], keywords(), words.OPERATORS, words.LITERALS, "{}()[];,:.?*="))
            run = tokens[at : at + self.pick((1, 2, 3))]
            repeated = run * self.pick((2, 2, 2, 2, 30, 300))
            tokens[at : at + len(run)] = self.pick(
                ([], [self.pick(pool)], [self.pick(pool), *run], run[::-1], repeated)
            )
        return " ".join(tokens)

    def _change_bytes(self, text):
        data = bytearray(text.encode(self.pick(["utf-8"] * 9 + ["utf-16"])))
        for _ in range(self.pick((1, 1, 2, 8))):
            at = self.random.randrange(len(data) + 1)
            data[at : at + self.pick((0, 0, 1, 5))] = self.pick((self.random.randbytes(1), b"", *words.ODD_BYTES))
        return bytes(data[: self.random.randrange(len(data) + 1)] if self.random.random() < 0.1 else data)
