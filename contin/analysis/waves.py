"""Plane waves about uniform states: exp(ikx) has the matrix A + ik B - k^2 D."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from contin.arrays import Array
from contin.errors import ModelError, NumericalError
from contin.model import EquationModel, Model

_MOST_FOR_ROOTS = 8  # fields; the crossings cost the sixth power of their number


@dataclass(frozen=True, eq=False)
class Waves:
    """The matrices, in the model's own units of length. Leading indices run over states."""

    reaction: Array
    advection: Array
    diffusion: Array
    lengths: Array
    """Of the domain, [..., axis]."""

    def __getitem__(self, index: int) -> Waves:
        parts = self.reaction, self.advection, self.diffusion, self.lengths
        return Waves(*(part[index] for part in parts))

    def matrices(self, k: Array) -> Array:
        """[..., wavenumber, field, field] for `k` [..., wavenumber]."""
        k = k[..., None, None]
        matrices = self.reaction[..., None, :, :] - k**2 * self.diffusion[..., None, :, :]
        drift = 1j * k * self.advection[..., None, :, :] if self.advection.any() else 0.0
        return np.asarray(matrices + drift)

    def eigenvalues(self, k: Array) -> Array:
        """[..., wavenumber, field] by falling real part."""
        return np.sort(np.linalg.eigvals(self.matrices(k)).astype(complex), axis=-1)[..., ::-1]

    def uniform(self, neutral: int) -> Array:
        """The eigenvalues at k = 0, with -inf for the `neutral` ones nearest to zero."""
        values = np.linalg.eigvals(self.reaction).astype(complex)
        np.put_along_axis(values, np.abs(values).argsort(axis=-1)[..., :neutral], -np.inf, -1)
        return np.sort(values, axis=-1)[..., ::-1]

    def nullity(self) -> int:
        """How many zero eigenvalues most states have: conserved totals, or a family. At a fold
        they are lost among the others."""
        sizes = np.abs(np.linalg.eigvals(self.reaction))
        return int(np.median((sizes <= 1e-11 * sizes.max(axis=-1, keepdims=True)).sum(axis=-1)))

    def backward(self) -> Array:
        """Whether some combination of the fields diffuses backwards, which is ill-posed."""
        values = np.linalg.eigvals(self.diffusion)
        return np.asarray(values.real.min(axis=-1) < -1e-10 * np.abs(values).max(axis=-1))

    def span(self) -> tuple[float, float]:
        """The least and greatest wavenumber at which two terms balance, for one state.

        Eigenvalues and diagonals do not depend on the units of the fields.
        """
        rates, speeds, spreads = map(_sizes, (self.reaction, self.advection, self.diffusion))
        ratios = np.sqrt(rates[:, None] / spreads), rates[:, None] / speeds
        ratios += (speeds[:, None] / spreads,)  # type: ignore[assignment]
        found = np.concatenate([ratio.ravel() for ratio in ratios])
        found = found if len(found) else np.pi / self.lengths
        return float(found.min()), float(found.max())

    def crossings(self) -> Array:
        """The moduli of the k at which two eigenvalues have real parts that sum to zero.

        The edges of every unstable band are among them, however narrow it is, and a band that
        is about to open shows as a complex pair.
        """
        n = len(self.reaction)
        if n > _MOST_FOR_ROOTS:
            return np.zeros(0)
        (low, high), eye = self.span(), np.eye(n)
        unit = np.sqrt(low * high)
        a, b, d = self.reaction, unit * self.advection, unit**2 * self.diffusion
        scale = linalg.matrix_balance(abs(a) + abs(b) + abs(d), permute=False, separate=True)[1][0]
        a, b, d = (m * scale / scale[:, None] for m in (a, b, d))
        a, d = (np.kron(m, eye) + np.kron(eye, m) for m in (a, d))
        if b.any():
            b, one = np.kron(b, eye) - np.kron(eye, b), np.abs(a + d).max() * np.eye(n * n)
            # In z = ik the equation A + z B + z^2 D is real.
            companion = np.block([[0 * one, one], [-a, -b]]), linalg.block_diag(one, d)
            roots = np.abs(linalg.eigvals(*companion))
        else:
            roots = np.sqrt(np.abs(linalg.eigvals(a, d)))
        roots = unit * roots
        return np.sort(roots[(roots > 1e-5 * low) & (roots < 1e5 * high)])


