"""Whole diagrams beside AUTO-07p: the same branches, ending in the same places."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import contin
from benchmarks.auto import Auto, Found, Run
from benchmarks.measure import ROOT, Disagreement, Row, Setup, faster, timed


@dataclass(frozen=True)
class Case:
    """AUTO's constants are the fastest, of a grid that was tried, that find the points."""

    what: str
    model: Path
    options: dict[str, Any]
    target: float
    steady: dict[str, Any]
    onward: dict[str, Any] = field(default_factory=dict)
    """For the branches of cycles, or the curves in two parameters."""
    last: tuple[int, ...] = ()
    """The step at which each branch of cycles has reached the Hopf point where it ends. By
    itself AUTO would run back from there."""
    tolerance: float = 1e-6
    missed: int = 0
    """How many points AUTO may step over, where no step size of the grid finds them."""

    def __call__(self, setup: Setup) -> Iterator[Row]:
        model = contin.load(self.model)
        diagram = contin.trace(model, **self.options)  # compiles too
        auto = self.compiled(diagram, setup.folder)
        own, other = math.inf, math.inf
        for _ in range(setup.repeats):
            own = min(own, timed(lambda: contin.trace(model, **self.options)))
            runs = list(self.runs(diagram, auto))
            other = min(other, sum(run.seconds for run in runs))
        steps = sum(len(b.solutions) for b in diagram.branches), sum(run.steps for run in runs)
        note = f"{self.compare(diagram, runs)}; {steps[0]} and {steps[1]} steps"
        yield faster(self.what, own, "AUTO-07p", other, self.target, note)

    def compiled(self, diagram: contin.Diagram, folder: Path) -> Auto:
        first = diagram.branches[0].solutions[0]
        state = first.sample(self.options.get("nodes", 1)).values
        return Auto(folder, self.model, first.parameters, state.ravel().tolist())

    def runs(self, diagram: contin.Diagram, auto: Auto) -> Iterator[Run]:
        """One run of AUTO for each branch, or arm of a curve, that contin has traced."""
        (low, high), *second = diagram.settings.ranges
        # UZSTOP, unlike RL1, ends on the limit itself, as contin does.
        limits = {"RL0": low - 1e-9, "UZSTOP": {1: high}}
        yield (steady := auto.run(**limits, **_steps(self.steady)))
        last = iter(self.last)
        for branch in diagram.branches[1:]:
            birth = diagram.points[branch.parent]
            starts = [p for p in steady.points if p.type == birth.type]
            if not starts:
                raise Disagreement(f"AUTO found no {birth.type} point to start from")
            label = min(starts, key=lambda p: _gap(p, birth.parameters)).label
            constants = limits | _steps(self.onward) | {"IRS": label}
            if branch.kind == "cycle":
                if branch.ends[1] == "joined":
                    constants["NMX"] = next(last, 2)
                elif branch.ends[1] != "range":
                    constants["UZSTOP"] = {11: branch.solutions[-1].period}
                yield auto.run(**constants, IPS=2, ICP=[1, 11])
                continue
            # Past a Bogdanov-Takens point AUTO would go on along neutral saddles.
            stop = {"STOP": ["BT1"]} if branch.kind == "hopf-curve" else {}
            for sign in (1, -1):
                constants["DS"] *= sign
                constants["UZSTOP"] = {1: [low, high], 2: list(second[0])}
                yield auto.run(**constants, **stop, ISW=2, ICP=[1, 2], ILP=0)

    def compare(self, diagram: contin.Diagram, runs: list[Run]) -> str:
        """Each side must have the other's points. AUTO has no label for the limit of cycles, and
        scatters false ones along a canard."""
        theirs = [point for run in runs for point in run.points]
        ours = [p for p in diagram.points.values() if p.type not in ("snic", "homoclinic")]
        gaps = {
            p: min((_gap(q, p.parameters) for q in theirs if q.type == p.type), default=math.inf)
            for p in ours
        }
        agreed = [gap for gap in gaps.values() if gap <= self.tolerance]
        faults = [f"only contin has {p}" for p in ours if gaps[p] > self.tolerance]
        faults *= len(faults) > self.missed
        faults += [
            f"only AUTO has {q.type} at {q.values}"
            for q in theirs
            if q.type == "failure" or all(_gap(q, p.parameters) > 1e-3 for p in ours)
        ]
        for branch, run in zip(diagram.branches, runs, strict=False):
            # Only on a limit of the range do the two stop at the very same cycle.
            period = branch.solutions[-1].period
            slack = self.tolerance if branch.ends[1] == "range" else 0.05
            if run.period and abs(run.period / period - 1) > slack:
                faults.append(f"{branch} ends at period {period:g}, and AUTO's at {run.period:g}")
        if faults:
            raise Disagreement("; ".join(faults[:6]))
        return f"{len(agreed)} of {len(ours)} points agree, to {max(agreed):.0e}"


def _steps(constants: dict[str, Any]) -> dict[str, Any]:
    return {"DS": constants["DSMAX"] / 5} | constants


def _gap(found: Found, parameters: dict[str, float]) -> float:
    return max(abs(a / b - 1) for a, b in zip(found.values, parameters.values(), strict=False))


_PROBLEMS, _TESTED = ROOT / "problems", ROOT / "tests" / "models"
JOBS = {
    "hodgkin-huxley": Case(
        "Hodgkin-Huxley, whole diagram", _PROBLEMS / "hodgkin-huxley.toml", {"depth": 1}, 2,
        {"DSMAX": 20.0, "EPSS": 1e-7}, {"DSMAX": 5.0, "NTST": 35}, (50,), missed=2,
    ),
    "morris-lecar": Case(
        "Morris-Lecar, whole diagram", _PROBLEMS / "morris-lecar.toml", {"depth": 1}, 2,
        {"DSMAX": 20.0}, {"DSMAX": 20.0, "NTST": 15},
    ),
    "abc": Case(
        "A → B → C reactor, whole diagram", _TESTED / "abc.toml", {"depth": 1}, 2,
        {"DSMAX": 0.5}, {"DSMAX": 0.3, "NTST": 15}, (60, 23),
    ),
    "oregonator": Case(
        "Oregonator, whole diagram", ROOT / "benchmarks/models/oregonator.toml", {"depth": 1}, 2,
        {"DSMAX": 0.2, "EPSS": 1e-7}, {"DSMAX": 10.0, "NTST": 60}, (310,),
    ),
    "brusselator": Case(
        "1D Brusselator, 2 × 50 nodes, with cycles", _PROBLEMS / "brusselator-1d.toml",
        {"range": (0.4, 0.7), "depth": 1, "nodes": 50}, 20,
        {"DSMAX": 0.1}, {"DSMAX": 1.0, "NTST": 6}, tolerance=1e-3,
    ),
    "bykov": Case(
        "Bykov's fold and Hopf curves", _TESTED / "bykov.toml",
        {"depth": 0, "cycles": False, "second": "k", "second_range": (0.1, 1.5)}, 0.5,
        {"DSMAX": 0.2}, {"DSMAX": 0.2}, tolerance=1e-4,
    ),
}  # fmt: skip
