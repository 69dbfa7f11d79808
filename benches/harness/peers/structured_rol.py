"""Trilinos ROL on a structured problem, with the model and the settings of rol.py."""

import contextlib
from typing import Any, cast

import pyrol
from pyrol.pyrol import ROL

from .native import VerdictReachedError
from .rol import NO_STOP, SUBSOLVER, FastVector, Smooth, _parameters
from .structured import Problem, serve


class Nonsmooth(pyrol.Objective):  # type: ignore[misc]
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem

    def value(self, x: Any, _tolerance: float) -> float:
        return self._problem.h(x.array)

    def prox(self, out: Any, x: Any, step: float, _tolerance: float) -> None:
        out.array[:] = self._problem.prox(step, x.array)


def solve(problem: Problem, pairs: int) -> dict[str, object]:
    tree = {"Status Test": NO_STOP, "Step": {"Trust Region": {"TRN": {"Solver": SUBSOLVER}}}}
    algorithm = ROL.TypeP.TrustRegionAlgorithm_double_t(_parameters(tree))
    # Smooth asks only for n, value and judged_gradient, which both kinds of problem have.
    smooth = Smooth(cast(Any, problem), pairs)
    with contextlib.suppress(VerdictReachedError):
        algorithm.run(FastVector(problem.start()), smooth, Nonsmooth(problem))
    return problem.judgement()


if __name__ == "__main__":
    serve(solve)
