"""The server's loop. Messages come first, then checks of what they left out of date, and last what can wait."""

from __future__ import annotations

import gc
import logging
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcContentModified, JsonRpcException, JsonRpcInternalError, JsonRpcRequestCancelled
from pygls.lsp.server import LanguageServer

from sprue import __version__, limits
from sprue.conversions.rules import RULE_SETS, RuleSet
from sprue.syntax.diagnostics import one_of
from sprue.tools.lsp.abandoning import MOST_SECONDS, Abandoned, OutOfTime, unless
from sprue.tools.lsp.buffers import path_of, read_buffer
from sprue.tools.lsp.features import (
    colours,
    completion,
    fixes,
    formatting,
    hints,
    hover,
    references,
    renaming,
    signatures,
    symbols,
)
from sprue.tools.lsp.features.diagnostics import diagnostics
from sprue.tools.lsp.features.questions import Question, RequestRefused
from sprue.tools.lsp.inbox import DECORATIONS, InboxProtocol
from sprue.tools.lsp.loop_runs import LoopRunner
from sprue.tools.lsp.reading.meanings import Meanings
from sprue.tools.lsp.workspace import Document, Project

_PAUSE = 0.3  # seconds of quiet before the loops are compiled, and between looks at the disk
# New objects before a collection, which no edit can interrupt. Most of a check is freed without one.
_GARBAGE_IN_A_PAUSE, _MOST_GARBAGE = 200_000, 1_000_000
_LONGEST_AWAITED, _LONGEST_WAIT = 10_000, 3  # characters and seconds, for the notes on a document's loops
_Result = TypeVar("_Result")
# Each request about a document, with its answer and its options.
FEATURES: dict[str, tuple[Callable[[Question, Any], Any], Any]] = {
    lsp.TEXT_DOCUMENT_HOVER: (hover.hover, None),
    lsp.TEXT_DOCUMENT_DEFINITION: (references.definition, None),
    lsp.TEXT_DOCUMENT_REFERENCES: (references.references, None),
    lsp.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT: (references.highlights, None),
    lsp.TEXT_DOCUMENT_PREPARE_RENAME: (renaming.prepare_rename, None),
    lsp.TEXT_DOCUMENT_RENAME: (renaming.rename, None),
    lsp.TEXT_DOCUMENT_COMPLETION: (completion.completion, lsp.CompletionOptions([".", "@"])),
    lsp.TEXT_DOCUMENT_SIGNATURE_HELP: (signatures.signature_help, lsp.SignatureHelpOptions(["(", ","])),
    lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL: (symbols.document_symbols, None),
    lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL: (colours.semantic_tokens, colours.LEGEND),
    lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE: (colours.semantic_tokens, colours.LEGEND),
    lsp.TEXT_DOCUMENT_FORMATTING: (formatting.formatting, None),
    lsp.TEXT_DOCUMENT_INLAY_HINT: (hints.inlay_hints, None),
    lsp.TEXT_DOCUMENT_CODE_ACTION: (fixes.code_actions, lsp.CodeActionOptions([lsp.CodeActionKind.QuickFix])),
}


def _bug(error: Exception) -> str:
    traceback.print_exception(error, limit=-20)
    return f"internal compiler error: {error!r}"


def _collect(threshold: int) -> None:
    if gc.get_count()[0] >= threshold:
        gc.collect()


