"""Labels that keep clear of each other and of the curves, at whatever size a figure is drawn."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.offsetbox import AnnotationBbox, OffsetBox
from matplotlib.text import Annotation
from matplotlib.transforms import IdentityTransform

from contin.arrays import Array

_GAPS = np.array([5.5, 11, 18, 28, 42, 60, 85, 120])  # from a point to its label, in points
_ANGLES = np.pi * (0.75 - np.arange(16) / 8)
_CLEAR = 1.5  # kept free around a label
_FARTHEST = 42  # for a label that may be left out
_BARRED = 2e4  # the cost of a place that is taken


class Labels(Artist):
    """Draws only the leader lines. Before that it moves the labels, which are ordinary artists."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax, self._placed_for = ax, b""
        self._labels: list[Annotation | AnnotationBbox] = []
        self._optional: list[bool] = []
        self._leaders = LineCollection([], colors="0.35", lw=0.45, transform=IdentityTransform())
        self._leaders.set_figure(ax.figure)
        self.set_zorder(4)
        self.set_in_layout(False)
        ax.add_artist(self)

    def text(self, text: str, x: float, y: float, *, optional: bool = False, **style: Any) -> None:
        """An `optional` label is left out if it has no clear place near its point."""
        style = {"fontsize": 8.5, "ha": "center", "va": "center", "zorder": 6, **style}
        label = self._ax.annotate(text, (x, y), (0, 0), textcoords="offset points", **style)
        self._keep(label, optional)

    def picture(self, box: OffsetBox, x: float, y: float) -> None:
        label = AnnotationBbox(
            box, (x, y), (0, 0), boxcoords="offset points", pad=0.05, zorder=6,
            bboxprops={"linewidth": 0.5, "edgecolor": "0.35"},
        )  # fmt: skip
        self._ax.add_artist(label)
        self._keep(label, False)

    def draw(self, renderer: RendererBase) -> None:
        view = np.append(self._ax.bbox.bounds, self._ax.viewLim.bounds).tobytes()
        if self._labels and view != self._placed_for:
            self._placed_for = view
            self._place(renderer)
        self._leaders.draw(renderer)

    def _keep(self, label: Annotation | AnnotationBbox, optional: bool) -> None:
        label.set_in_layout(False)
        self._labels.append(label)
        self._optional.append(optional)

    def _place(self, renderer: RendererBase) -> None:
        """Greedily, each where it costs least. All lengths are in points."""
        ax, unit = self._ax, float(np.asarray(renderer.points_to_pixels(1.0)))
        frame = ax.bbox.get_points() / unit
        anchors = ax.transData.transform([label.xy for label in self._labels]) / unit
        visible = ((anchors >= frame[0] - 0.1) & (anchors <= frame[1] + 0.1)).all(axis=1)
        lines = [ax.transData.transform(line.get_xydata()) / unit for line in ax.lines]
        ink = np.concatenate([np.empty((0, 2)), *(_dots(line, frame) for line in lines)])
        taken = np.empty((0, 4))  # the centres and half sizes of labels
        leaders: list[Array] = []
        led = np.empty((0, 2))  # dots along them
        directions = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))
        gaps = np.repeat(_GAPS, len(_ANGLES))
        directions = np.tile(directions, (len(_GAPS), 1))
        # Pictures first: text fits into the gaps between them, and not the other way round.
        for index in sorted(
            np.flatnonzero(visible),
            key=lambda i: (isinstance(self._labels[i], Annotation), self._optional[i]),
        ):
            label, anchor = self._labels[index], anchors[index]
            label.set_visible(True)
            crowded = (np.hypot(*(anchors - anchor).T) < 14).sum() > 1
            half = np.array(label.get_window_extent(renderer).size) / unit / 2
            reach = (half / np.maximum(np.abs(directions), 1e-9)).min(axis=1)
            centres = anchor + directions * (gaps + reach)[:, None]
            outside = (centres - half < frame[0] + 3) | (centres + half > frame[1] - 3)
            near = ink[(np.abs(ink - anchor) < _GAPS[-1] + 2 * half + _CLEAR).all(axis=1)]
            covered = _overlaps(centres, half + _CLEAR, near, np.zeros((1, 2)))
            cost = gaps + 40 * (covered > 0) + 3 * covered + 5e4 * outside.any(axis=1)
            cost += 1e3 * _overlaps(centres, half + _CLEAR, anchors, np.full((1, 2), 2.0))
            strangers = np.delete(anchors, index, axis=0)  # they need room for their own labels
            cost += 30 * _overlaps(centres, half, strangers, np.full((1, 2), 8.0))
            cost += _BARRED * _overlaps(centres, half + _CLEAR, taken[:, :2], taken[:, 2:])
            cost += _BARRED * _overlaps(centres, half, led, np.zeros((1, 2)))
            for share in np.linspace(0.1, 0.9, 7):  # a leader should not run through another label
                passing = anchor + directions * (share * gaps)[:, None]
                cost += _BARRED * _overlaps(passing, np.zeros(2), taken[:, :2], taken[:, 2:])
            # A label, or the start of its leader, must lie nearest to its own point.
            starts = anchor + 5 * directions
            rivals = np.linalg.norm(starts[:, None] - anchors[visible], axis=2).min(axis=1)
            cost += 60 * np.maximum(5 - rivals, 0)
            tips = anchor + directions * gaps[:, None]
            cost += _BARRED * _crossings(anchor, tips, leaders)
            if self._optional[index]:
                cost += _BARRED * (gaps > _FARTHEST)
            best = cost.argmin()
            if self._optional[index] and cost[best] >= _BARRED:
                label.set_visible(False)
                continue
            label.xyann = tuple(centres[best] - anchor)
            taken = np.vstack((taken, [*centres[best], *half]))
            if gaps[best] > _GAPS[0] or crowded:
                leaders.append(anchor + directions[best] * [[0.0], [gaps[best] - 0.5]])
                led = np.vstack((led, _dots(leaders[-1], frame)))
        self._leaders.set_segments([leader * unit for leader in leaders])


def _overlaps(centres: Array, half: Array, others: Array, halves: Array) -> Array:
    """For a box at each centre, how many of the other boxes it meets."""
    x, y = (np.abs(centres[:, i, None] - others[:, i]) < half[i] + halves[:, i] for i in (0, 1))
    return np.asarray((x & y).sum(axis=1))


def _crossings(start: Array, tips: Array, others: list[Array]) -> Array:
    """For each line from the start to a tip, how many of the other lines it crosses."""

    def side(a: Array, b: Array, point: Array) -> Array:
        (dx, dy), (x, y) = (b - a).T, (point - a).T
        return np.asarray(dx * y - dy * x)

    count = np.zeros(len(tips))
    for a, b in others:
        parted = side(a, b, start) * side(a, b, tips) < 0
        count += parted & (side(start, tips, a) * side(start, tips, b) < 0)
    return count


def _dots(line: Array, frame: Array) -> Array:
    """Evenly spaced along a line."""
    line = np.clip(line[np.isfinite(line).all(axis=1)], frame[0] - 99, frame[1] + 99)
    if len(line) < 2:
        return line
    length = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    places = np.arange(0, length[-1] + 3, 3.0)
    return np.column_stack([np.interp(places, length, line[:, i]) for i in (0, 1)])
