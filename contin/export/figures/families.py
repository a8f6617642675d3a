"""The zip: lines of equilibria at several values of the parameter, and the zip point's path."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from contin.arrays import Array
from contin.diagram.graph import BranchGraph
from contin.diagram.solution import Solution
from contin.export.figures import marks
from contin.export.figures.choosing import shown_branches
from contin.export.figures.labels import Labels
from contin.export.figures.measures import is_field
from contin.export.figures.panels import Sheet
from contin.export.figures.request import Request
from contin.export.figures.style import COLOURS, symbol
from contin.export.figures.tracks import Track
from contin.model.places import Place


def draw_zip(sheet: Sheet, graph: BranchGraph, request: Request) -> Axes:
    tracks = [Track(graph, branch) for branch in shown_branches(graph, request)]
    families = [track for track in tracks if track.branch.kind == "family"]
    if not families:
        raise Place("the figure").error("there is no family of equilibria to draw")
    parameter, names = graph.settings.vary[0], _plane(graph, request, families)
    ax, styles, seen = sheet.single((6.0, 4.4)), set(), []
    labels = Labels(ax)

    def places(solutions: tuple[Solution, ...]) -> Array:
        return np.array([[(s.parameters | s.mean)[name] for name in names] for s in solutions])

    entries: dict[str, Artist] = {}
    for track in tracks:
        xy = places(track.branch.solutions)
        if track.branch.kind == "family":
            styles |= marks.draw_track(ax, track, *xy.T, COLOURS[0])
        elif track.branch.kind == "zip":
            ax.plot(*track.through(xy).T, color=COLOURS[1], linewidth=1.3, zorder=3)
            entries["path of the zip point"] = marks.swatch(COLOURS[1], "plain")
        else:
            continue
        seen.append(xy[track.in_view()])
    for axis, name, values in zip("xy", names, np.concatenate(seen).T, strict=True):
        marks.frame(ax, axis, values, margin=0.04)
        mean = "mean " * (is_field(graph.model) and name != parameter)
        ax.set(**{f"{axis}label": mean + symbol(name)})
    for track in families if request.labels and parameter not in names else ():
        line = track.through(places(track.branch.solutions))
        text = f"{symbol(parameter)} = {track.parameter(parameter)[0]:.4g}"
        length = np.append(
            0, np.cumsum(np.hypot(*np.diff(ax.transLimits.transform(line), axis=0).T))
        )
        at = line[np.searchsorted(length, length[-1] * (0.8 if line[0, 0] < line[-1, 0] else 0.2))]
        labels.text(text, *at, fontsize=9)
    shown = {track.branch.id for track in tracks}
    points = [p for p in graph.points.values() if p.branch in shown]
    spots = [(p, *places((p.solution,))[0]) for p in points]
    marks.draw_points(ax, [(p, x, [y]) for p, x, y in spots], labels if request.labels else None)
    if request.legend:
        marks.draw_legend(ax, entries, styles, above=True)
    return ax


def _plane(graph: BranchGraph, request: Request, families: list[Track]) -> list[str]:
    """The two variables that move most along the families; if one does, the parameter and it."""
    variables = graph.model.variables
    means = [np.array([list(s.mean.values()) for s in t.branch.solutions]) for t in families]
    sizes = np.abs(np.concatenate(means)).max(axis=0) + 1e-9
    moves = np.max([np.ptp(mean, axis=0) for mean in means], axis=0) / sizes
    leading = sorted(np.argsort(-moves.round(3), kind="stable")[:2])
    names = list(request.variables[:2]) or [variables[i] for i in leading if moves[i] > 1e-6]
    return [graph.settings.vary[0], *(names or variables[:1])][-2:]
