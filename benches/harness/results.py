"""Measurements, and their form on disk."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Run:
    """One solver on one instance. A figure that was not measured is NaN."""

    section: str
    solver: str
    problem: str
    seed: int
    status: str
    n: int = 0
    passes: float = math.nan
    iterations: float = math.nan
    pairs: int = 0
    repetitions: int = 1
    seconds: float = math.nan
    own_seconds: float = math.nan
    residual: float = math.nan
    objective: float = math.nan
    peak_bytes: float = math.nan
    doubles_per_variable: float = math.nan
    hash: str = ""
    trace: list[list[float]] = field(default_factory=list)  # passes, seconds, residual

    @property
    def solved(self) -> bool:
        return self.status in ("solved", "first_order")


@dataclass
class Results:
    command: str
    machine: str
    runs: list[Run] = field(default_factory=list)
    kernels: list[tuple[str, float, float]] = field(default_factory=list)  # GB/s, of the triad

    def select(self, section: str, solver: str | None = None) -> list[Run]:
        return [r for r in self.runs if r.section == section and solver in (None, r.solver)]

    def counterpart(self, run: Run, solver: str) -> Run | None:
        """Another solver's run on the same instance."""
        others = self.select(run.section, solver)
        return next((r for r in others if (r.problem, r.seed) == (run.problem, run.seed)), None)

    def paired(self, section: str, solver: str, other: str) -> list[tuple[Run, Run]]:
        runs = self.select(section, solver)
        return [(run, twin) for run in runs if (twin := self.counterpart(run, other))]

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> "Results":
        saved = json.loads(path.read_text())
        runs = [Run(**run) for run in saved["runs"]]
        return cls(saved["command"], saved["machine"], runs, [tuple(k) for k in saved["kernels"]])
