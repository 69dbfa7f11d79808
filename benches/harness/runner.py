"""Starts the solvers' processes on the C problems, and collects what they print."""

import contextlib
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from . import cache, catalog, progress
from .catalog import BUILD, DATA, NIST, ROOT
from .request import Request
from .runs import Run

# Far above every cap, so it ends only a process that hangs.
TIMEOUT_SECONDS = 1200
_PYTHON_PEERS = ROOT / "benches" / "harness" / "peers"

Instance = tuple[str, int]


class IncompleteError(Exception):
    """A process printed fewer results than it was asked for."""


def instances(request: Request, problems: Iterable[str]) -> list[Instance]:
    """The requested instances of these problems, without those whose data are missing."""
    found: list[Instance] = []
    for problem in filter(request.has_problem, problems):
        if reason := catalog.missing_data(problem):
            print(f"Skipping {problem}: {reason}.", file=sys.stderr)
        else:
            found += [(problem, seed) for seed in request.seeds]
    return found


def regopt(
    request: Request, label: str, instance: Instance, program: str = "regopt", **options: object
) -> list[Run]:
    """Run one of regopt's drivers, unless regopt is left out."""
    if not request.has_solver("regopt"):
        return []
    if not (BUILD / program).exists():
        raise SystemExit(f"{BUILD / program} is not built; run make bench.")
    progress.show(f"{label} on {instance}")
    arguments = [*request.options, *_arguments(instance, options)]
    with contextlib.suppress(IncompleteError):
        return _runs(label, _results([str(BUILD / program), *arguments], 1))
    return _failures(label, [instance])


def native_peer(
    request: Request, label: str, program: str, instance: Instance, **options: object
) -> list[Run]:
    """Run a peer's C driver, unless it is left out or its cached result serves."""
    if not request.has_solver(program):
        return []
    command = [str(BUILD / program)], _arguments(instance, options)
    refresh = request.reruns_peer(timed=True)
    return _peer(label, program, command, [instance], [BUILD / program], refresh)


def python_peer(
    request: Request, label: str, module: str, batch: list[Instance], timed: bool, **options: object
) -> list[Run]:
    """Run a module of peers/ likewise, in one process for the whole batch."""
    if not request.has_solver(module) or not batch:
        return []
    arguments = [f"{problem}:{seed}" for problem, seed in batch]
    arguments += [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [sys.executable, "-m", f"{__package__}.peers.{module}"], arguments
    judge = "libgap.so" if module.startswith("structured") else "libjudge.so"
    sources = [BUILD / judge, *_peer_sources(module)]
    return _peer(label, module, command, batch, sources, request.reruns_peer(timed))


def _peer_sources(module: str) -> list[Path]:
    """The peer's file and those beside it that it imports. Another peer's changes do not count."""
    path = _PYTHON_PEERS / f"{module}.py"
    imported = re.findall(r"^from \.(\w+) import", path.read_text(), re.M)
    return list(dict.fromkeys([path, *(each for name in imported for each in _peer_sources(name))]))


def _arguments(instance: Instance, options: dict[str, object]) -> list[str]:
    named = {"problem": instance[0], "seed": instance[1], **options}
    return [f"{name}={value}" for name, value in named.items()]


def _peer(
    label: str,
    folder: str,
    command: tuple[list[str], list[str]],
    batch: list[Instance],
    sources: Sequence[Path],
    refresh: bool,
) -> list[Run]:
    program, arguments = command
    progress.show(f"{label} on {batch[0]}")
    name, stamp = f"{folder}/{cache.digest(arguments)}", cache.fingerprint(*sources)
    with contextlib.suppress(IncompleteError):
        results = cache.cached(
            name, stamp, lambda: _results(program + arguments, len(batch)), refresh
        )
        return _runs(label, results)
    return _failures(label, batch)


def _results(command: list[str], expected: int) -> list[dict[str, Any]]:
    environment = {**os.environ, "REGOPT_DATA": str(DATA), "REGOPT_NIST": str(NIST)}
    try:
        output = subprocess.run(
            command, stdout=subprocess.PIPE, text=True, env=environment, timeout=TIMEOUT_SECONDS
        ).stdout
    except subprocess.TimeoutExpired:
        raise IncompleteError from None
    # L-BFGS-B prints warnings of its own between the results.
    results = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    if len(results) < expected:
        raise IncompleteError
    return results


def _runs(label: str, results: list[dict[str, Any]]) -> list[Run]:
    return [Run(label, **{k: v for k, v in each.items() if v is not None}) for each in results]


def _failures(label: str, batch: list[Instance]) -> list[Run]:
    print(f"{label} failed on {batch}", file=sys.stderr)
    return [Run(label, problem, seed, "failed") for problem, seed in batch]
