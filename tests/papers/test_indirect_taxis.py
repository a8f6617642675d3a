"""Mishra and Wrzosek: predator evasion, and Schoener's model."""

import pytest
from pytest import approx

import contin


def test_the_states():
    state = contin.dispersion("predator-evasion").state
    assert state == approx({"N": 0.333333, "P": 0.292398, "W": 5.847953}, abs=5e-7)
    assert contin.dispersion("schoener-prey-taxis").state == approx({"P": 0.2, "N": 0.4, "W": 0.6})


@pytest.mark.parametrize(("length", "chi"), [(1, 24.861392), (10, 1.290120)])
def test_model_b_has_only_hopf_points(length, chi):
    diagram = contin.trace(contin.load("predator-evasion", {"L": length}), depth=0)
    assert {point.type for point in diagram.points.values()} == {"hopf"}
    assert min(p.parameters["chi"] for p in diagram.points.values()) == approx(chi, abs=5e-7)


@pytest.mark.parametrize(("chi", "xi"), [(0.2, 5.371943), (5, 0.124595)])
def test_pursuit_in_model_a(first_point, chi, xi):
    value, point = first_point("predator-evasion-a", "xi", (0, 6), chi=chi, xi=0)
    assert (value, point.type) == (approx(xi, abs=5e-7), "hopf")


def test_schoener_oscillates_under_prey_taxis():
    diagram = contin.trace("schoener-prey-taxis", "chi", (1.3, 1.52), depth=1, at=1.5)
    hopf = diagram.points["HB1"]
    assert (hopf.parameters["chi"], hopf.criticality) == (approx(1.430780, abs=5e-7), "super")
    (cycle,) = (solution for _, solution in diagram.solutions if solution.kind == "cycle")
    assert (cycle.period, cycle.unstable) == (approx(8.70795, abs=2e-5), 0)
    run = contin.simulate(diagram.model, 10 * cycle.period, initial=cycle, perturb=1e-4)
    assert abs(run.values[-1] - run.values[0]).max() < 1e-3


def test_schoener_has_a_steady_branch_point_under_predator_taxis(first_point):
    value, point = first_point("schoener-predator-taxis")
    assert (value, point.type) == (approx(0.446757, abs=5e-7), "branch")
