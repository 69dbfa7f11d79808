"""What the command line asks a section to measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

SEEDS = (1, 2, 3)
# Seeds of the random units of a test set. Seed 0 leaves the problem's own units.
UNITS = (0, 1)


@dataclass(frozen=True)
class Request:
    problems: Sequence[str] = ()  # Empty for all, as is `solvers`.
    solvers: Sequence[str] = ()
    seeds: Sequence[int] = SEEDS
    units: Sequence[int] = UNITS
    options: Sequence[str] = ()  # regopt's, each as NAME=VALUE.
    tuning: bool = False
    peers: str = "retime"

    @property
    def complete(self) -> bool:
        """Whether this is the standard measurement, which alone may reach the documentation."""
        standard = (tuple(self.seeds), tuple(self.units)) == (SEEDS, UNITS)
        return standard and not (self.problems or self.solvers or self.options or self.tuning)

    def has_problem(self, name: str) -> bool:
        return not self.problems or name in self.problems

    def has_solver(self, name: str) -> bool:
        return not self.solvers or name in self.solvers

    def untimed(self) -> "Request":
        """The request for a peer whose time is of no interest, so that its cached result serves."""
        return replace(self, solvers=(), peers="rerun" if self.peers == "rerun" else "reuse")

    def reruns_peer(self, timed: bool) -> bool:
        """Whether to run a peer although its result is cached.

        A count repeats exactly, but a time compares only with times taken in the same run.
        """
        return self.peers == "rerun" or (timed and self.peers == "retime")
