"""Read a study file, and check all that can be checked before any job runs."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from windkeep.errors import InputError
from windkeep.readers.text import read_text
from windkeep.study.grid.checks import faults, with_files_resolved
from windkeep.study.grid.settings.study import Study
from windkeep.study.merchant.settings import MerchantStudy
from windkeep.study.section import Key, Section


def load_study(path: Path) -> Study | MerchantStudy:
    """The study, with its file names made absolute. Raises InputError naming the first fault."""
    text = read_text(path)
    try:
        tree, given = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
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
        raise refuse(first["loc"], _explain(dict(first), kind)) from error
    if isinstance(study, Study):
        study = with_files_resolved(study, path.parent)
        for key, fault in faults(study):
            raise refuse(key, fault)
    return study


def _explain(error: dict[str, Any], kind: type[Section]) -> str:
    if error["type"] == "extra_forbidden":
        known = _keys_beside(error["loc"], kind)
        close = difflib.get_close_matches(str(error["loc"][-1]), known, n=1)
        cure = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
        return f"is not a known key. {cure}"
    if error["type"] == "missing":
        return "is required."
    if error["type"] == "model_type":
        return "must hold `key: value` lines."
    fault = re.sub(
        r"^Input should|^Value error, ", lambda m: "must" * ("Input" in m[0]), error["msg"]
    )
    return (
        f"{fault}." if isinstance(error["input"], dict) else f"{fault}; it is {error['input']!r}."
    )


def _keys_beside(key: Key, section: type[Section]) -> list[str]:
    for part in key[:-1]:
        if part in section.model_fields:
            section = Section.inside(section.model_fields[str(part)].annotation) or section
    return list(section.model_fields)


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
