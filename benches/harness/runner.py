"""Starts the solvers' processes and collects what they print."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .catalog import BUILD, DATA
from .results import Results, Run

TIMEOUT_SECONDS = 240

Instance = tuple[str, int]


@dataclass
class Runner:
    results: Results
    problems: Sequence[str]
    seeds: Sequence[int]
    solvers: Sequence[str]
    regopt_options: Sequence[str]

    def instances(self, problems: Iterable[str]) -> list[Instance]:
        return [(p, seed) for p in problems if p in self.problems for seed in self.seeds]

    def native(
        self, section: str, label: str, program: str, instance: Instance, **options: object
    ) -> Run | None:
        """Run a C driver on one instance, unless its solver is left out."""
        solver = program.removesuffix("_path")
        if solver not in self.solvers:
            return None
        command = [str(BUILD / program), f"problem={instance[0]}", f"seed={instance[1]}"]
        command += self.regopt_options if solver == "regopt" else []
        command += [f"{name}={value}" for name, value in options.items()]
        return self._collect(section, label, command, [instance])[0]

    def python(self, section: str, label: str, peer: str, instances: list[Instance]) -> None:
        """Run a Python peer, in one process for all the instances."""
        if peer in self.solvers and instances:
            command = [sys.executable, "-m", f"{__package__}.peer_{peer}"]
            self._collect(section, label, command + [f"{p}:{s}" for p, s in instances], instances)

    def _collect(
        self, section: str, label: str, command: list[str], instances: list[Instance]
    ) -> list[Run]:
        if sys.stderr.isatty():
            print(f"\033[K{section}: {label} on {instances[0]}", end="\r", file=sys.stderr)
        runs = [
            Run(section, label, **{k: v for k, v in json.loads(line).items() if v is not None})
            for line in _output(command).splitlines()
            if line.startswith("{")  # L-BFGS-B prints warnings of its own
        ]
        for problem, seed in instances[len(runs) :]:
            print(f"{label} failed on {problem}, seed {seed}", file=sys.stderr)
            runs.append(Run(section, label, problem, seed, "failed"))
        self.results.runs += runs
        return runs


def _output(command: list[str]) -> str:
    environment = {**os.environ, "REGOPT_DATA": str(DATA)}
    try:
        return subprocess.run(
            command, stdout=subprocess.PIPE, text=True, env=environment, timeout=TIMEOUT_SECONDS
        ).stdout
    except subprocess.TimeoutExpired:
        return ""
