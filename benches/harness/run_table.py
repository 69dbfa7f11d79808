"""Tables of the runs on the C problems: in full, and condensed for the documentation."""

import math
from collections.abc import Sequence

from .numbers import geometric_mean, number
from .runs import Run, best, select
from .table import Table


def _row(runs: list[Run], every_objective: bool) -> list[str]:
    def figure(name: str, scale: float = 1, each: bool = False) -> str:
        values = [getattr(run, name) * scale for run in runs]
        if each and not all(map(math.isnan, values)):
            return " / ".join(map(number, values))
        return number(geometric_mean(values))

    statuses = [run.status for run in runs]
    objectives = [run.objective for run in (runs if every_objective else runs[:1])]
    residual = max(run.residual for run in runs)
    return [
        runs[0].problem,
        runs[0].solver,
        statuses[0] if len(set(statuses)) == 1 else " / ".join(statuses),
        str(runs[0].pairs or "-"),
        figure("passes", each=True),
        figure("seconds", 1e3, each=True),
        figure("own_seconds", 1e3),
        figure("peak_bytes", 2**-20),
        figure("doubles_per_variable"),
        "-" if math.isnan(residual) else f"{residual:.1e}",
        " / ".join("-" if math.isnan(value) else f"{value:.8g}" for value in objectives),
    ]


def full(title: str, runs: list[Run], every_objective: bool = False) -> Table:
    groups: dict[str, dict[tuple[str, int], list[Run]]] = {}
    for run in runs:
        groups.setdefault(run.problem, {}).setdefault((run.solver, run.pairs), []).append(run)
    rows = [_row(g, every_objective) for solvers in groups.values() for g in solvers.values()]
    header = ["problem", "solver", "status", "pairs", "passes", "ms", "own ms", "peak MiB"]
    header += ["doubles/var", "residual", "objective" if every_objective else "first objective"]
    seeds = " / ".join(str(seed) for seed in dict.fromkeys(run.seed for run in runs))
    return Table(f"{title} (seeds {seeds})", header, rows, text_columns=3)


def _cells(runs: list[Run], problem: str, solvers: Sequence[str], figure: str) -> list[str]:
    """Each solver's figure at its better memory, with the least in bold."""
    cells, finished = [], {}
    for index, solver in enumerate(solvers):
        instances = select(runs, "regopt", problem)
        chosen = [run for like in instances if (run := best(runs, like, [solver], figure))]
        value = geometric_mean(getattr(run, figure) for run in chosen)
        text = number(value * 1e3) if figure == "seconds" else number(round(value, 0))
        if any(not run.solved and run.status != "capped" for run in chosen):
            text = "fails"
        elif any(not run.solved for run in chosen):
            text = f">{text}"
        elif chosen:
            finished[index] = value
        cells.append(text)
    for index, value in finished.items():
        if value == min(finished.values()):
            cells[index] = f"**{cells[index]}**"
    return cells


def condensed(runs: list[Run], counted: Sequence[str], timed: Sequence[str]) -> Table:
    """One row for each problem: the passes of regopt and `counted`, then the times of `timed`."""
    sizes = {run.problem: run.n for run in select(runs, "regopt")}
    rows = [
        [
            problem,
            f"{n:,}",
            *_cells(runs, problem, ["regopt", *counted], "passes"),
            *_cells(runs, problem, ["regopt", *timed], "seconds"),
        ]
        for problem, n in sizes.items()
    ]
    header = ["problem", "n", "passes: regopt", *counted, "ms: regopt", *timed]
    return Table("", header, rows, text_columns=1)
