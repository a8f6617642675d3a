"""`contin resume`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from contin.cli import options, results

if TYPE_CHECKING:
    from contin.export.figures.request import Choices


@click.command("resume")
@click.argument("diagram")
@options.interval("--range", "Widen the range to this.")
@click.option("--depth", type=int, metavar="N", help="Deepen the diagram to this.")
@options.jobs
@results.output
def command(
    diagram: str,
    range: tuple[float, float] | None,
    depth: int | None,
    jobs: int,
    as_json: bool,
    plot: str | None,
    choices: Choices,
) -> None:
    """Complete DIAGRAM, a file saved with --out, or widen it. The file is updated as it grows."""
    with options.importing():
        from contin.api.diagram import Diagram
        from contin.api.tracing import resume
        from contin.cli.progress import branch_progress

    if plot is not None or choices:
        results.check_figure(Diagram.open(diagram).model, plot, choices)

    def compute() -> Diagram:
        with branch_progress() as progress:
            return resume(diagram, range, depth=depth, progress=progress, jobs=jobs)

    results.deliver(compute, diagram, as_json, plot, choices)
