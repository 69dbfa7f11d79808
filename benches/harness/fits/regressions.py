"""NIST's regressions on C callbacks, against MINPACK and Ceres."""

import sys
from collections.abc import Iterator

from .. import catalog, runner
from ..numbers import geometric_mean, number, ratio
from ..request import Request
from ..runs import Run, select
from ..table import Table
from ..targets import Target
from ..testsets import nist
from .part import Part, Settings, best_setting, labelled, time_ratio

# The range of first radii that MINPACK's manual advises.
MINPACK = labelled("MINPACK", *({"factor": factor} for factor in (100, 10, 1, 0.1)))
# Ceres' own steps solve the most fits, and the two bolder kinds take the fewest evaluations.
CERES_STEPS: tuple[dict[str, object], ...] = (
    {},
    {"strategy": "dogleg"},
    {"radius": "1e8", "nonmonotonic": 1},
)
CERES = labelled(
    "Ceres",
    *(
        {"linear_solver": solver, **steps}
        for steps in CERES_STEPS
        for solver in ("dense_qr", "dense_normal_cholesky")
    ),
)
PEERS: dict[str, tuple[str, Settings]] = {
    "Ceres": ("fit_ceres", CERES),
    "MINPACK": ("fit_minpack", MINPACK),
}
MAX_TIME_RATIOS = {"Ceres": 0.5, "MINPACK": 1.5}

BY_DIFFERENCES = {"differences": 1, "judge": 0, "repeat_seconds": 0}
DIGITS_BY_DIFFERENCES, MIN_SOLVED_BY_DIFFERENCES = 4, 50


def _by_differences(label: str) -> str:
    return f"{label}, by differences"


def _solved(runs: list[Run], label: str) -> int:
    return sum(run.solved for run in select(runs, label))


def _accurate(runs: list[Run], label: str) -> list[Run]:
    """The good answers by differences. The peers have no tolerance, so they need claim nothing."""
    good = [r for r in select(runs, _by_differences(label)) if r.digits >= DIGITS_BY_DIFFERENCES]
    return [run for run in good if run.solved or label != "regopt"]


def _summary(runs: list[Run]) -> Table:
    rows = []
    for label in ("regopt", *CERES, *MINPACK):
        if solved := [run for run in select(runs, label) if run.solved]:
            means = [
                number(scale * geometric_mean(getattr(run, figure) for run in solved))
                for figure, scale in (("evaluations", 1), ("jacobians", 1), ("seconds", 1e6))
            ]
            rows.append([label, str(len(solved)), *means, number(time_ratio(runs, label))])
    header = ["solver", "solved", "residuals", "Jacobians", "µs", "regopt's time over it"]
    return Table("NIST to six digits, in geometric mean over the solved fits", header, rows, 1)


def _each_fit(runs: list[Run]) -> Table:
    labels = ["regopt", *(best_setting(runs, settings) for _, settings in PEERS.values())]
    cells: dict[str, dict[str, str]] = {}
    for run in runs:
        cost = f"{number(1e6 * run.seconds)} ({run.evaluations:.0f})" if run.solved else run.status
        cells.setdefault(f"{run.problem}:{run.seed}", {})[run.solver] = cost
    rows = [[fit, *(row.get(label, "-") for label in labels)] for fit, row in cells.items()]
    return Table("NIST to six digits: µs (residuals)", ["fit", *labels], rows, 1)


def _differences(runs: list[Run]) -> Table:
    rows = []
    for label in ("regopt", *(label for _, settings in PEERS.values() for label in settings)):
        if tried := select(runs, _by_differences(label)):
            good = _accurate(runs, label)
            cost = number(geometric_mean(run.evaluations for run in good))
            missed = ", ".join(f"{run.problem}:{run.seed}" for run in tried if run not in good)
            rows.append([label, missed, str(len(good)), cost])
    header = ["solver", "missed", "four digits", "residuals"]
    return Table("NIST by differences, to each solver's own stop", header, rows, 2)


class Regressions(Part):
    problems = tuple(dict.fromkeys(name.partition(":")[0] for name in nist.names()))
    solvers = ("regopt", *(program for program, _ in PEERS.values()))

    def measure(self, request: Request) -> Iterator[Run]:
        if not self.problems:
            advice = "set REGOPT_NIST to the directory of NIST's files"
            print(f"Skipping NIST: {catalog.NIST} has no .dat file; {advice}.", file=sys.stderr)
        for problem in filter(request.has_problem, self.problems):
            for start in (1, 2):
                yield from self._measure_fit(request, (problem, start))

    @staticmethod
    def _measure_fit(request: Request, fit: runner.Instance) -> Iterator[Run]:
        yield from runner.regopt(request, "regopt", fit, "fit_regopt")
        label = _by_differences("regopt")
        yield from runner.regopt(request, label, fit, "fit_regopt", **BY_DIFFERENCES)
        for program, settings in PEERS.values():
            for label, options in settings.items():
                yield from runner.native_peer(request, label, program, fit, **options)
            # A peer's first setting is its default, and the only one that runs by differences.
            label, options = next(iter(settings.items()))
            yield from runner.native_peer(
                request, _by_differences(label), program, fit, **options, **BY_DIFFERENCES
            )

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield from (_each_fit(records), _summary(records), _differences(records))

    def targets(self, records: list[Run]) -> Iterator[Target]:
        for peer, (_, settings) in PEERS.items():
            label = best_setting(records, settings)
            if select(records, label) and select(records, "regopt"):
                solved = f"{_solved(records, 'regopt')} and {_solved(records, label)} solved"
                what = f"NIST, time over that of {peer} ({solved})"
                yield Target(what, time_ratio(records, label), "<=", MAX_TIME_RATIOS[peer])
        if tried := select(records, _by_differences("regopt")):
            what = f"NIST by differences, four digits and first_order, of {len(tried)}"
            yield Target(what, len(_accurate(records, "regopt")), ">=", MIN_SOLVED_BY_DIFFERENCES)

    def rows(self, records: list[Run]) -> Iterator[list[str]]:
        timed, accurate = [], []
        for peer, (_, settings) in PEERS.items():
            label = best_setting(records, settings)
            relative = ratio(1 / time_ratio(records, label))
            timed.append(f"{peer} {relative} ({_solved(records, label)})")
            accurate.append(f"{peer} {max(len(_accurate(records, each)) for each in settings)}")
        what = f"NIST's {len(select(records, 'regopt'))} fits to six digits: relative time (solved)"
        yield [what, f"1 ({_solved(records, 'regopt')})", ", ".join(timed)]
        what = "the same by differences: fits with four digits"
        yield [what, str(len(_accurate(records, "regopt"))), ", ".join(accurate)]
