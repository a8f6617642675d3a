"""Following each eigenvalue over a step, to see the crossings that a count alone would hide."""

from functools import cache
from typing import NamedTuple

import numpy as np

from contin.arrays import Array
from contin.linalg.jit import kernel
from contin.linalg.spectrum import Spectrum

REAL, COMPLEX, FLIP = 0, 1, 2
"""The ways to cross: through 0 (multiplier 1), as a pair, and through the multiplier -1."""


class Crossing(NamedTuple):
    before: int
    after: int
    """Its indices in the two spectra."""
    kind: int
    singular: bool
    """Whether the Jacobian of the curve is singular where it crosses."""


class Change(NamedTuple):
    crossings: list[Crossing]
    grazing: list[Crossing]
    """Eigenvalues that end on their own side, but may have crossed and returned."""
    muddled: bool
    """The crossings do not explain the counts: the step is too long to follow them."""


def compare(witness: Spectrum | None, place: float, before: Spectrum, after: Spectrum) -> Change:
    """`witness` is a third spectrum at `place`, where `before` is at 0 and `after` at 1."""
    third = before if witness is None else witness
    table, muddled = _follow(
        third.values, before.values, after.values, keys(third), keys(before), keys(after),
        0.0 if witness is None else place, before.unstable, after.unstable,
        max(before.noise, after.noise), before.periodic, before.partial,
    )  # fmt: skip
    found: tuple[list[Crossing], list[Crossing]] = ([], [])
    for grazes, first, second, kind, singular in table.tolist():
        found[grazes].append(Crossing(first, second, kind, bool(singular)))
    return Change(*found, muddled)


@cache
def _no_keys(count: int) -> Array:
    return np.zeros(count, np.int64)


def keys(spectrum: Spectrum) -> Array:
    """One integer for each value's cosine mode: only values of one mode can be the same track."""
    modes = spectrum.modes
    if modes is None:
        return _no_keys(len(spectrum.values))
    return np.asarray(modes @ (1 << 20) ** np.arange(modes.shape[1]))


@kernel
def kind_of(value: complex, noise: float, periodic: bool) -> int:
    # Rounding may split a double real eigenvalue into a pair.
    tolerance = min(1e3 * noise, 1e-4) if periodic else 1e3 * noise
    if abs(value.imag) <= tolerance:
        return REAL
    return FLIP if periodic and np.pi - abs(value.imag) <= tolerance else COMPLEX


@kernel
def may_cross(third: float, first: float, second: float, place: float) -> bool:
    """Whether a function of one sign at 0 and 1 may vanish between, given it at `place`."""
    if first < 0:
        third, first, second = -third, -first, -second
    rise = second - first
    # The parabola through the three, bent further for safety.
    bend = 2.5 * ((third - first) / place - rise) / (place - 1)
    if bend > abs(rise) and first - (bend - rise) ** 2 / (4 * bend) < 0:
        return True
    # It was heading for zero, and yet ends as far away: a bounce may be two crossings.
    if place < 0:
        return first + (third - first) / place < 0 and second > 0.7 * first
    return second + (third - second) / (1 - place) < 0 and first > 0.7 * second


