"""What the sections of the public test sets share: the halves, the loop and the tables."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import progress
from ..numbers import number, ratio
from ..request import Request
from ..section import Section
from ..table import Table
from . import scores
from .attempt import Attempt
from .trial import Trial


def names(list_name: str) -> list[str]:
    return (Path(__file__).with_name("names") / f"{list_name}.txt").read_text().split()


def _verdict(attempt: Attempt) -> str:
    return "false" if attempt.false else "solved" if attempt.solved else "-"


class TestSet(Section[Attempt]):
    suite = "testsets"
    record = Attempt
    title: str
    trial: type[Trial]
    peers: Sequence[str]  # As the tables name them.

    def __init__(self, tuning: Sequence[str], held_out: Sequence[str] = ()) -> None:
        # Held-out problems cannot be named, run with options or seen one by one. That keeps
        # anyone from tuning on them by accident.
        self.problems, self._held_out = tuning, held_out
        self.solvers = ("regopt", *self.trial.peers)

    def measure(self, request: Request) -> Iterator[Attempt]:
        chosen = [*filter(request.has_problem, self.problems)]
        for name in [*chosen, *self._held_out] if request.complete else chosen:
            progress.show(f"{self.title}: {name}")
            # Overflow at a trial point is an ordinary event on these problems.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                attempts = list(self.trial(name, request).attempts())
            yield from attempts

    def parts(self, attempts: list[Attempt]) -> dict[str, list[Attempt]]:
        """The attempts by half and by units."""
        seeds = sorted({attempt.units for attempt in attempts})
        parts = {}
        for seed in seeds:
            units = ", rescaled" + (f" by seed {seed}" if max(seeds) > 1 else "") if seed else ""
            same_units = [attempt for attempt in attempts if attempt.units == seed]
            for half, held_out in (("tuned on", False), ("held out", True)):
                if part := [a for a in same_units if (a.problem in self._held_out) == held_out]:
                    parts[half + units] = part
        return parts

    def summary(self, attempts: list[Attempt]) -> Table:
        """The page's table. It gives each peer the better of its memories on each problem."""
        rows = [
            [
                label,
                str(len({attempt.problem for attempt in part})),
                *(
                    f"{scores.solved(part, solver)} ({scores.false(part, solver)})"
                    for solver in ("regopt", *self.peers)
                ),
                *(ratio(scores.cost_ratio(part, peer)) for peer in self.peers),
            ]
            for label, part in self.parts(attempts).items()
        ]
        header = [self.title, "problems", "solved (false): regopt", *self.peers]
        header += [f"evaluations over {peer}'s" for peer in self.peers]
        return Table(f"{self.title}, as on the page", header, rows, text_columns=1)

    def tables(self, records: list[Attempt]) -> Iterator[Table]:
        yield self._by_problem(records)
        yield self._by_solver(records)
        if {"regopt", *self.peers} <= {attempt.solver for attempt in records}:
            yield self.summary(records)

    def _by_problem(self, attempts: list[Attempt]) -> Table:
        rows = [
            [
                a.problem, a.solver, a.status, _verdict(a),
                str(a.n), str(a.units), str(a.pairs or "-"), str(a.evaluations), str(a.cost or "-"),
                f"{a.objective:.8g}", f"{a.best:.8g}", number(a.digits),
            ]
            for a in attempts
            if a.problem not in self._held_out
        ]  # fmt: skip
        header = ["problem", "solver", "status", "verdict", "n", "units", "pairs", "evaluations"]
        header += ["cost", "f", "best f", "digits"]
        return Table(f"{self.title}, each problem that is tuned on", header, rows, text_columns=4)

    def _by_solver(self, attempts: list[Attempt]) -> Table:
        rows = []
        for label, part in self.parts(attempts).items():
            for solver, pairs in dict.fromkeys((a.solver, a.pairs) for a in part):
                own = [a for a in part if (a.solver, a.pairs) == (solver, pairs)]
                counts = [len(own), scores.solved(own, solver), scores.false(own, solver)]
                counts.append(len(scores.costs(own, solver)))
                figures = [*map(str, counts), number(scores.overrun(own, solver))]
                rows.append([label, solver, str(pairs or "-"), *figures])
        header = ["part", "solver", "pairs", "problems", "solved", "false", "reached", "overrun"]
        return Table(f"{self.title}, each solver and memory", header, rows, text_columns=2)
