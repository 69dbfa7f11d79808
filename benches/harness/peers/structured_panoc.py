"""PANOC from alpaqa on a structured problem. Only its passes are reported."""

import contextlib

import alpaqa

from .native import OPEN, Vector, VerdictReachedError
from .structured import Problem, serve


class Adapter(alpaqa.UnconstrProblem):  # type: ignore[misc]
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.n)
        self.problem = problem

    def eval_objective(self, x: Vector) -> float:
        return self.problem.value(x)

    def eval_objective_gradient(self, x: Vector, gradient: Vector) -> None:
        if self.problem.judged_gradient(x, gradient) != OPEN:
            raise VerdictReachedError

    def eval_proximal_gradient_step(
        self, step: float, x: Vector, gradient: Vector, end: Vector, move: Vector
    ) -> float:
        end[:] = self.problem.prox(step, x - step * gradient)
        move[:] = end - x
        return self.problem.h(end)


def solve(problem: Problem, pairs: int) -> dict[str, object]:
    # The default test for stopping costs a gradient at each prox point, and the judge ends the run.
    parameters = {"max_iter": 10**6, "stop_crit": alpaqa.FPRNorm}
    solver = alpaqa.PANOCSolver(parameters, alpaqa.LBFGSDirection({"memory": pairs}))
    adapter, start = alpaqa.Problem(Adapter(problem)), problem.start()
    with contextlib.suppress(VerdictReachedError):
        solver(adapter, {"tolerance": 1e-300}, start, asynchronous=False)
    return problem.judgement()


if __name__ == "__main__":
    serve(solve)
