"""Brings YAML or JSON text into line with a changed document, by the smallest changes to the text.

PyYAML says where each value stands. Whatever has not changed is kept to the character: comments, layout, quotes.
"""

import copy
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from meetpass_service.web.editing.writing import Writer

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Revision:
    """A copy of a document to change in place. It knows which of its lists and objects each one was."""

    def __init__(self, document: Any) -> None:
        self.before = document
        self._copies: dict[int, Any] = {}
        self.after = copy.deepcopy(document, self._copies)

    def pairs(self, old: list[Any], new: list[Any]) -> dict[int, int]:
        """The new place of each item that stays, in rising order."""
        places = {id(item): index for index, item in enumerate(new) if isinstance(item, dict)}
        copies = (id(self._copies.get(id(item))) for item in old)
        known = {index: places[copied] for index, copied in enumerate(copies) if copied in places}
        if known and list(known.values()) == sorted(known.values()):
            return known
        return {index: index for index in range(min(len(old), len(new)))}


@dataclass(slots=True)
class _Node:
    start: int
    end: int
    anchor: str | None = None
    alias: bool = False
    flow: bool | None = None
    """`None` for what is no list or mapping."""
    entries: list["_Entry"] = field(default_factory=list)


class _Entry(NamedTuple):
    start: int
    """Of its key or its dash."""
    key: str | None
    key_end: int
    node: _Node


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


def revised_text(text: str, revision: Revision, writer: Writer) -> str:
    """Raises `yaml.YAMLError` for text that PyYAML cannot read. The caller checks what the answer says."""
    root = _Outline(text).root
    reviser = _Reviser(text, revision, writer)
    splices = list(reviser.node(root, revision.before, revision.after))
    splices += reviser.unshared(root, splices)
    pieces, at = [], 0
    for start, end, words in sorted(splices, key=lambda splice: splice[:2]):
        pieces += [text[at:start], words]
        at = max(at, end)
    return "".join([*pieces, text[at:]])


class _Outline:
    def __init__(self, text: str) -> None:
        self._text = text
        tokens: Iterator[Any] = yaml.scan(text, Loader=_LOADER)
        self._dashes = [each.start_mark.index for each in tokens if each.id == "-"]
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self.root = self._node(next(event for event in self._events if isinstance(event, yaml.NodeEvent)))

    def _node(self, event: Any) -> _Node:
        start, end = event.start_mark.index, event.end_mark.index
        end = start + len(self._text[start:end].rstrip())
        node = _Node(start, end, event.anchor, isinstance(event, yaml.AliasEvent))
        if not isinstance(event, yaml.CollectionStartEvent):
            return node
        node.flow = bool(event.flow_style)
        while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
            first = self._node(inner)
            if isinstance(event, yaml.MappingStartEvent):
                key = getattr(inner, "value", None)
                node.entries.append(_Entry(first.start, key, first.end, self._node(next(self._events))))
            else:
                begins = (
                    first.start if node.flow else self._dashes[bisect_left(self._dashes, first.start) - 1]
                )
                node.entries.append(_Entry(begins, None, begins, first))
        node.end = inner.end_mark.index if node.flow and inner.end_mark else node.entries[-1].node.end
        return node


