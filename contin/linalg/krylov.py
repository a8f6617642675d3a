"""The block Arnoldi process, with a bound on the eigenvalues that it may have overlooked."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg.jit import index, kernel, summing_kernel


class Arnoldi:
    """An orthonormal basis of a Krylov space, grown one vector at a time from `block` random ones.

    A block of b vectors sees up to b copies of a multiple eigenvalue. ARPACK offers neither
    blocks nor the Hessenberg matrix, from which `visibility` is computed.
    """

    def __init__(self, operator: Callable[[Array], Array], size: int, block: int) -> None:
        self._operator, self._size, self._block = operator, size, block
        self._basis = _start(size, block)
        self._hessenberg = np.zeros((block, 0))
        self.steps = 0

    def extend(self, steps: int) -> None:
        steps, block = min(steps, self._size - self._block), self._block
        basis, hessenberg = np.empty((steps + block, self._size)), np.zeros((steps + block, steps))
        basis[: self.steps + block] = self._basis
        hessenberg[: self.steps + block, : self.steps] = self._hessenberg
        self._basis, self._hessenberg = basis, hessenberg
        for j in range(self.steps, steps):
            basis[j + block] = self._operator(basis[j])
            orthonormalise(basis, j + block, hessenberg[:, j])
        self.steps = steps

    def ritz(self) -> tuple[Array, Array]:
        """Ritz values and the norms of their residuals."""
        if not np.isfinite(self._hessenberg).all():
            raise NumericalError("the eigenvalue problem is not finite")
        square, tail = self._hessenberg[: self.steps], self._hessenberg[self.steps :]
        real, imaginary, _, vectors, _ = lapack.dgeev(square, compute_vl=0)
        squares = ((tail @ vectors) ** 2).sum(axis=0)
        # LAPACK keeps the real and imaginary parts of a complex vector in adjacent columns.
        first = np.flatnonzero(imaginary > 0)
        squares[first] = squares[first + 1] = squares[first] + squares[first + 1]
        return real + 1j * imaginary, np.sqrt(squares)

    def visibility(self, places: Array) -> Array:
        """How strongly an eigenvalue at each place would have been amplified, relative to its
        share of a random vector. Its chance of going unseen is about the reciprocal."""
        return np.asarray(_amplification(self._hessenberg, self._block, places) / self._size**0.5)


@lru_cache(maxsize=8)
def _start(size: int, block: int) -> Array:
    """Seeded, so that a run is reproducible."""
    random = np.random.default_rng(size).standard_normal((size, block))
    return np.ascontiguousarray(np.linalg.qr(random)[0].T)


@summing_kernel
def orthonormalise(basis: Array, row: int, coefficients: Array) -> None:
    """Make `basis[row]` a unit vector orthogonal to the rows before it, by Gram-Schmidt."""
    size, w = index(basis.shape[1]), basis[row]
    before = 0.0
    for k in range(size):
        before += w[k] * w[k]
    after = before
    for _ in range(3):
        for i in range(index(row)):
            product = 0.0
            for k in range(size):
                product += basis[i, k] * w[k]
            for k in range(size):
                w[k] -= product * basis[i, k]
            coefficients[i] += product
        after = 0.0
        for k in range(size):
            after += w[k] * w[k]
        if after > 1e-3 * before:
            break
        before = after
    coefficients[row] = max(np.sqrt(after), 1e-150)
    for k in range(size):
        w[k] /= coefficients[row]


@kernel
def _amplification(hessenberg: Array, block: int, places: Array) -> Array:
    # A left eigenvector's components along the basis obey the Arnoldi recurrence at its
    # eigenvalue, and their squares sum to at most 1. That bounds the first component.
    steps = hessenberg.shape[1]
    result = np.empty(len(places))
    components = np.ones(steps + block, np.complex128)
    for k in range(len(places)):
        total = 0.0
        for j in range(steps):
            value = places[k] * components[j]
            for i in range(j + block):
                value -= hessenberg[i, j] * components[i]
            value *= 1.0 / hessenberg[j + block, j]
            components[j + block] = value
            total += value.real**2 + value.imag**2
            if total > 1e30:
                break
        result[k] = np.sqrt(total)
    return result
