"""The coefficients of a PDE's linearisation on a grid: poles, roughness, and their symbol."""

import numpy as np

from contin.arrays import Array
from contin.model import Pointwise
from contin.space.elements import Elements
from contin.space.symbol import Survey, survey

_ROUGHNESS = {1: 1e-4, 2: 2e-2}


class Coefficients:
    """Its methods take the pointwise Jacobians at the quadrature points, and may overwrite them."""

    def __init__(
        self, elements: Elements, terms: Pointwise, parameters: Array, homogeneous: bool
    ) -> None:
        self._elements, self._grid, self._homogeneous = elements, elements.grid, homogeneous
        self._fields = terms.inputs // (1 + len(self._grid.axes))
        self._poles = self._explicit = np.zeros(0, int)
        if not homogeneous:
            # A parameter that is zero now may not stay so.
            self._probe(terms, np.where(parameters == 0, 0.37, parameters))
        self._latest: Survey | None = None

    @property
    def vary(self) -> bool:
        """Whether they depend on the place itself, in a way that a mesh can resolve."""
        return len(self._explicit) > 0 and not len(self._poles)

    def roughness(self, jacobians: Array) -> list[Array]:
        """For each axis and element, their error over what is allowed."""
        local = jacobians[:, :, : jacobians.shape[1]].reshape(len(jacobians), -1)[:, self._explicit]
        tails = self._grid.tails(self._nodal(local / np.maximum(np.abs(local).max(axis=0), 1e-300)))
        # Weighted by its width, an element with a jump in it is not divided for ever.
        return [
            tail * np.minimum(1.0, 50 * axis.widths) / _ROUGHNESS[len(tails)]
            for tail, axis in zip(tails, self._grid.axes, strict=True)
        ]

    def survey(self, jacobians: Array) -> Survey:
        """It is made anew only when the coefficients have changed much."""
        n, elements = self._fields, self._elements
        jacobians[self._poles, :n, n:] = 0.0  # no wave lives on a pole
        if self._latest is None or not self._latest.serves(jacobians):
            # div C, column by column: a gather differentiates any nodal field.
            drift = np.zeros((len(jacobians), n, n))
            for start in range(n, jacobians.shape[1], n):
                for j in range(n):
                    nodal = self._nodal(jacobians[:, start : start + n, j])
                    drift[:, :, j] += elements.gather(nodal, elements.coordinates)[
                        :, start : start + n
                    ]
            resolution = max(axis.degree / axis.widths.min() for axis in self._grid.axes)
            self._latest = survey(jacobians, drift, resolution, not self._homogeneous)
        return self._latest

    def _probe(self, terms: Pointwise, parameters: Array) -> None:
        """Find the entries that depend on the place, and the poles on a wall, such as that of a
        radial Laplacian. A quadrature point is moved just off a pole; its huge term then imposes
        the condition of regularity."""

        def at(places: Array) -> Array:
            states = np.tile(np.linspace(0.4, 0.6, terms.inputs), (len(places), 1))
            jacobians = terms.jacobians(np.hstack((states, places)), parameters)[1]
            return jacobians[:, :, : terms.inputs].reshape(len(places), -1)

        places = self._elements.coordinates
        inward = np.clip(places, 1e-10, 1 - 1e-10)
        inside = at(inward)
        self._poles = np.flatnonzero(
            np.isfinite(inside).all(axis=1) & ~np.isfinite(at(places)).all(axis=1)
        )
        places[self._poles] = inward[self._poles]
        self._explicit = np.flatnonzero(np.ptp(np.nan_to_num(inside, posinf=0, neginf=0), axis=0))

    def _nodal(self, local: Array) -> Array:
        nodal = np.empty((len(self._grid.weights), local.shape[1]))
        nodal[self._elements.nodes.ravel()] = local
        return nodal
