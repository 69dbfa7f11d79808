"""The plots of the documentation."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from .catalog import TOLERANCE
from .runs import Run, best, select

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = {
    "regopt": "#d55e00",
    "OWL-QN": "#0072b2",
    "L-BFGS-B": "#009e73",
    "ROL": "#cc79a7",
    "PANOC": "#888888",
}
# Text stays text, and ids do not vary, so that the files are small and change only with the data.
matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "regopt", "font.size": 9})

# For each figure of a run: its column in the trace, its factor and its label.
_ABSCISSAE = {"passes": (0, 1.0, "passes"), "seconds": (1, 1e3, "milliseconds")}


def _with_legend(figure: Figure) -> Figure:
    lines = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    labels = [str(label) for label in lines]
    figure.legend(lines.values(), labels, loc="outside upper center", ncols=5, frameon=False)
    return figure


def residuals(runs: list[Run], peers: Sequence[str], against: str) -> Figure:
    """The fall of the residual on the first seed of eight problems, at the better memory."""
    column, factor, label = _ABSCISSAE[against]
    seed = min(run.seed for run in runs)
    instances = [run for run in select(runs, "regopt") if run.seed == seed]
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    for axes, ours in zip(figure.subplots(2, 4, sharey=True).flat, instances, strict=False):
        axes.set(title=ours.problem, xscale="log", yscale="log", ylim=(TOLERANCE / 2, 2))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.tick_params(which="minor", left=False, bottom=False)
        for solver in ("regopt", *peers):
            if run := best(runs, ours, [solver], against):
                points = [point for point in run.trace if point[column] > 0]
                x, y = [p[column] * factor for p in points], [p[2] for p in points]
                axes.plot(x, y, color=COLORS.get(solver), linewidth=1.3, label=solver)
        if against == "passes":
            axes.set_xlim(1, max(100, axes.get_xlim()[1]))
    figure.supxlabel(f"{label} (seed {seed})")
    figure.supylabel("least relative residual")
    return _with_legend(figure)


def data_profiles(panels: dict[str, tuple[int, dict[str, list[int]]]], budget: int) -> Figure:
    """The data profiles of Moré and Wild.

    A panel has a count of problems, and each solver's evaluations on those where it succeeded.
    """
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False).flat
    for axes, (title, (problems, costs)) in zip(row, panels.items(), strict=True):
        axes.set(title=title, xscale="log", xlim=(1, budget), ylim=(0, 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(color="#e5e5e5", linewidth=0.6)
        for solver, spent in costs.items():
            x = sorted({1, *spent, budget})
            y = [sum(cost <= limit for cost in spent) / problems for limit in x]
            axes.step(x, y, where="post", color=COLORS.get(solver), linewidth=1.3, label=solver)
    figure.supxlabel("evaluations of f with its gradient")
    figure.supylabel("problems at the target")
    return _with_legend(figure)


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Date": None})
