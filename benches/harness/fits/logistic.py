"""Logistic regression on data that are not standardized, with a dense Hessian."""

from collections.abc import Iterator

from .. import catalog, runner
from ..numbers import number
from ..request import Request
from ..runs import Run
from ..table import Table
from ..targets import Target
from .part import Part

PROBLEM = "logistic_wdbc_raw"


def _flaw(run: Run) -> str:
    if not run.solved:
        return run.status
    return "" if run.residual <= catalog.TOLERANCE else "the judge refuses the answer"


class Logistic(Part):
    problems = (PROBLEM,)

    def measure(self, request: Request) -> Iterator[Run]:
        # Every seed gives the same data.
        for instance in runner.instances(request, self.problems)[:1]:
            yield from runner.regopt(request, "regopt", instance, "regopt_hessian", judge=0)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        header = ["problem", "status", "evaluations", "iterations", "ms", "residual", "objective"]
        rows = []
        for run in records:
            cost = map(number, (run.evaluations, run.iterations, 1e3 * run.seconds))
            answer = f"{run.residual:.1e}", f"{run.objective:.10g}"
            rows.append([run.problem, run.status, *cost, *answer])
        yield Table("A dense Hessian, to regopt's own stop", header, rows, 2)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        for run in records:
            what = f"{PROBLEM} with a dense Hessian, evaluations"
            yield Target(what, run.evaluations, "<=", 25, _flaw(run))

    def rows(self, records: list[Run]) -> Iterator[list[str]]:
        for run in records:
            cost = "fails" if _flaw(run) else f"{run.evaluations:.0f} evaluations"
            yield [f"{PROBLEM} with a dense Hessian, to its own stop", cost, "-"]