@dataclass(frozen=True, slots=True)
class _Reviser:
    text: str
    revision: Revision
    writer: Writer

    def node(self, node: _Node, old: Any, new: Any, owner: _Entry | None = None) -> Iterator[_Splice]:
        """`owner` is the entry of a YAML block that has the node as its value."""
        if old == new and type(old) is type(new):
            return
        kept = self._kept(node, old, new)
        if kept:
            yield from self._entries(node, old, new, kept)
        elif owner is None:
            gap = " " * (node.start == node.end)
            yield _Splice(node.start, node.end, gap + self.writer.inline(new))
        elif owner.key is None:
            column = self._column(owner.start)
            yield _Splice(owner.start, node.end, self.writer.entry(None, new, column))
        else:
            value = self.writer.after_colon(new, self._column(owner.start))
            if node.start < node.end and node.flow is not False and value.startswith(" "):
                yield _Splice(node.start, node.end, value[1:])
            else:
                yield _Splice(owner.key_end, node.end, ":" + value)

    def unshared(self, root: _Node, splices: list[_Splice]) -> list[_Splice]:
        """Writes out each alias of a value that changes, so that only what was asked for does."""
        changed: dict[str, Any] = {}
        written = []
        for node, value in _values(root, self.revision.before):
            if node.anchor and not node.alias:
                changed.pop(node.anchor, None)
                end = self._line_end(node.end) if node.flow is False else node.end
                if any(splice.start <= end and node.start <= splice.end for splice in splices):
                    changed[node.anchor] = value
            elif node.anchor in changed and not any(s.start <= node.start < s.end for s in splices):
                written.append(_Splice(node.start, node.end, self.writer.inline(changed[node.anchor])))
        return written

    def _kept(self, node: _Node, old: Any, new: Any) -> dict[int, Any]:
        """For each entry that stays, its key or index in the new value. None do if it must be written anew."""
        if node.flow is None or type(old) is not type(new):
            return {}
        if isinstance(old, list):
            return self.revision.pairs(old, new)
        own = {entry.key for entry in node.entries}
        if "<<" in own and old.keys() - new.keys() - own:
            return {}
        return {k: entry.key for k, entry in enumerate(node.entries) if entry.key in new or entry.key == "<<"}

    def _entries(self, node: _Node, old: Any, new: Any, kept: dict[int, Any]) -> Iterator[_Splice]:
        listed, staying = isinstance(new, list), set(kept.values())
        for index, entry in enumerate(node.entries):
            if index not in kept:
                yield self._removal(node, index, last_kept=max(kept))
            elif entry.key != "<<":
                was = old[index if listed else entry.key]
                yield from self.node(entry.node, was, new[kept[index]], None if node.flow else entry)
        indexes, places = list(kept), list(kept.values())
        added: list[tuple[int, str | None, Any]]
        if listed:
            added = [(bisect_left(places, k), None, item) for k, item in enumerate(new) if k not in staying]
        else:
            fresh = (key for key in new if key not in staying and (key not in old or old[key] != new[key]))
            added = [(len(kept), key, new[key]) for key in fresh]
        end = node.entries[indexes[-1]].node.end
        if added and node.flow and self._by_lines(node) and not self.text[end:].lstrip().startswith(","):
            yield _Splice(end, end, ",")
        for addition in added:
            yield self._insertion(node, indexes, *addition)

    def _removal(self, node: _Node, index: int, last_kept: int) -> _Splice:
        entry = node.entries[index]
        start, end = entry.start, entry.node.end
        if self._by_lines(node) and self._opens_line(start):
            return _Splice(max(0, start - self._column(start) - 1), self._line_end(end), "")
        if index < last_kept:
            return _Splice(start, node.entries[index + 1].start, "")
        return _Splice(node.entries[index - 1].node.end, end, "")

    def _insertion(self, node: _Node, kept: list[int], place: int, key: str | None, value: Any) -> _Splice:
        """Before the entry at `place` among those that are kept, or after them all."""
        first = node.entries[0].start
        newline = "\n" + " " * self._column(first)
        if node.flow:
            words = self.writer.inline(value) if key is None else self.writer.inline({key: value})[1:-1]
            between = "," + (newline if self._opens_line(first) else " ")
        else:
            words, between = self.writer.entry(key, value, self._column(first)), newline
        if place == 0 or (node.flow and place < len(kept)):
            at = node.entries[kept[place]].start
            return _Splice(at, at, words + between)
        end = node.entries[kept[place - 1]].node.end
        if not self._by_lines(node):
            return _Splice(end, end, between + words)
        at = self._line_end(end)
        return _Splice(at, at, newline + words + "," * bool(node.flow))

    def _by_lines(self, node: _Node) -> bool:
        """Whether each entry has lines of its own, with any comment that ends them."""
        if not node.flow or self.writer.as_json:
            return not node.flow
        closes = self._opens_line(node.end - 1)
        return closes and all(self._opens_line(entry.start) for entry in node.entries)

    def _column(self, index: int) -> int:
        return index - self.text.rfind("\n", 0, index) - 1

    def _opens_line(self, index: int) -> bool:
        return not self.text[index - self._column(index) : index].strip()

    def _line_end(self, index: int) -> int:
        found = self.text.find("\n", index)
        return len(self.text) if found < 0 else found


def _values(node: _Node, value: Any) -> Iterator[tuple[_Node, Any]]:
    """Every node in the order of the text. What `<<` merges has no value of its own in the document."""
    yield node, value
    for index, entry in enumerate(node.entries):
        inner = value.get(entry.key) if isinstance(value, dict) else value and value[index]
        yield from _values(entry.node, inner)
