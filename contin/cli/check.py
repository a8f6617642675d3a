"""`contin check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from contin.cli import options, terminal
from contin.errors import NumericalError

if TYPE_CHECKING:
    from contin.model import EquationModel, Model

_MOST_ROWS = 40


@click.command("check")
@options.model
@options.varied
@options.nodes
def command(
    model: str,
    changes: tuple[tuple[str, str], ...],
    vary: str | None,
    range: tuple[float, float] | None,
    nodes: int | None,
) -> None:
    """Read and compile MODEL, say what was understood, and look for its first steady state."""
    loaded = options.load(model, changes)
    with options.importing():
        from contin.model import EquationModel
        from contin.model.places import printable

    terminal.say(
        "\n".join(map(printable, filter(None, (loaded.title or loaded.name, loaded.source))))
    )
    if isinstance(loaded, EquationModel):
        loaded.compile()
        _say_equations(loaded)
    else:
        _say_rows("Python function", [("variables", ", ".join(loaded.variables))])
    _say_rows("Parameters", [(name, f"{value:.10g}") for name, value in loaded.parameters.items()])
    _say_rows("Bounds", [(name, f"[{a:g}, {b:g}]") for name, (a, b) in loaded.bounds.items()])
    if not loaded.parameters:
        terminal.warn("the model has no parameter, so it can be simulated but not traced")
        return
    name = loaded.parameter_name(vary or loaded.vary or next(iter(loaded.parameters)))
    span = range or (loaded.range if loaded.vary in (name, None) else None)
    if span is not None and (vary or loaded.vary or len(loaded.parameters) == 1):
        terminal.say(f"\n`trace` varies {name} from {min(span):g} to {max(span):g}.")
    else:
        value = loaded.parameters[name]
        span = (value - (abs(value) or 1), value + (abs(value) or 1))
        terminal.say("\n`trace` needs --vary and --range, or a table [run].")
    _say_start(loaded, name, span, nodes)


def _say_equations(model: EquationModel) -> None:
    text = model._formulation.description
    kind = ("ODE", "PDE on an interval", "PDE on a rectangle")[model.dimension]
    _say_rows(f"Equations: {kind}", [(f"d{k}/dt", f.text) for k, f in text.equations.items()])
    _say_rows("Definitions", [(name, formula.text) for name, formula in text.definitions.items()])
    rows = [(axis, f"[{a:g}, {b:g}]") for axis, (a, b) in zip("xy", model.extent(), strict=False)]
    for (variable, side), (fixed, formula) in text.boundary.items():
        rows.append((f"{'' if fixed else 'outward flux of '}{variable}, {side}", formula.text))
    if len(text.boundary) < 2 * model.dimension * len(model.variables):
        rows.append((f"flux through the {'rest of the ' * bool(text.boundary)}boundary", "0"))
    _say_rows("Domain", rows)


def _say_rows(title: str, rows: list[tuple[str, str]]) -> None:
    shown = rows[:_MOST_ROWS]
    width = max((len(name) for name, _ in shown), default=0)
    lines = [f"  {name:<{width}} = {' '.join(value.split())}" for name, value in shown]
    if rows[_MOST_ROWS:]:
        lines.append(f"  and {len(rows) - _MOST_ROWS} more")
    if lines:
        terminal.say("\n".join(["", title, *lines]))


def _say_start(model: Model, name: str, span: tuple[float, float], nodes: int | None) -> None:
    with options.importing():
        from contin.api.tracing import steps
        from contin.export.tables import stability, state

    try:
        _, first = next(steps(model, name, span, nodes=nodes))
    except NumericalError as error:
        raise NumericalError(f"the model is well formed, but {error}") from None
    what = "A family of equilibria" if first.kind == "family" else "First steady state"
    where = f"{name} = {first.parameters[name]:.10g}"
    title = f"{what}, at {where}: {stability(first.unstable, first.doubt)}"
    _say_rows(title, [(variable, state(first, variable)) for variable in model.variables])
