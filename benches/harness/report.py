"""The full tables and the targets, for the terminal and as one Markdown file."""

from pathlib import Path

from . import targets
from .store import Measurement
from .table import Table

# A longer table would scroll the summaries off a terminal, so it goes only to the file.
MAX_PRINTED_ROWS = 120


def _tables(measurement: Measurement) -> list[Table]:
    section, records = measurement.section, measurement.records
    tables = [*section.tables(records), targets.table(section.targets(records))]
    return [table for table in tables if table.rows]


def show(measurements: list[Measurement]) -> None:
    for each in measurements:
        for table in _tables(each):
            if len(table.rows) <= MAX_PRINTED_ROWS:
                print(f"\n{table.plain()}")


def write(measurements: list[Measurement], path: Path) -> None:
    parts = ["# The full tables of the benchmark"]
    for each in measurements:
        parts += [f"## {each.name}", f"Measured by `{each.command}` on {each.machine}."]
        parts += [f"{table.title}:\n\n{table.markdown()}" for table in _tables(each)]
    path.write_text("\n\n".join(parts) + "\n")
    print(f"\nAll the tables are in {path}.")