@kernel
def _follow(
    third: Array, before: Array, after: Array, third_keys: Array, before_keys: Array,
    after_keys: Array, place: float, unstable_before: int, unstable_after: int,
    noise: float, periodic: bool, partial: bool,
) -> tuple[Array, bool]:  # fmt: skip
    w, a, b = _plane(third, periodic), _plane(before, periodic), _plane(after, periodic)
    behind, ahead = place < 0, place > 1
    if ahead:
        onward, mutual = _match(a, before_keys, b, after_keys)
        expected = a.copy()
        for i in range(len(a)):
            if onward[i] >= 0:
                expected[i] = a[i] + place * (b[onward[i]] - a[i])
        witnessed, mutual = _match(expected, before_keys, w, third_keys)
    else:
        witnessed, mutual = _match(a, before_keys, w, third_keys)
        expected = a.copy()
        for i in range(len(a)):
            if behind and witnessed[i] >= 0 and (mutual[i] or not partial):
                expected[i] = a[i] + (w[witnessed[i]] - a[i]) / place
        onward = _match(expected, before_keys, b, after_keys)[0]
    if behind or ahead:
        _untangle(w, a, b, before_keys, witnessed, onward, place)
    table = np.empty((len(a), 5), np.int64)
    rows, net, muddled = 0, 0, False
    parities = np.zeros(3, np.int64)
    for i in range(len(a)):
        j, kind = onward[i], kind_of(before[i], noise, periodic)
        if j < 0:
            continue
        crossed = (i < unstable_before) != (j < unstable_after)
        grazes = False
        # A multiplier that moves this far may have left the unit circle and come back.
        near = min(abs(before[i].real), abs(after[j].real)) < 2
        muddled |= periodic and near and abs(a[i] - b[j]) > 1.0 and (mutual[i] or not partial)
        if crossed:
            net += 1 if j < unstable_after else -1
            parities[kind] += 1
            muddled |= kind != kind_of(after[j], noise, periodic)
        elif (behind or ahead) and witnessed[i] >= 0 and (mutual[i] or not partial):
            first, second = _margin(before[i], periodic), _margin(after[j], periodic)
            if max(abs(first), abs(second)) > 30 * noise and min(abs(first), abs(second)) > noise:
                grazes = may_cross(_margin(third[witnessed[i]], periodic), first, second, place)
                # A pair that meets the real axis splits fast, and one part may cross and return.
                move, height = abs(a[i] - b[j]), min(abs(a[i].imag), abs(b[j].imag))
                grazes |= kind == COMPLEX and height < move and min(abs(first), abs(second)) < move
        if periodic and not crossed and min(before[i].real, after[j].real) > 20:
            # A huge multiplier changes its sign within a window too thin to compute.
            parities[kind] += 1
            parities[kind_of(after[j], noise, periodic)] += 1
        if crossed or grazes:
            table[rows, 0], table[rows, 1], table[rows, 2], table[rows, 3] = grazes, i, j, kind
            table[rows, 4] = kind == REAL and before_keys[i] == 0
            rows += 1
    for i in range(unstable_before):
        parities[kind_of(before[i], noise, periodic)] += 1
    for j in range(unstable_after):
        parities[kind_of(after[j], noise, periodic)] += 1
    odd = parities[REAL] % 2 + parities[FLIP] % 2
    return table[:rows], muddled or odd > 0 or net != unstable_after - unstable_before


@kernel
def _untangle(
    w: Array, a: Array, b: Array, keys: Array, witnessed: Array, onward: Array, place: float
) -> None:
    """Two eigenvalues that pass each other look like two that bounce, if each is paired with its
    nearest. Swap partners wherever that makes both tracks straighter."""
    for i in range(len(a)):
        for other in range(i + 1, len(a)):
            if (
                keys[i] != keys[other]
                or min(witnessed[i], witnessed[other], onward[i], onward[other]) < 0
            ):
                continue
            best, choice = np.inf, 0
            for swaps in range(4):
                cost = 0.0
                for own, partner in ((i, other), (other, i)):
                    move = b[onward[partner if swaps & 1 else own]] - a[own]
                    miss = w[witnessed[partner if swaps & 2 else own]] - a[own] - place * move
                    cost += (
                        abs(miss.real) + abs(miss.imag) + 0.05 * (abs(move.real) + abs(move.imag))
                    )
                if cost < 0.7 * best:
                    best, choice = cost, swaps
            if choice & 1:
                onward[i], onward[other] = onward[other], onward[i]
            if choice & 2:
                witnessed[i], witnessed[other] = witnessed[other], witnessed[i]


@kernel
def _margin(value: complex, periodic: bool) -> float:
    return float(2 * np.tanh(value.real / 2)) if periodic else value.real


@kernel
def _plane(values: Array, periodic: bool) -> Array:
    """Multipliers are compared in a disc, where 0 is one point and infinity is the rim."""
    places = values.copy()
    if periodic:
        for i in range(len(values)):
            places[i] = (1 + np.tanh(values[i].real / 2)) * np.exp(1j * values[i].imag)
    return places


@kernel
def _match(a: Array, a_keys: Array, b: Array, b_keys: Array) -> tuple[Array, Array]:
    """Pair mutual nearest neighbours, round after round; the flag marks the first round."""
    partner, first = np.full(len(a), -1), np.zeros(len(a), np.bool_)
    taken = np.zeros(len(b), np.bool_)
    for turn in range(len(a)):
        nearest, suitor = np.full(len(a), -1), np.full(len(b), -1)
        least = np.full(len(b), np.inf)
        for i in range(len(a)):
            if partner[i] >= 0:
                continue
            best = np.inf
            for j in range(len(b)):
                if a_keys[i] == b_keys[j] and not taken[j]:
                    distance = (a[i].real - b[j].real) ** 2 + (a[i].imag - b[j].imag) ** 2
                    if distance < best:
                        nearest[i], best = j, distance
                    if distance < least[j]:
                        suitor[j], least[j] = i, distance
        progress = False
        for i in range(len(a)):
            if nearest[i] >= 0 and suitor[nearest[i]] == i:
                partner[i], taken[nearest[i]], first[i] = nearest[i], True, turn == 0
                progress = True
        if not progress:
            break
    return partner, first
