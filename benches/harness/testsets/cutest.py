"""A CUTEst problem, ready to evaluate, and the solve by Ipopt that checks an answer to it."""

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from .. import cache
from . import tracing
from .arrays import Vector

# CUTEst writes "no limit" as this number.
INFINITE_LIMIT = 1e20
# A claim of success is false if a solve from the answer gains this fraction of max(1, |f|).
CLEAR_GAIN = 1e-4

QUIET = {"print_level": 0, "sb": "yes"}
# Ipopt with exact Hessians, run to full accuracy within the bounds as they are given.
ACCURATE = {"tol": 1e-10, "bound_relax_factor": 0, "max_iter": 300}
# By default Ipopt first moves well inside the bounds, from where it may find another minimum.
LOCAL = {"mu_init": 1e-7, "bound_push": 1e-9, "bound_frac": 1e-9}


def compiled(inputs: list[Any], outputs: list[Any]) -> Callable[..., list[Vector]]:
    """A function of flat arrays. It uses buffers, since CasADi's own call costs more than f."""
    function = casadi.Function("compiled", inputs, [casadi.densify(each) for each in outputs])
    buffer, run = function.buffer()
    arguments = [np.zeros(each.numel()) for each in inputs]
    results = [np.zeros(each.numel()) for each in outputs]
    for index, array in enumerate(arguments):
        buffer.set_arg(index, array.data)
    for index, array in enumerate(results):
        buffer.set_res(index, array.data)

    def call(*values: Vector, _alive: object = (function, buffer)) -> list[Vector]:
        for array, value in zip(arguments, values, strict=True):
            array[:] = value
        run()
        return [array.copy() for array in results]

    return call


def ipopt(x: Any, f: Any, c: Any, options: dict[str, Any]) -> Any:
    settings = {"print_time": False, "show_eval_warnings": False, "ipopt": QUIET | options}
    return casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": f, "g": c}, settings)


def clearly_above(value: float, lowest: float) -> bool:
    return value - lowest > CLEAR_GAIN * max(1, abs(lowest))


def _limits(values: list[float]) -> Vector:
    limits = np.array(values, float)
    return np.where(np.abs(limits) >= INFINITE_LIMIT, np.copysign(math.inf, limits), limits)


class Problem:
    """Minimize f(x) subject to lower ≤ x ≤ upper and c_lower ≤ c(x) ≤ c_upper."""

    def __init__(self, name: str) -> None:
        stamp = cache.fingerprint(Path(tracing.__file__))
        traced = cache.cached(f"traces/{name}", stamp, lambda: tracing.trace(name))
        self.name = name
        self.lower, self.upper = _limits(traced["xlower"]), _limits(traced["xupper"])
        self.c_lower, self.c_upper = _limits(traced["clower"]), _limits(traced["cupper"])
        self.start = self.clip(np.array(traced["x0"]))
        self.n, self.m = len(self.start), len(self.c_lower)
        self.x = casadi.SX.sym("x", self.n)
        self.f, self.c = casadi.Function.deserialize(traced["function"])(self.x)
        self.gradient = casadi.gradient(self.f, self.x)
        self._objective = compiled([self.x], [self.f, self.gradient])

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def objective(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = self._objective(x)
        return float(value[0]), gradient

    def value(self, x: Vector) -> float:
        """f(x), or infinity where it is not a number."""
        value = self.objective(x)[0]
        return math.inf if math.isnan(value) else value

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._hessian_product(x, v)[0]

    def constraints(self, x: Vector) -> tuple[Vector, Vector]:
        """c(x) and its Jacobian."""
        values, by_columns = self._constraints(x)
        return values, by_columns.reshape(self.n, self.m).T

    def violation(self, x: Vector) -> float:
        values = self.constraints(x)[0]
        worst = float(np.max([self.c_lower - values, values - self.c_upper], initial=0))
        return math.inf if math.isnan(worst) else worst

    def newton_from_start(self) -> Vector:
        return self._solve(ipopt(self.x, self.f, self.c, ACCURATE), self.start)

    def newton_near(self, x: Vector) -> Vector:
        return self._solve(self._local_ipopt, x)

    def _solve(self, solver: Any, x: Vector) -> Vector:
        answer = solver(x0=x, lbx=self.lower, ubx=self.upper, lbg=self.c_lower, ubg=self.c_upper)
        return self.clip(answer["x"].full().ravel())

    @cached_property
    def _local_ipopt(self) -> Any:
        return ipopt(self.x, self.f, self.c, ACCURATE | LOCAL)

    @cached_property
    def _constraints(self) -> Callable[..., list[Vector]]:
        return compiled([self.x], [self.c, casadi.jacobian(self.c, self.x)])

    @cached_property
    def _hessian_product(self) -> Callable[..., list[Vector]]:
        v = casadi.SX.sym("v", self.n)
        return compiled([self.x, v], [casadi.jtimes(self.gradient, self.x, v)])
