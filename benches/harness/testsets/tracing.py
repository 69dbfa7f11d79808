"""Turns a CUTEst problem into a CasADi graph, which evaluates far faster than its Python source.

The source is S2MPJ, the translation of CUTEst by S. Gratton and Ph. Toint, as the optiprofiler
package ships it. Its functions are run once on symbols in place of numbers.
"""

import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import casadi
import numpy as np

# Each test doubles the paths through a function, so many more would never finish.
MAX_TESTS_ON_A_PATH = 8
# S2MPJ ignores a group's scale below this.
LEAST_SCALE = 1e-15
# The graph sums in another order than S2MPJ, so the two agree only to rounding.
AGREEMENT = 1e-8

_SAME_NAMES = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")
_SYMBOLIC_NUMPY = {
    **vars(np),
    **{name: getattr(casadi, name) for name in _SAME_NAMES},
    "arcsin": casadi.asin,
    "arccos": casadi.acos,
    "arctan": casadi.atan,
    "arctan2": casadi.atan2,
    "absolute": casadi.fabs,
    "zeros": lambda shape: np.zeros(shape, object),
}
_SYMBOLIC_GLOBALS = {
    "np": SimpleNamespace(**_SYMBOLIC_NUMPY),
    "to_scalar": lambda value: value.flat[0] if isinstance(value, np.ndarray) else value,
    "max": casadi.fmax,
    "min": casadi.fmin,
    "abs": casadi.fabs,
}


class TraceError(Exception):
    """The problem cannot be traced, or its graph differs from its source."""


def _load(name: str) -> dict[str, Any]:
    """The globals of the problem's module."""
    package = importlib.util.find_spec("optiprofiler")  # Importing it would take seconds.
    if package is None or package.origin is None:
        raise TraceError("optiprofiler is not installed")
    source = Path(package.origin).parent / "problem_libs" / "s2mpj" / "src"
    text = (source / "python_problems" / f"{name}.py").read_text()
    namespace: dict[str, Any] = {}
    with mock.patch.object(sys, "path", [str(source), *sys.path]):
        # An import inside a function would hide the symbolic NumPy.
        exec(text.replace("        import numpy as np\n", ""), namespace)
    return namespace


def _over_all_branches(function: Callable[[], Any], forced: tuple[bool, ...] = ()) -> Any:
    """Run the function down both sides of each `if` on a symbol, and join the results.

    The first tests take the outcomes in `forced`, and later ones are true.
    """
    tests: dict[str, tuple[Any, bool]] = {}

    def decide(condition: Any) -> bool:
        if condition.is_constant():
            return float(condition) != 0
        if len(tests) > MAX_TESTS_ON_A_PATH:
            raise TraceError("too many branches")
        outcome = forced[len(tests)] if len(tests) < len(forced) else True
        return tests.setdefault(str(condition), (condition, outcome))[1]

    original, casadi.SX.__bool__ = casadi.SX.__bool__, decide
    try:
        value = function()
    except UnboundLocalError:  # No number takes this path, so the source sets no value on it.
        value = np.nan
    finally:
        casadi.SX.__bool__ = original
    path = list(tests.values())
    for depth in reversed(range(len(forced), len(path))):
        other_side = (*(outcome for _, outcome in path[:depth]), False)
        value = casadi.if_else(path[depth][0], value, _over_all_branches(function, other_side))
    return value


def _scalar(value: Any) -> float:
    return float(np.ravel(value)[0])


class _Graph:
    """Builds f and c from S2MPJ's groups, each a function of a sum of elements and linear terms."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.x = casadi.SX.sym("x", int(source.n))
        self._variables = casadi.vertsplit(self.x)
        self._linear: Any = source.A.tocsr() if hasattr(source, "A") else np.zeros((0, 0))
        self._elements: dict[int, Any] = {}

    def objective(self) -> Any:
        total = sum(map(self._group, getattr(self.source, "objgrps", [])), casadi.SX(0))
        if hasattr(self.source, "H"):
            hessian = casadi.sparsify(casadi.DM(self.source.H.toarray()))
            total += casadi.bilin(hessian, self.x, self.x) / 2
        return total

    def constraints(self) -> Any:
        groups = map(self._group, getattr(self.source, "congrps", []))
        return casadi.vertcat(casadi.SX(0, 1), *groups)

    def _entry(self, field: str, group: int, default: Any) -> Any:
        entries = getattr(self.source, field, [])
        return default if group >= len(entries) or entries[group] is None else entries[group]

    def _call(self, function: str, argument: Any, index: int) -> Any:
        method = getattr(self.source, function)
        return _over_all_branches(lambda: method(self.source, 1, argument, index))

    def _element(self, index: int) -> Any:
        if index not in self._elements:
            arguments = np.empty((len(self.source.elvar[index]), 1), object)
            for row, variable in enumerate(self.source.elvar[index]):
                arguments[row, 0] = self._variables[int(variable)]
            self._elements[index] = self._call(self.source.elftype[index], arguments, index)
        return self._elements[index]

    def _group(self, number: Any) -> Any:
        index, linear = int(number), self._linear
        total = casadi.SX(-_scalar(self._entry("gconst", index, 0)))
        if index < linear.shape[0]:
            for k in range(linear.indptr[index], linear.indptr[index + 1]):
                total = total + float(linear.data[k]) * self._variables[linear.indices[k]]
        weights = self._entry("grelw", index, None)
        for k, element in enumerate(self._entry("grelt", index, [])):
            total = total + (1 if weights is None else _scalar(weights[k])) * self._element(element)
        if (function := self._entry("grftype", index, "TRIVIAL")) != "TRIVIAL":
            total = self._call(function, total, index)
        scale = _scalar(self._entry("gscale", index, 1))
        return total / (scale if abs(scale) > LEAST_SCALE else 1)


def _check(source: Any, function: Any) -> None:
    """Compare the graph with its source near the start, which itself is often too symmetric."""
    start = np.ravel(source.x0)
    point = start * (1 + 0.01 * np.sin(np.arange(start.size) + 1.0)) + 1e-4
    point = np.clip(point, np.ravel(source.xlower), np.ravel(source.xupper))
    f, c = function(point)
    has_objective = len(getattr(source, "objgrps", [])) or hasattr(source, "H")
    if has_objective and not np.isclose(float(f), source.fx(point), AGREEMENT, AGREEMENT):
        raise TraceError("the objective differs from S2MPJ's")
    if c.numel() and not np.allclose(c.full(), source.cx(point), AGREEMENT, AGREEMENT):
        raise TraceError("the constraints differ from S2MPJ's")


def trace(name: str) -> dict[str, Any]:
    """The serialized graph of (f, c), the start and the limits of NAME or NAME:SIZE."""
    family, *arguments = name.split(":")
    namespace = _load(family)
    source = namespace[family](*map(int, arguments))
    source.getglobs()
    graph = _Graph(source)
    with mock.patch.dict(namespace, _SYMBOLIC_GLOBALS):
        function = casadi.Function("f_and_c", [graph.x], [graph.objective(), graph.constraints()])
    _check(source, function)
    vectors = {
        field: np.ravel(getattr(source, field, [])).astype(float).tolist()
        for field in ("x0", "xlower", "xupper", "clower", "cupper")
    }
    return {"function": function.serialize(), **vectors}
