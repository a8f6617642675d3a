"""Floquet multipliers of a small system, from the maps of the pieces of its cycle.

Multiplying the maps would lose every multiplier 1e16 times smaller than the largest. Instead they
are brought to periodic Schur form by orthogonal iteration, and only diagonal blocks multiplied.
"""

import math

import numpy as np

from contin.arrays import Array
from contin.linalg import lapack
from contin.linalg.jit import index, inner, small_kernel

RESOLVED = 4.0
"""The greatest |eigenvalue| times length of a piece at which collocation gives its map well."""
_ROUGHNESS = 3e-3
_DAMPED = -3.3
"""Radau's method lets no decay that is too fast for a piece come out weaker than this."""


def logarithm(multipliers: Array) -> Array:
    """A negative multiplier gets the angle +pi, whatever the sign of its zero imaginary part."""
    angles = np.arctan2(multipliers.imag + 0.0, multipliers.real)
    return np.asarray(np.log(np.maximum(np.abs(multipliers), 1e-300)) + 1j * angles)


def trivial_doubt(values: Array, error: float) -> str:
    """On a stiff orbit the trivial multiplier is rough, which harms only those near the circle."""
    sure = error < 0.1 or np.abs(values.real).min(initial=np.inf) > 2 * np.log1p(error)
    return "" if sure else "the trivial multiplier is far from 1"


