"""The random numbers of a job."""

import hashlib

import numpy as np
from numpy.random import Generator


def random_stream(seed: int, purpose: str) -> Generator:
    """Streams for different purposes are independent, and none depends on the order of jobs."""
    return np.random.default_rng([seed, *hashlib.sha256(purpose.encode()).digest()])
