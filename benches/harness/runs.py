"""The record of one solve of a C problem, and comparisons of such records."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from .numbers import geometric_mean


@dataclass(frozen=True)
class Run:
    """One solver on one instance. A figure that was not measured is NaN."""

    solver: str
    problem: str
    seed: int
    status: str
    n: int = 0
    passes: float = math.nan
    iterations: float = math.nan
    evaluations: float = math.nan
    jacobians: float = math.nan
    proxes: float = math.nan
    pairs: int = 0
    repetitions: int = 1
    seconds: float = math.nan
    own_seconds: float = math.nan
    residual: float = math.nan
    objective: float = math.nan
    digits: float = math.nan
    factor_entries: float = math.nan
    factor_flops: float = math.nan
    peak_bytes: float = math.nan
    doubles_per_variable: float = math.nan
    hash: str = ""
    trace: list[list[float]] = field(default_factory=list)  # passes, seconds, residual

    @property
    def solved(self) -> bool:
        return self.status in ("solved", "first_order")


def select(runs: Iterable[Run], solver: str, problem: str | None = None) -> list[Run]:
    return [run for run in runs if run.solver == solver and problem in (None, run.problem)]


def best(runs: Iterable[Run], like: Run, solvers: Iterable[str], figure: str) -> Run | None:
    """These solvers' run with the least figure on the instance of `like`, at any memory.

    A run that solved it beats any that did not, and those rank by how near they came.
    """
    instance = [run for run in runs if (run.problem, run.seed) == (like.problem, like.seed)]
    rivals = [run for name in solvers for run in select(instance, name)]
    rivals = [run for run in rivals if not math.isnan(getattr(run, figure))]
    if solved := [run for run in rivals if run.solved]:
        return min(solved, key=lambda run: float(getattr(run, figure)))
    return min(rivals, key=lambda run: run.residual, default=None)


def paired(runs: list[Run], solver: str, other: str) -> list[tuple[Run, Run]]:
    ours = select(runs, solver)
    return [(run, twin) for run in ours if (twin := best(runs, run, [other], "passes"))]


def gain(runs: list[Run], peers: Iterable[str], figure: str, problem: str | None = None) -> float:
    """How many times less regopt needs than the best peer on each instance, in geometric mean."""
    names = list(peers)
    return geometric_mean(
        getattr(peer, figure) / getattr(run, figure)
        for run in select(runs, "regopt", problem)
        if (peer := best(runs, run, names, figure))
    )


def unsolved(runs: Iterable[Run]) -> str:
    problems = dict.fromkeys(run.problem for run in runs if not run.solved)
    return f"{', '.join(problems)} unsolved" if problems else ""
