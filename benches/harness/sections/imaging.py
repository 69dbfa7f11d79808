"""Deblurring and denoising with total variation, against native primal-dual methods."""

import math
from collections.abc import Iterator
from dataclasses import replace

from .. import imaging_race, runner
from ..imaging_race import FIRST_EVALUATIONS, GROWTH_EVALUATIONS, LARGE, OWN_STOP, PEERS, SMALL
from ..numbers import geometric_mean, number
from ..request import SEEDS, Request
from ..runs import Run, gain, select, unsolved
from ..section import Section
from ..table import Table
from ..targets import Target

TUNING_SEEDS, REPORTED_SEEDS = (1,), (2,)


def _gap(run: Run) -> str:
    return "-" if math.isnan(run.residual) else f"{run.residual:.1e}"


def _full(runs: list[Run]) -> Table:
    rows = [
        [
            *(run.problem, run.solver, run.status, str(run.seed)),
            *map(number, (run.evaluations, run.seconds * 1e3, run.own_seconds * 1e3)),
            *(number(run.doubles_per_variable), _gap(run)),
        ]
        for run in runs
    ]
    header = ["problem", "solver", "status", "seed", "evaluations", "ms", "own ms", "doubles/pixel"]
    return Table(
        "To 1e-6 of the optimum, whose own gap is a duality gap", [*header, "gap"], rows, 3
    )


def _large_image(runs: list[Run]) -> tuple[float, float]:
    """Its doubles per pixel, and its time per evaluation over that of the small image."""
    small, large = (select(runs, FIRST_EVALUATIONS, problem) for problem in (SMALL, LARGE))
    growth = geometric_mean(
        (big.seconds / big.evaluations) / (little.seconds / little.evaluations)
        for little, big in zip(small, large, strict=True)
    )
    return geometric_mean(run.doubles_per_variable for run in large), growth


def _cells(contenders: list[Run], figure: str, scale: float = 1) -> list[str]:
    """Each contender's figure, with the least in bold."""
    least = min((getattr(run, figure) for run in contenders if run.solved), default=None)

    def cell(run: Run) -> str:
        text = number(getattr(run, figure) * scale)
        if not run.solved:
            return f">{text}" if run.status == "capped" else "fails"
        return f"**{text}**" if getattr(run, figure) == least else text

    return [cell(run) for run in contenders]


def _condensed(runs: list[Run]) -> Table:
    rows = []
    for problem, peer in PEERS.items():
        both = [*select(runs, "regopt", problem), *select(runs, peer.label, problem)]
        [stop] = select(runs, OWN_STOP, problem)
        own = f"{_cells([stop], 'evaluations')[0].strip('*')} ({_gap(stop)})"
        figures = [*_cells(both, "evaluations"), *_cells(both, "seconds", 1e3)]
        rows.append([problem, peer.label, *figures, own])
    header = ["256 \N{MULTIPLICATION SIGN} 256", "peer", "evaluations: regopt", "peer"]
    header += ["ms: regopt", "peer", "evaluations to regopt's own stop (gap)"]
    return Table("", header, rows, text_columns=2)


def _summary(runs: list[Run]) -> str:
    doubles, growth = _large_image(runs)
    return (
        f"Over its first {GROWTH_EVALUATIONS} evaluations on 16 times the pixels, regopt holds "
        f"{doubles:.0f} doubles per pixel and takes {growth:.0f} times as long."
    )


class Imaging(Section[Run]):
    record = Run
    problems = (*PEERS, LARGE)
    solvers = ("regopt", *(peer.name for peer in PEERS.values()))

    def measure(self, request: Request) -> Iterator[Run]:
        if tuple(request.seeds) == SEEDS:
            request = replace(request, seeds=TUNING_SEEDS if request.tuning else REPORTED_SEEDS)
        for instance in runner.instances(request, PEERS):
            yield from imaging_race.race(request, instance)
        for _, seed in runner.instances(request, [LARGE]):
            yield from imaging_race.growth(request, seed)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield _full(records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        def gained(problem: str, figure: str) -> float:
            return gain(records, [PEERS[problem].label], figure, problem)

        if ours := select(records, "regopt", "deblur"):
            evaluations, speed = gained("deblur", "evaluations"), gained("deblur", "seconds")
            flaw = unsolved(ours)
            yield Target("deblur: fewer evaluations than Condat-Vũ", evaluations, ">=", 3, flaw)
            yield Target("deblur: less time than Condat-Vũ", speed, ">=", 1.5, flaw)
        if ours := select(records, "regopt", "denoise"):
            time = 1 / gained("denoise", "seconds")
            yield Target("denoise: time over that of Chambolle-Pock", time, "<=", 2, unsolved(ours))
        if select(records, FIRST_EVALUATIONS):
            doubles, growth = _large_image(records)
            yield Target(f"{LARGE}: doubles per pixel", doubles, "<=", 60)
            yield Target(f"{LARGE}: time per evaluation over that of {SMALL}", growth, "<=", 24)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        return {"imaging": f"{_condensed(records).markdown()}\n\n{_summary(records)}"}


SECTION = Imaging()
