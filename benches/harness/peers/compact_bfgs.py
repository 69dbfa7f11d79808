"""The L-BFGS matrix in the compact form of Byrd, Nocedal and Schnabel.

ROL's own L-BFGS makes some m² vector operations for each product with m pairs, and each is a call
into Python, so a large problem would take hours. This is the same matrix, with ROL's scaling and
its test for skipping a pair, at two matrix products.
"""

import numpy as np

from .native import Vector


class CompactBfgs:
    def __init__(self, n: int, pairs: int) -> None:
        self._pairs = pairs
        self._scale = 1.0
        # The step and the change of gradient of a pair are neighbouring rows. Pair k overwrites
        # pair k - pairs, so that no long row is ever moved.
        self._rows = np.zeros((2 * pairs, n))
        self._step_products = np.zeros((2 * pairs, pairs))
        self._count = 0
        self._middle = np.zeros((0, 0))

    def update(self, step: Vector, change: Vector) -> None:
        curvature = step @ change
        if curvature <= np.finfo(float).eps * (step @ step):
            return
        slot = self._count % self._pairs
        self._count += 1
        self._scale = float(change @ change / curvature)
        self._rows[2 * slot], self._rows[2 * slot + 1] = step, change
        self._step_products[:, slot] = self._rows @ step
        self._step_products[2 * slot] = self._step_products[0::2, slot]
        self._step_products[2 * slot + 1] = self._rows[0::2] @ change
        self._middle = self._middle_matrix()

    def times(self, vector: Vector) -> Vector:
        rows = self._rows[: len(self._middle)]
        return self._scale * vector - (self._middle @ (rows @ vector)) @ rows

    def _middle_matrix(self) -> Vector:
        """M in B = scale I - RᵀMR, where R holds the rows that are in use."""
        used = min(self._count, self._pairs)
        age = (self._count - 1 - np.arange(used)) % self._pairs
        steps = self._step_products[0 : 2 * used : 2, :used]
        mixed = self._step_products[1 : 2 * used : 2, :used].T
        later_steps = np.where(age[:, None] < age[None, :], mixed, 0) / self._scale
        inverse = np.empty((2 * used, 2 * used))
        inverse[0::2, 0::2] = steps / self._scale
        inverse[0::2, 1::2] = later_steps
        inverse[1::2, 0::2] = later_steps.T
        inverse[1::2, 1::2] = -np.diag(np.diag(mixed))
        return np.asarray(np.linalg.inv(inverse), float)
