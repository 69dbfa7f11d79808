"""A lasso that is given as a constant matrix, against skglm."""

from collections.abc import Iterator

from .. import run_table, runner
from ..request import Request
from ..runs import Run, gain, select, unsolved
from ..table import Table
from ..targets import Target
from .part import Part, mean_time

PROBLEM = "lasso_correlated"


class Lasso(Part):
    problems = (PROBLEM,)
    solvers = ("regopt", "skglm")

    def measure(self, request: Request) -> Iterator[Run]:
        batch = runner.instances(request, self.problems)
        for instance in batch:
            yield from runner.regopt(request, "regopt", instance, "regopt_matrix")
        yield from runner.python_peer(request, "skglm", "skglm", batch, timed=True)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("A constant matrix, to a relative residual of 1e-6", records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        if (ours := select(records, "regopt")) and select(records, "skglm"):
            what = f"{PROBLEM} as a matrix, less time than skglm"
            yield Target(what, gain(records, ["skglm"], "seconds"), ">=", 1.5, unsolved(ours))

    def rows(self, records: list[Run]) -> Iterator[list[str]]:
        ours, theirs = (mean_time(select(records, name), 1e3, "ms") for name in self.solvers)
        yield [f"{PROBLEM} as a constant matrix", ours, f"skglm {theirs}"]
