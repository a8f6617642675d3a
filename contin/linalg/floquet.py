"""Floquet multipliers of a small system, from the maps of the pieces of its cycle.

Multiplying the maps would lose every multiplier 1e16 times smaller than the largest. Instead they
are brought to periodic Schur form by orthogonal iteration, and only diagonal blocks multiplied.
"""

from itertools import pairwise

import numpy as np

from contin.arrays import Array
from contin.linalg.dense import Dense
from contin.linalg.jit import kernel

RESOLVED = 4.0
"""The greatest |eigenvalue| times length of a piece at which collocation gives its map well."""


def logarithms(maps: Array) -> Array:
    """The logarithms of the eigenvalues of maps[-1] ... maps[0]."""
    if not maps.shape[1]:
        return np.empty(0, complex)
    product, sizes, cuts = _periodic_schur(maps)
    values = product.diagonal().astype(complex)
    for first, last in pairwise(cuts.tolist()):
        if last - first > 1:
            values[first:last] = Dense(product[first:last, first:last]).eigenvalues()
    return np.asarray(logarithm(values) + sizes)


def logarithm(multipliers: Array) -> Array:
    """A negative multiplier gets the angle +pi, whatever the sign of its zero imaginary part."""
    angles = np.arctan2(multipliers.imag + 0.0, multipliers.real)
    return np.asarray(np.log(np.maximum(np.abs(multipliers), 1e-300)) + 1j * angles)


def trivial_doubt(values: Array, error: float) -> str:
    """On a stiff orbit the trivial multiplier is rough, which harms only those near the circle."""
    sure = error < 0.1 or np.abs(values.real).min(initial=np.inf) > 2 * np.log1p(error)
    return "" if sure else "the trivial multiplier is far from 1"


def lasting_radii(matrices: Array, damping: float = 0.2) -> Array:
    """For each matrix, the greatest modulus of an eigenvalue with less than this damping."""
    values = np.linalg.eigvals(matrices)
    return np.asarray((np.abs(values) * (values.real > -damping * np.abs(values.imag))).max(axis=1))


