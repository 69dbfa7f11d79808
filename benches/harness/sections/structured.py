"""Groups, total variation, singular values, blocks and the simplex, against native FISTA."""

import math
from collections.abc import Iterator
from dataclasses import replace

from .. import run_table, runner, structured_race
from ..numbers import geometric_mean, number, ratio
from ..request import SEEDS, Request
from ..runs import Run, best, gain, select, unsolved
from ..section import Section
from ..structured_race import CALLBACK_PEERS, OWN_STOP, PROBLEMS, TENFOLD
from ..table import Table
from ..targets import Target

TUNING_SEEDS, REPORTED_SEEDS = (1,), (2, 3, 4)


def _per_iteration(runs: list[Run], problem: str, figure: str) -> float:
    ours = select(runs, "regopt", problem)
    return geometric_mean(getattr(run, figure) / max(run.iterations, 1) for run in ours)


def _growths(runs: list[Run]) -> dict[str, float]:
    """The time of an iteration at ten times n over that at n, where both were measured."""
    growths = {
        small: _per_iteration(runs, large, "seconds") / _per_iteration(runs, small, "seconds")
        for small, large in TENFOLD.items()
    }
    return {problem: growth for problem, growth in growths.items() if not math.isnan(growth)}


def _raced(runs: list[Run]) -> list[Run]:
    """The runs on the problems that the peers solve too."""
    return [run for run in runs if run.problem in PROBLEMS]


def _row(runs: list[Run]) -> list[str]:
    def each(figure: str, scale: float = 1) -> str:
        return " / ".join(number(getattr(run, figure) * scale) for run in runs)

    return [
        runs[0].problem,
        runs[0].solver,
        " / ".join(dict.fromkeys(run.status for run in runs)),
        *map(each, ("passes", "iterations", "proxes")),
        each("seconds", 1e3),
        number(geometric_mean(run.own_seconds for run in runs) * 1e3),
        f"{max(run.residual for run in runs):.1e}",
    ]


def _full(runs: list[Run]) -> Table:
    groups: dict[tuple[str, str], dict[int, Run]] = {}
    for run in runs:
        chosen = best(runs, run, [run.solver], "passes") or run
        if fastest := best(runs, run, [run.solver], "seconds"):
            chosen = replace(chosen, seconds=fastest.seconds, own_seconds=fastest.own_seconds)
        groups.setdefault((run.problem, run.solver), {})[run.seed] = chosen
    header = ["problem", "solver", "status", "passes", "iterations", "proxes", "ms", "own ms"]
    seeds = " / ".join(str(seed) for seed in dict.fromkeys(run.seed for run in runs))
    title = f"To 1e-7 of the optimum, with each peer at its best setting (seeds {seeds})"
    return Table(title, [*header, "gap"], [_row([*g.values()]) for g in groups.values()], 3)


def _condensed(runs: list[Run]) -> Table:
    table = run_table.condensed(_raced(runs), CALLBACK_PEERS, ["FISTA"])
    rows = [[*row, ratio(_per_iteration(runs, row[0], "proxes"))] for row in table.rows]
    return replace(table, header=[*table.header, "regopt's proxes per iteration"], rows=rows)


def _summary(runs: list[Run]) -> str:
    raced, stops = _raced(runs), select(runs, OWN_STOP)
    [skglm] = select(runs, "skglm")
    return (
        f"In geometric mean, FISTA takes {ratio(gain(raced, ['FISTA'], 'seconds'))} times as long "
        f"as regopt, and the best peer {ratio(gain(raced, CALLBACK_PEERS, 'passes'))} times as "
        f"many passes. At ten times n, an iteration takes at most "
        f"{max(_growths(runs).values()):.0f} times as long. Left to its own stop, regopt claims "
        f"{sum(run.solved for run in stops)} of the {len(stops)} instances, and ends within "
        f"{max(run.residual for run in stops):.0e} of the optimum. skglm takes "
        f"{'' if skglm.solved else 'over '}{number(skglm.seconds * 1e3)} ms on {skglm.problem}."
    )


class Structured(Section[Run]):
    record = Run
    problems = (*PROBLEMS, *TENFOLD.values())
    solvers = structured_race.SOLVERS

    def measure(self, request: Request) -> Iterator[Run]:
        if tuple(request.seeds) == SEEDS:
            request = replace(request, seeds=TUNING_SEEDS if request.tuning else REPORTED_SEEDS)
        for instance in runner.instances(request, self.problems):
            yield from structured_race.run(request, instance)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield _full(records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        raced = _raced(records)
        if ours := select(raced, "regopt"):
            flaw = unsolved(ours)
            yield Target("less time than FISTA", gain(raced, ["FISTA"], "seconds"), ">=", 3, flaw)
            passes = gain(raced, CALLBACK_PEERS, "passes")
            yield Target("fewer passes than the best callback peer", passes, ">=", 2, flaw)
        for problem in dict.fromkeys(run.problem for run in ours):
            flaw = unsolved(select(ours, "regopt", problem))
            speed = gain(raced, ["FISTA"], "seconds", problem)
            yield Target(f"{problem}: less time than FISTA", speed, ">=", 1.2, flaw)
            proxes = _per_iteration(raced, problem, "proxes")
            yield Target(f"{problem}: proxes per iteration", proxes, "<=", 4)
        for problem, growth in _growths(records).items():
            flaw = unsolved(select(records, "regopt", TENFOLD[problem]))
            yield Target(f"{problem}: time per iteration at 10 times n", growth, "<=", 15, flaw)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        return {
            "structured": _condensed(records).markdown(),
            "structured-summary": _summary(records),
        }


SECTION = Structured()
