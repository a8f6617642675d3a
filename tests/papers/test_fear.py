"""Wang and Zou: the cost of fear."""

import numpy as np
import pytest
from pytest import approx

import contin


@pytest.mark.parametrize(
    ("name", "unbounded", "bounded", "mode"),
    [("fear-ratio", 9.874301, 9.854152, 2), ("fear-ratio-cost", 0.527766, 0.558102, 1)],
)
def test_thresholds(name, unbounded, bounded, mode):
    found = contin.dispersion(name)
    assert found.threshold.value == approx(unbounded, abs=5e-7)
    assert found.domain_threshold.value == approx(bounded, abs=5e-7)
    assert found.domain_threshold.mode == (mode,)


def test_the_unstable_modes():
    band = contin.dispersion(contin.load("fear-ratio", {"alpha": 5.1571})).band
    assert np.array(band) * 5.0212 / np.pi == approx([0.6180, 8.0424], abs=5e-5)


@pytest.mark.parametrize(("name", "parameters"), [("fear-linear", {}), ("fear-holling", {"m2": 0})])
def test_no_pattern(name, parameters):
    found = contin.dispersion(contin.load(name, parameters))
    assert not [onset for onset in found.onsets if onset.wavenumber]
    assert found.fastest.growth < 0 or found.fastest.wavenumber == 0


@pytest.mark.parametrize(
    ("name", "side"),
    [("fear-holling", -1), ("fear-beddington", -1), ("fear-ratio", -1), ("fear-ratio-cost", 1)],
)
def test_on_which_side_patterns_lie(name, side):
    found = contin.dispersion(name)
    assert found.threshold.type == "turing"
    for step in (-1, 1):
        model = contin.load(name, {"alpha": found.threshold.value * (1 + 0.01 * step)})
        assert (contin.dispersion(model).band is not None) == (step == side)


def test_a_large_cost_makes_crowded_predators_oscillate_uniformly():
    found = contin.dispersion("fear-ratio-crowding", "k0", (5, 12))
    (hopf,) = (onset for onset in found.onsets if onset.type == "hopf")
    swings = []
    for k0 in (0.9 * hopf.value, 10):
        run = contin.simulate(contin.load("fear-ratio-crowding", {"k0": k0}), 3000)
        swings.append(np.ptp(run["u"][run.t > 2700]))
    assert swings[0] < 1e-6 and swings[1] > 1e-2
