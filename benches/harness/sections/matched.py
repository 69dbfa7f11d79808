"""Three problems with very cheap callbacks, to the residual that L-BFGS-B can reach."""

from collections.abc import Iterator

from .. import catalog, race, run_table, runner, targets
from ..numbers import listed, ratio
from ..request import Request
from ..runs import Run, gain, select, unsolved
from ..section import Section
from ..table import Table
from ..targets import Target

PEER = "L-BFGS-B"
# Enough for it to finish with 32 pairs, which are slow but may take fewer passes.
PEER_SECONDS = 30


def _race(request: Request, instance: runner.Instance) -> list[Run]:
    def peer(**options: object) -> list[Run]:
        return runner.native_peer(
            request, PEER, "lbfgsb", instance, cap_seconds=PEER_SECONDS, **options
        )

    usual, *others = catalog.PEER_PAIRS
    tolerance = catalog.TOLERANCE
    runs = peer(memory=usual, tolerance=tolerance)
    if runs and not runs[0].solved and runs[0].residual < 1:
        # Its time after its best point is not needed for that residual, so it runs again.
        tolerance = runs[0].residual
        runs = peer(memory=usual, tolerance=tolerance)
    for pairs in others:
        runs += peer(memory=pairs, tolerance=tolerance)
    cap = race.CAP_SECONDS["regopt"]
    return runs + runner.regopt(request, "regopt", instance, tolerance=tolerance, cap_seconds=cap)


class Matched(Section[Run]):
    record = Run
    problems = ("nnmf", "torsion", "rosenbrock")
    solvers = ("regopt", "lbfgsb")

    def measure(self, request: Request) -> Iterator[Run]:
        for instance in runner.instances(request, self.problems):
            yield from _race(request, instance)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("To the residual that L-BFGS-B reaches with 10 pairs", records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        for problem in self.problems:
            if (ours := select(records, "regopt", problem)) and select(records, PEER, problem):
                share = 1 / gain(records, [PEER], "seconds", problem)
                yield Target(f"time over L-BFGS-B's, {problem}", share, "<=", 1, unsolved(ours))
        yield from targets.memory(records)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        losses = [
            f"{ratio(1 / each)} times its {word} on {problem}"
            for problem in self.problems
            for figure, word in (("seconds", "time"), ("passes", "passes"))
            if (each := gain(records, [PEER], figure, problem)) < 1
        ]
        takes = listed(losses) if losses else "no more time or passes on any problem above"
        return {
            "matched": run_table.condensed(records, [PEER], [PEER]).markdown(),
            "matched-losses": f"Beside {PEER}, regopt takes {takes}.",
        }


SECTION = Matched()
