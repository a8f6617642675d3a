"""The regions of stability in a plane of parameters."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy import ndimage

from contin.analysis.regions import Regions
from contin.arrays import Array

_REGIONS = {
    "stable": ("stable", "#ffffff"),
    "turing": ("Turing", "#c6e0f2"),
    "hopf": ("Hopf", "#fbdcc0"),
    "both": ("Turing and Hopf", "#d5c3e0"),
    "unstable": ("otherwise unstable", "#e9e6bd"),
    "none": ("state lost", "#dcdcdc"),
}


def shade(ax: Axes, regions: Regions) -> list[Artist]:
    """Fill the regions behind all else, with the first parameter across. Returns legend handles."""
    lost = np.isnan(regions.hopf)
    layers = {"none": ndimage.gaussian_filter(lost - 0.5, 0.7, mode="nearest")}
    if not lost.all():
        # The fields go on beneath the cover of the lost part, so that no gap shows.
        nearest = tuple(ndimage.distance_transform_edt(lost, None, False, True))
        turing, hopf, other = (field[nearest] for field in rates(regions))
        both = np.minimum(*(ndimage.zoom(f, 8, order=1) for f in (turing, hopf)))
        layers = {"turing": turing, "hopf": hopf, "both": both, "unstable": other} | layers
    for kind, field in layers.items():
        if field.max() > 0:
            at = np.linspace(0, len(lost) - 1, len(field))
            x, y = (np.interp(at, np.arange(len(axis)), axis) for axis in regions.axes)
            colours, levels = [_REGIONS[kind][1]], [0, 2 * field.max()]
            ax.contourf(x, y, field.T, levels=levels, colors=colours, zorder=0, antialiased=True)
    return [
        Patch(facecolor=_REGIONS[kind][1], edgecolor="0.5", linewidth=0.5, label=_REGIONS[kind][0])
        for kind in regions.shares
    ]


def rates(regions: Regions) -> list[Array]:
    """The Turing, Hopf and other fields, ready for a contour at zero."""
    return [_unbent(field) for field in (regions.turing, regions.hopf, regions.unstable)]


def _unbent(field: Array) -> Array:
    """Just outside a region the greatest rate may be that of another, slowly decaying mode, which
    would pull the contour outwards. So the rate inside is extrapolated to there."""
    found = field.copy()
    for turns in range(4):
        given, target = np.rot90(field, turns), np.rot90(found, turns)[:-3]
        near, middle, far = given[1:-2], given[2:-1], given[3:]
        # The higher of a line and a parabola, so that a smooth field stays as it is.
        guess = 2 * near - middle + np.maximum(near - 2 * middle + far, 0)
        edge = (target < 0) & (near > 0) & (middle > 0) & (far > 0)
        target[edge] = np.minimum(target, guess)[edge]
    return found