def about(model: EquationModel, names: Sequence[str], states: Array, values: Array) -> Waves:
    """The waves about uniform `states` [state, field], each with its `values` of `names`.

    On a rectangle they run along the advection, if there is any.
    """
    n, dimension = len(model.variables), model.dimension
    terms, middle = model.compile(tuple(names)).interior, np.full((1, dimension), 0.5)
    blocks, lengths = [], []
    for u, p in zip(states, values, strict=True):
        changed = dict(zip(names, p.tolist(), strict=True))
        blocks.append(terms.jacobians(_points(u[None], middle), _all(model, changed))[1][0])
        lengths.append([high - low for low, high in model.extent(changed)])
    size, sides = n * (1 + dimension), np.array(lengths)
    jacobians = np.array(blocks)[:, :, :size].reshape(-1, 1 + dimension, n, 1 + dimension, n)
    if not np.isfinite(jacobians).all():
        raise NumericalError("the Jacobian is not finite")
    drifts = jacobians[:, 0, :, 1:].swapaxes(1, 2) + jacobians[:, 1:, :, 0]
    drifts = drifts * sides[:, :, None, None]
    direction = np.linalg.svd(drifts.reshape(len(sides), dimension, -1))[0][:, :, 0]
    return Waves(
        jacobians[:, 0, :, 0],
        np.einsum("sa,saij->sij", direction, drifts),
        np.einsum(
            "sa,saibj,sb->sij", direction * sides, jacobians[:, 1:, :, 1:], direction * sides
        ),
        sides,
    )


def is_isotropic(model: EquationModel, state: Array) -> bool:
    """Whether waves about a uniform state diffuse alike along every axis."""
    if model.dimension == 1:
        return True
    n, points = len(state), _points(state[None], np.full((1, 2), 0.5))
    jacobian = model.compile(()).interior.jacobians(points, _all(model, {}))[1][0]
    first, second = (
        (high - low) ** 2 * jacobian[a * n : (a + 1) * n, a * n : (a + 1) * n]
        for a, (low, high) in enumerate(model.extent(), 1)
    )
    return bool(np.allclose(first, second, rtol=1e-9, atol=0))


def diffuses_backwards(model: EquationModel, states: Array, places: Array) -> bool:
    """Whether it does so at one of the `states` [place, field], taken as locally flat."""
    n = len(model.variables)
    jacobians = model.compile(()).interior.jacobians(_points(states, places), _all(model, {}))[1]
    diffusion = np.nan_to_num(jacobians[:, n : 2 * n, n : 2 * n], posinf=0, neginf=0)
    return bool(Waves(diffusion, diffusion, diffusion, places).backward().any())


def with_waves(model: Model, names: Sequence[str], values: Array) -> EquationModel:
    """The model, if it has a dispersion relation at these `values` [case, name]."""
    if not isinstance(model, EquationModel) or not model.dimension:
        raise ModelError(
            f"{model.name}: a dispersion relation needs equations with a [domain]; "
            "`trace` gives the stability of other models"
        )
    random, terms = np.random.default_rng(0), model.compile(tuple(names)).interior
    places = random.uniform(size=(64, model.dimension))
    typical = np.abs(model.initial(places)).max(axis=0)
    state = np.where(typical > 0, typical, 1.0) * random.uniform(0.9, 1.1, len(typical))
    points = _points(np.tile(state, (len(places), 1)), places)
    for p in values:
        rates, jacobians = terms.jacobians(points, _all(model, dict(zip(names, p, strict=True))))
        for part in (rates, jacobians[:, :, : terms.inputs]):
            if (np.ptp(part, axis=0) > 1e-12 * np.abs(part).max(axis=0)).any():
                raise ModelError(
                    f"{model.name}: the equations depend on the position, so they have no "
                    "dispersion relation; `trace` gives the stability of their states"
                )
    return model


def nearest_modes(k: Array, lengths: Array, above: bool, most: int = 4000) -> Array:
    """The non-uniform cosine mode, [..., wavenumber, axis], next below or above each of `k`.

    On a rectangle `most` rows of modes are searched; beyond them the wavenumbers lie densely.
    """
    units = np.pi / lengths[..., None, None, :]
    rows = int(min(most, (k[..., None] / units[..., 0]).max() + 2)) if units.shape[-1] == 2 else 1
    first = np.arange(rows)
    rest = np.sqrt(np.maximum(k[..., None] ** 2 - (first * units[..., 0]) ** 2, 0)) / units[..., -1]
    last = np.maximum(np.ceil(rest) if above else np.floor(rest), first == 0)
    gaps = np.hypot(first * units[..., 0], last * units[..., -1]) - k[..., None]
    # Those on the wrong side serve only if there is no other.
    best = np.where((gaps >= 0) == above, np.abs(gaps), np.abs(gaps) + k[..., None]).argmin(axis=-1)
    labels = np.stack((best, np.take_along_axis(last, best[..., None], -1)[..., 0]), axis=-1)
    return labels[..., -units.shape[-1] :].astype(np.int64)


def wavenumbers(modes: Array, lengths: Array) -> Array:
    """Of cosine modes [..., mode, axis]."""
    return np.asarray(np.linalg.norm(np.pi * modes / lengths[..., None, :], axis=-1))


def _sizes(matrix: Array) -> Array:
    sizes = np.abs(np.append(np.linalg.eigvals(matrix), matrix.diagonal()))
    return np.asarray(sizes[sizes > 1e-11 * sizes.max()])


def _points(states: Array, places: Array) -> Array:
    return np.hstack((states, np.zeros((len(states), states.shape[1] * places.shape[1])), places))


def _all(model: Model, changed: Mapping[str, float]) -> Array:
    return np.array(list({**model.parameters, **changed}.values()), float)
