"""What all jobs share: clocks, child processes and the rows of the table."""

import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Skipped(Exception):
    """A job cannot run here; the message says why."""


class Disagreement(Exception):
    """The two sides did not compute the same thing, so their times cannot be compared."""


@dataclass(frozen=True)
class Setup:
    repeats: int
    pyoomph: str
    """The Python that has pyoomph."""
    folder: Path
    """An empty one, for this job alone."""


@dataclass(frozen=True)
class Row:
    what: str
    own: str
    other: str
    result: str
    target: str
    met: bool
    note: str = ""


class Usage(NamedTuple):
    seconds: float
    output: str


def faster(what: str, own: float, peer: str, other: float, times: float, note: str = "") -> Row:
    result, target = f"{other / own:.3g} × as fast", f"≥ {times:g} ×"
    return Row(
        what, span(own), f"{peer}: {span(other)}", result, target, other >= times * own, note
    )


def at_most(
    what: str, own: float, base: str, other: float, times: float, show: Callable[[float], str]
) -> Row:
    result, target = f"{own / other:.3g} × as much", f"≤ {times:g} ×"
    return Row(what, show(own), f"{base}: {show(other)}", result, target, own <= times * other)


def under(what: str, own: float, limit: float, show: Callable[[float], str]) -> Row:
    return Row(what, show(own), "", f"{own / limit:.0%} of it", f"< {show(limit)}", own < limit)


def span(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def size(count: float) -> str:
    return f"{count / 1e9:.3g} GB" if count >= 0.9995e9 else f"{count / 1e6:.3g} MB"


def timed(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    work()
    return clock() - start


def child(command: Sequence[Any], folder: Path, **environment: str) -> Usage:
    """The CPU time of a whole process, and what it printed."""
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise RuntimeError(f"{command[0]} failed with {process.returncode}: {output[-1000:]}")
    return Usage(usage.ru_utime + usage.ru_stime, output)


def isolated(function: Callable[..., Any], *arguments: object) -> tuple[Any, int]:
    """A function's result from a new process, with that process's peak memory in bytes."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result(), pool.submit(_peak_memory).result()


def _peak_memory() -> int:
    # Not getrusage, whose figure starts at that of the parent process.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])
