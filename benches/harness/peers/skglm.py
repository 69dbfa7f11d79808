"""skglm, a yardstick that sees the matrix and not callbacks.

It cannot be stopped from outside, so its tolerance is tightened until the judge accepts the result,
and only the fit at that tolerance is timed. The earlier fits also compile its kernels.
"""

import ctypes
import statistics
import time
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import skglm
from scipy import sparse

from .native import SOLVED, Problem, Vector, serve

# That module loads a library which these problems do not need.
if TYPE_CHECKING:
    from . import structured

CAP_SECONDS = 3
REPEAT_SECONDS = 0.3


def _matrix(problem: Problem, rows: int) -> Any:
    """The matrix by columns, as coordinate descent wants it."""
    starts = problem.array("matrix_row_start", rows + 1, ctypes.c_int32)
    if not starts.size:
        entries = problem.array("matrix_entries", rows * problem.n)
        return np.asfortranarray(entries.reshape(rows, problem.n))
    entries = problem.array("matrix_entries", starts[-1])
    columns = problem.array("matrix_columns", starts[-1], ctypes.c_int32)
    matrix = sparse.csr_matrix((entries, columns, starts), shape=(rows, problem.n)).tocsc()
    matrix.sum_duplicates()
    return matrix


def time_to_solution(
    problem: "Problem | structured.Problem",
    fit: Callable[[float], tuple[Vector, float]],
    tolerances: Iterable[float],
) -> tuple[Vector, dict[str, object]]:
    """Times `fit` at the first of the `tolerances` whose x the judge accepts."""
    for tolerance in tolerances:
        x, seconds = fit(tolerance)
        if problem.judged_gradient(x, np.empty(problem.n)) == SOLVED or seconds > CAP_SECONDS:
            break
    times = [seconds]
    while sum(times) < REPEAT_SECONDS:
        times.append(fit(tolerance)[1])
    judgement = problem.judgement()
    return x, {
        "status": "solved" if judgement["status"] == "solved" else "capped",
        "residual": judgement["residual"],
        "seconds": statistics.median_low(times),
        "repetitions": len(times),
    }


def solve(problem: Problem, _pairs: int) -> dict[str, object]:
    rows = problem.size("matrix_rows")
    matrix, targets = _matrix(problem, rows), problem.array("matrix_targets", rows)
    if problem.name.startswith("logistic"):
        estimator, alpha = skglm.SparseLogisticRegression, problem.weight
    else:
        estimator, alpha = skglm.Lasso, problem.weight / rows

    def fit(tolerance: float) -> tuple[Vector, float]:
        start = time.perf_counter()
        model = estimator(alpha=alpha, tol=tolerance, max_iter=200, fit_intercept=False)
        model.fit(matrix, targets)
        return np.ravel(model.coef_), time.perf_counter() - start

    fit(alpha / 2)
    x, result = time_to_solution(problem, fit, alpha * np.logspace(-3, -9, 13))
    return {**result, "objective": problem.value(x) + problem.weight * float(np.abs(x).sum())}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(solve)
