"""Plots of residual against passes and against time."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .catalog import HEADLINE, TOLERANCE
from .results import Results

COLORS = {"regopt": "#d55e00", "OWL-QN": "#0072b2", "L-BFGS-B": "#009e73", "PANOC": "#888888"}


def _plot(results: Results, column: int, scale: float, label: str) -> Figure:
    traced = [run for run in results.select("headline") if run.trace and run.solver in COLORS]
    seed = min((run.seed for run in traced), default=1)
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    lines = {}
    for axes, problem in zip(figure.subplots(2, 4, sharey=True).flat, HEADLINE, strict=True):
        axes.set(title=problem, xscale="log", yscale="log", ylim=(TOLERANCE / 2, 2))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.tick_params(which="minor", left=False, bottom=False)
        for run in traced:
            points = [point for point in run.trace if point[column] > 0]
            if (run.problem, run.seed) == (problem, seed) and points:
                x, y = [p[column] * scale for p in points], [p[2] for p in points]
                (lines[run.solver],) = axes.plot(x, y, color=COLORS[run.solver], linewidth=1.3)
        if column == 0:
            axes.set_xlim(1, max(100, axes.get_xlim()[1]))
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(f"{label} (seed {seed})")
    figure.supylabel("least relative residual")
    return figure


def write(results: Results, directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "regopt", "font.size": 9}):
        for name, axis in {"passes": (0, 1, "passes"), "time": (1, 1e3, "milliseconds")}.items():
            path = directory / f"residual-{name}.svg"
            _plot(results, *axis).savefig(path, metadata={"Date": None})