@kernel
def spectral_radii(jacobians: Array, scale: Array) -> Array:
    """For each interval, an estimate |J^4|^(1/4) from above at its first, middle and last stage."""
    count, m, n, _ = jacobians.shape
    radii, a, b = np.zeros(count), np.empty((n, n)), np.empty((n, n))
    for k in range(count):
        for stage in (0, m // 2, m - 1):
            for r in range(n):
                for c in range(n):
                    a[r, c] = jacobians[k, stage, r, c] * scale[c] / scale[r]
            _multiply(a, a, b)
            _multiply(b, b, a)
            largest = 0.0
            for r in range(n):
                for c in range(n):
                    largest = max(largest, abs(a[r, c]))
            radii[k] = max(radii[k], largest**0.25)
    return radii


@kernel
def subdivide(jacobians: Array, nodes: Array, pieces: Array) -> Array:
    """The Jacobians at the stages of equal `pieces` of each interval, scaled to their length."""
    count, m, n, _ = jacobians.shape
    result, row = np.zeros((pieces.sum(), m, n, n)), 0
    denominators = np.ones(m)
    for j in range(m):
        for other in range(m):
            denominators[j] *= nodes[j] - nodes[other] if other != j else 1.0
    for k in range(count):
        for piece in range(pieces[k]):
            for i in range(m):
                time = (piece + nodes[i]) / pieces[k]
                for j in range(m):
                    weight = 1.0 / (denominators[j] * pieces[k])
                    for other in range(m):
                        weight *= time - nodes[other] if other != j else 1.0
                    for r in range(n):
                        for c in range(n):
                            result[row, i, r, c] += weight * jacobians[k, j, r, c]
            row += 1
    return result


@kernel
def deflate(maps: Array, flows: Array, pieces: Array) -> tuple[Array, float]:
    """The maps across the flow, and how far they are from carrying the flow into itself.

    `flows` is the velocity at the start of each interval, and an interval has `pieces` maps.
    The trivial multiplier is removed by this known direction, never by being nearest to 1.
    """
    count, n = flows.shape
    reduced = np.empty((len(maps), n - 1, n - 1))
    flow, image = flows[0].copy(), np.empty(n)
    before, after, work = np.empty((n, n)), np.empty((n, n)), np.empty((n, n))
    _reflector(flow, before)
    row, error = 0, 0.0
    for k in range(count):
        for piece in range(pieces[k]):
            for r in range(n):
                image[r] = 0.0
                for c in range(n):
                    image[r] += maps[row, r, c] * flow[c]
            miss, length = 0.0, 0.0
            for r in range(n):
                flow[r] = flows[(k + 1) % count, r] if piece == pieces[k] - 1 else image[r]
                miss, length = miss + (flow[r] - image[r]) ** 2, length + flow[r] ** 2
            error += np.sqrt(miss / length)
            _reflector(flow, after)
            _multiply(maps[row], before, work)
            _multiply(after, work, before)
            for r in range(n - 1):
                for c in range(n - 1):
                    reduced[row, r, c] = before[r + 1, c + 1]
            before, after = after, before
            row += 1
    return reduced, error


@kernel
def _reflector(direction: Array, out: Array) -> None:
    """Householder's symmetric orthogonal matrix whose first column is along `direction`."""
    n, length = len(direction), 0.0
    for r in range(n):
        length += direction[r] ** 2
    length = np.sqrt(length) if direction[0] >= 0 else -np.sqrt(length)
    head = direction[0] + length
    for r in range(n):
        for c in range(n):
            outer = (direction[r] if r else head) * (direction[c] if c else head)
            out[r, c] = (1.0 if r == c else 0.0) - outer / (length * head)


@kernel
def _multiply(a: Array, b: Array, out: Array) -> None:
    for r in range(len(a)):
        for c in range(len(a)):
            total = 0.0
            for k in range(len(a)):
                total += a[r, k] * b[k, c]
            out[r, c] = total


@kernel
def _orthogonalise(a: Array, triangle: Array) -> None:
    """Overwrite `a` with Q of its QR decomposition."""
    n = len(a)
    for c in range(n):
        for _ in range(2):
            for earlier in range(c):
                product = 0.0
                for r in range(n):
                    product += a[r, earlier] * a[r, c]
                for r in range(n):
                    a[r, c] -= product * a[r, earlier]
                triangle[earlier, c] += product
        length = 0.0
        for r in range(n):
            length += a[r, c] ** 2
        triangle[c, c] = max(np.sqrt(length), 1e-150)
        for r in range(n):
            a[r, c] /= triangle[c, c]


@kernel
def _periodic_schur(maps: Array) -> tuple[Array, Array, Array]:
    """Diagonal blocks of the product, the logarithm of each row's scale, and the blocks' limits."""
    count, n, _ = maps.shape
    basis, work, rotation = np.eye(n), np.empty((n, n)), np.empty((n, n))
    cuts = np.zeros(n + 1, np.int64)
    for _ in range(12):
        start, triangles, growth = basis.T.copy(), np.zeros((count, n, n)), np.zeros(n)
        for k in range(count):
            _multiply(maps[k], basis, work)
            basis, work = work, basis
            _orthogonalise(basis, triangles[k])
            for r in range(n):
                growth[r] += np.log(triangles[k, r, r])
        _multiply(start, basis, rotation)
        # A block may be multiplied out once its multipliers are of similar size.
        blocks, done = 0, True
        for cut in range(1, n + 1):
            coupling = 0.0
            for r in range(cut, n):
                for c in range(cut):
                    coupling = max(coupling, abs(rotation[r, c]))
            if coupling < 1e-12:
                blocks += 1
                cuts[blocks] = cut
            elif abs(growth[cut] - growth[cuts[blocks]]) > 7:
                done = False
        if done:
            break
    product, sizes = np.eye(n), np.zeros(n)
    for block in range(blocks):
        first, last = cuts[block], cuts[block + 1]
        for k in range(count + 1):
            factor, largest = triangles[k] if k < count else rotation, 1e-300
            for r in range(first, last):
                for c in range(first, last):
                    work[r, c] = 0.0
                    for j in range(first, last):
                        work[r, c] += factor[r, j] * product[j, c]
                    largest = max(largest, abs(work[r, c]))
            for r in range(first, last):
                sizes[r] += np.log(largest)
                for c in range(first, last):
                    product[r, c] = work[r, c] / largest
    return product, sizes, cuts[: blocks + 1]
