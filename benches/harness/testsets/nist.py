"""Fits one of NIST's regressions from one start, with regopt and with SciPy's least_squares."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import optimize

from ..catalog import NIST
from ..request import Request
from . import nist_file, units
from .arrays import OncePerPoint, Vector
from .attempt import Attempt
from .library import Solver
from .trial import Trial

# A fit is solved when every parameter has this many of the certified digits.
DIGITS, CERTIFIED_DIGITS = 4, 11
# A claim of success is false if a fit from the answer lowers f by this factor, and this amount.
CLEAR_FACTOR, CLEAR_AMOUNT = 1.01, 1e-20
ACCURATE = {"x_scale": "jac", "ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": 1500}
# By the name that SciPy gives each method. The first is its default.
LABELS = {"trf": "SciPy TRF", "lm": "SciPy LM"}


def names() -> list[str]:
    """NAME:START for each file and each of its two starts."""
    return [f"{path.stem}:{start}" for path in sorted(NIST.glob("*.dat")) for start in (1, 2)]


class Rescaled:
    """The regression with the residual and each parameter in other units."""

    def __init__(self, regression: nist_file.Regression, name: str, seed: int) -> None:
        weight, self.unit = units.draw(name.replace(":", "/"), seed, len(regression.certified))
        self.evaluations = 0
        self._regression, self._weight = regression, weight
        self.jacobian = OncePerPoint(
            lambda z: weight * regression.jacobian(z * self.unit) * self.unit
        )

    def residual(self, z: Vector) -> Vector:
        self.evaluations += 1
        return self._weight * self._regression.residual(z * self.unit)


class NistTrial(Trial):
    folder = "nist"
    peers = tuple(LABELS)

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        stem, start = name.split(":")
        path = NIST / f"{stem}.dat"
        self.sources = (Path(nist_file.__file__), path)
        self._regression = nist_file.Regression(path)
        self._start = self._regression.starts[int(start) - 1]

    def run_regopt(self, units: int) -> Attempt:
        fit = Rescaled(self._regression, self.name, units)
        with Solver(len(self._start), self.request.options) as solver:
            solver.set_residual(self._regression.m, fit.residual, fit.jacobian)
            z, status = solver.solve(self._start / fit.unit)
        return self._judge("regopt", units, fit, z, status)

    def run_peer(self, peer: str, units: int) -> Iterator[Attempt]:
        fit = Rescaled(self._regression, self.name, units)
        answer = optimize.least_squares(
            fit.residual, self._start / fit.unit, lambda z: fit.jacobian(z).copy(), method=peer
        )
        status = "success" if answer.success else "failure"
        yield self._judge(LABELS[peer], units, fit, answer.x, status)

    def _digits(self, b: Vector) -> float:
        if self.name.startswith("Lanczos"):  # Its three exponentials may come in any order.
            b = b.reshape(3, 2)[np.argsort(b[1::2])].ravel()
        error = np.max(np.abs(b / self._regression.certified - 1))
        return float(np.clip(np.nan_to_num(-np.log10(error)), 0, CERTIFIED_DIGITS))

    def _improvable(self, b: Vector) -> bool:
        fit = self._regression
        if not np.isfinite(fit.value(b)):
            return True
        lowest = min(
            fit.value(optimize.least_squares(fit.residual, b, fit.jacobian, method=m, **ACCURATE).x)
            for m in LABELS
        )
        return fit.value(b) > CLEAR_FACTOR * lowest + CLEAR_AMOUNT

    def _judge(self, solver: str, units: int, fit: Rescaled, z: Vector, status: str) -> Attempt:
        b, claims = z * fit.unit, status in ("first_order", "success")
        digits, regression = self._digits(b), self._regression
        solved = claims and digits >= DIGITS
        return Attempt(
            self.name, len(b), units, solver, 0, status, solved,
            false=claims and not solved and self._improvable(b),
            evaluations=fit.evaluations, cost=fit.evaluations if solved else 0,
            objective=regression.value(b), best=regression.value(regression.certified),
            digits=digits,
        )  # fmt: skip
