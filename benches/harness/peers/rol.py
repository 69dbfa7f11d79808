"""The proximal trust-region method of Trilinos ROL, with an L-BFGS model.

It calls back through Python, so only its passes are reported.
"""

import contextlib
from typing import Any

import numpy as np
import pyrol
from pyrol.pyrol import ROL
from pyrol.vectors import NumPyVector

from .compact_bfgs import CompactBfgs
from .native import OPEN, Problem, Vector, VerdictReachedError, serve

# Chosen for the fewest passes on the five cheapest headline problems. The subsolvers SPG and SPG2
# take several times more, and the default limit of 25 iterations up to a third more. Tighter
# tolerances, a nonmonotone test and another first radius gain nothing.
SUBSOLVER = {"Subproblem Solver": "NCG", "Iteration Limit": 100}
# The judge alone ends a run.
NO_STOP = {"Gradient Tolerance": 0.0, "Step Tolerance": 0.0, "Iteration Limit": 10**6}


class FastVector(NumPyVector):  # type: ignore[misc]
    """Spares the temporary vectors that the inherited operations make."""

    def set(self, other: Any) -> None:
        self.array[:] = other.array

    def axpy(self, factor: float, other: Any) -> None:
        self.array += factor * other.array


class Smooth(pyrol.Objective):  # type: ignore[misc]
    """f, with the L-BFGS matrix as its Hessian. ROL takes gradients at accepted points only."""

    def __init__(self, problem: Problem, pairs: int) -> None:
        super().__init__()
        self._problem = problem
        self._model = CompactBfgs(problem.n, pairs)
        self._last: tuple[Vector, Vector] | None = None

    def value(self, x: Any, _tolerance: float) -> float:
        return self._problem.value(x.array)

    def gradient(self, out: Any, x: Any, _tolerance: float) -> None:
        if self._problem.judged_gradient(x.array, out.array) != OPEN:
            raise VerdictReachedError
        if self._last:
            self._model.update(x.array - self._last[0], out.array - self._last[1])
        self._last = x.array.copy(), out.array.copy()

    def hessVec(self, out: Any, vector: Any, _x: Any, _tolerance: float) -> None:  # noqa: N802
        out.array[:] = self._model.times(vector.array)


class Nonsmooth(pyrol.Objective):  # type: ignore[misc]
    """The l1 term, with the bounds in its prox."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._weights = problem.weights()
        self._lower = problem.array("problem_lower", problem.n)
        self._upper = problem.array("problem_upper", problem.n)

    def value(self, x: Any, _tolerance: float) -> float:
        return float(self._weights @ np.abs(x.array))

    def prox(self, out: Any, x: Any, step: float, _tolerance: float) -> None:
        threshold = step * self._weights
        out.array[:] = x.array - np.clip(x.array, -threshold, threshold)
        if self._lower.size:
            np.clip(out.array, self._lower, self._upper, out=out.array)


def _parameters(tree: dict[str, Any]) -> Any:
    parameters = pyrol.ParameterList()
    for name, value in tree.items():
        parameters[name] = _parameters(value) if isinstance(value, dict) else value
    return parameters


def solve(problem: Problem, pairs: int) -> dict[str, object]:
    tree = {"Status Test": NO_STOP, "Step": {"Trust Region": {"TRN": {"Solver": SUBSOLVER}}}}
    algorithm = ROL.TypeP.TrustRegionAlgorithm_double_t(_parameters(tree))
    x = FastVector(problem.array("problem_x0", problem.n))
    with contextlib.suppress(VerdictReachedError):
        algorithm.run(x, Smooth(problem, pairs), Nonsmooth(problem))
    return problem.judgement()


if __name__ == "__main__":
    serve(solve)
