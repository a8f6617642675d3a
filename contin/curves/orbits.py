"""Kernels on the states [stage, unknown] of a cycle, which are used at every step."""

import numpy as np

from contin.arrays import Array
from contin.linalg.jit import kernel


@kernel
def velocities(states: Array, start: Array, derivative: Array, widths: Array) -> Array:
    """The slope of the collocation polynomials at the stages. `start` is the state at time 0."""
    m, size = len(derivative), states.shape[1]
    result = np.zeros(states.shape)
    for k in range(len(widths)):
        first = states[k * m - 1] if k else start
        for i in range(m):
            for j in range(m):
                weight = derivative[i, j + 1] / widths[k]
                for r in range(size):
                    result[k * m + i, r] += weight * (states[k * m + j, r] - first[r])
    return result


@kernel
def defects(inertia: Array, rates: Array, period: float, widths: Array) -> Array:
    """The collocation equations, scaled to their intervals, and a zero for the phase."""
    (count, size), m = rates.shape, len(rates) // len(widths)
    result = np.zeros(count * size + 1)
    for stage in range(count):
        width = widths[stage // m]
        for r in range(size):
            result[stage * size + r] = width * (inertia[stage, r] - period * rates[stage, r])
    return result


@kernel
def borders(
    rates: Array, by_parameter: Array, velocity: Array, period: float, widths: Array,
    metric: Array, row: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The columns of the period and the parameter, the rows of the phase and `row`, and their
    corner. The first two are [2, interval, stage, unknown]."""
    size, m = rates.shape[1], len(rates) // len(widths)
    columns, rows = np.empty((2, len(widths), m, size)), np.empty((2, len(widths), m, size))
    for k in range(len(widths)):
        for i in range(m):
            for r in range(size):
                stage, place = k * m + i, (k * m + i) * size + r
                columns[0, k, i, r] = -period * widths[k] * rates[stage, r]
                columns[1, k, i, r] = -period * widths[k] * by_parameter[stage, r]
                rows[0, k, i, r], rows[1, k, i, r] = metric[place] * velocity[stage, r], row[place]
    corner = np.zeros((2, 2))
    corner[1, 0], corner[1, 1] = row[-2], row[-1]
    return columns, rows, corner


@kernel
def oscillation(
    states: Array, tangent: Array, weights: Array, metric: Array
) -> tuple[float, float]:
    """The distance of the states from their mean, and its derivative along the tangent."""
    (count, size), square, product = states.shape, 0.0, 0.0
    for r in range(size):
        mean = 0.0
        for stage in range(count):
            mean += weights[stage] * states[stage, r]
        for stage in range(count):
            place, offset = stage * size + r, states[stage, r] - mean
            square += metric[place] * offset**2
            product += metric[place] * offset * tangent[place]
    return np.sqrt(square), product / np.sqrt(square)


@kernel
def relative(states: Array, scale: Array, caps: Array) -> Array:
    """The states in units of each field's swing, or of a part of the greatest swing, or `caps`."""
    swing, n = np.zeros(len(scale)), len(scale)
    for r in range(states.shape[1]):
        low = high = states[0, r]
        for stage in range(len(states)):
            low, high = min(low, states[stage, r]), max(high, states[stage, r])
        swing[r % n] = max(swing[r % n], (high - low) / scale[r % n])
    result, least = np.empty(states.shape), 0.3 * swing.max()
    for r in range(states.shape[1]):
        inverse = 1 / min(scale[r % n] * max(swing[r % n], least), caps[r % n])
        for stage in range(len(states)):
            result[stage, r] = states[stage, r] * inverse
    return result


@kernel
def tails(states: Array, last_coefficients: Array, closure: float) -> Array:
    """The error in each interval, from the rows that give its last two Legendre coefficients.
    The function starts at `closure` times its end."""
    m = last_coefficients.shape[1] - 1
    result = np.zeros(len(states) // m)
    for k in range(len(result)):
        for r in range(states.shape[1]):
            start = states[k * m - 1, r] * (1.0 if k else closure)
            before, last = last_coefficients[0, 0] * start, last_coefficients[1, 0] * start
            for i in range(m):
                before += last_coefficients[0, i + 1] * states[k * m + i, r]
                last += last_coefficients[1, i + 1] * states[k * m + i, r]
            # By parity the very last one may vanish; the one before stands in for it then.
            result[k] = max(result[k], abs(last), 0.05 * abs(before))
    return result


@kernel
def resample(states: Array, start: Array, breaks: Array, nodes: Array, times: Array) -> Array:
    """The collocation polynomials at `times`. `start` is the state at time 0."""
    m, k = len(nodes) - 1, 0
    result, inverses = np.zeros((len(times), states.shape[1])), np.ones(m + 1)
    for j in range(m + 1):
        for other in range(m + 1):
            inverses[j] /= nodes[j] - nodes[other] if other != j else 1.0
    for row in range(len(times)):
        k = k if times[row] > breaks[k] else 0
        while k < len(breaks) - 2 and times[row] > breaks[k + 1]:
            k += 1
        place = (times[row] - breaks[k]) / (breaks[k + 1] - breaks[k])
        for j in range(m + 1):
            weight = inverses[j]
            for other in range(m + 1):
                weight *= place - nodes[other] if other != j else 1.0
            for r in range(states.shape[1]):
                result[row, r] += weight * (states[k * m + j - 1, r] if k or j else start[r])
    return result
