"""Derivatives as matrices or by differences, against MINPACK, Ceres and skglm."""

from collections.abc import Iterator

from ..fits.lasso import Lasso
from ..fits.logistic import Logistic
from ..fits.part import Part
from ..fits.poses import Poses
from ..fits.regressions import Regressions
from ..request import Request
from ..runs import Run
from ..section import Section
from ..table import Table
from ..targets import Target

REGRESSIONS = Regressions()
PARTS = (REGRESSIONS, Poses(), Lasso(), Logistic())


def _split(records: list[Run]) -> Iterator[tuple[Part, list[Run]]]:
    # NIST's names come from its files, which need not be at hand when results are reported.
    owners = {problem: part for part in PARTS for problem in part.problems}
    for part in PARTS:
        if runs := [run for run in records if owners.get(run.problem, REGRESSIONS) is part]:
            yield part, runs


class Fits(Section[Run]):
    record = Run
    problems = tuple(problem for part in PARTS for problem in part.problems)
    solvers = tuple(dict.fromkeys(solver for part in PARTS for solver in part.solvers))

    def measure(self, request: Request) -> Iterator[Run]:
        for part in PARTS:
            yield from part.measure(request)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        for part, runs in _split(records):
            yield from part.tables(runs)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        for part, runs in _split(records):
            yield from part.targets(runs)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        rows = [row for part, runs in _split(records) for row in part.rows(runs)]
        return {"fits": Table("", ["problem", "regopt", "beside it"], rows, 3).markdown()}


SECTION = Fits()
