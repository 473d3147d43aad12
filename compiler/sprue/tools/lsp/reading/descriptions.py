"""A symbol as a reader wants it: its declaration, its type or value, and its comment."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from sprue.check import typed
from sprue.check.auto import substitute
from sprue.resolve.file_names import methods_of
from sprue.resolve.symbols import Symbol
from sprue.syntax import tree
from sprue.syntax.diagnostics import one_of
from sprue.syntax.source import Span
from sprue.tools.lsp.reading.built_ins import built_in
from sprue.tools.lsp.snapshots import Snapshot
from sprue.types.composite import Array, Optional, Vector
from sprue.types.constants import Constant, number_text
from sprue.types.declared import Enum, Fault, Struct, underlying
from sprue.types.scalars import BOOL, CHAR, ERROR, STR, Number, Type, is_untyped

_MOST_ITEMS = 16
_LONGEST = 120
_COMMENT_BEHIND = re.compile(r"[,;]?[ \t]*//+ ?(.*)")


class Description(NamedTuple):
    code: str
    prose: str = ""


def brief(text: str, longest: int = _LONGEST) -> str:
    """On one line, and of a bounded length."""
    text = " ".join(text[: 8 * longest].split())
    return text if len(text) <= longest else text[: longest - 3] + "..."


def constant_text(type_: Type, value: Constant, depth: int = 0) -> str | None:
    """None for a value such as an address, which has no text until the program runs."""
    type_ = underlying(type_)
    if type_ is BOOL:
        return str(bool(value)).lower()
    if type_ is CHAR and 32 <= value < 127 and chr(value) not in "'\\":
        return f"'{chr(value)}'"
    if isinstance(type_, Number) or is_untyped(type_):
        return number_text(type_, value)
    if type_ is STR:
        return json.dumps(
            value[:_LONGEST].decode(errors="replace") + "..." * (len(value) > _LONGEST), ensure_ascii=False
        )
    if isinstance(type_, Enum | Fault):
        return next((f"{type_}.{name}" for name, number in type_.members.items() if number == value), None)
    if isinstance(type_, Optional):
        return constant_text(type_.element, value[0], depth) if value else "none"
    if not isinstance(type_, Array | Vector | Struct):
        return None
    types = [each.type for each in type_.fields] if isinstance(type_, Struct) else [type_.element] * _MOST_ITEMS
    shown = list(zip(types, value, strict=False))[: _MOST_ITEMS >> 2 * depth]
    items = [constant_text(*each, depth + 1) or "..." for each in shown] + ["..."] * (len(shown) < len(value))
    return f"{type_}({', '.join(items)})" if isinstance(type_, Struct) else f"[{', '.join(items)}]"


def comment_of(node: tree.Node) -> str:
    """The comment straight above a declaration that starts its line, or else the one that ends its line."""
    text, start = node.span.source.text, node.extent.start
    end = text.rfind("\n", 0, start)
    lines: list[str] = []
    while end > 0 and text[text.rfind("\n", 0, start) + 1 : start].strip() in ("", "private"):
        line_start = text.rfind("\n", 0, end) + 1
        line, opener = text[line_start:end].strip(), text.rfind("/*", 0, end) if not lines else -1
        if line.startswith("//"):
            lines.append(line.lstrip("/").removeprefix(" "))
            end = line_start - 1
            continue
        if line.endswith("*/") and opener >= 0 and not text[text.rfind("\n", 0, opener) + 1 : opener].strip():
            inside = text[opener + 2 : end].rstrip().removesuffix("*/")
            lines = [each.strip().lstrip("*").strip() for each in reversed(inside.split("\n"))]
        break
    behind = None if lines or isinstance(node, tree.Parameter) else _COMMENT_BEHIND.match(text, node.extent.end)
    return behind[1] if behind else "\n".join(reversed(lines)).strip()


def _listed(parameters: Sequence[tree.Word]) -> str:
    return f"[{', '.join(each.text for each in parameters)}]" if parameters else ""


def parameter_texts(node: tree.Function) -> list[str]:
    return [brief(each.span.text) for each in node.parameters] + ["..."] * node.is_variadic


def function_head(node: tree.Function) -> str:
    modifier = "" if node.kind in ("fn", "method") else f"{node.kind} "
    name = "" if node.name.text == "fn" else f" {node.name.text}{_listed(node.type_parameters)}"
    result = f": {brief(node.result.span.text)}" if node.result else ""
    return f"{modifier}fn{name}({', '.join(parameter_texts(node))}){result}"


def _type_declaration(node: tree.TypeDeclaration) -> str:
    if not isinstance(node, tree.Record | tree.Enum | tree.Bitstruct | tree.Distinct):
        return brief(node.extent.text.removeprefix("private").removesuffix(";"), 4 * _LONGEST)
    head = brief(Span(node.span.source, node.span.start, node.extent.end).text.partition("{")[0]).removesuffix(";")
    parts = node.members if isinstance(node, tree.Enum) else [] if isinstance(node, tree.Distinct) else node.fields
    is_shown = not node.span.source.is_library
    lines = [f"{brief(each.span.text)}," for each in parts if is_shown or not each.is_private]
    lines += [
        f"{function_head(each)};"
        for each in methods_of(node)
        if is_shown or not (each.is_private or each.name.text[0] == "_")
    ]
    lines[_MOST_ITEMS:] = ["..."] * (len(lines) > _MOST_ITEMS)
    return "\n    ".join([f"{head} {{", *lines]) + "\n}" if lines else head


class Describer:
    def __init__(self, snapshot: Snapshot) -> None:
        self.inspection = snapshot.inspection
        self._locals: dict[Symbol, list[typed.Variable | typed.Expr | Type]] = {}
        for node, contexts in self.inspection.contexts.items():
            for cx in contexts if not contexts[0].source.is_library else ():
                bindings = {} if node in self.inspection.sketched else cx.bindings
                for symbol, meant in (*cx.locals.items(), *bindings.items()):
                    self._locals.setdefault(symbol, []).append(meant)

    def values(self, symbol: Symbol) -> list[typed.Variable | typed.Expr]:
        """Of a variable or a constant: one for each instance of the generic that holds it."""
        lazy = self.inspection.namespace.values.get(symbol) if self.inspection.namespace else None
        found = [lazy.result] if lazy else self._locals.get(symbol, [])
        return [each for each in found if isinstance(each, typed.Variable | typed.Expr) and each.type is not ERROR]

    def _value(self, symbol: Symbol) -> Description:
        node, values = symbol.declaration, self.values(symbol)
        keyword = f"{'extern ' * node.is_extern}{node.keyword} " if isinstance(node, tree.Variable) else ""
        written = node.type if isinstance(node, tree.Variable | tree.Parameter | tree.TypeCase) else None
        types = list(dict.fromkeys(substitute(each.type).name for each in values if not is_untyped(each.type)))
        is_generic = len(types) > 1
        type_ = brief(written.span.text) if written and (is_generic or not types) else types[0] if types else None
        texts = {constant_text(each.type, each.value) if isinstance(each, typed.Const) else None for each in values}
        value = texts.pop() if len(texts) == 1 else None
        code = f"{keyword}{symbol.name}{f': {type_}' if type_ else ''}{f' = {value}' if value else ''}"
        return Description(code, _instances(types) if is_generic else "")

    def _member(self, symbol: Symbol, node: tree.Node) -> Description:
        namespace = self.inspection.namespace
        for type_, owner in namespace.symbols.items() if namespace else ():
            if owner.members.get(("member", symbol.name)) is symbol:
                value = type_.members.get(symbol.name) if isinstance(type_, Enum) else None
                return Description(f"{owner.name}.{symbol.name}{'' if value is None else f' = {value}'}")
        return Description(brief(node.span.text))

    def _declared(self, symbol: Symbol) -> Description:
        node = symbol.declaration
        if isinstance(node, tree.Function) and symbol.kind != "parameter":
            return Description(function_head(node))
        if isinstance(node, tree.TypeDeclaration):
            return Description(_type_declaration(node))
        if isinstance(node, tree.Enumerator):
            return self._member(symbol, node)
        if isinstance(node, tree.Field | tree.Import):
            return Description(brief(node.extent.text).removesuffix(";"))
        if isinstance(node, tree.Broken):
            return Description(brief(node.span.text.partition("\n")[0]), "Its declaration has a syntax error.")
        if isinstance(node, tree.Word):
            types = list(dict.fromkeys(map(str, self._locals.get(symbol, ()))))
            return Description(symbol.name, f"A type parameter. {_instances(types) if types else ''}".strip())
        return self._value(symbol)

    def describe(self, symbol: Symbol) -> Description:
        if symbol.span is None:
            name = f".{symbol.name}" if symbol.kind in ("field", "method", "member") else symbol.name
            return Description(*built_in(name) or (symbol.name, ""))
        code, prose = self._declared(symbol)
        node = symbol.declaration
        has_comment = node and not isinstance(node, tree.Word) and symbol.kind != "binding"
        comment = comment_of(node) if node and has_comment else ""
        return Description(code, "\n\n".join(filter(None, [comment, prose])))


def _instances(types: list[str]) -> str:
    listed = [f"`{brief(each)}`" for each in types[:_MOST_ITEMS]] + ["others"] * (len(types) > _MOST_ITEMS)
    return f"In this program it is {one_of(listed)}."
