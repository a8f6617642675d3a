"""Narrow patches and sources, which may lie wholly between the nodes of a first mesh."""

import numpy as np

from contin.arrays import Array
from contin.model import EquationModel
from contin.space.grid import Axis, Grid

_PROBES = {1: 8192, 2: 256}
"""So many places an axis are looked at."""
_UNSEEN = {1: 30, 2: 10}
"""The nodes have missed something if the error is so many times what they suggest."""


def revealing(model: EquationModel, free: tuple[str, ...], grid: Grid) -> Grid:
    """A grid whose nodes notice all that the equations do with the place. Once they do, the usual
    estimates of the error take over."""
    dimension = len(grid.axes)
    if grid.fixed or not model._uses_place:
        return grid
    terms, count = model.compile(free).interior, _PROBES[dimension]
    along = (np.arange(count) + 0.5) / count
    probes = np.stack(np.meshgrid(*[along] * dimension, indexing="ij"), -1).reshape(-1, dimension)
    # Neither a state nor a parameter that is zero now may hide a term.
    typical = np.abs(model.initial(grid.points)).max(axis=0)
    state = np.tile(np.where(typical > 0, 1.13 * typical, 0.37), 1 + dimension)
    parameters = np.array([value or 0.37 for value in model.parameters.values()])

    def at(places: Array) -> Array:
        return terms.values(np.hstack((np.tile(state, (len(places), 1)), places)), parameters)

    exact = at(probes)
    sizes = np.abs(exact).max(axis=0)
    kept = np.isfinite(sizes) & (np.ptp(exact, axis=0) > 1e-9 * sizes)
    exact, sizes = exact[:, kept] / sizes[kept], sizes[kept]
    while kept.any():
        nodal = at(grid.points)[:, kept] / sizes  # at a pole the error is NaN, and marks nothing
        errors = np.abs(grid.evaluate(nodal, [along] * dimension) - exact).max(axis=1)
        errors, tails = errors.reshape([count] * dimension), grid.tails(nodal)
        allowed = _UNSEEN[dimension] * _widest(grid, tails, along) + 1e-7
        unseen = np.nonzero(errors > allowed)
        marks = [_holding(axis, along[i], count) for axis, i in zip(grid.axes, unseen, strict=True)]
        if not any(map(np.any, marks)):
            break
        grid = Grid(tuple(map(Axis.split, grid.axes, marks)))
    return grid


def _widest(grid: Grid, tails: list[Array], along: Array) -> Array:
    """At each probe, the greatest of the errors that its elements admit to."""
    each = (t[np.searchsorted(a.breaks, along) - 1] for a, t in zip(grid.axes, tails, strict=True))
    return np.asarray(np.max(np.meshgrid(*each, indexing="ij"), axis=0))


def _holding(axis: Axis, places: Array, probes: int) -> Array:
    """The elements that hold one of the places, and fewer nodes than probes."""
    marks = np.zeros(len(axis.widths), bool)
    marks[np.searchsorted(axis.breaks, places) - 1] = True
    return np.asarray(marks & (axis.widths * probes > axis.degree))
