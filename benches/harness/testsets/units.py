"""Random changes of units, which show whether a solver depends on them."""

import zlib

import numpy as np

from .arrays import Vector

# Factors lie within this many powers of ten of 1: about the spread of the columns of raw data.
DECADES = 4


def draw(problem: str, seed: int, count: int) -> tuple[float, Vector]:
    """A factor for the objective, and `count` more. With seed 0 all are 1."""
    if seed == 0:
        return 1.0, np.ones(count)
    random = np.random.RandomState((zlib.crc32(problem.encode()) + seed) % 2**32)
    factors = 10 ** random.uniform(-DECADES, DECADES, count + 1)
    return float(factors[0]), factors[1:]
