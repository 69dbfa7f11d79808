"""A performance target of the project's own. Targets stay out of the documentation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .numbers import number
from .runs import Run, select
from .table import Table

# Below this, a solver's fixed costs and whole pages hide its memory per variable.
MIN_VARIABLES_FOR_MEMORY = 40_000
# The vectors that regopt may hold besides the two of each pair.
WORKING_VECTORS = 14


@dataclass(frozen=True)
class Target:
    what: str
    measured: float
    relation: str  # ">=" or "<="
    bound: float
    flaw: str = ""  # misses the target whatever the figure

    def row(self) -> list[str]:
        met = self.measured >= self.bound if self.relation == ">=" else self.measured <= self.bound
        verdict = f"missed: {self.flaw}" if self.flaw else "met" if met else "missed"
        return [self.what, verdict, number(self.measured), f"{self.relation} {self.bound:g}"]


def memory(runs: list[Run]) -> Iterator[Target]:
    if large := [run for run in select(runs, "regopt") if run.n >= MIN_VARIABLES_FOR_MEMORY]:
        worst = max(large, key=lambda run: run.doubles_per_variable - 2 * run.pairs)
        what = f"doubles per variable, at worst ({worst.problem}, {worst.pairs} pairs)"
        yield Target(what, worst.doubles_per_variable, "<=", 2 * worst.pairs + WORKING_VECTORS)


def table(targets: Iterable[Target]) -> Table:
    header, rows = ["what", "verdict", "measured", "target"], [target.row() for target in targets]
    return Table("Targets, in geometric mean over the seeds", header, rows, text_columns=2)
