"""The weak form on spectral elements, with Lobatto quadrature and so a diagonal mass matrix.

For u_t = R + div F, node a has the rate sum_q w_q (R phi_a - F . grad phi_a) / W_a. The test
functions sum to 1, so fluxes cancel between elements: the scheme is conservative.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from contin.arrays import Array
from contin.linalg.banded import Bands
from contin.linalg.frontal import Fronts
from contin.linalg.jit import filling_kernel, index, small_kernel
from contin.linalg.pencil import Pencil
from contin.linalg.simd import LANES, add_rows, padded
from contin.space.grid import Grid
from contin.space.quadrature import lobatto


class Elements:
    """Tables for `fields` fields on a grid. `mixed`: a flux depends on the slope across it."""

    def __init__(self, grid: Grid, fields: int, mixed: bool) -> None:
        self.grid, self._fields, self._mixed = grid, fields, mixed
        axes, dimension = grid.axes, len(grid.axes)
        rule = lobatto(axes[0].degree)
        order = len(rule.nodes)
        nodes = axes[0].connectivity
        if dimension == 2:
            nodes = nodes[:, None, :, None] * grid.shape[1] + axes[1].connectivity[:, None, :]
        self.nodes = nodes.reshape(-1, order**dimension).astype(np.uint64)
        widths = np.meshgrid(*(axis.widths for axis in axes), indexing="ij")
        self._inverse_widths = 1 / np.stack(widths, axis=-1).reshape(-1, dimension)
        local = np.ravel(reduce(np.multiply.outer, [rule.weights] * dimension))
        self._weights = np.outer(1 / self._inverse_widths.prod(axis=1), local)
        # For each axis and quadrature point: the local nodes in line with it, and their slopes.
        place = np.indices([order] * dimension).reshape(dimension, -1)
        strides = order ** np.arange(dimension)[::-1]
        offsets = (np.arange(order) - place[:, :, None]) * strides[:, None, None]
        self._lines = (np.arange(order**dimension)[:, None] + offsets).astype(np.uint64)
        self._slopes = np.ascontiguousarray(rule.derivative[place])
        self._tables = self.nodes, self._lines, self._slopes, self._inverse_widths
        self.coordinates = np.ascontiguousarray(grid.points[self.nodes.ravel()])
        self._inverse_mass = 1 / grid.weights

    def gather(self, states: Array, extra: Array) -> Array:
        """[u, its slopes, `extra`] at each quadrature point of one or more states in turn."""
        states = np.ascontiguousarray(states).reshape(-1, len(self._inverse_mass), self._fields)
        inputs = self._fields * (1 + len(self.grid.axes))
        points = np.empty((len(states) * len(extra), inputs + extra.shape[1]))
        _gather(points, states, extra, *self._tables)
        return points

    def nodal(self, local: Array) -> Array:
        """Values [..., node, column] from those at the quadrature points. A node that elements
        share gets the last one's."""
        nodal = np.empty((*local.shape[:-2], len(self.grid.weights), local.shape[-1]))
        nodal[..., self.nodes.ravel(), :] = local
        return nodal

    def scatter(self, terms: Array) -> Array:
        """The rates [state, node, field] from [R, F] at each quadrature point."""
        rates = np.zeros((len(terms) // self.nodes.size, len(self._inverse_mass), self._fields))
        _scatter(rates, terms, self._weights, self._inverse_mass, *self._tables)
        return rates

    def entries(self, jacobians: Array) -> Array:
        """Each state's matrix entries from the pointwise Jacobians, in the order of `positions`."""
        count, size, layout = len(jacobians) // self.nodes.size, self._layout[0], self._layout[1:]
        weights, jacobians = self._weights, jacobians.reshape(count, -1, *jacobians.shape[1:])
        if len(self.grid.axes) == 1:
            order = self.nodes.shape[1]
            entries = np.zeros(count * size + LANES)
            work = np.zeros((padded(order), padded(order * self._fields))), np.zeros(padded(order))
            tables = self._inverse_mass, self._slopes[0], self._inverse_widths
            _assemble_line(entries, jacobians, weights, *tables, *work)
            return entries[:-LANES].reshape(count, size)
        entries = np.zeros((count, size))
        for k, local in enumerate(jacobians):
            _assemble(entries[k], local, weights, self._inverse_mass, *layout, *self._tables)
        return entries

    def positions(self, nodes: Array) -> Array:
        """Where the block that couples each node to itself lies, [node, field, field]."""
        _, slots, row_strides, column_strides = self._layout
        own = np.empty(len(self.grid.weights), np.int64)
        own[self.nodes] = slots.diagonal(axis1=1, axis2=2)
        fields = np.arange(self._fields)
        rows = np.outer(row_strides[nodes].astype(np.int64), fields)[:, :, None]
        columns = np.outer(column_strides[nodes].astype(np.int64), fields)[:, None, :]
        return np.asarray(own[nodes, None, None] + rows + columns)

    def row_entries(self, rows: Array) -> Array:
        """The positions of all entries in the rows that the mask `rows` marks."""
        if len(self.grid.axes) == 1:
            return np.flatnonzero(np.repeat(rows, self._layout[0] // len(rows)))
        return np.flatnonzero(rows[self._pattern[1]])

    def pencils(self, entries: Array, mass: Array) -> Sequence[Pencil]:
        if len(self.grid.axes) == 1:
            return Bands(entries.reshape(len(entries), len(mass), -1), mass, self._fields)
        from scipy import sparse

        from contin.linalg.sparse import Sparse

        (_, rows, starts, _), inertia = self._pattern, sparse.diags_array(mass, format="csc")
        jacobians = (sparse.csc_array((own, rows, starts), shape=inertia.shape) for own in entries)
        return [Sparse(jacobian, inertia, self._dissection) for jacobian in jacobians]

    @cached_property
    def _layout(self) -> tuple[int, Array, Array, Array]:
        """An element's entry (a i, b j): slot[a, b] + i row_stride[a] + j column_stride[b]."""
        n, count = self._fields, len(self.grid.weights)
        ones = np.ones(count, np.uint64)
        if len(self.grid.axes) == 1:
            half = self.nodes.shape[1] * n - 1
            first = n * self.nodes.astype(np.int64)
            slots = first[:, :, None] * 2 * half + first[:, None, :] + half
            return count * n * (2 * half + 1), slots.astype(np.uint32), 2 * half * ones, ones
        slots, rows, _, neighbours = self._pattern
        return len(rows), slots, ones, (n * neighbours).astype(np.uint64)

    @cached_property
    def _pattern(self) -> tuple[Array, Array, Array, Array]:
        """Compressed columns. Unless `mixed`, a node couples only to those in line with it."""
        from scipy import sparse

        n, count, local = self._fields, len(self.grid.weights), self.nodes.shape[1]
        coupled = np.full((local, local), self._mixed)
        for lines in self._lines:
            coupled[np.arange(local)[:, None], lines] = True
        nodes = self.nodes.astype(np.int64)
        a, b = np.nonzero(coupled)
        keys, inverse = np.unique(nodes[:, b] * count + nodes[:, a], return_inverse=True)
        neighbours = np.bincount(keys // count)
        starts = np.concatenate(([0], np.cumsum(neighbours)))
        slots = np.zeros((len(nodes), local, local), np.uint32)
        first = starts[nodes[:, b]]
        slots[:, a, b] = n * n * first + n * (inverse.reshape(first.shape) - first)
        blocks = np.ones((len(keys), n, n), np.int8)
        pattern = sparse.bsr_array((blocks, keys % count, starts)).tocsr()
        return slots, pattern.indices.astype(np.int32), pattern.indptr.astype(np.int32), neighbours

    @cached_property
    def _dissection(self) -> Fronts:
        """Nested dissection along the edges of elements, which are one node thick."""
        degree = self.grid.axes[0].degree

        def order(block: Array, corner: tuple[int, int]) -> list[Array]:
            for axis in np.argsort(block.shape)[::-1]:
                places = corner[axis] + np.arange(block.shape[axis])
                inner = (places > 0) & (places < self.grid.shape[axis] - 1)
                cuts = np.flatnonzero(inner & (places % degree == 0))
                if len(cuts):
                    cut = cuts[len(cuts) // 2]
                    before, edge, after = np.split(block, [cut, cut + 1], axis)
                    moved = (corner[0] + (cut + 1) * (1 - axis), corner[1] + (cut + 1) * axis)
                    return [*order(before, corner), *order(after, moved), edge.ravel()]
            return [block.ravel()]

        nodes = np.arange(len(self.grid.weights)).reshape(self.grid.shape)
        # The first field's rows in the first field's columns are the coupling of the nodes.
        _, rows, starts, neighbours = self._pattern
        n, ends = self._fields, np.cumsum(neighbours)
        within = np.arange(ends[-1]) - np.repeat(ends - neighbours, neighbours)
        coupled = rows[np.repeat(starts[:-1:n], neighbours) + n * within] // n
        return Fronts(order(nodes, (0, 0)), coupled, np.append(0, ends))


@filling_kernel
def _gather(
    z: Array, u: Array, extra: Array,
    nodes: Array, lines: Array, slopes: Array, inverse_widths: Array,
) -> None:  # fmt: skip
    (elements, local), (dimension, _, order), n = nodes.shape, lines.shape, u.shape[2]
    for state in range(len(u)):
        for e in range(elements):
            for q in range(local):
                point = index(e * local + q)
                row = index(state * elements * local) + point
                for i in range(n):
                    z[row, i] = centre = u[state, nodes[e, q], i]
                    for axis in range(dimension):
                        slope = 0.0
                        for r in range(order):
                            other = nodes[e, lines[axis, q, r]]
                            slope += slopes[axis, q, r] * (u[state, other, i] - centre)
                        z[row, index(n * (1 + axis) + i)] = slope * inverse_widths[e, axis]
                for i in range(extra.shape[1]):
                    z[row, index(n * (1 + dimension) + i)] = extra[point, i]


@filling_kernel
def _scatter(
    rates: Array, terms: Array, weights: Array, inverse_mass: Array,
    nodes: Array, lines: Array, slopes: Array, inverse_widths: Array,
) -> None:  # fmt: skip
    (elements, local), (dimension, _, order), n = nodes.shape, lines.shape, rates.shape[2]
    for state in range(len(rates)):
        for e in range(elements):
            for q in range(local):
                row = index((state * elements + e) * local + q)
                for i in range(n):
                    rates[state, nodes[e, q], i] += weights[e, q] * terms[row, i]
                    for axis in range(dimension):
                        flux = terms[row, index(n * (1 + axis) + i)]
                        flux *= weights[e, q] * inverse_widths[e, axis]
                        for r in range(order if flux != 0 else 0):
                            other = nodes[e, lines[axis, q, r]]
                            rates[state, other, i] -= slopes[axis, q, r] * flux
        for node in range(len(inverse_mass)):
            for i in range(n):
                rates[state, node, i] *= inverse_mass[node]


@filling_kernel
def _assemble_line(
    bands: Array, jacobians: Array, weights: Array, inverse_mass: Array,
    slopes: Array, inverse_widths: Array, fluxes: Array, factors: Array,
) -> None:  # fmt: skip
    """In one dimension an element's rows are dense: sums of the gradients of its `fluxes`."""
    (elements, order), n, width = weights.shape, jacobians.shape[2] // 2, fluxes.shape[1]
    half = order * n - 1
    for state in range(len(jacobians)):
        for e in range(elements):
            inverse, first = inverse_widths[e, 0], e * (order - 1)
            for i in range(n):
                for q in range(order):
                    point, weight = index(e * order + q), -weights[e, q] * inverse
                    for j in range(n):
                        value = weight * inverse * jacobians[state, point, n + i, n + j]
                        for b in range(order):
                            fluxes[q, index(b * n + j)] = value * slopes[q, b]
                        fluxes[q, index(q * n + j)] += weight * jacobians[state, point, n + i, j]
                for a in range(order):
                    point, share = index(e * order + a), inverse_mass[index(first + a)]
                    row = (state * len(inverse_mass) + first + a) * n + i
                    start = row * (2 * half + 1) + half - a * n - i
                    for q in range(order):
                        factors[q] = share * slopes[q, a]
                    for q in range(0, order, LANES):
                        add_rows(bands, start, factors, q, fluxes, q * width, width, width)
                    share *= weights[e, a]
                    for j in range(n):
                        bands[index(start + a * n + j)] += share * jacobians[state, point, i, j]
                        value = share * inverse * jacobians[state, point, i, n + j]
                        for b in range(order if value != 0 else 0):
                            bands[index(start + b * n + j)] += value * slopes[a, b]


@small_kernel
def _assemble(
    entries: Array, jacobians: Array, weights: Array, inverse_mass: Array,
    slots: Array, row_strides: Array, column_strides: Array,
    nodes: Array, lines: Array, slopes: Array, inverse_widths: Array,
) -> None:  # fmt: skip
    (elements, local), (dimension, _, order) = nodes.shape, lines.shape
    n = jacobians.shape[1] // (1 + dimension)
    block = np.zeros((index(local), index(local)))
    for e in range(elements):
        for i in range(n):
            for j in range(n):
                # Index 0 is a value, 1 + axis a slope: `test` in rows, `trial` in columns.
                for q in range(local):
                    for test in range(1 + dimension):
                        for trial in range(1 + dimension):
                            value = jacobians[e * local + q, test * n + i, trial * n + j]
                            if value == 0:
                                continue
                            value *= weights[e, q]
                            value *= -inverse_widths[e, test - 1] if test else 1.0
                            value *= inverse_widths[e, trial - 1] if trial else 1.0
                            for r in range(order if test else 1):
                                a = lines[test - 1, q, r] if test else index(q)
                                scaled = value * slopes[test - 1, q, r] if test else value
                                if not trial:
                                    block[a, q] += scaled
                                    continue
                                along = index(trial - 1)
                                for s in range(order):
                                    block[a, lines[along, q, s]] += scaled * slopes[along, q, s]
                for a in range(index(local)):
                    row = index(i) * row_strides[nodes[e, a]]
                    for b in range(index(local)):
                        if block[a, b] != 0:
                            place = slots[e, a, b] + row + index(j) * column_strides[nodes[e, b]]
                            entries[place] += block[a, b] * inverse_mass[nodes[e, a]]
                            block[a, b] = 0.0
