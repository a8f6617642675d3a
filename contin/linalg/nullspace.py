"""Eigenvectors for a known eigenvalue, by block inverse iteration."""

import numpy as np

from contin.arrays import Array
from contin.linalg.pencil import Pencil


def null_vectors(pencil: Pencil, value: complex, count: int, metric: Array) -> tuple[Array, Array]:
    """Rows v with J v = value M v, orthonormal in the metric, and rows w with w J = value w M."""
    factor, weights = pencil.factor(value), np.sqrt(metric)
    right = np.random.default_rng(0).standard_normal((count, pencil.size))
    # Iterating with J^-1 J^-T finds singular vectors, which a Jordan block does not spoil.
    for _ in range(2):
        left = _orthonormal([factor.solve(weights * v.conj(), True) / weights for v in right])
        right = _orthonormal([weights * factor.solve(w.conj() / weights) for w in left])
    left = _orthonormal([factor.solve(weights * v.conj(), True) / weights for v in right])
    return right / weights, left * weights


def _orthonormal(rows: list[Array]) -> Array:
    if len(rows) == 1:
        return np.asarray(rows[0][None] / np.linalg.norm(rows[0]))
    return np.ascontiguousarray(np.linalg.qr(np.array(rows).T)[0].T)
