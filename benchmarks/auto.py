"""Debian's AUTO-07p, run as a bare executable so that its Python front end costs it nothing."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import fortran
from benchmarks.measure import Skipped, child

LIBRARY = Path("/usr/lib/auto-07p/lib")
# Only special points are written, and no diagnostics.
_CONSTANTS = {
    "IPS": 1, "IRS": 0, "ILP": 1, "ICP": [1], "NTST": 20, "NCOL": 4, "IAD": 3, "ISP": 2, "ISW": 1,
    "IPLT": 0, "NBC": 0, "NINT": 0, "NMX": 2000, "NPR": 2000, "MXBF": 0, "IID": 0, "ITMX": 8,
    "ITNW": 7, "NWTN": 3, "JAC": 1, "EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-5, "IADS": 1,
    "DSMIN": 1e-9, "NPAR": 12, "THL": {11: 0.0},
}  # fmt: skip
_TYPES = {
    1: "branch", 2: "fold", 3: "hopf", 5: "cycle-fold", 6: "cycle-branch", 7: "period-doubling",
    8: "torus", -9: "failure", -21: "bogdanov-takens", -31: "bogdanov-takens", -22: "cusp",
    -32: "generalized-hopf",
}  # fmt: skip


@dataclass(frozen=True)
class Found:
    type: str
    label: int
    values: tuple[float, ...]


@dataclass(frozen=True)
class Run:
    seconds: float
    steps: int
    points: list[Found]
    period: float | None
    """Of the last cycle."""


class Auto:
    """One model, compiled in a folder. A run with IRS starts from a point of the last without."""

    def __init__(self, folder: Path, model: Path, free: dict[str, float], state: list[float]):
        if not (shutil.which("gfortran") and LIBRARY.is_dir()):
            raise Skipped("needs Debian's auto-07p and gfortran")
        self._folder, self._size = folder, len(state)
        (folder / "model.f90").write_text(fortran.source(model, free, state))
        flags = ["-O2", "-fopenmp", "-ffree-line-length-none", "-o", "model"]
        objects = sorted(LIBRARY.glob("*.o"))
        subprocess.run(["gfortran", *flags, "model.f90", *objects], cwd=folder, check=True)
        # contin is timed inside a process, so AUTO is not charged for starting one. Without
        # constants it stops at once.
        (folder / "fort.2").write_text("")
        self._start = min(child(["./model"], folder).seconds for _ in range(5))

    def run(self, **constants: object) -> Run:
        constants = _CONSTANTS | {"NDIM": self._size} | constants
        text = "".join(f"{name} = {value}\n" for name, value in constants.items())
        (self._folder / "fort.2").write_text(text)
        seconds = child(["./model"], self._folder).seconds - self._start
        if not constants["IRS"]:
            (self._folder / "fort.8").replace(self._folder / "fort.3")
        rows = [line.split() for line in (self._folder / "fort.7").read_text().splitlines()]
        rows = [row for row in rows if row and row[0] != "0"]
        # After the first parameter come the norm, the variables, and the second parameter.
        points, second = [], 6 + self._size
        for row in rows:
            code = int(row[2])
            if kind := _TYPES.get(code) or (_TYPES[-9] if code < 0 and code % 10 == 1 else None):
                values = [row[4], row[second]] if constants["ISW"] == 2 else [row[4]]
                points.append(Found(kind, int(row[3]), tuple(map(float, values))))
        period = float(rows[-1][-1]) if constants["IPS"] == 2 else None
        return Run(seconds, len(rows), points, period)

    def last_state(self) -> np.ndarray:
        """Where the last run of steady states ended."""
        lines = (self._folder / "fort.3").read_text().splitlines()
        header = max(n for n, line in enumerate(lines) if "." not in line and line.split()[1:])
        return np.array(" ".join(lines[header + 1 :]).split()[1 : 1 + self._size], float)
