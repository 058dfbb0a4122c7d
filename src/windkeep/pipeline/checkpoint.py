"""Checkpoint a training, so that it can resume after an interruption with the same result."""

import hashlib
import json
import logging
import sys
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from numpy.random import Generator

from windkeep import netcdf
from windkeep.files import replacing
from windkeep.study.training import Checkpointer, Resumable, Run

MIN_SECONDS_BETWEEN = 5.0
SHARE_OF_TIME = 0.02
# Only these parts of the origin must match, so a training can resume in another folder or machine.
DECISIVE_ORIGIN = ("call_sha256", "input_sha256", "package_versions")

logger = logging.getLogger(__name__)


class Checkpoint(Checkpointer):
    """A file beside the policy's own, valid only for the same call, inputs and packages."""

    def __init__(self, policy_file: Path) -> None:
        self.path = policy_file.with_suffix(".checkpoint")
        origin = [netcdf.ORIGIN.get({}).get(part) for part in DECISIVE_ORIGIN]
        self._origin = hashlib.sha256(json.dumps(origin).encode()).hexdigest()
        self._due = monotonic() + MIN_SECONDS_BETWEEN

    def resume(self, policy: Resumable, fresh: Run) -> Run:
        self._policy, self._run, self._iterations = policy, fresh, 0
        if self.path.exists():
            self._restore()
        return self._run

    def save_if_due(self) -> None:
        self._iterations += 1
        started = monotonic()
        if started >= self._due:
            self.save()
            pause = (monotonic() - started) / SHARE_OF_TIME
            self._due = monotonic() + max(MIN_SECONDS_BETWEEN, pause)

    def save(self) -> None:
        arrays: list[np.ndarray] = []
        content = [self._iterations, self._policy.remember(), self._run]
        text = json.dumps(content, default=lambda value: _encode(value, arrays))
        with replacing(self.path) as draft, draft.open("wb") as file:
            np.savez(
                file, *arrays, origin=self._origin, content=np.frombuffer(text.encode(), np.uint8)
            )

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def _restore(self) -> None:
        try:
            content, reason = self._content(), "comes from other settings, inputs or code"
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, NotImplementedError):
            content, reason = None, "is damaged"
        if content is None:
            aside = self.path.replace(self.path.with_suffix(".set_aside"))
            message = "Warning: %s %s. It is now %s, and training restarts."
            logger.warning(message, self.path, reason, aside.name)
        else:
            self._iterations, memory, self._run = content
            self._policy.recall(memory)
            logger.info("Resuming from %s, after iteration %d.", self.path, self._iterations)

    def _content(self) -> list[Any] | None:
        """Return what was saved, or None if another call, input or package produced it."""
        with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if "origin" not in saved or saved["origin"] != self._origin:
                return None
            text = saved["content"].tobytes()
            return json.loads(text, object_hook=lambda part: _decode(part, saved))


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"$array": len(arrays) - 1}
    if isinstance(value, Generator):
        return {"$stream": value.bit_generator.state}
    if is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        return {"$record": [type(value).__module__, type(value).__name__, given]}
    return value.item()


def _decode(part: dict[str, Any], saved: Any) -> Any:
    match part:
        case {"$array": number}:
            return saved[f"arr_{number}"]
        case {"$stream": state}:
            stream = np.random.default_rng(0)
            stream.bit_generator.state = state
            return stream
        case {"$record": [module, name, given]}:
            kind = vars(sys.modules[module])[name]
            if not (
                isinstance(kind, type) and is_dataclass(kind) and module.startswith("windkeep.")
            ):
                raise ValueError("A checkpoint holds only windkeep's own dataclasses.")
            return kind(**given)
    return part
