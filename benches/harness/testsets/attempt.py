"""The record of one solve of a test problem."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Attempt:
    problem: str
    n: int
    units: int
    solver: str
    pairs: int  # 0 for regopt's default, and for a peer that keeps none.
    status: str
    solved: bool  # The solver claims success, and its answer is as good as the best known.
    false: bool  # It claims success, yet another solve from its answer clearly improves on it.
    evaluations: int  # Up to the solver's own stop.
    cost: int  # The evaluations by which the set compares solvers, or 0 after a failure.
    objective: float
    best: float
    digits: float = math.nan  # Correct digits, where the answer is certified.
