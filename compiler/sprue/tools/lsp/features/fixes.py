"""Quick fixes: an implicit conversion written as a cast, and what a diagnostic suggests.

Each is tried on the program before it is offered.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

from lsprotocol import types as lsp

from sprue.check import typed
from sprue.check.values.suggestions import quoted
from sprue.conversions.plan import Op
from sprue.resolve.symbols import TYPES
from sprue.syntax import tree
from sprue.syntax.codes import Code
from sprue.syntax.diagnostics import Diagnostic
from sprue.syntax.source import Span
from sprue.tools.lsp.buffers import Edit, edited
from sprue.tools.lsp.features.questions import Question
from sprue.tools.lsp.features.sameness import essence
from sprue.tools.lsp.reading.conversions import conversions_in, implicit_in
from sprue.tools.lsp.reading.descriptions import brief
from sprue.tools.lsp.reading.nodes import children, nodes_in, path_to
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.snapshots import Snapshot

_BUDGET = 400_000  # characters that the trials for one request may check, beyond those of the first few
_FEWEST_TRIALS = 3
_LEFT_OUT = "(...)"
_WRITE = re.compile(r"(?:(?:^|: |so, |bits, )write|^did you mean) `([^`.][^`]*)`")
_REPLACE = re.compile(r"replace `([^`]+)` with `([^`]+)`")
_Fix = tuple[str, list[Edit]]


def _is_loose(node: tree.Node) -> bool:
    """Whether a cast after it would take only a part of it."""
    is_operation = isinstance(node, tree.Binary | tree.BlockValue) or getattr(node, "operator", None) == "not"
    return is_operation and isinstance(node, tree.Expression) and not node.parentheses


def _is_held_tightly(path: Sequence[tree.Node]) -> bool:
    """Whether what is around the last node binds more tightly than a cast."""
    parent = path[-2] if path[1:] else None
    if isinstance(parent, tree.Unary):
        return parent.operator != "not"
    return isinstance(parent, tree.Member | tree.Call | tree.Index | tree.Range) and children(parent)[0] is path[-1]


def _path_of(view: FileView, span: Span) -> list[tree.Node]:
    """Down to the expression or the assignment that is just this text. Empty if there is none."""
    path = path_to(view.file, span.start, span.end)
    while path and not isinstance(path[-1], tree.Expression | tree.Assign):
        path.pop()
    return path if path and (path[-1].span.start, path[-1].span.end) == (span.start, span.end) else []


def _merged(edits: list[Edit]) -> list[Edit]:
    """Insertions at one place become one, in their order."""
    runs = groupby(sorted(edits, key=lambda edit: edit[:2]), key=lambda edit: edit[:2])
    return [(start, end, "".join(text for _, _, text in run)) for (start, end), run in runs]


class _Fixer:
    def __init__(self, view: FileView) -> None:
        self.view = view
        self.snapshot = view.snapshot
        size = sum(len(each.text) for each in self.snapshot.sources.values())
        self.trials = _FEWEST_TRIALS + _BUDGET // (size + 1_000)

    def _after(self, edits: list[Edit]) -> Snapshot:
        self.trials -= 1
        return self.snapshot.after({self.snapshot.key(self.view.source): edits})

    def _qualified(self, type_: str, offset: int) -> str:
        """The name of a type has no module before it."""
        spot = self.view.spot(offset)
        modules = [each for scope in spot.scope.outwards() for each in scope.symbols.values() if each.scope]

        def qualify(name: re.Match[str]) -> str:
            holders = [each.name for each in modules if each.scope and name[0] in each.scope.symbols]
            return f"{holders[0]}.{name[0]}" if holders and not spot.scope.find(name[0], TYPES) else name[0]

        return re.sub(r"(?<![\w.])[A-Za-z_]\w*", qualify, type_)

    def _spellings(self, group: list[typed.Conversion]) -> list[str]:
        """In a generic, a type parameter may be what suits every instance."""
        name, start = group[0].target.name, group[0].span.start
        general = [
            re.sub(rf"(?<!\w){re.escape(type_.name)}(?!\w)", parameter.name, name)
            for cx in self.view.spot(start).contexts[:4]
            for parameter, type_ in cx.bindings.items()
        ]
        return [
            self._qualified(each, start) for each in dict.fromkeys([*(each for each in general if each != name), name])
        ]

    def _is_out_of_reach(self, target: tree.Expression) -> bool:
        """Whether it is a local variable that no call can change."""
        symbol = self.view.names.uses.get(target) if isinstance(target, tree.Name) else None
        if not (symbol and isinstance(symbol.declaration, tree.Variable) and symbol.declaration.keyword == "var"):
            return False
        addressed = self.snapshot.analysis.findings.addressed | self.snapshot.inspection.sketches.addressed
        return not any(symbol.declaration.extent.holds(each.span) for each in addressed)

    def _spelled_out(self, node: tree.Assign, type_: str, is_result: bool) -> list[Edit]:
        """A compound assignment, unless code could tell that its target is read twice, and sooner."""
        inside = (each for group in conversions_in(self.view, node.span.start, node.span.end) for each in group)
        has_call = any(step.op is Op.CALL for each in inside for step in each.plan.leaves())
        has_call |= any(isinstance(each, tree.Call | tree.FormatString) for each in nodes_in(node))
        has_block = any(isinstance(each, tree.BlockValue) for each in nodes_in(node))
        if has_block or (has_call and not self._is_out_of_reach(node.target)):
            return []
        target, value = node.target.span.text, node.value.span.text
        value = f"({value})" if _is_loose(node.value) else value
        new = (
            f"({target} {node.operator} {value}) as {type_}"
            if is_result
            else f"{target} as {type_} {node.operator} {value}"
        )
        return [(node.target.span.end, node.span.end, f" = {new}")]

    def _cast(self, span: Span, type_: str) -> list[Edit]:
        path = _path_of(self.view, span)
        if not path or any(isinstance(each, tree.FormatField) and each.is_labelled for each in path):
            return []  # the label of `{x=}` would change
        if isinstance(path[-1], tree.Assign):
            return self._spelled_out(path[-1], type_, is_result=True)
        if path[1:] and isinstance(parent := path[-2], tree.Assign) and parent.target is path[-1]:
            return self._spelled_out(parent, type_, is_result=False)
        inner, outer = _is_loose(path[-1]), _is_held_tightly(path)
        edits = [
            (span.start, span.start, "(" * (inner + outer)),
            (span.end, span.end, f"{')' * inner} as {type_}{')' * outer}"),
        ]
        return [each for each in edits if each[2]]

    @cached_property
    def _essence(self) -> list[object]:
        return essence(self.snapshot)

    def _changes_nothing(self, edits: list[Edit]) -> bool:
        if not edits or self.trials <= 0:
            return False
        after = self._after(edits)
        return _error_count(after) <= _error_count(self.snapshot) and essence(after) == self._essence

    def _first_harmless(self, edits: list[Edit], more: list[Edit]) -> list[Edit] | None:
        """The edits alone, or else with those that they may need."""
        return next(filter(self._changes_nothing, [edits, edits + more] if edits and more else [edits]), None)

    def _partner(self, span: Span) -> list[Edit]:
        """Once one operand of `/` is a float, the rule set may not let the other one follow."""
        path = _path_of(self.view, span)
        if not (path[1:] and isinstance(parent := path[-2], tree.Binary) and parent.operator == "/"):
            return []
        other = (parent.right if parent.left is path[-1] else parent.left).span
        groups = (each for each in implicit_in(self.view, other.start, other.end) if each[0].span is other)
        return [edit for group in groups for edit in self._cast(other, self._spellings(group)[0])]

    def _type_arguments(self, conversion: typed.Conversion) -> list[Edit]:
        """A generic call may have taken them from its context, which a cast hides."""
        path, result = _path_of(self.view, conversion.span), conversion.result
        if not (path and isinstance(node := path[-1], tree.Call | tree.New)):
            return []
        end = (node.callee if isinstance(node, tree.Call) else node.type).span.end
        call = result.operand if isinstance(result, typed.Convert) else result
        name = call.function.name if isinstance(call, typed.Call) else conversion.source.name
        written = re.search(r"\[.*\]$", name)
        return [(end, end, self._qualified(written[0], end))] if written else []

    def cast_for(self, group: list[typed.Conversion]) -> _Fix | None:
        span = group[0].span
        more = self._partner(span) + self._type_arguments(group[0])
        for type_ in self._spellings(group):
            if attempt := self._first_harmless(self._cast(span, type_), more):
                return f"Write the cast of `{brief(span.text, 40)}` to `{type_}`", attempt
        return None

    def casts_for(self, groups: list[list[typed.Conversion]]) -> _Fix | None:
        each_alone = ((group[0], self._cast(group[0].span, self._spellings(group)[0])) for group in groups)
        insertions = [(conversion, edits) for conversion, edits in each_alone if edits and edits[0][0] == edits[0][1]]
        casts = [edit for _, edits in insertions for edit in edits]
        more = [edit for conversion, _ in insertions for edit in self._type_arguments(conversion)]
        attempt = self._first_harmless(_merged(casts), more) if insertions[1:] else None
        return (f"Write these {len(insertions)} casts", attempt) if attempt else None

    def _replacement(self, span: Span, new: str) -> Edit:
        if _LEFT_OUT not in span.text:
            new = new.replace(_LEFT_OUT, f"({span.text})")
        if cast := re.fullmatch(r"(.* as[!?]? )(.+)", new, re.S):
            new = cast[1] + self._qualified(cast[2], span.start)
        is_operation = " " in re.sub(r"\(.*\)", "", new, flags=re.S) or new.startswith(("*", "&"))
        return span.start, span.end, f"({new})" if is_operation and _is_held_tightly(_path_of(self.view, span)) else new

    def _suggested(self, diagnostic: Diagnostic) -> Iterator[list[Edit]]:
        """By the manual, "write `B`" replaces the marked text, and "replace `A` with `B`" names the text."""
        span, help = diagnostic.span, diagnostic.help or ""
        if pairs := _REPLACE.findall(help):
            parts = path_to(self.view.file, span.start, span.end)[-1:]
            for part in parts:
                parts += children(part)
            edits: list[Edit] = []
            for old, new in pairs:
                free = (
                    each.span
                    for each in (*parts[1:], *parts[:1])
                    if not any(edit[0] <= each.span.start < edit[1] for edit in edits)
                )
                if not (found := next((each for each in free if quoted(each.text) == old), None)):
                    return
                edits.append(self._replacement(found, new))
            yield edits
        elif written := _WRITE.search(help):
            forms = [written[1]]
            if "; or `as!` to trap" in help:
                forms.append(" as! ".join(written[1].rsplit(" as ", 1)))
            forms += [f"{each}{span.text})" for each in re.findall(r"`(@\w+\(\w+, )\.\.\.\)`", help)]
            yield from ([self._replacement(span, each)] for each in forms)

    def remedies(self, diagnostic: Diagnostic) -> Iterator[_Fix]:
        span = diagnostic.span
        for edits in self._suggested(diagnostic) if self.trials > 0 and diagnostic.code != Code.SYNTAX.value else ():
            after, end = self._after(edits), span.end + sum(len(new) - (stop - start) for start, stop, new in edits)
            left = [
                each
                for each in after.analysis.diagnostics
                if after.key(each.span.source) == self.snapshot.key(span.source)
                and span.start <= each.span.start
                and each.span.end <= end
                and (each.severity == "error" or each.code == diagnostic.code)
            ]
            if not left and _error_count(after) <= _error_count(self.snapshot):
                yield "Write " + " and ".join(f"`{_abridged(new)}`" for _, _, new in edits), edits


def _abridged(text: str) -> str:
    """A cast is at its end."""
    text = " ".join(text.split())
    return text if len(text) <= 60 else f"{text[:28]} ... {text[-28:]}"


def _error_count(snapshot: Snapshot) -> int:
    return sum(each.severity == "error" for each in snapshot.analysis.diagnostics)


def code_actions(question: Question, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    view, kind, fixer = question.view, lsp.CodeActionKind.QuickFix, _Fixer(question.view)
    if params.context.only and not any(kind.value.startswith(each) for each in params.context.only):
        return []
    shown = {view.lines.offsets(each.range): each for each in params.context.diagnostics}
    start, end = view.lines.offsets(params.range)
    actions: dict[str, lsp.CodeAction] = {}  # by the text that each leaves

    def offer(fix: _Fix | None, span: Span | None = None) -> None:
        if fix:
            edit = lsp.WorkspaceEdit(changes={params.text_document.uri: view.snapshot.text_edits(view.source, fix[1])})
            mended = shown.get((span.start, span.end)) if span else None
            actions.setdefault(
                edited(view.source.text, fix[1]), lsp.CodeAction(fix[0], kind, [mended] if mended else None, edit=edit)
            )

    def is_meant(span: Span) -> bool:
        return span.source is view.source and (
            (span.start <= end and start <= span.end) or (span.start, span.end) in shown
        )

    for diagnostic in view.snapshot.analysis.diagnostics:
        for fix in fixer.remedies(diagnostic) if is_meant(diagnostic.span) else ():
            offer(fix, diagnostic.span)
    groups = [each for each in implicit_in(view, 0, len(view.source.text)) if is_meant(each[0].span)]
    together = fixer.casts_for([each for each in groups if start <= each[0].span.start and each[0].span.end <= end])
    for group in groups:
        offer(fixer.cast_for(group) if fixer.trials > 0 else None, group[0].span)
    offer(together)
    return list(actions.values())
