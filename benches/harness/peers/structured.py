"""The structured C problems, their proxes and their judge, for peers called from Python."""

import argparse
import ctypes as c
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..catalog import BUILD, GAP_TOLERANCE
from .native import CAPPED, OPEN, SOLVED, Tally, Vector, VerdictReachedError

_SEARCH = 0  # GAP_SEARCH of gap.h
_LIBRARY = c.CDLL(str(BUILD / "libgap.so"))


class Term(c.Structure):
    _fields_ = (
        ("kind", c.c_int),
        ("first", c.c_size_t),
        ("count", c.c_size_t),
        ("weight", c.c_double),
        ("l1", c.c_double),
        ("group_size", c.c_size_t),
        ("rows", c.c_size_t),
        ("columns", c.c_size_t),
    )


class Matrix(c.Structure):
    _fields_ = (
        ("rows", c.c_size_t),
        ("row_start", c.POINTER(c.c_int32)),
        ("columns", c.POINTER(c.c_int32)),
        ("entries", c.POINTER(c.c_double)),
        ("targets", c.POINTER(c.c_double)),
    )


def _call(name: str, result: Any, *arguments: Any) -> Any:
    function = getattr(_LIBRARY, name)
    function.restype = result
    return function(*(a.ctypes if isinstance(a, np.ndarray) else a for a in arguments))


def copied(pointer: Any, length: int) -> NDArray[Any]:
    return np.ctypeslib.as_array(pointer, (length,)).copy()


class Problem:
    """One instance, which lasts as long as the process.

    A value of f or h, or a prox, raises VerdictReachedError once the run is solved or capped.
    """

    def __init__(self, name: str, seed: int, settings: argparse.Namespace) -> None:
        address = _call("structured_open", c.c_void_p, name.encode(), c.c_uint64(seed))
        if not address:
            raise ValueError(f"{name} is not a structured problem")
        self._problem = c.c_void_p(address)
        limits = map(c.c_double, (settings.optimum, GAP_TOLERANCE, settings.cap_passes, math.inf))
        self._judge = c.c_void_p(_call("gap_create", c.c_void_p, self._problem, *limits))
        self._h = c.c_void_p(_call("prox_create", c.c_void_p, self._problem))
        self._h_calls_left: float = settings.cap_h_calls
        self._proxes = 0
        self.n = int(_call("structured_n", c.c_size_t, self._problem))
        _call("gap_start", None, self._judge, _SEARCH)

    def start(self) -> Vector:
        return copied(_call("structured_x0", c.POINTER(c.c_double), self._problem), self.n)

    def first_term(self) -> Any:
        return _call("structured_terms", c.POINTER(Term), self._problem).contents

    def matrix(self) -> Any:
        return _call("structured_sparse_matrix", c.POINTER(Matrix), self._problem).contents

    def value(self, x: Vector) -> float:
        value = float(_call("gap_value", c.c_double, self._judge, x))
        if self._verdict() != OPEN:
            raise VerdictReachedError
        return value

    def judged_gradient(self, x: Vector, gradient: Vector) -> int:
        """Evaluate the gradient and return the verdict."""
        _call("gap_value_gradient", c.c_double, self._judge, x, gradient)
        return self._verdict()

    def h(self, x: Vector) -> float:
        self._spend_h_call()
        return float(_call("prox_value", c.c_double, self._h, x))

    def prox(self, step: float, v: Vector) -> Vector:
        self._spend_h_call()
        self._proxes += 1
        out = np.empty(self.n)
        _call("prox_apply", None, self._h, c.c_double(step), v, out)
        return out

    def judgement(self) -> dict[str, object]:
        """The judge's findings, without times."""
        tally = _call("gap_tally", Tally, self._judge)
        verdict = CAPPED if self._h_calls_left < 0 else self._verdict()
        return {
            "status": {OPEN: "gave up", SOLVED: "solved", CAPPED: "capped"}[verdict],
            "passes": tally.passes,
            "proxes": self._proxes,
            "residual": tally.residual,
        }

    def _verdict(self) -> int:
        return int(_call("gap_verdict", c.c_int, self._judge))

    def _spend_h_call(self) -> None:
        self._h_calls_left -= 1
        if self._h_calls_left < 0:
            raise VerdictReachedError


def serve(solve: Callable[[Problem, int], dict[str, object]]) -> None:
    """Print one line of JSON for the problem:seed on the command line."""
    parser = argparse.ArgumentParser()
    parser.add_argument("instance", metavar="PROBLEM:SEED")
    parser.add_argument("--optimum", type=float, required=True)
    parser.add_argument("--memory", type=int, default=0, help="pairs, for a peer that keeps them")
    parser.add_argument("--cap-passes", type=float, default=math.inf)
    parser.add_argument("--cap-h-calls", type=float, default=math.inf, help="proxes and values")
    arguments = parser.parse_args()
    name, seed = arguments.instance.split(":")
    problem = Problem(name, int(seed), arguments)
    record = {"problem": name, "seed": int(seed), "n": problem.n, "pairs": arguments.memory}
    print(json.dumps(record | solve(problem, arguments.memory)))
