"""A general sparse Jacobian: rectangles, and other people's discretisations."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from contin.arrays import Array
from contin.errors import NumericalError
from contin.linalg.pencil import EPSILON, Factor, Pencil


class Sparse(Pencil):
    """`order` is a fill-reducing order of the unknowns, if the mesh knows one."""

    def __init__(
        self, jacobian: sparse.csc_array, mass: sparse.csc_array, order: Array | None = None
    ) -> None:
        self._jacobian, self._mass, self._order = jacobian, mass, order
        self.size = jacobian.shape[0]

    def dot(self, v: Array, transposed: bool = False) -> Array:
        product: Array = (self._jacobian.T if transposed else self._jacobian) @ v
        return product

    def mass_dot(self, v: Array) -> Array:
        product: Array = self._mass @ v
        return product

    def factor(self, shift: complex = 0.0) -> Factor:
        matrix = self._jacobian - shift * self._mass if shift else self._jacobian
        return SparseFactor(matrix, self._order)

    def matrices(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        return self._jacobian, self._mass


class SparseFactor:
    """SuperLU with a symmetric ordering and weak pivoting: strict pivoting under strong taxis
    leaves the diagonal and destroys the ordering."""

    def __init__(self, matrix: sparse.csc_array, order: Array | None = None) -> None:
        if not np.isfinite(matrix.data).all():
            raise NumericalError("the Jacobian is not finite")
        self._order, self._dtype = order, matrix.dtype
        if order is not None:
            matrix = matrix[order][:, order]
        options = {
            "permc_spec": "MMD_AT_PLUS_A" if order is None else "NATURAL",
            "diag_pivot_thresh": 1e-3,
            "options": {"SymmetricMode": True},
        }
        try:
            self._lu = splu(matrix, **options)
        except RuntimeError:
            nudge = 4 * EPSILON * (np.abs(matrix.data).max(initial=0) or 1.0)
            try:
                self._lu = splu(matrix + nudge * sparse.eye_array(matrix.shape[0]), **options)
            except RuntimeError as error:
                raise NumericalError("the Jacobian is singular") from error

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        rhs, mode = np.asarray(rhs, self._dtype), "T" if transposed else "N"
        if self._order is None:
            return np.asarray(self._lu.solve(rhs, mode))
        solution = np.empty_like(rhs)
        solution[self._order] = self._lu.solve(rhs[self._order], mode)
        return solution
