"""The C problems and judge, for peers that are called from Python."""

import argparse
import ctypes as c
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..catalog import BUILD, DATA, TOLERANCE

Vector = NDArray[np.float64]
OPEN, SOLVED, CAPPED = range(3)
# A peer that adds a step to x leaves rounding errors where it means zeros. The judge would hold
# them against it, so entries below this fraction of the largest count as zero.
ROUNDED_ZERO = 1e-14


class VerdictReachedError(Exception):
    """Raised from a callback, to leave a peer that has no other way to be stopped."""


class Tally(c.Structure):
    _fields_ = (
        ("passes", c.c_uint64),
        ("seconds", c.c_double),
        ("callback_seconds", c.c_double),
        ("residual", c.c_double),
    )


_LIBRARY = c.CDLL(str(BUILD / "libjudge.so"))


def _call(name: str, result: Any, *arguments: Any) -> Any:
    function = getattr(_LIBRARY, name)
    function.restype = result
    return function(*(a.ctypes if isinstance(a, np.ndarray) else a for a in arguments))


class Problem:
    """One instance, with its judge."""

    def __init__(self, name: str, seed: int, max_passes: float) -> None:
        self.name = name
        address = _call("problem_open", c.c_void_p, name.encode(), c.c_uint64(seed), bytes(DATA))
        if not address:
            raise ValueError(f"{name} is not a problem, or its data are not in {DATA}")
        self._problem = c.c_void_p(address)
        limits = map(c.c_double, (TOLERANCE, max_passes, math.inf))
        self._judge = c.c_void_p(_call("judge_create", c.c_void_p, self._problem, *limits))
        self.n = self.size("problem_n")
        self.weight: float = _call("problem_lambda", c.c_double, self._problem)
        _call("judge_start", None, self._judge)

    def close(self) -> None:
        _call("judge_destroy", None, self._judge)
        _call("problem_close", None, self._problem)

    def size(self, getter: str) -> int:
        return int(_call(getter, c.c_size_t, self._problem))

    def array(self, getter: str, length: int, element: Any = c.c_double) -> NDArray[Any]:
        """A copy of one of the problem's arrays, empty if it has none."""
        pointer = _call(getter, c.POINTER(element), self._problem)
        return np.ctypeslib.as_array(pointer, (length,)).copy() if pointer else np.empty(0)

    def weights(self) -> Vector:
        """The weight of each variable in the l1 term."""
        weights = np.full(self.n, self.weight)
        weights[: self.size("problem_first_regularized")] = 0
        return weights

    def value(self, x: Vector) -> float:
        return float(_call("problem_value", c.c_double, self._problem, x))

    def judged_gradient(self, x: Vector, gradient: Vector) -> int:
        """Evaluate the gradient and return the verdict."""
        _call("problem_gradient", None, self._problem, x, gradient)
        cleaned = np.where(np.abs(x) <= ROUNDED_ZERO * np.abs(x).max(), 0.0, x)
        return int(_call("judge_point", c.c_int, self._judge, cleaned, gradient))

    def judgement(self) -> dict[str, object]:
        """The judge's findings, without times."""
        count = c.c_size_t()
        trace = _call("judge_trace", c.POINTER(Tally), self._judge, c.byref(count))[: count.value]
        tally = _call("judge_tally", Tally, self._judge)
        verdict = _call("judge_verdict", c.c_int, self._judge)
        return {
            "status": {OPEN: "gave up", SOLVED: "solved", CAPPED: "capped"}[verdict],
            "passes": tally.passes,
            "residual": tally.residual,
            "trace": [[t.passes, math.nan, t.residual] for t in trace],
        }


def serve(solve: Callable[[Problem, int], dict[str, object]]) -> None:
    """Print one line of JSON for each problem:seed on the command line."""
    parser = argparse.ArgumentParser()
    parser.add_argument("instances", nargs="+", metavar="PROBLEM:SEED")
    parser.add_argument("--memory", type=int, default=0, help="pairs, for a peer that keeps them")
    parser.add_argument("--cap-passes", type=float, default=math.inf)
    arguments = parser.parse_args()
    for instance in arguments.instances:
        name, seed = instance.split(":")
        problem = Problem(name, int(seed), arguments.cap_passes)
        record = {"problem": name, "seed": int(seed), "n": problem.n, "pairs": arguments.memory}
        print(json.dumps(record | solve(problem, arguments.memory)), flush=True)
        problem.close()
