"""The mesh of a cycle in time, scaled to a period of 1: Radau collocation on each interval."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contin.arrays import Array
from contin.curves import orbits
from contin.space.quadrature import Rule, radau

_BINS = np.array([0, 0.01, 0.04, 0.15, 0.5, 0.85, 0.96, 0.99])


@dataclass(frozen=True)
class TimeMesh:
    """A cycle is held at the stages, [interval and stage, ...]. The last stage of an interval is
    its end, so the very last one is also the state at time 0."""

    breaks: tuple[float, ...]
    degree: int
    signs: tuple[int, ...] = ()
    """The sign of each field held as the logarithm of its size, else 0. Empty if none is."""

    @staticmethod
    def uniform(intervals: int, degree: int) -> TimeMesh:
        return TimeMesh(tuple(np.linspace(0, 1, intervals + 1).tolist()), degree)

    @property
    def high_order(self) -> bool:
        """Small systems get a high order and six digits, large ones four digits."""
        return self.degree > 5

    @property
    def rule(self) -> Rule:
        return radau(self.degree)

    @cached_property
    def derivative(self) -> Array:
        """From the start and the stages of an interval of length 1 to the slopes at its stages."""
        return self.rule.derivative[1:]

    @cached_property
    def widths(self) -> Array:
        return self._breaks[1:] - self._breaks[:-1]

    @cached_property
    def _breaks(self) -> Array:
        return np.array(self.breaks)

    @cached_property
    def stages(self) -> Array:
        return np.ravel(
            np.array(self.breaks[:-1])[:, None] + np.outer(self.widths, self.rule.nodes[1:])
        )

    @cached_property
    def weights(self) -> Array:
        return np.ravel(np.outer(self.widths, self.rule.weights[1:]))

    @cached_property
    def connectivity(self) -> Array:
        """The start and the stages of each interval."""
        return self.degree * np.arange(len(self.widths))[:, None] + np.arange(-1, self.degree)

    def evaluate(self, values: Array, times: Array, closure: float | Array = 1.0) -> Array:
        """Values [stage, unknown] at other times in [0, 1]; start = `closure` times end."""
        values, start = np.ascontiguousarray(values), closure * values[-1]
        return orbits.resample(values, start, self._breaks, self.rule.nodes, times)

    def tails(self, values: Array, closure: float = 1.0) -> Array:
        """The last Legendre coefficients in each interval, which estimate the error there."""
        return orbits.tails(values, self.rule.to_legendre[-2:], closure)

    def equidistributed(self, needs: Array, least: int) -> TimeMesh:
        """A mesh with `needs` new intervals in each old one.

        Their number is even, so a cycle with a half-period symmetry keeps it on the mesh.
        """
        # Features move, so the mesh is graded: an interval is at most as long as its distance
        # from a fine one, plus that one's length. Bins that crowd the old breaks resolve this.
        edges = np.append(self._breaks[:-1, None] + self.widths[:, None] * _BINS, 1.0)
        middles = (edges[1:] + edges[:-1]) / 2
        lengths = (self.widths / np.maximum(needs, least / 2 * self.widths)).repeat(len(_BINS))
        places = np.concatenate((middles - 1, middles, middles + 1))
        thrice = np.concatenate((lengths,) * 3)
        ahead = np.minimum.accumulate(thrice - places) + places
        behind = np.minimum.accumulate((thrice + places)[::-1])[::-1] - places
        lengths = np.minimum(ahead, behind)[len(middles) : -len(middles)]
        total = np.concatenate(([0.0], ((edges[1:] - edges[:-1]) / lengths).cumsum()))
        count = max(least, 2 * math.ceil(total[-1] / 2))
        breaks = np.interp(np.arange(count + 1) * (total[-1] / count), total, edges)
        return TimeMesh((0.0, *breaks[1:-1].tolist(), 1.0), self.degree, self.signs)

    def doubled(self) -> TimeMesh:
        """The mesh of the same cycle run twice."""
        halves = np.array(self.breaks) / 2
        return TimeMesh((*halves.tolist(), *(0.5 + halves[1:]).tolist()), self.degree, self.signs)
