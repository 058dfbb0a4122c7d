"""Save a training as it goes, so that it can resume after a kill and end as if unbroken."""

import hashlib
import json
import logging
import zipfile
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from windkeep import netcdf
from windkeep.algorithms.log import Estimate, Iteration, Memory
from windkeep.files import replacing

LEAST_SECONDS_BETWEEN = 5.0
SHARE_OF_TIME = 0.02

logger = logging.getLogger(__name__)


class Resumable(Protocol):
    def remember(self) -> Memory: ...

    def recall(self, memory: Memory) -> None: ...


class Checkpoint:
    """It lies beside the policy's file, and holds for the same call, inputs and packages only."""

    def __init__(self, policy_file: Path, policy: Resumable) -> None:
        self.path, self.policy = policy_file.with_suffix(".checkpoint"), policy
        self.memory: Memory = {}
        self._origin = hashlib.sha256(json.dumps(netcdf.ORIGIN.get({})).encode()).hexdigest()
        self._due = monotonic() + LEAST_SECONDS_BETWEEN
        if self.path.exists():
            self._resume()

    def save_if_due(self) -> None:
        if monotonic() >= self._due:
            started = monotonic()
            self.save()
            self._due = monotonic() + max(
                LEAST_SECONDS_BETWEEN, (monotonic() - started) / SHARE_OF_TIME
            )

    def save(self) -> None:
        arrays: list[np.ndarray] = []
        content = [self._origin, self.policy.remember(), self.memory]
        text = json.dumps(content, default=lambda value: _encode(value, arrays))
        with replacing(self.path) as draft, draft.open("wb") as file:
            np.savez(file, *arrays, content=np.frombuffer(text.encode(), np.uint8))

    @staticmethod
    def discard(policy_file: Path) -> None:
        policy_file.with_suffix(".checkpoint").unlink(missing_ok=True)

    def _resume(self) -> None:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                text = saved["content"].tobytes()
                origin, policy, memory = json.loads(
                    text, object_hook=lambda part: _decode(part, saved)
                )
            fault = None if origin == self._origin else "comes from other settings, inputs or code"
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, NotImplementedError):
            fault = "is damaged"
        if fault:
            aside = self.path.replace(self.path.with_suffix(".set_aside"))
            logger.warning(
                "Warning: %s %s. It is now %s, and training starts anew.",
                self.path,
                fault,
                aside.name,
            )
        else:
            self.policy.recall(policy)
            self.memory = memory
            logger.info("Resuming from %s, after iteration %d.", self.path, len(memory["log"]))


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    match value:
        case np.ndarray():
            arrays.append(value)
            return {"$array": len(arrays) - 1}
        case Generator():
            return {"$stream": value.bit_generator.state}
        case Iteration():
            return {"$iteration": list(vars(value).values())}
    return value.item()


def _decode(part: dict[str, Any], saved: Any) -> Any:
    match part:
        case {"$array": number}:
            return saved[f"arr_{number}"]
        case {"$stream": state}:
            stream = np.random.default_rng(0)
            stream.bit_generator.state = state
            return stream
        case {"$iteration": [seconds, value, cost, gap]}:
            return Iteration(seconds, value, cost, Estimate(*gap))
    return part