@small_kernel
def resolve(jacobians: Array, scale: Array, last_coefficients: Array, pieces: Array) -> None:
    """Raise the `pieces` of each interval until they resolve the Jacobian, and all growth and
    lasting oscillation. The orbit itself may feel none of it, as with a species that is absent.

    `last_coefficients` takes the values at the stages to their last two Legendre coefficients.
    """
    count, m, n, _ = jacobians.shape
    work, values = np.empty((n + 3, n)), np.empty(n, np.complex128)
    for k in range(count):
        roughness, peak, stage = 0.0, RESOLVED / 2, m // 2
        for r in range(n):
            for c in range(n):
                before, last, size = 0.0, 0.0, scale[r] / scale[c]
                for i in range(m):
                    entry = jacobians[k, i, r, c]
                    before += last_coefficients[0, i] * entry
                    last += last_coefficients[1, i] * entry
                    size = max(size, abs(entry))
                    if r == c and entry > peak:
                        peak, stage = entry, i
                roughness = max(roughness, max(abs(last), 0.1 * abs(before)) / size)
        pieces[k] = max(pieces[k], (roughness / _ROUGHNESS) ** (1 / (m - 1)))
        for i in range(1 + (stage != m // 2)):
            matrix = jacobians[k, stage if i else m // 2]
            fast = _bound(matrix, scale) > RESOLVED * pieces[k]
            for r in range(n if fast and lapack.eigenvalues(matrix, 0, n, work, values) else 0):
                if values[r].real > -0.2 * abs(values[r].imag):
                    pieces[k] = max(pieces[k], abs(values[r]) / RESOLVED)


@inner
def _bound(matrix: Array, scale: Array) -> float:
    """On the eigenvalues that are hardly damped: Bendixson's, with Gershgorin's discs."""
    imaginary, real = 0.0, 0.0
    for r in range(len(scale)):
        skew, symmetric = 0.0, matrix[r, r]
        for c in range(len(scale)):
            ahead, back = matrix[r, c] * scale[c] / scale[r], matrix[c, r] * scale[r] / scale[c]
            skew += abs(ahead - back) / 2
            symmetric += (c != r) * abs(ahead + back) / 2
        imaginary, real = max(imaginary, skew), max(real, symmetric)
    return math.hypot(imaginary, max(real, 0.2 * imaginary))


@small_kernel
def second_pieces(jacobians: Array, most: int) -> Array:
    """Into how many pieces to cut each interval to resolve all but its fastest decay.

    For two rates a > b, the second invariant over the trace is ab / (a + b), between b / 2 and b.
    """
    count, m, n, _ = jacobians.shape
    pieces = np.zeros(count, np.int64)
    for k in range(count):
        for stage in (0, m // 2, m - 1):
            trace, square = 0.0, 0.0
            for r in range(n):
                trace += jacobians[k, stage, r, r]
                for c in range(n):
                    square += jacobians[k, stage, r, c] * jacobians[k, stage, c, r]
            rate = min(abs(trace), abs(trace**2 - square) / (abs(trace) + 1e-300))
            pieces[k] = max(pieces[k], int(min(rate / -_DAMPED + 1, most)))
    return pieces


@small_kernel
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


@small_kernel
def deflate(maps: Array, rates: Array, scale: Array, pieces: Array) -> tuple[Array, float]:
    """The maps across the flow, and how far they are from carrying the flow into itself.

    `rates` is the velocity at the stages, and an interval has `pieces` maps, in units of `scale`.
    The trivial multiplier is removed by this known direction, never by being nearest to 1.
    """
    count, m, n = len(pieces), len(rates) // len(pieces), len(scale)
    reduced = np.empty((len(maps), n - 1, n - 1))
    flow, image = np.empty(n), np.empty(n)
    for r in range(n):
        flow[r] = rates[-1, r] / scale[r]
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
                flow[r] = rates[k * m + m - 1, r] / scale[r] if piece == pieces[k] - 1 else image[r]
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


@inner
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


@inner
def _multiply(a: Array, b: Array, out: Array) -> None:
    """`a` may be the leading block of a larger matrix."""
    for r in range(len(b)):
        for c in range(len(b)):
            total = 0.0
            for k in range(len(b)):
                total += a[r, k] * b[k, c]
            out[r, c] = total


@inner
def _orthogonalise(a: Array, triangle: Array) -> None:
    """Overwrite `a` with Q of its QR decomposition."""
    n = len(a)
    for c in range(n):
        for r in range(n):
            triangle[r, c] = 0.0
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


@small_kernel
def logarithms(maps: Array) -> tuple[Array, float]:
    """The logarithms of the eigenvalues of maps[-1] ... maps[0]; NaN if they are not finite.

    Also the greatest total growth of a direction that some map damps so much that it may not have
    resolved it, or -inf.
    """
    count, n, _ = maps.shape
    basis, work, start = np.zeros((n, n)), np.empty((n, n)), np.empty((n, n))
    # The triangular factors, and last the rotation of the basis over the cycle.
    factors, cuts = np.empty((count + 1, n, n)), np.zeros(n + 1, np.int64)
    growth, rotation, blocks = np.empty(n), factors[count], 0
    for r in range(n):
        basis[r, r] = 1.0
    for _ in range(12):
        for r in range(n):
            for c in range(n):
                start[r, c] = basis[c, r]
        for k in range(count):
            _multiply(maps[k], basis, work)
            basis, work = work, basis
            _orthogonalise(basis, factors[k])
        for r in range(n):
            growth[r], size = 0.0, 1.0
            for k in range(count):
                size *= factors[k, r, r]
                if k == count - 1 or not 1e-100 < size < 1e100:
                    growth[r], size = growth[r] + math.log(size), 1.0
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
    damped = -math.inf
    for r in range(n):
        least = math.inf
        for k in range(count):
            least = min(least, factors[k, r, r])
        if math.log(least) < _DAMPED:
            damped = max(damped, growth[r])
    product, spare, values = start, np.empty((n + 3, n)), np.empty(n, np.complex128)
    for block in range(blocks):
        first, last, size = index(cuts[block]), index(cuts[block + 1]), 0.0
        for r in range(first, last):
            for c in range(first, last):
                product[r, c] = r == c
        for k in range(count + 1):
            largest = 1e-300
            for r in range(first, last):
                for c in range(first, last):
                    work[r, c] = 0.0
                    for j in range(first, last):
                        work[r, c] += factors[k, r, j] * product[j, c]
                    largest = max(largest, abs(work[r, c]))
            largest = 1.0 if 1e-50 < largest < 1e50 else largest
            size += 0.0 if largest == 1 else math.log(largest)
            for r in range(first, last):
                for c in range(first, last):
                    product[r, c] = work[r, c] / largest
        if not lapack.eigenvalues(product, cuts[block], cuts[block + 1], spare, values):
            size = math.nan
        for r in range(first, last):
            angle = math.atan2(values[r].imag + 0.0, values[r].real)
            values[r] = complex(math.log(max(abs(values[r]), 1e-300)) + size, angle)
    return values, damped
