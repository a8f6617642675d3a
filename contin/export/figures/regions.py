"""The regions of stability in a plane of parameters."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy import ndimage

from contin.analysis.regions import Regions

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
        turing, hopf, other = (f[nearest] for f in (regions.turing, regions.hopf, regions.unstable))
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
