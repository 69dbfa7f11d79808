"""Reads a nonlinear regression problem of NIST's Statistical Reference Datasets."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Vector

# A complex step has no cancellation, so it can be small enough to leave no error of its own.
COMPLEX_STEP = 1e-100
_FUNCTIONS = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "arctan": np.arctan, "pi": np.pi}


class Regression:
    """The model, the data, two starts and the certified parameters."""

    def __init__(self, path: Path) -> None:
        text = path.read_text()
        model = re.search(r"(y|log\[y\])\s+=(.*?)\+\s+e\s", text.partition("Model:")[2], re.S)
        rows = [line.split() for line in re.findall(r"^\s*b\d+ =(.*)$", text, re.M)]
        if not model or not rows:
            raise SystemExit(f"{path} is not one of NIST's nonlinear regression files.")
        parameters = np.array(rows, float)
        self.starts: list[Vector] = [parameters[:, 0].copy(), parameters[:, 1].copy()]
        self.certified: Vector = parameters[:, 2]
        data = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:])
        self._response = data[:, 0] if model[1] == "y" else np.log(data[:, 0])
        self.m = len(data)
        self._names = {**_FUNCTIONS, "x": data[:, 1], "x1": data[:, 1], "x2": data[:, -1]}
        self._parameters = [f"b{i + 1}" for i in range(len(rows))]
        formula = " ".join(model[2].split()).replace("[", "(").replace("]", ")")
        # The formula is run as Python, so it may hold nothing but arithmetic on these names.
        words = set(re.findall(r"[A-Za-z_]\w*", formula))
        if unknown := words - {*self._names, *self._parameters}:
            raise SystemExit(f"The model in {path} has unknown names: {sorted(unknown)}.")
        self._model = compile(formula, path.name, "eval")

    def residual(self, b: Any) -> Vector:
        values = dict(zip(self._parameters, b, strict=True))
        return np.asarray(eval(self._model, self._names | values) - self._response)

    def jacobian(self, b: Vector) -> Vector:
        stepped = b[:, None, None] + 1j * COMPLEX_STEP * np.eye(len(b))[:, :, None]
        return np.asarray(np.nan_to_num(self.residual(stepped).imag.T / COMPLEX_STEP))

    def value(self, b: Vector) -> float:
        residual = self.residual(b)
        return float(residual @ residual / 2)
