"""The eight l1 problems that the defaults were tuned on, against every peer."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from .. import catalog, plots, race, run_table, runner, targets
from ..numbers import geometric_mean, listed, ratio
from ..request import Request
from ..runs import Run, gain, select, unsolved
from ..section import Section
from ..table import Table
from ..targets import Target

NATIVE = tuple(race.NATIVE_PEERS)
COUNTED = (*NATIVE, *race.PYTHON_PEERS)


def _problems(runs: list[Run]) -> list[str]:
    return list(dict.fromkeys(run.problem for run in select(runs, "regopt")))


def _summary(runs: list[Run]) -> str:
    return (
        f"Over these {len(_problems(runs))} ℓ1 problems regopt takes "
        f"**{ratio(gain(runs, NATIVE, 'passes'))} times fewer passes and "
        f"{ratio(gain(runs, NATIVE, 'seconds'))} times less time** than the better of "
        f"{listed(NATIVE)}, and **{ratio(gain(runs, COUNTED, 'passes'))} times fewer passes** "
        "than the best of all four peers that use callbacks."
    )


def _against_skglm(runs: list[Run]) -> str:
    gains = {problem: gain(runs, ["skglm"], "seconds", problem) for problem in _problems(runs)}
    losses = [f"{ratio(1 / each)} times as fast on {p}" for p, each in gains.items() if each < 1]
    return f"skglm is {listed(losses) if losses else 'not faster on any problem above'}."


class Headline(Section[Run]):
    record = Run
    problems = catalog.HEADLINE
    solvers = (*race.SOLVERS, "skglm")

    def measure(self, request: Request) -> Iterator[Run]:
        for instance in runner.instances(request, self.problems):
            yield from race.run(request, instance)
        # One process serves them all, because skglm compiles its kernels anew in each.
        batch = runner.instances(request, catalog.WITH_MATRIX)
        yield from runner.python_peer(request, "skglm", "skglm", batch, timed=True)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("Headline problems, to a relative residual of 1e-6", records)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        # The bounds were set against the peers' usual memory, so they are checked against it.
        usual = [r for r in records if r.solver == "regopt" or r.pairs == min(catalog.PEER_PAIRS)]
        ours, problems = select(records, "regopt"), _problems(records)
        if ours and any(run.solver in NATIVE for run in usual):
            scope = f"than with 10 pairs, {len(problems)} of {len(self.problems)} problems"
            flaw = unsolved(ours)
            yield Target(f"fewer passes {scope}", gain(usual, NATIVE, "passes"), ">=", 2.3, flaw)
            yield Target(f"less time {scope}", gain(usual, NATIVE, "seconds"), ">=", 3, flaw)
            for problem in problems:
                speed = gain(usual, NATIVE, "seconds", problem)
                flaw = unsolved(select(ours, "regopt", problem))
                bound = 6 if problem == "deconvolution" else 1.2
                yield Target(f"less time, {problem}", speed, ">=", bound, flaw)
        if cheap := select(records, "regopt", "deconvolution"):
            share = geometric_mean(r.own_seconds / (r.seconds - r.own_seconds) for r in cheap)
            yield Target("own time over callbacks', deconvolution", share, "<=", 2, unsolved(cheap))
        yield from targets.memory(records)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        return {
            "headline": run_table.condensed(records, COUNTED, (*NATIVE, "skglm")).markdown(),
            "headline-summary": _summary(records),
            "skglm": _against_skglm(records),
        }

    def figures(self, records: list[Run]) -> dict[str, Figure]:
        return {
            "residual-passes": plots.residuals(records, COUNTED, "passes"),
            "residual-time": plots.residuals(records, NATIVE, "seconds"),
        }


SECTION = Headline()
