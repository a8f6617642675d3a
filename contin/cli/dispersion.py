"""`contin dispersion`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from contin.cli import options, terminal

if TYPE_CHECKING:
    from contin.api.analyses import Dispersion


@click.command("dispersion")
@options.model
@options.varied
@click.option("--second", metavar="Q", help="Map the regions of stability in this parameter too.")
@options.interval("--second-range", "The range of the second parameter.")
@options.plot
@options.as_json
def command(
    model: str,
    changes: tuple[tuple[str, str], ...],
    plot: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Growth against wavenumber at the uniform state of MODEL, and where it turns unstable."""
    loaded = options.load(model, changes)
    with options.importing():
        from contin.api.analyses import dispersion
        from contin.export.figures.files import PICTURES, check_target

    if plot is not None:
        check_target(plot, PICTURES)
    found = dispersion(loaded, **settings)
    if as_json:
        terminal.say_json(found.summary())
    else:
        _say_relation(found)
        _say_thresholds(found)
    if plot is not None:
        with options.importing():
            found.export(plot)


def _say_relation(found: Dispersion) -> None:
    from contin.export.tables import without_noise

    model, name, values = found.model, found.vary, without_noise(found.state)
    where = f" at {name} = {model.parameters[name]:g}" if name else ""
    state = ", ".join(f"{variable} = {value:.7g}" for variable, (value,) in values.items())
    bands = " and ".join(f"{low:.7g} to {high:.7g}" for low, high in found.bands)
    terminal.say(f"{model.title or model.name}\nUniform state{where}: {state}")
    terminal.say(f"Unstable wavenumbers: {bands or 'none'}")
    rows = [
        [domain, f"{peak.growth:.7g}", f"{peak.wavenumber:.7g}", *_wave(peak.frequency, peak.mode)]
        for domain, peak in (("unbounded", found.fastest), ("this", found.fastest_mode))
        if peak is not None
    ]
    columns = ["domain", "growth", "wavenumber", "frequency", "mode"]
    terminal.say_table("Fastest wave", columns, rows, numbers=(1, 2, 3))


def _say_thresholds(found: Dispersion) -> None:
    rows = [
        [
            domain, f"{onset.value:.9g}", onset.type, f"{onset.wavenumber:.7g}",
            *_wave(onset.frequency, onset.mode), "" if onset.decisive else "unstable on both sides",
        ]
        for domain, onsets in (("unbounded", found.onsets), ("this", found.domain_onsets))
        for onset in onsets
    ]  # fmt: skip
    columns = ["domain", found.vary or "", "type", "wavenumber", "frequency", "mode", "remark"]
    terminal.say_table("Thresholds, the nearest first", columns, rows, numbers=(1, 3, 4))
    remarks = list(found.notes)
    if found.range and found.threshold is None:
        span = f"{found.vary} from {found.range[0]:g} to {found.range[1]:g}"
        remarks.insert(0, f"On an unbounded domain the stability does not change for {span}.")
    if found.regions is not None:
        shares = ", ".join(f"{kind} {share:.0%}" for kind, share in found.regions.shares.items())
        remarks.append(f"The ({', '.join(found.regions.names)}) plane: {shares}.")
    if remarks:
        terminal.say("\n" + "\n".join(remarks))


def _wave(frequency: float, mode: tuple[int, ...] | None) -> tuple[str, str]:
    return f"{frequency:.7g}" if frequency else "", ", ".join(map(str, mode or ()))
