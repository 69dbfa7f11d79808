"""A regularization path, solved with and without warm starts."""

from collections.abc import Iterator

from .. import run_table, runner
from ..numbers import geometric_mean
from ..request import Request
from ..runs import Run, paired, unsolved
from ..section import Section
from ..table import Table
from ..targets import Target


def _warm_share(runs: list[Run]) -> float:
    return geometric_mean(warm.passes / cold.passes for warm, cold in paired(runs, "warm", "cold"))


class RegularizationPath(Section[Run]):
    record = Run
    problems = ("logistic_digits",)

    def measure(self, request: Request) -> Iterator[Run]:
        for each in runner.instances(request, self.problems):
            yield from runner.regopt(request, "cold", each, "regopt_path", judge=0)
            yield from runner.regopt(request, "warm", each, "regopt_path", judge=0, warm_start=1)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("Regularization path of 30 weights", records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        yield Target("warm passes over cold", _warm_share(records), "<=", 0.5, unsolved(records))

    def blocks(self, records: list[Run]) -> dict[str, str]:
        return {"path": f"{_warm_share(records):.0%}"}


SECTION = RegularizationPath()
