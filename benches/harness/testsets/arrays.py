"""Functions of NumPy arrays: their types, and the reuse of a value at the same point."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Map = Callable[[Vector], Vector]
Objective = Callable[[Vector], tuple[float, Vector]]  # The value and the gradient.
Value = TypeVar("Value")


class OncePerPoint(Generic[Value]):
    """Calls a function only when the point has changed, and counts those calls."""

    def __init__(self, function: Callable[[Vector], Value]) -> None:
        self.calls = 0
        self._function = function
        self._last: tuple[bytes, Value] | None = None

    def __call__(self, x: Vector) -> Value:
        if self._last is None or self._last[0] != x.tobytes():
            self._last = x.tobytes(), self._function(x)
            self.calls += 1
        return self._last[1]
