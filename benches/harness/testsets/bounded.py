"""Solves a smooth CUTEst problem that has bounds or none, with regopt and with L-BFGS-B."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from scipy import optimize

from ..catalog import PEER_PAIRS
from ..request import Request
from . import cutest, tracing, units
from .arrays import Objective, Vector
from .attempt import Attempt
from .library import Solver
from .trial import Trial

# Each solver's budget. A larger one mostly lengthens the runs that fail.
MAX_EVALUATIONS = 5000
# The target leaves this fraction of the gap between the start and the best known value.
GAP_LEFT = 1e-6
# A start can be so high that closing the gap means little, so f must also be this accurate.
ACCURACY = 1e-4
# The target allows for this relative error in evaluating f.
ROUNDING = 1e-13

NO_STOP = {"ftol": 0.0, "gtol": 0.0}


class TargetMetError(Exception):
    """Ends a run of which only the evaluations up to the target are wanted."""


class Rescaled:
    """The problem in other units. It counts evaluations, and notes the first to meet the target."""

    def __init__(self, problem: cutest.Problem, seed: int, target: float) -> None:
        self._problem, self._target = problem, target
        self._weight, self._unit = units.draw(problem.name, seed, problem.n)
        self.start = problem.start / self._unit
        self.lower, self.upper = problem.lower / self._unit, problem.upper / self._unit
        self.evaluations = self.met_at = 0

    def original(self, z: Vector) -> Vector:
        return self._problem.clip(z * self._unit)

    def objective(self, z: Vector) -> tuple[float, Vector]:
        value, gradient = self._problem.objective(self.original(z))
        self.evaluations += 1
        if value <= self._target and not self.met_at and self.evaluations <= MAX_EVALUATIONS:
            self.met_at = self.evaluations
        return self._weight * value, self._weight * self._unit * gradient

    def objective_until_target(self, z: Vector) -> tuple[float, Vector]:
        if self.met_at:
            raise TargetMetError
        return self.objective(z)

    def hessian_product(self, z: Vector, v: Vector) -> Vector:
        product = self._problem.hessian_product(self.original(z), v * self._unit)
        return self._weight * self._unit * product


def _lbfgsb(
    objective: Objective,
    start: Vector,
    box: cutest.Problem | Rescaled,
    pairs: int,
    tolerances: dict[str, float],
) -> tuple[Vector, bool]:
    """The last point, and whether success is claimed."""
    options = {"maxcor": pairs, "maxfun": MAX_EVALUATIONS, **tolerances}
    bounds = optimize.Bounds(box.lower, box.upper)
    answer = optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return answer.x, bool(answer.success)


class BoundedTrial(Trial):
    folder = "bounded"
    peers = ("lbfgsb",)
    sources = (Path(cutest.__file__), Path(tracing.__file__))

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        self._problem = problem = cutest.Problem(name)
        self._best: float = self.cached("best", self._find_best)
        gap, size = problem.value(problem.start) - self._best, abs(self._best)
        self._target = self._best + min(GAP_LEFT * gap, ACCURACY * max(1, size)) + ROUNDING * size

    def run_regopt(self, units: int) -> Attempt:
        rescaled = Rescaled(self._problem, units, self._target)
        options = [f"max_eval={MAX_EVALUATIONS}", *self.request.options]
        with Solver(self._problem.n, options) as solver:
            solver.set_objective(rescaled.objective)
            solver.set_bounds(rescaled.lower, rescaled.upper)
            if "hessian=exact" in options:
                solver.set_hessian_product(rescaled.hessian_product)
            z, status = solver.solve(rescaled.start)
        return self._judge("regopt", 0, units, rescaled, z, status, rescaled.met_at)

    def run_peer(self, peer: str, units: int) -> Iterator[Attempt]:
        for pairs in PEER_PAIRS:
            usual = Rescaled(self._problem, units, self._target)
            z, success = _lbfgsb(usual.objective, usual.start, usual, pairs, {})
            cost = usual.met_at
            if success and not cost:
                # Its default stop is early, so its speed is measured without one.
                longer = Rescaled(self._problem, units, self._target)
                with contextlib.suppress(TargetMetError):
                    _lbfgsb(longer.objective_until_target, longer.start, longer, pairs, NO_STOP)
                cost = longer.met_at
            status = "success" if success else "failure"
            yield self._judge("L-BFGS-B", pairs, units, usual, z, status, cost)

    def _descend(self, x: Vector, pairs: int) -> Vector:
        return _lbfgsb(self._problem.objective, x, self._problem, pairs, NO_STOP)[0]

    def _find_best(self) -> float:
        """The lowest value that the peers reach with no tolerance. regopt has no say in it."""
        problem = self._problem
        answers = [self._descend(problem.start, pairs) for pairs in PEER_PAIRS]
        answers += [problem.start, problem.newton_from_start()]
        lowest = min(answers, key=problem.value)
        return min(problem.value(lowest), problem.value(problem.newton_near(lowest)))

    def _improvable(self, x: Vector) -> bool:
        problem, value = self._problem, self._problem.value(x)
        return cutest.clearly_above(value, self._best) and (
            cutest.clearly_above(value, problem.value(problem.newton_near(x)))
            or cutest.clearly_above(value, problem.value(self._descend(x, max(PEER_PAIRS))))
        )

    def _judge(
        self, solver: str, pairs: int, units: int, run: Rescaled, z: Vector, status: str, cost: int
    ) -> Attempt:
        x, claims = run.original(z), status in ("first_order", "success")
        value = self._problem.value(x)
        return Attempt(
            self.name, self._problem.n, units, solver, pairs, status,
            solved=claims and value <= self._target,
            false=claims and self._improvable(x),
            evaluations=run.evaluations, cost=cost, objective=value, best=self._best,
        )  # fmt: skip
