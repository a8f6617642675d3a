"""Diagrams of 1D systems against Chebyshev collocation that shares no code with contin.

Each segment's count is compared with the dense Jacobian's, at a state that Newton's method has
polished, and each special point must have its critical eigenvalue there.
"""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import interpolate, linalg

import contin

MODELS = Path(__file__).parent / "models"
DEGREE = 48
NAMES = [
    "bacteria-si", "cell-polarity", "competing-chemotaxis", "fed-gel", "hostile-edges",
    "sis-patchy", "stream-competition", "suppressed-motility", "unstirred-chemostat",
    "volume-filling",
]  # fmt: skip


class Collocation:
    """The equations of a model file, evaluated by Python on columns of states."""

    def __init__(self, path):
        self.file, k = tomllib.loads(path.read_text()), np.arange(DEGREE + 1)
        self.z = (1 - np.cos(np.pi * k / DEGREE)) / 2
        signs = np.where(k % DEGREE, 1, 2) * (-1.0) ** k
        matrix = np.outer(signs, 1 / signs) / (self.z[:, None] - self.z + np.eye(len(k)))
        self.derivative = matrix - np.diag(matrix.sum(axis=1))

    def rates(self, states, parameters):
        """The rows of the two ends hold the boundary conditions."""
        file, fields = self.file, states.reshape(-1, DEGREE + 1, states.shape[1])
        names = {"exp": np.exp, "cos": np.cos, "pi": np.pi} | file["parameters"] | parameters
        names |= zip(file["equations"], fields, strict=True)

        def value(text, **operators):
            return eval(str(text).replace("^", "**"), names | operators)

        low, high = map(value, file["domain"]["x"])
        grad = (self.derivative / (high - low)).__matmul__
        names |= {"x": (low + (high - low) * self.z)[:, None], "grad": grad}
        for name, text in file.get("definitions", {}).items():
            names[name] = value(text)
        rows = []
        for name, text in file["equations"].items():
            rate, with_flux, without = (
                value(text, div=div, lap=lambda u, div=div: div(grad(u)))
                for div in (grad, np.positive, np.zeros_like)
            )
            for node, side, inward in ((0, "left", 1), (-1, "right", -1)):
                wall = file.get("boundary", {}).get(name, {})
                wall = wall.get(side, wall)
                own = names[name] if "value" in wall else inward * (with_flux - without)
                rate[node] = (own - value(wall.get("value", wall.get("flux", 0))))[node]
            rows.append(rate)
        return np.concatenate(rows)

    def eigenvalues(self, solution, conserved, newton):
        """Without those of the `conserved` totals."""
        sample = solution.sample(2001)
        profiles = sample.values[0].T
        places = np.linspace(0, 1, 2001)
        u = interpolate.make_interp_spline(places, profiles.T, 7)(self.z).T.ravel()
        sizes = np.abs(profiles).max(axis=1)
        scale = np.repeat(np.where(sizes > 1e-9, sizes, 1.0), DEGREE + 1)
        for step in range(newton + 1):
            moved = self.rates(u[:, None] + 1e-20j * np.diag(scale), solution.parameters)
            jacobian, rows = moved.imag / 1e-20, 1e-20 / np.abs(moved.imag).max(axis=1)
            if step < newton:
                system = rows[:, None] * jacobian, rows * moved.real[:, 0]
                change = linalg.lstsq(*system, cond=1e-11, lapack_driver="gelsy")[0]
                assert np.abs(change).max() < 1e-3
                u = u - scale * change
        ends = np.arange(len(u)) % (DEGREE + 1) % DEGREE == 0
        walls, inside = (rows[:, None] * jacobian)[ends], (jacobian / scale[:, None])[~ends]
        values = linalg.eigvals(
            inside[:, ~ends] - inside[:, ends] @ linalg.solve(walls[:, ends], walls[:, ~ends])
        )
        return values[np.abs(values).argsort()[conserved:]]


@pytest.mark.parametrize("name", NAMES)
def test_counts_and_critical_eigenvalues(name):
    path = MODELS / f"{name}.toml"
    diagram, other = contin.trace(path, cycles=False), Collocation(path)
    conserved = sum("Conserved" in note for note in diagram.notes)
    assert diagram.warnings == [] and diagram.points
    for branch in diagram.branches:
        for segment in branch.segments:
            inside = sorted(set(range(segment.first, segment.last + 1)) - set(dict(branch.points)))
            values = other.eigenvalues(branch.solutions[inside[len(inside) // 2]], conserved, 1)
            assert (values.real > 0).sum() == segment.unstable, (branch, segment)
    for point in diagram.points.values():
        values = other.eigenvalues(point.solution, conserved, 0)
        nearest, *_, fourth = np.sort(np.abs(values - 1j * (point.frequency or 0)))[:4]
        assert nearest < 1e-4 * fourth, point
