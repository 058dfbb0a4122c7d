"""What all of the workflow's jobs share: their call, their log and their random numbers."""

import hashlib
import logging
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import validate_call

from windkeep.errors import InputError


def run(step: Callable[..., None], job: Any) -> None:
    """Call a step with a Snakemake job's named inputs, outputs and parameters.

    Inputs whose names begin with `watched` only make the job depend on them.
    """
    logger = logging.getLogger("windkeep")
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.FileHandler(job.log[0], "w", encoding="utf-8"))
    logger.addHandler(logging.StreamHandler())
    arguments = {
        name: value
        for part in (job.input, job.params, job.output)
        for name, value in part.items()
        if not name.startswith("watched")
    }
    try:
        validate_call(step)(**arguments)
    except InputError as error:
        logger.error("%s", error)
        sys.exit(2)
    except Exception:
        logger.exception("The job failed.")
        sys.exit(1)


def random_stream(seed: int, purpose: str) -> Generator:
    """Streams for different purposes are independent, and none depends on the order of jobs."""
    return np.random.default_rng([seed, *hashlib.sha256(purpose.encode()).digest()])
