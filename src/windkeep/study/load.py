"""Read a study file, and check all that can be checked before any job runs."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import ValidationError

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.text import read_text
from windkeep.study.grid.checks import faults
from windkeep.study.grid.own_files import with_files_resolved
from windkeep.study.grid.settings.study import Study
from windkeep.study.merchant.settings import MerchantStudy
from windkeep.study.section import Key, explain


def load_study(path: Path) -> Study | MerchantStudy:
    """The study, with its file names made absolute. Raises InputError naming the first fault."""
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
        raise InputError(f"{path}: holds no settings. Write them as `key: value` lines.")

    def refuse(key: Key, fault: str) -> InputError:
        name = re.sub(r"\.(\d+)", r"[\1]", ".".join(map(str, key)))
        return InputError(f"{path}: line {_line(tree, key)}: {name}{': ' * bool(name)}{fault}")

    for key in _repeated_keys(tree):
        raise refuse(key, "is given twice. Keep one.")
    kind = MerchantStudy if given.get("kind") == "merchant" else Study
    try:
        study = kind.model_validate(given)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise refuse(first["loc"], explain(dict(first), kind)) from error
    if isinstance(study, Study):
        study = with_files_resolved(study, path.parent)
        for key, fault in faults(study):
            raise refuse(key, fault)
    return study


def _check_extent(text: str) -> None:
    """Count depth and nodes as if every alias were written out, before anything is built."""
    open_nodes: list[tuple[str | None, int, int]] = []  # anchor, nodes before it, height so far
    anchors: dict[str | None, tuple[int, int]] = {}
    nodes = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        height = 0
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor, None)
            open_nodes.append((event.anchor, nodes, 0))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, height = open_nodes.pop()
            anchors[anchor] = nodes - before, (height := height + 1)
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor] = 1, 0
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _, _ in open_nodes):
                raise InputError(f"the alias *{event.anchor} lies inside what it stands for.")
            size, height = anchors.get(event.anchor, (0, 0))
            nodes += size
        nodes += 1
        if open_nodes:
            open_nodes[-1] = *open_nodes[-1][:2], max(open_nodes[-1][2], height)
        if len(open_nodes) + height > limits.STUDY_DEPTH:
            raise InputError(f"is nested more than the limit of {limits.STUDY_DEPTH} levels deep.")
        if nodes > limits.STUDY_NODES:
            raise InputError(
                "with its aliases written out, it has more than the limit of "
                f"{limits.STUDY_NODES:,} values."
            )


def _children(node: yaml.Node) -> list[tuple[str | int, yaml.Node, yaml.Node]]:
    """Each child's key, the node that marks its place, and its value."""
    if isinstance(node, yaml.MappingNode):
        return [(str(key.value), key, value) for key, value in node.value]
    if isinstance(node, yaml.SequenceNode):
        return [(number, item, item) for number, item in enumerate(node.value)]
    return []


def _line(node: yaml.Node, key: Key) -> int:
    """The line of a key or, if it is absent, of the nearest section around it."""
    place = node
    for part in key:
        found = {name: nodes for name, *nodes in _children(node)}
        if part not in found:
            break
        place, node = found[part]
    return place.start_mark.line + 1


def _repeated_keys(tree: yaml.Node) -> Iterator[Key]:
    """YAML readers keep the last of two equal keys without a word."""
    waiting: list[tuple[Key, yaml.Node]] = [((), tree)]
    visited = set()  # aliases share nodes
    while waiting:
        key, node = waiting.pop()
        if id(node) not in visited:
            visited.add(id(node))
            names = set()
            for name, _, child in _children(node):
                if name in names:
                    yield (*key, name)
                names.add(name)
                waiting.append(((*key, name), child))
