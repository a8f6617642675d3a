"""The modes that the walls of a domain can hold: how fast they may grow, and how thin they are."""

import math
from typing import NamedTuple

import numpy as np

from contin.arrays import Array


class Layer(NamedTuple):
    axis: int
    element: int
    """The first or the last one."""
    rate: float
    """Its `layer_rate`."""


def boundary_speeds(feedback: Array, diffusion: Array) -> Array:
    """A flux G u that feeds a wall sustains modes of wavenumber |G|/D, and rate G^2/D, there.
    The first index is the state."""
    feeds = _feeds(feedback)
    if not feeds.any():
        return np.zeros(len(feedback))
    rates = np.abs(feedback) @ np.abs(np.linalg.pinv(diffusion)) @ np.abs(feedback)
    return np.asarray(feeds * _radius(rates))


def layer_rate(feedback: Array, reaction: Array, diffusion: Array, fixed: Array) -> float:
    """How fast an eigenfunction that lives on a wall may decay away from it.

    A flux `feedback` u that feeds the wall sustains one. So does a wall that treats the fields
    differently, as by draining an inhibitor. Neither need show in the state.
    """
    own = np.where(fixed | fixed[:, None], 0.0, feedback)
    rate = _radius(np.abs(np.linalg.pinv(diffusion)) @ np.abs(own)) if _feeds(own) else 0.0
    touched, spreads = fixed | own.any(axis=1), np.abs(diffusion.diagonal())
    if len(fixed) == 1 or fixed.all() or not touched.any():
        return float(rate)
    # A field has a layer of its own rates, and where the wall acts on it, of any rate.
    slowness = np.divide(1, spreads, out=np.zeros(len(spreads)), where=spreads > 0)
    squares = (
        _radius(slowness[:, None] * np.abs(reaction)),
        _radius(reaction) * slowness[touched].max(),
    )
    return max(float(rate), math.sqrt(max(squares)))


def _feeds(feedback: Array) -> Array:
    return np.asarray((np.linalg.eigvalsh(feedback + feedback.swapaxes(-1, -2)) > 0).any(axis=-1))


def _radius(matrices: Array) -> Array:
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1))
