"""PANOC from alpaqa. It calls back through Python, so only its passes are reported."""

import contextlib

import alpaqa

from .native import OPEN, Problem, Vector, VerdictReachedError, serve


class Adapter(alpaqa.BoxConstrProblem):  # type: ignore[misc]
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.n, 0)
        self.problem = problem
        self.l1_reg = problem.weights()
        if (lower := problem.array("problem_lower", problem.n)).size:
            self.variable_bounds.lower = lower
            self.variable_bounds.upper = problem.array("problem_upper", problem.n)

    def eval_objective(self, x: Vector) -> float:
        return self.problem.value(x)

    def eval_objective_gradient(self, x: Vector, gradient: Vector) -> None:
        if self.problem.judged_gradient(x, gradient) != OPEN:
            raise VerdictReachedError


def solve(problem: Problem, pairs: int) -> dict[str, object]:
    solver = alpaqa.PANOCSolver({"max_iter": 10**6}, alpaqa.LBFGSDirection({"memory": pairs}))
    start = problem.array("problem_x0", problem.n)
    with contextlib.suppress(VerdictReachedError):
        solver(alpaqa.Problem(Adapter(problem)), {"tolerance": 1e-300}, start, asynchronous=False)
    return problem.judgement()


if __name__ == "__main__":
    serve(solve)
