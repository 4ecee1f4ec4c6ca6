"""Read YAML into plain containers, keeping scalars as written and the line of every key.

The tree is built from parser events without recursion, so the limits apply before any deep or
explosive structure exists.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_YAML_DEPTH, MAX_YAML_NODES
from formation_ctrl.scenario.files.text import quoted, read_text

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, "!"} | {
    _STANDARD + kind for kind in ("str", "int", "float", "bool", "null", "seq", "map")
}
# Text pasted from a web page has no-break spaces, which YAML would take as part of a key.
_ODD_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)
_TOO_DEEP = f"nested more than {MAX_YAML_DEPTH} levels deep; check the brackets and indents"


class LocatedDict(dict[str, Any]):
    """A mapping that knows the line, counted from 1, of each of its keys."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.lines: dict[str, int] = {}


def load_yaml(path: Path) -> Any:
    """Return the file's one document as `LocatedDict`, list, None and str values.

    An empty file gives None. Aliases share their anchor's object, so treat the result as read-only.
    """
    text = read_text(path)
    if "\xa0" in text:
        text = _ODD_SPACES.sub(lambda match: " " * len(match[0]), text)
    builder = _Builder(path)
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            builder.feed(event)
    except yaml.YAMLError as error:
        raise _syntax_error(path, text, error) from None
    return builder.document


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    size: int = 1  # nodes in it, with aliases expanded
    depth: int = 0
    complete: bool = True
    text: str | None = None  # a scalar as written, since a key may be spelled `null`
    plain: bool = False
    key: "_Node | None" = None  # a mapping's key that awaits its value
    merged: list[LocatedDict] | None = None


class _Builder:
    def __init__(self, path: Path) -> None:
        self.document: Any = None
        self._path = path
        self._open: list[_Node] = []
        self._anchors: dict[str, _Node] = {}
        self._count = 0

    def feed(self, event: Any) -> None:
        """Add one parser event to the document."""
        line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            plain = event.tag is None and not event.style
            null = (plain and event.value in _NULLS) or event.tag == _STANDARD + "null"
            node = _Node(None if null else event.value, line, text=event.value, plain=plain)
            self._start(event, node)
            self._add(node, line)
        elif isinstance(event, yaml.CollectionStartEvent):
            value = LocatedDict() if isinstance(event, yaml.MappingStartEvent) else []
            node = _Node(value, line, depth=1, complete=False)
            self._start(event, node)
            self._open.append(node)
        elif isinstance(event, yaml.CollectionEndEvent):
            node = self._open.pop()
            node.complete = True
            if node.merged:
                _merge(node.value, node.merged)
            self._add(node, node.line)
        elif isinstance(event, yaml.AliasEvent):
            node = self._resolve(str(event.anchor), line)
            self._check_limits(node, line)
            self._add(node, line)

    def _start(self, event: Any, node: _Node) -> None:
        if event.tag not in _TAGS:
            tag = quoted(event.tag.replace(_STANDARD, "!!"))
            raise self._error(node.line, f"the tag {tag} is not supported; write a plain value")
        if self.document is not None and node.value is not None:
            raise self._error(
                node.line, "a second YAML document starts here; keep one, or remove the '---'"
            )
        self._check_limits(node, node.line)
        if event.anchor:
            self._anchors[event.anchor] = node

    def _resolve(self, anchor: str, line: int) -> _Node:
        node = self._anchors.get(anchor)
        if node is None:
            raise self._error(
                line, f"the alias *{anchor} has no anchor; define &{anchor} above it, or use quotes"
            )
        if not node.complete:
            raise self._error(
                line, f"the alias *{anchor} is inside its own anchor; write the value out"
            )
        return node

    def _check_limits(self, node: _Node, line: int) -> None:
        self._count += node.size
        if self._count > MAX_YAML_NODES:
            raise self._error(
                line,
                f"more than {MAX_YAML_NODES:,} values once aliases are expanded; "
                "use fewer aliases, or move the points to a CSV file",
            )
        if len(self._open) + node.depth > MAX_YAML_DEPTH:
            raise self._error(line, _TOO_DEEP)

    def _add(self, node: _Node, line: int) -> None:
        if not self._open:
            if node.value is not None:
                self.document = node.value
            return
        parent = self._open[-1]
        parent.size += node.size
        parent.depth = max(parent.depth, node.depth + 1)
        if isinstance(parent.value, list):
            parent.value.append(node.value)
        elif parent.key is None:
            if not node.text:
                raise self._error(line, "a key is empty, a list or a mapping; write a name there")
            parent.key = _Node(node.text, line, plain=node.plain)
        else:
            self._set(parent, parent.key, node.value)
            parent.key = None

    def _set(self, parent: _Node, key: _Node, value: Any) -> None:
        mapping = parent.value
        if key.plain and key.value == "<<":
            sources = value if isinstance(value, list) else [value]
            if not all(isinstance(source, LocatedDict) for source in sources):
                raise self._error(key.line, "'<<' merges mappings only; write '<<: *anchor'")
            if parent.merged is not None:
                raise self._error(key.line, "the key '<<' is repeated; write '<<: [*a, *b]'")
            parent.merged = sources
        elif key.value in mapping:
            raise self._error(
                key.line,
                f"the key {quoted(key.value)} is repeated (first on line "
                f"{mapping.lines[key.value]}); remove or rename one",
            )
        else:
            mapping[key.value] = value
            mapping.lines[key.value] = key.line

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {message}")


def _merge(mapping: LocatedDict, sources: list[LocatedDict]) -> None:
    """Put merged keys first, as agents are ordered. Own keys win, then earlier sources."""
    own = dict(mapping)
    mapping.clear()
    for source in sources:
        for key, value in source.items():
            mapping.setdefault(key, value)
            mapping.lines.setdefault(key, source.lines[key])
    mapping.update(own)


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    if isinstance(error, yaml.reader.ReaderError):
        code = error.character
        number = text.count("\n", 0, text.find(chr(code))) + 1
        return InputError(
            f"{path}, line {number}: YAML does not allow the character U+{code:04X}; delete it"
        )
    lines = text.rstrip("\n").split("\n")

    def line_of(mark: str) -> int:
        return min(getattr(getattr(error, mark, None), "line", 0) + 1, len(lines))

    number, start = line_of("problem_mark"), line_of("context_mark")
    problem, context = getattr(error, "problem", error), getattr(error, "context", None) or ""
    if "nesting depth" in str(problem):  # libyaml reads ahead, and may meet its own limit first
        return InputError(f"{path}, line {number}: {_TOO_DEEP}")
    line = lines[number - 1]
    if re.match(r" *\t", line) or "'\\t'" in str(problem):
        hint = "use spaces, not tabs"
    elif re.search("escape|hexa?decimal", str(problem)):
        hint = "put text with backslashes in single quotes"
    elif "quoted scalar" in context:
        hint = f"close the quote that opens on line {start}"
    elif "flow" in context:
        hint = f"check the commas and the closing bracket of what opens on line {start}"
    elif "simple key" in context:
        number, hint = start, "write 'key: value', with a space after the colon"
    else:
        hint = "check the indents and the space after each colon, and quote text with symbols"
    return InputError(f"{path}, line {number}: not valid YAML ({problem}); {hint}")
