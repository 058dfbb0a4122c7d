"""Describe a job by the function that it calls and the files that it reads and writes."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from windkeep.files import file_digest
from windkeep.pipeline.sources import code_digest
from windkeep.readers.grids.reading import files_of_grid
from windkeep.readers.tables.sheets import matching_files
from windkeep.text import for_script

# The key of the input that makes a job wait for the compiled solver. It affects no result.
COMPILED = "compiled_solver"


@dataclass(frozen=True)
class OwnInput:
    """A file, folder or pattern that a study names, with the content that it had when read."""

    name: str
    is_grid: bool
    sha256: dict[str, str]

    @classmethod
    def read(cls, name: str, is_grid: bool) -> "OwnInput":
        paths = files_of_grid(Path(name)) if is_grid else matching_files(name)
        return cls(name, is_grid, {str(path): file_digest(path) for path in paths})

    def has_changed(self) -> bool:
        return self != OwnInput.read(self.name, self.is_grid)

    @property
    def identity(self) -> list[Any]:
        """Return the files' names and hashes, which stay the same when the files are moved."""
        files = [(Path(path).name, digest) for path, digest in self.sha256.items()]
        return [Path(self.name).name, files]


@dataclass(frozen=True)
class Call:
    """A function of `windkeep.pipeline`, with its input files and its slice of the settings.

    `files` are the outputs of other jobs, and `own_inputs` are the user's. `modules` are those
    that the function imports by name.
    """

    step: str
    files: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    own_inputs: list[OwnInput] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)

    @property
    def inputs(self) -> dict[str, Any]:
        """Return the files that are passed to the function."""
        return {key: paths for key, paths in self.files.items() if key != COMPILED}

    @property
    def input_paths(self) -> list[str]:
        groups = [[paths] if isinstance(paths, str) else paths for paths in self.inputs.values()]
        return list(dict.fromkeys(path for group in groups for path in group))

    @property
    def own_files(self) -> list[str]:
        return [path for own in self.own_inputs for path in own.sha256]

    @cached_property
    def sha256(self) -> str:
        """Return a hash of all that decides the result, except the content of other jobs' outputs.

        It does not depend on where the study and its files are located.
        """
        identities = {own.name: own.identity for own in self.own_inputs}
        content = [self._code, self.inputs, with_replaced(self.settings, identities)]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def as_parameter(self) -> str:
        own = {path: digest for own in self.own_inputs for path, digest in own.sha256.items()}
        content = self._code | {"settings": self.settings, "own_file_sha256": own}
        # Snakemake's HTML report puts each job's parameters into a script as they are.
        return for_script(json.dumps(content))

    @property
    def _code(self) -> dict[str, Any]:
        module, _, function = f"windkeep.pipeline.{self.step}".rpartition(".")
        digest = code_digest(module, *self.modules)
        return {"module": module, "function": function, "code_sha256": digest}


@dataclass(frozen=True, eq=False)
class PlannedJob:
    """A call, the rule that makes it, its outputs, and the jobs that make its inputs."""

    rule: str
    call: Call
    outputs: dict[str, str]
    needs: list["PlannedJob"] = field(default_factory=list)


def with_replaced(settings: Any, texts: Mapping[str, Any]) -> Any:
    """Return plain settings in which each value that is a key of `texts` is replaced."""
    if isinstance(settings, dict):
        return {key: with_replaced(value, texts) for key, value in settings.items()}
    if isinstance(settings, list):
        return [with_replaced(value, texts) for value in settings]
    return texts.get(settings, settings) if isinstance(settings, str) else settings
