"""Growth with n, and the gain from a second thread."""

from collections.abc import Iterator

from .. import run_table, runner, targets
from ..numbers import geometric_mean, ratio
from ..request import Request
from ..runs import Run, paired, select, unsolved
from ..section import Section
from ..table import Table
from ..targets import Target

SMALL, LARGE = "deconvolution", "deconvolution_10x"
THREADED = "regopt, 2 threads"


def _growth(runs: list[Run]) -> float:
    """The time of an iteration on the large problem, over that on the small."""
    small, large = (
        geometric_mean(r.seconds / max(r.iterations, 1) for r in select(runs, "regopt", problem))
        for problem in (SMALL, LARGE)
    )
    return large / small


def _thread_gain(runs: list[Run]) -> float:
    pairs = paired(runs, "regopt", THREADED)
    return geometric_mean(one.own_seconds / two.own_seconds for one, two in pairs)


class Scale(Section[Run]):
    record = Run
    problems = (LARGE,)

    def measure(self, request: Request) -> Iterator[Run]:
        for large in runner.instances(request, self.problems):
            yield from runner.regopt(request, "regopt", (SMALL, large[1]), threads=1)
            yield from runner.regopt(request, "regopt", large, threads=1)
            yield from runner.regopt(request, THREADED, large, threads=2)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("Growth with n, and threads", records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        flaw = unsolved(records)
        yield Target("time per iteration at 10 times n", _growth(records), "<=", 13, flaw)
        same = all(one.hash == two.hash for one, two in paired(records, "regopt", THREADED))
        flaw = "" if same else "the bits differ"
        yield Target(
            "less own time on 2 threads, same bits", _thread_gain(records), ">=", 1.4, flaw
        )
        yield from targets.memory(records)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        small, large = (select(records, "regopt", problem)[0] for problem in (SMALL, LARGE))
        return {
            "scale": f"From n = {small.n:,} to {large.n:,} an iteration takes "
            f"{_growth(records):.0f} times as long. A second thread makes the solver's own work "
            f"{ratio(_thread_gain(records))} times as fast."
        }


SECTION = Scale()
