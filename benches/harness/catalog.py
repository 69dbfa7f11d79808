"""Where things are, and which problems belong to which group."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "bench"
DATA = ROOT / (os.environ.get("REGOPT_DATA") or "data")
NIST = ROOT / (os.environ.get("REGOPT_NIST") or "data/nist")

TOLERANCE = 1e-6
GAP_TOLERANCE = 1e-7  # of the structured problems, relative to the optimal value
# The memories that each quasi-Newton peer runs with: the usual one, and regopt's default.
PEER_PAIRS = (10, 32)

HEADLINE = (
    "bpdn", "bpdn_nonneg", "logistic_wdbc", "svm_digits",
    "lasso_correlated", "logistic_digits", "logistic_sparse", "deconvolution",
)  # fmt: skip
BOUNDED = ("bpdn_nonneg", "nnmf", "torsion")
LINEAR_LEAST_SQUARES = ("bpdn", "bpdn_nonneg", "lasso_correlated", "deconvolution")
LEAST_SQUARES = (*LINEAR_LEAST_SQUARES, "svm_digits", "nnmf", "fitzhugh", "rosenbrock")
WITH_MATRIX = ("bpdn", "lasso_correlated", "logistic_wdbc", "logistic_digits", "logistic_sparse")

_MNIST = ("mnist5k.u8", "run scripts/make-mnist")
_WDBC = ("wdbc.csv", "copy it from the repository's data/")
_NEEDS = {
    "logistic_wdbc": _WDBC,
    "logistic_wdbc_raw": _WDBC,
    "logistic_digits": _MNIST,
    "svm_digits": _MNIST,
}


def missing_data(problem: str) -> str | None:
    """Say which file the problem lacks and how to get it, if it lacks one."""
    if problem not in _NEEDS:
        return None
    name, remedy = _NEEDS[problem]
    if (DATA / name).exists():
        return None
    return f"{DATA / name} is absent; {remedy}, or set REGOPT_DATA to its directory"
