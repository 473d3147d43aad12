"""Finds one's way in a syntax tree, and which names are in scope at a place in it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from sprue.resolve.file_names import is_script
from sprue.resolve.index import NameIndex
from sprue.resolve.symbols import Scope
from sprue.syntax import tree
from sprue.syntax.nodes import field_names

_fields = cache(field_names)


def children(node: tree.Node | tree.File) -> list[tree.Node]:
    found: list[tree.Node] = []
    kind: type = type(node)
    for name in _fields(kind):
        value = getattr(node, name)
        if isinstance(value, tree.Node):
            found.append(value)
        elif isinstance(value, list):
            found += [each for each in value if isinstance(each, tree.Node)]
    return found


def nodes_in(root: tree.Node | tree.File) -> Iterator[tree.Node]:
    """Each comes before those inside it."""
    pending = children(root)[::-1]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))


def _reach(node: tree.Node) -> tuple[int, int]:
    return node.extent.start, (node.body if isinstance(node, tree.Arm) else node).extent.end


def path_to(file: tree.File, start: int, end: int | None = None) -> list[tree.Node]:
    """The nodes around a stretch of text, or around one character, from the outside in."""
    path: list[tree.Node] = []
    end, around = start + 1 if end is None else end, children(file)
    while holders := [each for each in around if (reach := _reach(each))[0] <= start and end <= reach[1]]:
        path.append(holders[-1])
        around = children(holders[-1])
    return path


def path_to_cursor(file: tree.File, offset: int, last_token: int) -> list[tree.Node]:
    """The nodes around a place where a name could be typed. `last_token` is where the one before it starts."""
    path = path_to(file, last_token)
    open_blocks = [at for at, each in enumerate(path) if isinstance(each, tree.Block) and _lacks_brace(each)]
    while path[open_blocks[-1] + 1 if open_blocks else 0 :]:
        start, end = _reach(path[-1])
        is_closed = file.source.text.endswith((";", "}"), start, end)
        if end >= offset + is_closed or (isinstance(path[-1], tree.Broken) and not is_closed):
            break
        path.pop()
    return path


def _lacks_brace(block: tree.Block) -> bool:
    return any(isinstance(each, tree.Broken) and not each.span.text for each in block.statements[-1:])


def _declared_before(statements: list[tree.Node], offset: int, path: list[tree.Node]) -> Iterator[tree.Word]:
    for statement in statements:
        if statement.span.end <= offset and statement not in path[-1:]:
            if isinstance(statement, tree.Variable):
                yield statement.name
            elif isinstance(statement, tree.Broken):
                yield from statement.names


def _declared_by(node: tree.Node, offset: int, path: list[tree.Node]) -> list[tree.Word]:
    if isinstance(node, tree.Block):
        return list(_declared_before([*node.statements], offset, path))
    if isinstance(node, tree.TypeDeclaration):
        return [*node.type_parameters]
    if isinstance(node, tree.Function):
        return [*node.type_parameters, *(each.name for each in node.parameters if node.body in path)]
    if isinstance(node, tree.Arm | tree.For | tree.TypeCase) and node.body in path:
        binding = node.name if isinstance(node, tree.For) else node.binding
        return [binding] if binding else []
    return []


def scope_at(names: NameIndex, file: tree.File, path: list[tree.Node], offset: int) -> Scope:
    """The resolver's own scopes end up holding all of a block's names. This has only those before the offset."""
    script = [each for each in file.items if is_script(each)]
    levels = [_declared_by(node, offset, path) for node in path]
    if not path or isinstance(path[0], tree.Test | tree.Bench | tree.Expression) or is_script(path[0]):
        sees_all = bool(path) and isinstance(path[0], tree.Test | tree.Bench)
        levels.insert(0, list(_declared_before(script, len(file.source.text) if sees_all else offset, path)))
    scope = names.scopes.get(file)
    for words in levels:
        scope = Scope(scope, {word.text: names.definitions[word] for word in words if word in names.definitions})
    return scope or Scope(None, {})
