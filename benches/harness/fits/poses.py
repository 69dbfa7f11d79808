"""A sparse, ill-conditioned pose graph against Ceres, and regopt's growth with its size."""

from collections.abc import Iterator

from .. import runner
from ..numbers import number
from ..request import Request
from ..runs import Run, select, unsolved
from ..table import Table
from ..targets import Target
from .part import Part, best_setting, labelled, mean_time, time_ratio

SMALL, LARGE = "pose_graph", "pose_graph_10x"
FACTOR = "Cholesky factor"
# Of the first radii from 1e4 to 1e16, this takes the fewest steps: a third of the default's.
RADIUS = "1e6"
CERES = labelled(
    "Ceres",
    *(
        {"library": name, "radius": RADIUS}
        for name in ("suite_sparse", "eigen_sparse", "cx_sparse")
    ),
    {"library": "cx_sparse", "radius": RADIUS, "strategy": "dogleg"},
)
# Each solve is the first of its process at both sizes, so that both pay for fresh memory.
ONCE = {"repeat_seconds": 0}
# Each of regopt's figures, and that of the factor which it should grow no faster than.
YARDSTICKS = {
    "time": ("seconds", "flops", "factor_flops"),
    "memory": ("peak_bytes", "entries", "factor_entries"),
}


def _growth(runs: list[Run], solver: str, figure: str) -> float:
    """The figure on the large problem over that on the small one of the same seed, or NaN."""
    for large in select(runs, solver, LARGE):
        for small in select(runs, solver, SMALL):
            if small.seed == large.seed:
                return float(getattr(large, figure) / getattr(small, figure))
    return float("nan")


class Poses(Part):
    problems = (SMALL, LARGE)
    solvers = ("regopt", "fit_ceres", "factor_size")

    def measure(self, request: Request) -> Iterator[Run]:
        small = runner.instances(request, [SMALL])
        # The large problem takes so long that it gets one seed, and no peer.
        large = runner.instances(request, [LARGE])[:1]
        for instance in small + large:
            yield from runner.native_peer(request, FACTOR, "factor_size", instance)
            yield from runner.regopt(request, "regopt", instance, "fit_regopt", **ONCE)
            for label, options in CERES.items() if instance in small else ():
                yield from runner.native_peer(
                    request, label, "fit_ceres", instance, **options, **ONCE
                )

    def tables(self, records: list[Run]) -> Iterator[Table]:
        def names(run: Run) -> list[str]:
            return [f"{run.problem}:{run.seed}", run.solver, run.status, f"{run.n:,}"]

        header = ["problem", "solver", "status", "n"]
        rows = [
            [*names(r), *map(number, (r.evaluations, r.jacobians, r.seconds, r.peak_bytes / 2**20))]
            for r in records
            if r.solver != FACTOR
        ]
        figures = ["residuals", "Jacobians", "s", "peak MiB"]
        yield Table("Pose graphs, to six digits", header + figures, rows, 3)
        rows = [
            [*names(run), number(run.factor_entries), number(run.factor_flops)]
            for run in select(records, FACTOR)
        ]
        yield Table("Their factors, in the order of AMD", [*header, "entries", "flops"], rows, 3)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        label = best_setting(records, CERES)
        if (ours := select(records, "regopt", SMALL)) and select(records, label):
            what = "pose graph, time over that of Ceres"
            yield Target(what, time_ratio(records, label), "<=", 1, unsolved(ours))
        for name, (figure, unit, count) in YARDSTICKS.items():
            growth, bound = _growth(records, "regopt", figure), _growth(records, FACTOR, count)
            if growth > 0 and bound > 0:
                what = f"pose graph, growth of {name} at 10 times n, beside the factor's {unit}"
                flaw = unsolved(select(records, "regopt"))
                yield Target(what, growth, "<=", round(bound, 1), flaw)

    def rows(self, records: list[Run]) -> Iterator[list[str]]:
        ours = select(records, "regopt", SMALL)
        theirs = select(records, best_setting(records, CERES))
        what = f"a sparse pose graph, n = {ours[0].n:,}, to six digits"
        yield [what, mean_time(ours, 1, "s"), f"Ceres {mean_time(theirs, 1, 's')}"]
        growth, factor = [], []
        for name, (figure, unit, count) in YARDSTICKS.items():
            growth.append(f"{name} {_growth(records, 'regopt', figure):.0f}")
            factor.append(f"{unit} {_growth(records, FACTOR, count):.0f}")
        yield [
            "its growth at ten times that n",
            "fails" if unsolved(select(records, "regopt")) else ", ".join(growth),
            f"the Cholesky factor's {', '.join(factor)}",
        ]
