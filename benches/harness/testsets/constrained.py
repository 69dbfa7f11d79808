"""Solves a problem of Hock and Schittkowski with regopt, Ipopt and SLSQP."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import casadi
import numpy as np
from scipy import optimize

from ..catalog import PEER_PAIRS
from ..request import Request
from . import cutest, tracing, units
from .arrays import OncePerPoint, Vector
from .attempt import Attempt
from .library import Solver
from .trial import Trial

# regopt's budget. The peers are limited in iterations, at Ipopt's default.
MAX_EVALUATIONS = 10_000
MAX_PEER_ITERATIONS = 3000
# A solution violates no constraint by more than this, and has f to this fraction of max(1, |f|).
FEASIBLE, ACCURACY = 1e-6, 1e-5
# A point that others are judged against must be more nearly feasible than they.
STRICTLY_FEASIBLE = 1e-7
# A claim of success with this violation is false, whatever f is.
CLEARLY_INFEASIBLE = 1e-4


@dataclass(frozen=True)
class Answer:
    x: Vector
    status: str
    claims: bool
    evaluations: int


class Rescaled:
    """The problem with f and each constraint in other units, and each solver's run on it."""

    def __init__(self, problem: cutest.Problem, seed: int) -> None:
        self._problem = problem
        self._weight, self._rows = units.draw(problem.name, seed, problem.m)
        self._lower, self._upper = self._rows * problem.c_lower, self._rows * problem.c_upper

    def _evaluate(self, x: Vector) -> tuple[float, Vector, Vector, Vector]:
        (f, gradient), (c, jacobian) = self._problem.objective(x), self._problem.constraints(x)
        weight, rows = self._weight, self._rows
        return weight * f, weight * gradient, rows * c, rows[:, None] * jacobian

    def regopt(self, options: list[str]) -> Answer:
        problem, at = self._problem, OncePerPoint(self._evaluate)
        with Solver(problem.n, options) as solver:
            solver.set_objective(lambda x: at(x)[:2])
            solver.set_bounds(problem.lower, problem.upper)
            solver.set_constraints(lambda x: at(x)[2], lambda x: at(x)[3], self._lower, self._upper)
            x, status = solver.solve(problem.start)
        return Answer(x, status, status == "first_order", at.calls)

    def ipopt(self, pairs: int) -> Answer:
        problem = self._problem
        options = {
            "hessian_approximation": "limited-memory",
            "limited_memory_max_history": pairs,
            "max_iter": MAX_PEER_ITERATIONS,
        }
        f, c = self._weight * problem.f, casadi.DM(self._rows) * problem.c
        solver = cutest.ipopt(problem.x, f, c, options)
        answer = solver(
            x0=problem.start, lbx=problem.lower, ubx=problem.upper, lbg=self._lower, ubg=self._upper
        )
        x, stats = answer["x"].full().ravel(), solver.stats()
        return Answer(x, stats["return_status"], stats["success"], stats["n_call_nlp_f"])

    def slsqp(self) -> Answer:
        problem, at = self._problem, OncePerPoint(self._evaluate)
        constraints = optimize.NonlinearConstraint(
            lambda x: at(x)[2], self._lower, self._upper, jac=lambda x: at(x)[3]
        )
        answer = optimize.minimize(
            lambda x: at(x)[0],
            problem.start,
            jac=lambda x: at(x)[1].copy(),
            method="SLSQP",
            bounds=optimize.Bounds(problem.lower, problem.upper),
            constraints=constraints,
            options={"maxiter": MAX_PEER_ITERATIONS},
        )
        return Answer(np.array(answer.x), answer.message, bool(answer.success), at.calls)


class ConstrainedTrial(Trial):
    folder = "constrained"
    peers = ("ipopt", "slsqp")
    sources = (Path(cutest.__file__), Path(tracing.__file__))

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        self._problem = cutest.Problem(name)
        self._best: float = self.cached("best", self._find_best)

    def run_regopt(self, units: int) -> Attempt:
        options = [f"max_eval={MAX_EVALUATIONS}", *self.request.options]
        return self._judge("regopt", 0, units, Rescaled(self._problem, units).regopt(options))

    def run_peer(self, peer: str, units: int) -> Iterator[Attempt]:
        rescaled = Rescaled(self._problem, units)
        if peer == "slsqp":
            yield self._judge("SLSQP", 0, units, rescaled.slsqp())
        else:
            for pairs in PEER_PAIRS:
                yield self._judge("Ipopt", pairs, units, rescaled.ipopt(pairs))

    def _feasible_value(self, x: Vector) -> float:
        feasible = self._problem.violation(x) <= STRICTLY_FEASIBLE
        return self._problem.value(x) if feasible else math.inf

    def _find_best(self) -> float:
        """The lowest value that the peers reach, once refined. regopt has no say in it."""
        problem, plain = self._problem, Rescaled(self._problem, 0)
        answers = [problem.newton_from_start(), plain.slsqp().x, plain.ipopt(min(PEER_PAIRS)).x]
        answers = [problem.clip(x) for x in answers]
        return min(map(self._feasible_value, [*answers, *map(problem.newton_near, answers)]))

    def _judge(self, solver: str, pairs: int, units: int, answer: Answer) -> Attempt:
        problem = self._problem
        # Ipopt relaxes the bounds a little, so they count here as constraints do.
        outside = float(np.max(np.abs(answer.x - problem.clip(answer.x))))
        value, violation = problem.value(answer.x), max(problem.violation(answer.x), outside)
        accurate = value <= self._best + ACCURACY * max(1, abs(self._best))
        solved = answer.claims and violation <= FEASIBLE and accurate
        false = False
        if answer.claims and not solved:
            lowest = self._feasible_value(problem.newton_near(answer.x))
            false = violation > CLEARLY_INFEASIBLE or cutest.clearly_above(value, lowest)
        return Attempt(
            self.name, problem.n, units, solver, pairs, answer.status, solved, false,
            answer.evaluations, cost=answer.evaluations if solved else 0,
            objective=value, best=self._best,
        )  # fmt: skip
