"""The Jacobian of a PDE in one dimension, and LU decomposition within its profile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from contin.arrays import Array
from contin.linalg.jit import index, kernel, summing_kernel
from contin.linalg.pencil import EPSILON, Factor, Pencil

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Banded(Pencil):
    """Entry (i, j) of J is `band[i, j - i + half]`. The mass matrix is diagonal."""

    def __init__(self, band: Array, mass: Array) -> None:
        self.band, self.mass = band, mass
        self.size, self.half = len(band), band.shape[1] // 2

    def dot(self, v: Array, transposed: bool = False) -> Array:
        if v.dtype.kind == "c":
            return self.dot(v.real, transposed) + 1j * self.dot(v.imag, transposed)
        return _multiply(self.band, np.ascontiguousarray(v), transposed)

    def mass_dot(self, v: Array) -> Array:
        product: Array = self.mass * v
        return product

    def factor(self, shift: complex = 0.0) -> Factor:
        work = np.zeros((self.size, 3 * self.half + 1), type(shift))
        work[:, : 2 * self.half + 1] = self.band
        if shift:
            work[:, self.half] -= shift * self.mass
        return BandFactor(work, self.half)

    def stages(self, pencils: Sequence[Pencil], derivative: Array) -> Factor:
        bands = np.array([cast(Banded, pencil).band for pencil in pencils])
        return BandFactor(_interleave(bands, self.mass, derivative), len(pencils) * self.half)

    def matrices(self) -> tuple[csc_array, csc_array]:
        from scipy import sparse

        rows, offsets = np.nonzero(self.band)
        entries = self.band[rows, offsets], (rows, rows + offsets - self.half)
        jacobian = sparse.csc_array(entries, shape=(self.size, self.size))
        return jacobian, sparse.diags_array(self.mass, format="csc")


class BandFactor:
    """Gaussian elimination with scaled partial pivoting that skips the zeros inside the band.

    High-order elements fill half of their band, which LAPACK's `gbtrf` cannot use. `work` holds
    entry (i, j) at `[i, j - i + below]`, has `below` spare columns for fill, and is overwritten.
    """

    def __init__(self, work: Array, below: int) -> None:
        self._parts = (work, *_decompose(work, below))

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        solution = np.array(rhs, self._parts[0].dtype)
        (_substitute_transposed if transposed else _substitute)(*self._parts, solution)
        return solution


@kernel
def _decompose(work: Array, below: int) -> tuple[Array, Array]:
    size, width = work.shape
    flat = work.reshape(-1)
    lower = np.empty((size, below), work.dtype)
    # For each row: its pivot row, how many rows below it eliminates, and its last column.
    profile = np.zeros((size, 3), np.int64)
    largest = np.zeros(size)
    for i in range(size):
        first, last = i, i
        for j in range(width - below):
            entry = abs(work[i, j].real) + abs(work[i, j].imag)
            if entry != 0:
                largest[i] = max(largest[i], entry)
                first, last = min(first, i + j - below), max(last, i + j - below)
        largest[i] = largest[i] if largest[i] > 0 else 1.0
        profile[first, 1], profile[i, 2] = i, last
    bottom = 0
    for k in range(size):
        bottom = max(bottom, profile[k, 1], k)
        pivot, best = k, -1.0
        for i in range(k, bottom + 1):
            candidate = work[i, k - i + below]
            merit = (abs(candidate.real) + abs(candidate.imag)) / largest[i]
            # A mild preference for the diagonal avoids most of the fill.
            merit *= 4.0 if i == k else 1.0
            if merit > best:
                pivot, best = i, merit
        head = index(k * width + below)
        if pivot != k:
            other = index(pivot * width + k - pivot + below)
            for j in range(index(max(profile[k, 2], profile[pivot, 2]) - k + 1)):
                flat[head + j], flat[other + j] = flat[other + j], flat[head + j]
            profile[k, 2], profile[pivot, 2] = profile[pivot, 2], profile[k, 2]
            largest[k], largest[pivot] = largest[pivot], largest[k]
        profile[k, 0], profile[k, 1] = pivot, bottom - k
        inverse = 1.0 / (flat[head] if flat[head] != 0 else flat[head] + EPSILON * largest[k])
        flat[head] = inverse
        length, source = index(profile[k, 2] - k), head + index(1)
        for i in range(k + 1, bottom + 1):
            target = index(i * width + k - i + below + 1)
            multiplier = flat[target - index(1)] * inverse
            lower[k, i - k - 1] = multiplier
            if multiplier != 0:
                for j in range(length):
                    flat[target + j] -= multiplier * flat[source + j]
                profile[i, 2] = max(profile[i, 2], profile[k, 2])
    return lower, profile


@summing_kernel
def _substitute(upper: Array, lower: Array, profile: Array, x: Array) -> None:
    size, below = lower.shape
    for k in range(size):
        value = x[index(profile[k, 0])]
        x[index(profile[k, 0])] = x[k]
        x[k] = value
        for j in range(index(profile[k, 1])):
            x[index(k + 1) + j] -= lower[index(k), j] * value
    for k in range(size - 1, -1, -1):
        value = x[index(k)]
        for j in range(index(profile[k, 2] - k)):
            value -= upper[index(k), index(below + 1) + j] * x[index(k + 1) + j]
        x[index(k)] = value * upper[index(k), index(below)]


@kernel
def _substitute_transposed(upper: Array, lower: Array, profile: Array, x: Array) -> None:
    size, below = lower.shape
    for k in range(size):
        x[k] *= upper[k, below]
        for j in range(profile[k, 2] - k):
            x[k + 1 + j] -= upper[k, below + 1 + j] * x[k]
    for k in range(size - 1, -1, -1):
        value = x[k]
        for j in range(profile[k, 1]):
            value -= lower[k, j] * x[k + 1 + j]
        x[k] = x[profile[k, 0]]
        x[profile[k, 0]] = value


@kernel
def _multiply(band: Array, v: Array, transposed: bool) -> Array:
    size, half = len(band), band.shape[1] // 2
    product = np.zeros(size)
    for i in range(size):
        for j in range(max(0, i - half), min(size, i + half + 1)):
            if transposed:
                product[j] += band[i, j - i + half] * v[i]
            else:
                product[i] += band[i, j - i + half] * v[j]
    return product


@kernel
def _interleave(bands: Array, mass: Array, derivative: Array) -> Array:
    count, size, width = bands.shape
    below = count * (width // 2)
    work = np.zeros((size * count, 3 * below + 1))
    for row in range(size):
        for i in range(count):
            for j in range(width):
                work[row * count + i, j * count] = -bands[i, row, j]
            for j in range(count):
                work[row * count + i, below + j - i] += derivative[i, j] * mass[row]
    return work
