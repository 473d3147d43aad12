"""An editor for tests: pytest-lsp's client, called synchronously. A `§` in a text marks a place."""

import asyncio
import re
import threading
from itertools import count

from lsprotocol import types as lsp
from pytest_lsp import ClientServerConfig, client_capabilities

from support.tools import SPRUE

SECONDS = 60
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
WHOLE = lsp.Range(lsp.Position(0, 0), lsp.Position(1 << 20, 0))


def position_in(text, offset, encoding="utf-16"):
    lines = re.split(r"\r\n|\r|\n", text[:offset])
    codec, width = _CODECS[encoding]
    return lsp.Position(len(lines) - 1, len(lines[-1].encode(codec, "surrogatepass")) // width)


def offset_in(text, position, encoding="utf-16"):
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]*\Z", text)
    codec, width = _CODECS[encoding]
    line = lines[position.line].rstrip("\r\n").encode(codec, "surrogatepass")
    assert position.character * width <= len(line)
    return sum(map(len, lines[: position.line])) + len(
        line[: position.character * width].decode(codec, "surrogatepass")
    )


def applied(text, edits, encoding="utf-16"):
    places = [
        (offset_in(text, each.range.start, encoding), offset_in(text, each.range.end, encoding), each.new_text)
        for each in edits
    ]
    for start, end, new in sorted(places, key=lambda each: each[:2])[::-1]:
        text = text[:start] + new + text[end:]
    return text


class Editor:
    def __init__(self, folder, *options, client="neovim@v0.11.0", encoding="utf-16", settings=None):
        self.folder, self.encoding = folder, encoding
        self.published = []
        self.refreshes = 0
        self.files = []
        self._news = threading.Condition()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.client = self.run(ClientServerConfig([*SPRUE, "lsp", *options]).start())
        features = self.client.protocol.fm.features
        features[lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS] = self._note
        features[lsp.WORKSPACE_INLAY_HINT_REFRESH] = features[lsp.WORKSPACE_SEMANTIC_TOKENS_REFRESH] = self._refresh
        abilities = client_capabilities(client)
        abilities.general = lsp.GeneralClientCapabilities(position_encodings=[encoding])
        params = lsp.InitializeParams(abilities, root_uri=folder.as_uri(), initialization_options=settings)
        self.capabilities = self.run(self.client.initialize_session(params)).capabilities

    def _note(self, params):
        with self._news:
            self.published.append(params)
            self._news.notify_all()

    def _refresh(self, _):
        self.refreshes += 1

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(SECONDS)

    def together(self, send):
        """Calls a function in the client's own thread, where it can send several messages with no wait between them."""

        async def call():
            return send(self.client.protocol)

        return self.run(call())

    def notify(self, method, params):
        self.together(lambda protocol: protocol.notify(method, params))

    def request(self, method, params):
        return self.run(self.client.protocol.send_request_async(method, params))

    def wait_for(self, is_wanted):
        """The last diagnostics that were published and are wanted."""
        with self._news:
            found = self._news.wait_for(lambda: [each for each in self.published if is_wanted(each)], SECONDS)
        assert found, self.published[-3:]
        return list(found[-1].diagnostics)

    def open(self, name, marked, uri=None):
        return File(self, uri or (self.folder / name).as_uri(), marked)

    def close_all(self):
        while self.files:
            self.files[-1].close()
        self.request(lsp.TEXT_DOCUMENT_HOVER, lsp.HoverParams(lsp.TextDocumentIdentifier("none:"), WHOLE.start))
        self.published.clear()

    def stop(self):
        self.run(self.client.shutdown_session())
        self.run(self.client.stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        assert self.client._server.returncode == 0


class File:
    versions = count(1)

    def __init__(self, editor, uri, marked):
        self.editor, self.uri, self.id = editor, uri, lsp.TextDocumentIdentifier(uri)
        self._take(marked)
        item = lsp.TextDocumentItem(uri, "sprue", self.version, self.text)
        editor.notify(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.DidOpenTextDocumentParams(item))
        editor.files.append(self)

    def _take(self, marked):
        self.text, self.version = marked.replace("§", ""), next(self.versions)
        self.offsets = [mark.start() - number for number, mark in enumerate(re.finditer("§", marked))]
        self.marks = [position_in(self.text, each, self.editor.encoding) for each in self.offsets]

    def change(self, marked, *changes):
        """The message that makes this its text: by these changes, or else whole."""
        self._take(marked)
        changes = changes or [lsp.TextDocumentContentChangeWholeDocument(self.text)]
        return lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(self.version, self.uri), changes)

    def set(self, marked, *changes):
        self.editor.notify(lsp.TEXT_DOCUMENT_DID_CHANGE, self.change(marked, *changes))
        return self

    def close(self):
        self.editor.files.remove(self)
        self.editor.notify(lsp.TEXT_DOCUMENT_DID_CLOSE, lsp.DidCloseTextDocumentParams(self.id))

    def diagnostics(self, is_wanted=lambda found: True):
        return self.editor.wait_for(
            lambda each: (each.uri, each.version) == (self.uri, self.version) and is_wanted(each.diagnostics)
        )

    def offset(self, position):
        return offset_in(self.text, position, self.editor.encoding)

    def within(self, range_):
        return self.text[self.offset(range_.start) : self.offset(range_.end)]

    def after(self, edits):
        return applied(self.text, edits, self.editor.encoding)

    def ask(self, method, mark=None, **others):
        method = f"textDocument/{method}"
        place = {} if mark is None else {"position": self.marks[mark]}
        return self.editor.request(method, lsp.METHOD_TO_TYPES[method][2](text_document=self.id, **place, **others))

    def hover(self, mark=0):
        found = self.ask("hover", mark)
        return found and found.contents.value

    def references(self, mark=0, has_declaration=True):
        return self.ask("references", mark, context=lsp.ReferenceContext(has_declaration))

    def rename(self, new, mark=0):
        return self.ask("rename", mark, new_name=new).changes

    def completions(self, mark=0):
        return {each.label: each for each in self.ask("completion", mark).items}

    def hints(self):
        return list(self.ask("inlayHint", range=WHOLE))

    def fixes(self, start=0, end=None):
        """The text that each leaves, by its title."""
        range_ = lsp.Range(self.marks[start], self.marks[start if end is None else end])
        actions = self.ask("codeAction", range=range_, context=lsp.CodeActionContext([]))
        return {each.title: self.after(each.edit.changes[self.uri]) for each in actions}

    def colours(self):
        """The text, the type and the modifiers of each semantic token."""
        legend, data = self.editor.capabilities.semantic_tokens_provider.legend, self.ask("semanticTokens/full").data
        found, line, column = [], 0, 0
        for down, right, length, kind, bits in zip(*[iter(data)] * 5, strict=True):
            line, column = line + down, right + (0 if down else column)
            text = self.within(lsp.Range(lsp.Position(line, column), lsp.Position(line, column + length)))
            modifiers = [name for bit, name in enumerate(legend.token_modifiers) if bits >> bit & 1]
            found.append(" ".join([text, legend.token_types[kind], *modifiers]))
        return found
