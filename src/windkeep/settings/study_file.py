"""Read a study file, and report any error in it with its line."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.text import read_text
from windkeep.settings.grid import Study
from windkeep.settings.merchant import MerchantStudy
from windkeep.settings.own_files import equipment_tables, with_files_resolved
from windkeep.settings.section import Key, Section, SettingErrors, explain


@dataclass(frozen=True)
class StudyFile:
    path: Path
    tree: yaml.Node
    given: dict

    def settings(self, stand_ins: Mapping[str, Path] | None = None) -> Study | MerchantStudy:
        """Return the validated settings, with defaults filled in and file names made absolute."""
        if repeat := next(_repeated_keys(self.tree), None):
            raise self.refusal(*repeat)
        kind = MerchantStudy if self.given.get("kind") == "merchant" else Study
        try:
            study = kind.model_validate(self.given)
        except ValidationError as error:
            raise self._refusal_of(error, kind) from error
        if not isinstance(study, Study):
            return study
        return with_files_resolved(study, self.path.parent, stand_ins or {})

    def _refusal_of(self, error: ValidationError, kind: type[Section]) -> InputError:
        """Name all unknown keys, or else the first error. A misspelt key also shows as missing."""
        unknown = [found for found in error.errors() if found["type"] == "extra_forbidden"]
        messages: dict[Key, str] = {}
        for found in unknown or error.errors()[:1]:
            # Where a key takes one of several types, pydantic also names the one that it tried.
            key = tuple(part for part in found["loc"] if not str(part).startswith("function-"))
            is_inherited = key[:1] == ("cases",) and key[2:] in messages
            if not is_inherited:
                messages[key] = str(self.refusal(key, explain(dict(found), kind)))
        by_line = sorted(messages, key=lambda key: _line(self.tree, key))
        first, *others = (messages[key] for key in by_line)
        return InputError(
            " ".join([first, *(m.replace(f"{self.path}:", "Also", 1) for m in others)])
        )

    def tables(self) -> set[Path]:
        """Return the tables of batteries and farms that a valid grid study names."""
        return equipment_tables(Study.model_validate(self.given), self.path.parent)

    def refusal(self, key: Key, error: str) -> InputError:
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
        parts = [str(self.path), f"line {_line(self.tree, key)}", name.removeprefix("."), error]
        return InputError(": ".join(part for part in parts if part))


def read_study_file(path: Path) -> StudyFile:
    text = read_text(path, limits.STUDY_BYTES)
    try:
        _check_extent(text)
        tree, given = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (yaml.YAMLError, ValueError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{path}: {place}is not valid YAML ({problem}).") from error
    if tree is None or not isinstance(given, dict):
        raise InputError(f"{path}: contains no settings. Write them as `key: value` lines.")
    return StudyFile(path, tree, given)


@dataclass
class _OpenNode:
    anchor: str | None
    nodes_before: int
    height: int = 0  # of the children read up to now


def _check_extent(text: str) -> None:
    """Count depth and nodes as if every alias were written out, before anything is built."""
    open_nodes: list[_OpenNode] = []
    anchors: dict[str | None, tuple[int, int]] = {}  # the size and height of each
    nodes = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        height = 0
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            open_nodes.append(_OpenNode(event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = open_nodes.pop()
            height = closed.height + 1
            anchors[closed.anchor] = nodes - closed.nodes_before, height
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = 1, 0
        elif isinstance(event, yaml.AliasEvent):
            if any(node.anchor == event.anchor for node in open_nodes):
                raise InputError(
                    f"the alias *{event.anchor} is used inside the value that it refers to."
                )
            size, height = anchors.get(event.anchor, (0, 0))
            nodes += size
        nodes += 1
        if open_nodes:
            open_nodes[-1].height = max(open_nodes[-1].height, height)
        if len(open_nodes) + height > limits.STUDY_DEPTH:
            raise InputError(f"is nested more than the limit of {limits.STUDY_DEPTH} levels deep.")
        if nodes > limits.STUDY_NODES:
            raise InputError(
                "with its aliases written out, it has more than the limit of "
                f"{limits.STUDY_NODES:,} values."
            )


def _children(node: yaml.Node) -> list[tuple[str | int, yaml.Node, yaml.Node]]:
    """Return each child's key, the node that marks its place, and its value."""
    if isinstance(node, yaml.MappingNode):
        return [(str(key.value), key, value) for key, value in node.value]
    if isinstance(node, yaml.SequenceNode):
        return [(number, item, item) for number, item in enumerate(node.value)]
    return []


def _line(node: yaml.Node, key: Key) -> int:
    """Return the line of a key or, if it is absent, of the nearest section around it."""
    place = node
    for part in map(str, key):
        found = {str(name): (mark, value) for name, mark, value in _children(node)}
        if part not in found:
            break
        place, node = found[part]
    return place.start_mark.line + 1


def _repeated_keys(tree: yaml.Node) -> SettingErrors:
    """Yield an error for each repeated key, of which YAML readers silently keep the last."""
    waiting: list[tuple[Key, yaml.Node]] = [((), tree)]
    visited = set()  # aliases share nodes
    while waiting:
        key, node = waiting.pop()
        if id(node) not in visited:
            visited.add(id(node))
            if isinstance(node, yaml.MappingNode):
                yield from _equal_keys(key, node)
            waiting += [((*key, name), child) for name, _, child in _children(node)]


def _equal_keys(section: Key, mapping: yaml.MappingNode) -> SettingErrors:
    """Yield an error for each pair of equal keys, even if spelt differently, as 1 and 01 are."""
    spellings: dict[Any, str] = {}
    for name, _ in mapping.value:
        is_merge = name.tag == "tag:yaml.org,2002:merge"
        value = name.value if is_merge else yaml.SafeLoader("").construct_object(name)
        earlier = spellings.get(value, spellings.get(str(value)))
        if earlier == name.value:
            yield (*section, name.value), "is given twice. Keep one."
        elif earlier is not None:
            hint = "Rename one, or put both in quotes."
            yield (*section, name.value), f"is the same name as {earlier} in YAML. {hint}"
        spellings |= {value: name.value, str(value): name.value}
