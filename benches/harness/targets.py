"""The project's performance targets, against what was measured."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .catalog import HEADLINE, MATCHED
from .figures import geometric_mean, number
from .results import Results, Run
from .sections import PEERS, VARIANTS
from .table import Table

# Below this, a solver's fixed costs and whole pages hide its memory per variable.
MIN_VARIABLES_FOR_MEMORY = 40_000
# An objective is as good as another if it is no more than this fraction above it.
OBJECTIVE_SLACK = 1e-4


@dataclass(frozen=True)
class Target:
    what: str
    measured: float
    relation: str  # ">=" or "<="
    bound: float
    flaw: str = ""  # misses the target whatever the figure

    def row(self) -> list[str]:
        met = self.measured >= self.bound if self.relation == ">=" else self.measured <= self.bound
        verdict = f"missed: {self.flaw}" if self.flaw else "met" if met else "missed"
        return [self.what, verdict, number(self.measured), f"{self.relation} {self.bound:g}"]


def _unsolved(runs: Iterable[Run]) -> str:
    problems = dict.fromkeys(run.problem for run in runs if not run.solved)
    return f"{', '.join(problems)} unsolved" if problems else ""


def _gain(results: Results, runs: list[Run], figure: str) -> float:
    """How many times less regopt needs than the better peer on each instance."""

    def best_peer(run: Run) -> float:
        peers = [peer for name in PEERS if (peer := results.counterpart(run, name))]
        finished = [peer for peer in peers if peer.solved] or peers
        return float(min((getattr(peer, figure) for peer in finished), default=math.nan))

    return geometric_mean(best_peer(run) / getattr(run, figure) for run in runs)


def _headline(results: Results) -> Iterator[Target]:
    ours = results.select("headline", "regopt")
    compared = [run for run in ours if any(results.counterpart(run, name) for name in PEERS)]
    if compared:
        scope = f"{len({run.problem for run in compared})} of {len(HEADLINE)} problems"
        flaw = _unsolved(compared)
        yield Target(f"fewer passes, {scope}", _gain(results, compared, "passes"), ">=", 2.3, flaw)
        yield Target(f"less time, {scope}", _gain(results, compared, "seconds"), ">=", 3, flaw)
    for problem in HEADLINE:
        if runs := [run for run in compared if run.problem == problem]:
            gain, bound = _gain(results, runs, "seconds"), 6 if problem == "deconvolution" else 1.2
            yield Target(f"less time, {problem}", gain, ">=", bound, _unsolved(runs))
    if runs := [run for run in ours if run.problem == "deconvolution"]:
        share = geometric_mean(run.own_seconds / (run.seconds - run.own_seconds) for run in runs)
        yield Target("own time over callbacks', deconvolution", share, "<=", 2, _unsolved(runs))


def _matched(results: Results) -> Iterator[Target]:
    pairs = results.paired("matched", "regopt", "L-BFGS-B")
    for problem in MATCHED:
        if runs := [ours for ours, _ in pairs if ours.problem == problem]:
            ratio = 1 / _gain(results, runs, "seconds")
            yield Target(f"time over L-BFGS-B's, {problem}", ratio, "<=", 1, _unsolved(runs))


def _kernels(results: Results) -> Iterator[Target]:
    if results.kernels:
        name, _, share = min(results.kernels, key=lambda kernel: kernel[2])
        yield Target(f"slowest kernel over the triad, {name}", share, ">=", 0.8)


def _scale(results: Results) -> Iterator[Target]:
    if runs := results.select("scale", "regopt"):
        small, large = (
            geometric_mean(r.seconds / max(r.iterations, 1) for r in runs if r.problem == problem)
            for problem in ("deconvolution", "deconvolution_10x")
        )
        yield Target("time per iteration at 10 times n", large / small, "<=", 13, _unsolved(runs))
    if pairs := results.paired("scale", "regopt", "regopt, 2 threads"):
        gain = geometric_mean(one.own_seconds / two.own_seconds for one, two in pairs)
        flaw = "" if all(one.hash == two.hash for one, two in pairs) else "the bits differ"
        yield Target("less own time on 2 threads, same bits", gain, ">=", 1.4, flaw)


def _memory(results: Results) -> Iterator[Target]:
    runs = [r for r in results.runs if r.solver == "regopt" and r.n >= MIN_VARIABLES_FOR_MEMORY]
    if runs:
        worst = max(runs, key=lambda run: run.doubles_per_variable - 2 * run.pairs)
        what = f"doubles per variable, at worst ({worst.problem}, {worst.pairs} pairs)"
        yield Target(what, worst.doubles_per_variable, "<=", 2 * worst.pairs + 14)


def _presets(results: Results) -> Iterator[Target]:
    for group, variants in VARIANTS.items():
        pairs = [
            pair
            for variant in variants
            for pair in results.paired("presets", f"{variant}, default", f"{variant}, reference")
        ]
        if not pairs:
            continue
        gain = geometric_mean(reference.seconds / ours.seconds for ours, reference in pairs)
        capped = sum(reference.status == "max_time" for _, reference in pairs)
        what = f"less time than the reference preset ({capped} of {len(pairs)} capped), {group}"
        yield Target(what, gain, ">=", 3)
        ratios = [ours.objective / reference.objective for ours, reference in pairs]
        worse = sum(not ratio <= 1 + OBJECTIVE_SLACK for ratio in ratios)
        what = f"runs with a worse objective (mean ratio {geometric_mean(ratios):.4f}), {group}"
        yield Target(what, worse, "<=", 0)


def _path(results: Results) -> Iterator[Target]:
    if pairs := results.paired("path", "warm", "cold"):
        ratio = geometric_mean(warm.passes / cold.passes for warm, cold in pairs)
        flaw = _unsolved(run for pair in pairs for run in pair)
        yield Target("warm passes over cold", ratio, "<=", 0.5, flaw)


def table(results: Results) -> Table:
    """The targets for which the results hold measurements."""
    groups = (_headline, _matched, _kernels, _scale, _memory, _presets, _path)
    rows = [target.row() for group in groups for target in group(results)]
    header = ["what", "verdict", "measured", "target"]
    return Table("Targets, in geometric mean over the seeds", header, rows, text_columns=2)
