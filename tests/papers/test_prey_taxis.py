"""Zhang and Xia. The values here and in the other files come from the modes' characteristic
equations and from cosine collocation, computed apart from contin."""

import numpy as np
import pytest
from pytest import approx

import contin

RIPPLE = {"u": "0.4 + 0.01*cos(2.4*pi*x)", "v": "0.5 + 0.01*cos(2.4*pi*x)"}


@pytest.fixture(scope="module")
def diagram():
    return contin.trace("prey-taxis", "chi", (15, 22), depth=1, cycles=False, at=[17, 20, 20.5])


@pytest.mark.parametrize(
    ("length", "mode", "chi"),
    [(6, 2, 18.144985), (7, 3, 18.579010), (8, 3, 18.041171), (11, 4, 18.016361),
     (13, 5, 18.089156), (16, 6, 18.041171)],
)  # fmt: skip
def test_the_length_selects_the_mode(first_point, length, mode, chi):
    value, point = first_point("prey-taxis", "chi", (15, 19), L=length)
    assert (value, point.modes, point.shape) == (approx(chi, abs=5e-7), ((mode,),), "pitchfork")


def test_figure_5_and_the_printed_sensitivity(first_point):
    value, point = first_point("prey-taxis-fig5")
    assert (value, point.modes) == (approx(0.0716686, abs=5e-8), ((6,),))
    assert first_point("prey-taxis-printed")[0] == approx(45.362463, abs=5e-7)


def test_only_the_first_branch_is_stable_near_its_birth(diagram):
    born = [branch for branch in diagram.branches if branch.depth == 1]
    assert len(born) == 2
    for branch in born:
        point = diagram.points[branch.parent]
        birth = next(index for index, name in branch.points if name == point.id)
        counts = {s.unstable for s in branch.segments if birth in (s.first, s.last)}
        assert point.criticality == "super"
        assert counts == ({0} if point.modes == ((2,),) else {1})


def test_simulations_return_to_stable_states_and_leave_unstable_ones(diagram):
    assert {bool(solution.unstable) for _, solution in diagram.solutions} == {False, True}
    for _, solution in diagram.solutions:
        if solution.parameters["chi"] != 20:
            run = contin.simulate(diagram.model, 200, initial=solution, perturb=1e-3)
            moved = abs(run.sample(times=[200]).values - solution.sample().values).max()
            assert moved > 1e-2 if solution.unstable else moved < 1e-5


def test_a_ripple_grows_into_the_stable_pattern():
    run = contin.simulate(contin.load("prey-taxis", {"chi": 20}), 300, initial=RIPPLE)
    assert run.mean == approx({"u": 0.40943556062, "v": 0.48009421809}, rel=1e-6)


def test_stronger_taxis_gives_taller_spikes():
    models = (contin.load("prey-taxis", {"chi": chi, "L": 7}) for chi in (21, 28, 36))
    peaks = [contin.simulate(model, 150, initial=RIPPLE).max["v"] for model in models]
    assert (np.diff([0.55, *peaks]) > 0).all()


def test_the_pattern_of_figure_5_oscillates():
    model = contin.load("prey-taxis-fig5", {"chi": 0.089})
    run = contin.simulate(model, 120, initial={"u": "2/7 + 0.01*cos(2.4*pi*x)"})
    _, (x,), values = run.sample(times=np.linspace(90, 120, 200))
    prey = values[..., 0]
    assert np.abs(np.cos(np.outer(np.arange(1, 13), np.pi * x / 6)) @ prey.mean(0)).argmax() == 5
    assert (np.diff(np.sign(np.diff(prey[:, 0]))) != 0).sum() >= 4  # two whole swings
    assert np.ptp(prey[:, 0]) > 0.1
