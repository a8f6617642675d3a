"""Which figure of a diagram is wanted. All that can be is checked before the diagram exists."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

from contin.diagram.solution import Solution
from contin.export.figures import measures
from contin.export.figures.files import PICTURES
from contin.model import Model
from contin.model.places import Place, quoted, suggestion

KINDS = (
    "diagram", "amplitude", "thumbnails", "profiles", "phase", "spacetime", "spectrum", "zip",
    "plane",
)  # fmt: skip
FIGURES = (*PICTURES, ".gif", ".html")
_PLACE = Place("the figure")


class Choices(TypedDict, total=False):
    """The keyword arguments of `Diagram.plot` and `Diagram.export`."""

    kind: str | None
    measure: str | None
    pick: Iterable[str | Solution] | str | Solution
    branches: Iterable[int]
    title: str | None
    labels: bool
    legend: bool


@dataclass(frozen=True)
class Request:
    kind: str | None
    measure: measures.Measure | None
    pick: tuple[str | Solution, ...]
    branches: tuple[int, ...]
    title: str
    labels: bool
    legend: bool


def understand(model: Model, choices: Choices) -> Request:
    for name in choices:
        if name not in (known := Choices.__annotations__):
            raise _PLACE.error(f"unknown option {quoted(name)}{suggestion(name, known)}")
    kind, measure, title = choices.get("kind"), choices.get("measure"), choices.get("title")
    if kind is not None and kind not in KINDS:
        raise _PLACE.error(f"unknown kind {quoted(kind)}{suggestion(str(kind), KINDS)}")
    if kind == "spacetime" and not measures.is_field(model):
        raise _PLACE.error("a space-time plot needs a model with a domain; try 'profiles'")
    pick = choices.get("pick", ())
    return Request(
        kind,
        None if measure is None else measures.parse(measure, model),
        _several(pick),
        _several(choices.get("branches", ())),
        (model.title or model.name) if title is None else str(title),
        choices.get("labels", True),
        choices.get("legend", True),
    )


def _several(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
