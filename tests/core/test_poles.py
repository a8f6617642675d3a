"""Ratio-dependent models, which have no Jacobian where their populations vanish together."""

import pytest
from core.support import assert_points, branches, build, counts, near, place, points

import contin

RATIO = {"u": "u*(1 - u) - a*u*v/(u + v)", "v": "v*(0.6*u/(u + v) - 0.3)"}
LESLIE = {"u": "u*(1 - u) - a*u*v/(u + 0.8*v)", "v": "0.3*v*(1 - v/u)"}


@pytest.mark.parametrize(
    ("equations", "hopf", "collapse"), [(RATIO, 23 / 15, 2), (LESLIE, 1.3 * 3.24 / 2.8, 1.8)]
)
@pytest.mark.parametrize("initial", [{"u": 0.5, "v": 0.5}, {}])
def test_the_origin_gets_no_branch_and_no_stability(equations, hopf, collapse, initial):
    """Coexistence has u = v = 1 - a / `collapse`, and its trace vanishes at `hopf`."""
    diagram = contin.trace(build(equations, {"a": 1}, initial), "a", (0.5, 2.5), cycles=False)
    assert_points(diagram, {"hopf": [hopf], "branch": [collapse]})
    (point,), (branch,) = points(diagram, "branch"), diagram.branches
    assert "no Jacobian" in point.note and point.shape is None
    assert counts(branch)[:2] == [0, 2]


def test_two_of_three_species_vanish_together():
    equations = {
        "s": "s*(1 - s) - s*u", "u": "u*(s - u/2) - a*u*v/(u + v)", "v": "v*(0.6*u/(u + v) - 0.3)"
    }  # fmt: skip
    model = build(equations, {"a": 1}, {"s": 0.7, "u": 0.3, "v": 0.3})
    diagram = contin.trace(model, "a", (0.5, 2.5), cycles=False)
    (point,) = points(diagram, "branch")
    assert place(point) == near(2) and "no Jacobian" in point.note
    assert len(branches(diagram, "steady")) == 1


def test_a_power_just_above_one_is_no_pole():
    model = build({"i": "b*(1 - i)*i^1.05 - i"}, {"b": 0.5})
    (branch,) = contin.trace(model, "b", (0, 1)).branches
    assert counts(branch) == [0] and not any(s.values.any() for s in branch.solutions)
