"""Counts and ratios over the attempts at a test set."""

from collections.abc import Iterable

from ..numbers import geometric_mean
from .attempt import Attempt


def of_solver(attempts: Iterable[Attempt], solver: str) -> dict[str, list[Attempt]]:
    """The solver's attempts at each problem: one for each memory."""
    found: dict[str, list[Attempt]] = {}
    for attempt in attempts:
        if attempt.solver == solver:
            found.setdefault(attempt.problem, []).append(attempt)
    return found


def solved(attempts: Iterable[Attempt], solver: str) -> int:
    """The problems that it solves with either memory."""
    return sum(any(a.solved for a in each) for each in of_solver(attempts, solver).values())


def false(attempts: Iterable[Attempt], solver: str) -> int:
    """The problems on which its claim is false with both memories."""
    return sum(all(a.false for a in each) for each in of_solver(attempts, solver).values())


def costs(attempts: Iterable[Attempt], solver: str) -> dict[str, int]:
    """Its least cost on each problem where it has one."""
    return {
        problem: min(reached)
        for problem, each in of_solver(attempts, solver).items()
        if (reached := [attempt.cost for attempt in each if attempt.cost])
    }


def cost_ratio(attempts: list[Attempt], peer: str) -> float:
    """regopt's cost over the peer's, in geometric mean over the problems where both have one."""
    ours, theirs = costs(attempts, "regopt"), costs(attempts, peer)
    return geometric_mean(cost / theirs[name] for name, cost in ours.items() if name in theirs)


def overrun(attempts: Iterable[Attempt], solver: str) -> float:
    """Its evaluations up to its own stop over its cost, in geometric mean."""
    return geometric_mean(a.evaluations / a.cost for a in attempts if a.solver == solver and a.cost)