class SprueServer:
    def __init__(self, rules: RuleSet, has_loss_hints: bool) -> None:
        self.project = Project(rules)
        self.has_loss_hints = has_loss_hints
        self.pygls = LanguageServer("sprue", __version__, protocol_cls=InboxProtocol)
        assert isinstance(self.pygls.protocol, InboxProtocol)
        self.inbox = self.pygls.protocol
        self._unpublished: set[Document] = set()
        self._retired: Meanings | None = None  # freeing it can wait until the answers are out
        self._loops = LoopRunner(self.inbox.wake)
        handlers: dict[str, Callable[[Any], Any]] = {
            lsp.INITIALIZE: self._initialise,
            lsp.TEXT_DOCUMENT_DID_OPEN: self._open,
            lsp.TEXT_DOCUMENT_DID_CHANGE: self._change,
            lsp.TEXT_DOCUMENT_DID_CLOSE: self._close,
            lsp.WORKSPACE_DID_CHANGE_CONFIGURATION: lambda params: self._configure(params.settings),
            lsp.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS: lambda _: self._note_folders(),
            lsp.WORKSPACE_SYMBOL: lambda params: self._attempt(
                partial(symbols.workspace_symbols, self.project, params)
            ),
            # After any message, the disk is looked at.
            lsp.TEXT_DOCUMENT_DID_SAVE: lambda _: None,
            lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES: lambda _: None,
        }
        for method, handler in handlers.items():
            self.pygls.feature(method)(partial(handler))  # pygls sets attributes on it
        for method, (_, options) in FEATURES.items():
            self.pygls.feature(method, options)(partial(self._answer, method))

    # Notifications

    def _initialise(self, params: lsp.InitializeParams) -> None:
        self.project.encoding = self.pygls.workspace.position_encoding or self.project.encoding
        self._note_folders()
        self._configure(params.initialization_options)

    def _note_folders(self) -> None:
        workspace = self.pygls.workspace
        uris = [each.uri for each in workspace.folders.values()] or [workspace.root_uri]
        self.project.folders = [os.path.normpath(path) for uri in uris if uri and (path := path_of(uri))]

    def _configure(self, settings: object) -> None:
        settings = settings.get("sprue", settings) if isinstance(settings, dict) else None
        if not isinstance(settings, dict):
            return
        self.has_loss_hints = bool(settings.get("lossHints", self.has_loss_hints))
        self._unpublished.update(self.project.documents)
        if (name := str(settings.get("rules") or self.project.rules.name)) in RULE_SETS:
            self.project.rules = RULE_SETS[name]
        else:
            message = (
                f"unknown rule set `{name}`; the rule sets are {one_of([f'`{each}`' for each in RULE_SETS], 'and')}"
            )
            self.pygls.window_show_message(lsp.ShowMessageParams(lsp.MessageType.Warning, message))

    def _open(self, params: lsp.DidOpenTextDocumentParams) -> None:
        self._loops.stop(self.project.document(params.text_document.uri))
        self.project.open(params.text_document.uri, params.text_document.text, params.text_document.version)

    def _change(self, params: lsp.DidChangeTextDocumentParams) -> None:
        if document := self.project.document(params.text_document.uri):
            self._loops.stop(document)
            version, encoding = params.text_document.version, self.project.encoding
            document.buffer = document.buffer.changed(params.content_changes, version, encoding)
            self.project.put(document)

    def _close(self, params: lsp.DidCloseTextDocumentParams) -> None:
        self._loops.stop(self.project.document(params.text_document.uri))
        self.project.close(params.text_document.uri)
        self.pygls.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))

    # Checks

    def _check(self, document: Document, is_unwanted: Callable[[], bool]) -> None:
        """Raises Abandoned."""
        self._loops.stop(document)
        _collect(_MOST_GARBAGE)
        try:
            snapshot = unless(is_unwanted, partial(self.project.snapshot_for, document))
        except OutOfTime:
            snapshot = self.project.check(document.buffer, f"checking took longer than {MOST_SECONDS} seconds")
        except Exception as error:
            snapshot = self.project.check(document.buffer, _bug(error))
        is_by_other_file = document.checked is document.buffer
        self._retired = document.meanings
        self.project.keep(document, snapshot)
        self._unpublished.add(document)
        if is_by_other_file:
            self._ask_again(has_colours=True)

    def _publish(self, document: Document) -> None:
        """Unless an edit is waiting, which would make it stale."""
        if document in self._unpublished and document.meanings and document.buffer.version is not None:
            try:
                found = diagnostics(document.meanings.view, document.loops or [], self.has_loss_hints)
            except Exception as error:
                found = [lsp.Diagnostic(document.meanings.view.lines.range(0, 0), _bug(error))]
            if not self.inbox.has_edits:
                self._unpublished.remove(document)
                params = lsp.PublishDiagnosticsParams(document.buffer.uri, found, document.buffer.version)
                self.pygls.text_document_publish_diagnostics(params)

    def _ask_again(self, has_colours: bool) -> None:
        """An editor does so by itself only when the text changes."""
        if self._can_refresh("inlay_hint"):
            self.pygls.workspace_inlay_hint_refresh(None)
        if has_colours and self._can_refresh("semantic_tokens"):
            self.pygls.workspace_semantic_tokens_refresh(None)

    def _can_refresh(self, feature: str) -> bool:
        return bool(getattr(getattr(self.pygls.client_capabilities.workspace, feature, None), "refresh_support", False))

    def _catch_up(self) -> None:
        documents = self.project.documents
        self._unpublished.intersection_update(documents)
        for document in documents:
            if not self.inbox.is_empty:
                return
            with suppress(Abandoned):
                if not self.project.is_checked(document):
                    self._check(document, self.inbox.edit_comes_next)
                self._publish(document)

    # Requests

    def _attempt(self, work: Callable[[], _Result], is_stale: Callable[[], bool] = lambda: False) -> _Result:
        _collect(_MOST_GARBAGE)
        request = self.inbox.msg_id
        try:
            return unless(lambda: self.inbox.is_cancelled(request) or is_stale(), work)
        except OutOfTime:
            for document in self.project.documents:
                document.meanings = None
            raise RequestRefused(f"this took longer than {MOST_SECONDS} seconds") from None
        except Abandoned:
            raise self._dropped() from None
        except JsonRpcException:
            raise
        except Exception as error:
            raise JsonRpcInternalError(_bug(error)) from None

    def _dropped(self) -> JsonRpcException:
        return JsonRpcRequestCancelled() if self.inbox.is_cancelled(self.inbox.msg_id) else JsonRpcContentModified()

    def _answer(self, method: str, params: Any) -> Any:
        inbox, uri, request = self.inbox, params.text_document.uri, self.inbox.msg_id
        if not (document := self.project.document(uri)):
            if not (buffer := (path := path_of(uri)) and read_buffer(path)):
                return None
            document = Document(buffer._replace(uri=uri))

        def is_stale() -> bool:
            return method in DECORATIONS and inbox.has_edit_of(uri)

        try:
            if not self.project.is_checked(document):
                self._check(document, lambda: (is_stale() or inbox.is_cancelled(request)) and inbox.edit_comes_next())
        except Abandoned:
            raise self._dropped() from None
        self._publish(document)
        if method == lsp.TEXT_DOCUMENT_INLAY_HINT:
            self._wait_for_loop_notes(document)
        assert document.meanings
        question = Question(self.project, document.meanings, document.loops or [], self.pygls.client_capabilities)
        return self._attempt(partial(FEATURES[method][0], question, params), is_stale)

    # Loops

    def _take_loop_notes(self) -> None:
        if (document := self._loops.finish()) and any(note.is_scalar for note in document.loops or ()):
            self._unpublished.add(document)
            self._ask_again(has_colours=False)

    def _wait_for_loop_notes(self, document: Document) -> None:
        """An editor that cannot be told to ask again would never show them. Any other message ends the wait."""
        if (
            len(document.buffer.text) <= _LONGEST_AWAITED
            and not self._can_refresh("inlay_hint")
            and self.inbox.is_empty
        ):
            self._loops.start(document)
            while self._loops.document is document and self.inbox.is_empty and self.inbox.wait(_LONGEST_WAIT):
                self._take_loop_notes()

    def run(self) -> int:
        """Until the client asks it to exit, which raises SystemExit, or goes away."""
        inbox = self.inbox
        try:
            while not (inbox.has_ended and inbox.is_empty):
                if not inbox.is_empty:
                    inbox.handle_next()
                    continue
                if inbox.is_serving:
                    self._take_loop_notes()
                    self._catch_up()
                    self._retired = None
                if inbox.is_empty and not inbox.wait(_PAUSE) and inbox.is_serving:
                    for document in self.project.documents:
                        if not self._loops.document:
                            self._loops.start(document)
                    _collect(_GARBAGE_IN_A_PAUSE)
        finally:
            self._loops.stop(self._loops.document)
        return 1


def serve(rules: RuleSet, has_loss_hints: bool) -> int:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing but the protocol may reach the editor
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    logging.getLogger("pygls").setLevel(logging.CRITICAL)  # it logs each refusal as a fault
    sys.setswitchinterval(0.001)  # so that an edit is read soon, even in the middle of a check
    server = SprueServer(rules, has_loss_hints)
    gc.disable()
    gc.freeze()
    server.inbox.listen(incoming, outgoing)
    with limits.deep_recursion(), suppress(BrokenPipeError):
        return server.run()
    return 1
