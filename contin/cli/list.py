"""`contin list`."""

import click

from contin.cli import options, terminal
from contin.model import catalogue


@click.command("list")
@options.as_json
def command(as_json: bool) -> None:
    """List the models that have a name: contin's own, and those of installed plugins."""
    models = catalogue()
    if as_json:
        terminal.say_json([model._asdict() for model in models])
        return
    rows = [(name, origin * (origin != "built-in"), title) for name, title, origin in models]
    terminal.say_table("", ("name", "package", "title"), rows)
