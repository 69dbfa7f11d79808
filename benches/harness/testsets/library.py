"""Calls regopt through its C interface, with NumPy arrays."""

import ctypes as c
import os
from collections.abc import Callable, Iterable
from functools import cache
from types import TracebackType
from typing import Any

import numpy as np

from ..catalog import BUILD
from .arrays import Map, Objective, Vector


@cache
def _library() -> c.CDLL:
    path = os.environ.get("REGOPT_LIBRARY") or str(BUILD / "libregopt.so")
    try:
        library = c.CDLL(path)
    except OSError as error:
        raise SystemExit(f"{error}; run make bench-testsets, or set REGOPT_LIBRARY.") from None
    library.regopt_status_name.restype = library.regopt_last_error.restype = c.c_char_p
    return library


def _view(address: int, length: int) -> Vector:
    return np.frombuffer(memoryview((c.c_double * length).from_address(address)))


class Solver:
    """A handle, for a `with` statement. Options are given as NAME=VALUE."""

    def __init__(self, n: int, options: Iterable[str]) -> None:
        self._handle = c.c_void_p()
        self._callbacks: list[Any] = []  # C holds pointers to these, so they must stay alive.
        self._raised: BaseException | None = None
        if _library().regopt_create(c.c_size_t(n), c.byref(self._handle)):
            raise MemoryError("regopt_create failed")
        for option in options:
            self._set_option(option)

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, _type: object, _error: object, _traceback: TracebackType | None) -> None:
        _library().regopt_destroy(self._handle)

    def set_objective(self, objective: Objective) -> None:
        def evaluate(n: int, x: int, value: int, gradient: int) -> None:
            _view(value, 1)[0], _view(gradient, n)[:] = objective(_view(x, n))

        self._call("set_objective_combined", self._callback(evaluate, 1, 3), None)

    def set_hessian_product(self, product: Callable[[Vector, Vector], Vector]) -> None:
        def evaluate(n: int, x: int, v: int, out: int) -> None:
            _view(out, n)[:] = product(_view(x, n), _view(v, n))

        self._call("set_hessian_product", self._callback(evaluate, 1, 3), None)

    def set_residual(self, m: int, residual: Map, jacobian: Map) -> None:
        self._call("set_residual", c.c_size_t(m), *self._map(residual, jacobian), None)

    def set_constraints(self, values: Map, jacobian: Map, lower: Vector, upper: Vector) -> None:
        functions, m = self._map(values, jacobian), c.c_size_t(len(lower))
        self._call("set_constraints", m, *functions, lower.ctypes, upper.ctypes, None)

    def set_bounds(self, lower: Vector, upper: Vector) -> None:
        self._call("set_bounds", lower.ctypes, upper.ctypes)

    def solve(self, start: Vector) -> tuple[Vector, str]:
        """The last point and the status. An error of the library is a result to be counted."""
        x, status = start.copy(), c.c_int32()
        failed = self._fails("solve", x.ctypes, c.byref(status))
        if self._raised:
            raise self._raised
        if failed:
            return x, f"error: {self._last_error()}"
        return x, _library().regopt_status_name(status).decode()

    def _fails(self, function: str, *arguments: Any) -> bool:
        return bool(getattr(_library(), f"regopt_{function}")(self._handle, *arguments))

    def _last_error(self) -> str:
        return str(_library().regopt_last_error(self._handle).decode())

    def _call(self, function: str, *arguments: Any) -> None:
        if self._fails(function, *arguments):
            raise SystemExit(f"regopt_{function}: {self._last_error()}")

    def _set_option(self, option: str) -> None:
        name, _, text = option.encode().partition(b"=")
        try:
            real = float(text)
        except ValueError:
            self._call("set_string", name, text)
            return
        # The text does not tell an integer option from a real one with a whole value.
        if not real.is_integer() or self._fails("set_int", name, c.c_int64(int(real))):
            self._call("set_real", name, c.c_double(real))

    def _callback(self, body: Callable[..., None], sizes: int, arrays: int) -> Any:
        """A C function of so many sizes, then arrays, then the unused pointer to data."""

        def guarded(*arguments: int) -> int:
            try:
                body(*arguments[:-1])
            except BaseException as error:  # ctypes would print it and let the solve go on.
                self._raised = error
                return -1
            return 0

        prototype = c.CFUNCTYPE(c.c_int32, *[c.c_size_t] * sizes, *[c.c_void_p] * (arrays + 1))
        self._callbacks.append(prototype(guarded))
        return self._callbacks[-1]

    def _map(self, values: Map, jacobian: Map) -> tuple[Any, Any, Any]:
        def evaluate(n: int, m: int, x: int, out: int) -> None:
            _view(out, m)[:] = values(_view(x, n))

        def forward(n: int, m: int, x: int, v: int, out: int) -> None:
            _view(out, m)[:] = jacobian(_view(x, n)) @ _view(v, n)

        def transposed(n: int, m: int, x: int, w: int, out: int) -> None:
            _view(out, n)[:] = _view(w, m) @ jacobian(_view(x, n))

        products = self._callback(forward, 2, 3), self._callback(transposed, 2, 3)
        return self._callback(evaluate, 2, 2), *products
