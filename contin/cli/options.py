"""The arguments that commands share. Each is named as in the function that the command calls."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click

from contin.cli import terminal

if TYPE_CHECKING:
    from contin.model import Model

Command = TypeVar("Command", bound=Callable[..., Any])


class _Number(click.ParamType):  # type: ignore[type-arg]
    """A finite number, or an expression of numbers such as 4*pi."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> float:
        from contin.model.places import Place
        from contin.model.values import as_number

        return as_number(value, Place(param.opts[0] if param else "an argument"))


class _Assignment(click.ParamType):  # type: ignore[type-arg]
    """NAME=TEXT, as a pair."""

    name = "name=value"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> tuple[str, str]:
        name, _, text = (part.strip() for part in value.partition("="))
        if not (name and text):
            self.fail(f"expected NAME=VALUE, not {value!r}", param, ctx)
        return name, text


NUMBER, ASSIGNMENT = _Number(), _Assignment()


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator out of several, in the order in which --help lists them."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def interval(flag: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, type=NUMBER, nargs=2, metavar="A B", help=help)


model = together(
    click.argument("model"),
    click.option(
        "--set", "changes", type=ASSIGNMENT, multiple=True, help="Change a parameter. Repeatable."
    ),
)
"""Gives `model` and `changes`, for `load`."""
varied = together(
    click.option("--vary", metavar="P", help="The parameter to vary. Default: the model's."),
    interval("--range", "Its range. Default: the model's."),
)
nodes = click.option(
    "--nodes", type=int, metavar="N", help="Fix the mesh at about N points an axis."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
plot = click.option("--plot", metavar="FILE", help="Draw the result; the suffix gives the format.")
jobs = click.option(
    "--jobs", type=int, metavar="N", default=1, help="Processes for the branches of a long run."
)

tracing = together(
    varied,
    click.option(
        "--depth", type=int, default=2, metavar="N",
        help="How many switches to follow from the first branch. Default: 2.",
    ),
    click.option("--cycles/--no-cycles", default=True, help="Follow cycles. Default: yes."),
    click.option(
        "--at", type=NUMBER, multiple=True, metavar="VALUE",
        help="Report every solution at this value. Repeatable.",
    ),
    nodes,
    click.option("--search", is_flag=True, help="Look for states not connected to the start."),
    click.option("--second", metavar="Q", help="Follow each special point in this parameter too."),
    interval("--second-range", "The range of the second parameter."),
)  # fmt: skip
"""Gives keyword arguments of `contin.trace`."""


def load(name: str, changes: Iterable[tuple[str, str]]) -> Model:
    """The model with the changes of --set. Its warnings are shown."""
    with importing():
        from contin.model import load

    loaded = load(name, dict(changes))
    for warning in loaded.warnings:
        terminal.warn(warning)
    return loaded


@contextmanager
def importing() -> Iterator[None]:
    """Modules live for ever, so looking for garbage among them only slows the start."""
    collecting, modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if collecting:
            gc.enable()
