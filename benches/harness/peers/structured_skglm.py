"""skglm's block coordinate descent on the sparse group lasso, timed as in skglm.py."""

import time
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from skglm.datafits import QuadraticGroup
from skglm.penalties import WeightedL1GroupL2
from skglm.solvers import GroupBCD

from .native import Vector
from .skglm import time_to_solution
from .structured import Problem, copied, serve

# Its measure of optimality is a change of x, so these need no scaling by the weights.
TOLERANCES = np.logspace(-2, -7, 11)


def _by_columns(stored: Any, n: int) -> Any:
    starts = copied(stored.row_start, stored.rows + 1)
    entries, columns = copied(stored.entries, starts[-1]), copied(stored.columns, starts[-1])
    matrix = sparse.csr_matrix((entries, columns, starts), shape=(stored.rows, n)).tocsc()
    matrix.sum_duplicates()
    return matrix


def solve(problem: Problem, _pairs: int) -> dict[str, object]:
    stored, term, n = problem.matrix(), problem.first_term(), problem.n
    matrix, targets = _by_columns(stored, n), copied(stored.targets, stored.rows)
    groups = np.arange(0, n + 1, term.group_size, dtype=np.int32), np.arange(n, dtype=np.int32)
    weights = np.full(n // term.group_size, term.weight), np.full(n, term.l1)
    # skglm's loss is a mean over the rows.
    penalty = WeightedL1GroupL2(1 / stored.rows, *weights, *groups)

    def fit(tolerance: float) -> tuple[Vector, float]:
        start = time.perf_counter()
        solver = GroupBCD(tol=tolerance, ws_strategy="fixpoint")
        x = solver.solve(matrix, targets, QuadraticGroup(*groups), penalty)[0]
        return x, time.perf_counter() - start

    fit(TOLERANCES[0])
    return time_to_solution(problem, fit, TOLERANCES)[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    serve(solve)
