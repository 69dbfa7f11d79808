"""Tables of what was measured."""

import math

from .figures import geometric_mean, number
from .results import Results, Run
from .table import Table

TITLES = {
    "headline": "Headline problems, to a relative residual of 1e-6",
    "matched": "To the residual that L-BFGS-B reaches",
    "fitzhugh": "FitzHugh-Nagumo, to a relative residual of 1e-6",
    "scale": "Growth with n, and threads",
    "presets": "Default and reference presets, each to its own stop",
    "path": "Regularization path of 30 weights",
}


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
        figure("passes", each=True),
        figure("seconds", 1e3, each=True),
        figure("own_seconds", 1e3),
        figure("peak_bytes", 2**-20),
        figure("doubles_per_variable"),
        "-" if math.isnan(residual) else f"{residual:.1e}",
        " / ".join("-" if math.isnan(value) else f"{value:.8g}" for value in objectives),
    ]


def _section_table(section: str, runs: list[Run]) -> Table:
    groups: dict[str, dict[str, list[Run]]] = {}
    for run in runs:
        groups.setdefault(run.problem, {}).setdefault(run.solver, []).append(run)
    every_objective = section == "presets"
    rows = [_row(g, every_objective) for solvers in groups.values() for g in solvers.values()]
    header = ["problem", "solver", "status", "passes", "ms", "own ms", "peak MiB", "doubles/var"]
    header += ["residual", "objective" if every_objective else "first objective"]
    seeds = " / ".join(str(seed) for seed in dict.fromkeys(run.seed for run in runs))
    return Table(f"{TITLES[section]} (seeds {seeds})", header, rows, text_columns=3)


def tables(results: Results) -> dict[str, Table]:
    """One table for each section that has measurements."""
    found = {name: _section_table(name, runs) for name in TITLES if (runs := results.select(name))}
    if results.kernels:
        rows = [[name, f"{rate:.1f}", f"{share:.0%}"] for name, rate, share in results.kernels]
        found["kernels"] = Table("Kernels", ["kernel", "GB/s", "of the triad"], rows, 1)
    return found
