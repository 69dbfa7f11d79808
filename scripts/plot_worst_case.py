"""Draws the worst-case figures: plot_worst_case.py OUTPUT_OF_WORST_CASE_DATA DIRECTORY."""

import sys
from collections import defaultdict
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

Rows = list[list[float]]
COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"]


def read(path: Path) -> dict[str, Rows]:
    records: dict[str, Rows] = defaultdict(list)
    for line in path.read_text().splitlines():
        kind, *numbers = line.split()
        records[kind].append([float(number) for number in numbers])
    return records


def column(rows: Rows, index: int) -> list[float]:
    return [row[index] for row in rows]


def draw_function(curve: Rows, iterates: Rows) -> Figure:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    figure.suptitle(f"The slow function for ε = 1/3 and p = 0.1: {len(iterates) - 1} iterations")
    for index, label in enumerate(["f(x)", "f\N{PRIME}(x)"], start=1):
        axes = figure.add_subplot(1, 2, index, xlabel="x", ylabel=label)
        axes.plot(column(curve, 0), column(curve, index), color=COLORS[0], linewidth=1.3)
        x, y = column(iterates, 0), column(iterates, index)
        axes.plot(x, y, "o", color=COLORS[1], markersize=4, label="iterates of TR")
    axes.axhline(-1 / 3, color="gray", linestyle=":", label="\N{MINUS SIGN}ε")
    axes.legend(frameon=False, loc="upper center")
    return figure


def draw_iterations(counts: Rows) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="tolerance ε", ylabel="iterations")
    for p, color in zip(sorted(set(column(counts, 0))), COLORS, strict=True):
        rows = [row for row in counts if row[0] == p]
        epsilons = column(rows, 1)
        bound = [epsilon ** (-2 / (1 - p)) for epsilon in epsilons]
        axes.plot(epsilons, bound, color=color, linewidth=1)
        axes.plot(epsilons, column(rows, 2), "o", color=color, fillstyle="none", markersize=7)
        axes.plot(epsilons, column(rows, 3), "+", color=color, markersize=5)
        end = (epsilons[-1], bound[-1])
        axes.annotate(f"p = {p:g}", end, (7, -3), textcoords="offset points", color=color)
    ticks = [2, 3, 5, 10, 20, 50]
    axes.set_xticks([1 / tick for tick in ticks], [f"1/{tick}" for tick in ticks])
    axes.set_xlim(0.58, 0.012)
    axes.minorticks_off()
    keys = [
        Line2D([], [], color="black", linewidth=1, label=r"$\varepsilon^{-2/(1-p)}$"),
        Line2D([], [], color="black", ls="", marker="o", fillstyle="none", label="TR, measured"),
        Line2D([], [], color="black", ls="", marker="+", label="TRDH, measured"),
    ]
    axes.legend(handles=keys, frameon=False, loc="lower right")
    return figure


def main(data: Path, directory: Path) -> None:
    records = read(data)
    directory.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.hashsalt": "regopt", "font.size": 10}):
        figures = {
            "function": draw_function(records["curve"], records["iterate"]),
            "iterations": draw_iterations(records["count"]),
        }
        for name, figure in figures.items():
            figure.savefig(directory / f"worst-case-{name}.svg", metadata={"Date": None})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
