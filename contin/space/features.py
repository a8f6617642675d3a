"""Narrow patches and sources, which may lie wholly between the nodes of a first mesh."""

from collections.abc import Callable
from functools import partial

import numpy as np

from contin.arrays import Array
from contin.model import EquationModel, Pointwise, Side
from contin.space.grid import Axis, Grid

_PROBES = {1: 8192, 2: 256}
"""So many places an axis are looked at."""
_UNSEEN = {1: 30, 2: 10}
"""The nodes have missed something if the error is so many times what they suggest."""
_ON_WALL = 1e-2


def revealing(model: EquationModel, free: tuple[str, ...], grid: Grid) -> Grid:
    """A grid whose nodes notice all that the equations and the walls do with the place."""
    if grid.fixed or not model._uses_place:
        return grid
    equations, dimension = model.compile(free), len(grid.axes)
    # Neither a state nor a parameter that is zero now may hide a term.
    typical = np.abs(model.initial(grid.points)).max(axis=0)
    state = np.where(typical > 0, 1.13 * typical, 0.37)
    parameters = np.array([value or 0.37 for value in model.parameters.values()])

    def values(terms: Pointwise, inputs: Array, places: Array) -> Array:
        return terms.values(np.hstack((np.tile(inputs, (len(places), 1)), places)), parameters)

    # Once its nodes notice a term, the usual estimates of the error take over; but not on a wall.
    inside = partial(values, equations.interior, np.tile(state, 1 + dimension))
    axes = list(_noticing(inside, grid, np.inf).axes)
    for side in equations.sides if dimension == 2 else ():

        def on_side(along: Array, side: Side = side) -> Array:
            return values(side.terms, state, np.insert(along, side.axis, side.end, axis=1))

        (axes[1 - side.axis],) = _noticing(on_side, Grid((axes[1 - side.axis],)), _ON_WALL).axes
    return Grid(tuple(axes))


def _noticing(function: Callable[[Array], Array], grid: Grid, tolerance: float) -> Grid:
    """Refine until the nodes know their error in `function`, and that is within `tolerance`."""
    dimension, count = len(grid.axes), _PROBES[len(grid.axes)]
    along = (np.arange(count) + 0.5) / count
    probes = np.stack(np.meshgrid(*[along] * dimension, indexing="ij"), -1).reshape(-1, dimension)
    exact = function(probes)
    sizes = np.abs(exact).max(axis=0)
    kept = np.isfinite(sizes) & (np.ptp(exact, axis=0) > 1e-9 * sizes)
    exact, sizes = exact[:, kept] / sizes[kept], sizes[kept]
    while kept.any():
        nodal = function(grid.points)[:, kept] / sizes  # at a pole the error is NaN: no mark
        errors = np.abs(grid.evaluate(nodal, [along] * dimension) - exact).max(axis=1)
        tails = grid.tails(nodal)
        allowed = _UNSEEN[dimension] * _widest(grid, tails, along) + 1e-7
        unseen = np.nonzero(errors.reshape(allowed.shape) > allowed)
        # Weighted by its width, an element with a jump in it is not divided for ever.
        marks = [
            _holding(axis, along[i], count) | (tail * np.minimum(1, 50 * axis.widths) > tolerance)
            for axis, i, tail in zip(grid.axes, unseen, tails, strict=True)
        ]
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
