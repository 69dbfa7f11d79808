"""NIST's nonlinear regressions, against SciPy's least_squares."""

import sys
from collections.abc import Iterator

from ..catalog import NIST
from ..request import Request
from ..table import Table
from ..testsets import nist
from ..testsets.attempt import Attempt
from ..testsets.section import TestSet

# The counts of correct digits that the full tables report.
DIGITS = (2, 4, 6, 8)


class Nist(TestSet):
    title = "NIST"
    trial = nist.NistTrial
    peers = tuple(nist.LABELS.values())

    def measure(self, request: Request) -> Iterator[Attempt]:
        if not nist.names():
            advice = "set REGOPT_NIST to the directory of NIST's files"
            print(f"Skipping NIST: {NIST} has no .dat file; {advice}.", file=sys.stderr)
            return
        yield from super().measure(request)

    def tables(self, records: list[Attempt]) -> Iterator[Table]:
        yield from super().tables(records)
        rows = []
        for label, part in self.parts(records).items():
            for solver in dict.fromkeys(attempt.solver for attempt in part):
                reached = [attempt.digits for attempt in part if attempt.solver == solver]
                counts = [sum(each >= least for each in reached) for least in DIGITS]
                rows.append([label, solver, *map(str, counts)])
        header = ["part", "solver", *(f"{least} digits" for least in DIGITS)]
        yield Table("NIST, fits by their correct digits, whatever the status", header, rows, 2)

    def blocks(self, records: list[Attempt]) -> dict[str, str]:
        return {"nist": self.summary(records).markdown()}


SECTION = Nist(nist.names())
