import json
from math import inf, pi, sqrt

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import contin
from contin.cli import main

TURING, WAVENUMBER = (1 + 3 / sqrt(8)) ** 2, sqrt(3 / sqrt(8))


def neutral_b(square):
    return 1 + square + 9 / 8 + 9 / (8 * square)


@pytest.mark.parametrize(
    ("metre", "rate", "unit"), [(1, 1, 1), (1e-6, 1e5, 1e7), (1e4, 1e-7, 1e-6)]
)
def test_turing_threshold_in_any_units(brusselator, metre, rate, unit):
    model = brusselator(10 * metre, p=metre**2, q=8 * metre**2, rate=rate, unit=unit)
    found = contin.dispersion(model, "b", (1, 6))
    assert found.threshold.type == "turing"
    assert found.threshold.value == approx(TURING, rel=1e-10)
    assert found.threshold.wavenumber == approx(WAVENUMBER / metre, rel=1e-8)
    value, mode = min((neutral_b((m * pi / 10) ** 2), m) for m in range(1, 20))
    assert found.domain_threshold.value == approx(value, rel=1e-10)
    assert found.domain_threshold.mode == (mode,)
    assert found.band is None


def test_modes_of_a_rectangle(brusselator):
    modes = [(m, n) for m in range(12) for n in range(12) if m or n]
    value, mode = min((neutral_b((m * pi / 7) ** 2 + (n * pi / 11) ** 2), (m, n)) for m, n in modes)
    found = contin.dispersion(brusselator((7, 11)), "b", (1, 6)).domain_threshold
    assert (found.value, found.mode) == (approx(value, rel=1e-10), mode)


def test_hopf_comes_first_and_the_turing_onset_is_still_listed(brusselator):
    found = contin.dispersion(brusselator(a=1.0, q=3.0, b=1.0), "b", (0.5, 2.6))
    hopf, turing = found.onsets
    assert (hopf.type, hopf.value, hopf.frequency) == ("hopf", approx(2), approx(1))
    assert (turing.value, turing.decisive) == (approx((1 + 1 / sqrt(3)) ** 2), False)
    assert found.threshold == hopf


def test_a_very_narrow_band_is_found(brusselator):
    b = TURING * (1 + 1e-9)
    edges = np.sqrt(np.sort(np.roots([8, 8 * (1 - b) + 9, 9])))
    assert contin.dispersion(brusselator(b=b)).band == approx(edges, rel=1e-8)


def test_two_bands_decades_apart(typed):
    equations = {}
    for u, v, size, gain in (("u", "v", 1, 1), ("w", "z", 1e-8, 2)):
        equations[u] = f"{gain}*({size}*lap({u}) + {u} - {v})"
        equations[v] = f"{gain}*({20 * size}*lap({v}) + 3*{u} - 2*{v})"
    found, edges = contin.dispersion(typed(equations, length=1)), np.sqrt(np.roots([20, -18, 1]))
    assert np.ravel(found.bands) == approx([*edges[::-1], *(1e4 * edges[::-1])], rel=1e-9)
    assert found.band == found.bands[1]


@pytest.mark.parametrize(
    ("own", "nearest"), [(0.2, 0.499), (0.9, 0.501), (-3, 0.499), (0.5004, 0.501)]
)
def test_a_short_window_from_either_side(typed, own, nearest):
    model = typed({"u": "lap(u) + (1e-6 - (p - 0.5)^2)*u"}, {"p": own}, 1)
    found = contin.dispersion(model, "p", (0, 1))
    assert (found.threshold.value, found.threshold.type) == (approx(nearest, rel=1e-9), "uniform")
    assert len(found.onsets) == 2


def test_conserved_mass_gives_a_neutral_long_wave():
    found = contin.dispersion(contin.load("keller-segel", {"r": 0, "chi": 0.5}), "chi", (0.2, 3))
    assert found.fastest[:2] == (0, 0)
    assert found.threshold[:3] == (approx(1, rel=1e-10), 0, "turing")
    assert found.domain_threshold.value == approx(1 + (pi / 5) ** 2, rel=1e-10)
    assert "conserved" in found.notes[0]


def test_differential_flow_makes_a_wave(typed):
    equations = {"u": "lap(u) + u - v", "v": "lap(v) - c*grad(v) + 3*u - 2*v"}
    found = contin.dispersion(typed(equations, {"c": 0}, 10), "c", (0, 20))

    def growth(c, k):
        return np.linalg.eigvals([[1 - k * k, -1], [3, -2 - k * k - 1j * c * k]]).real.max()

    c, k = found.threshold[:2]
    assert found.threshold.type == "wave"
    assert growth(c, k) == approx(0, abs=1e-11)
    assert max(growth(c, other) for other in np.linspace(0, 3, 600)) < 1e-11
    assert found.summary()["domain"] is None


def test_the_state_is_followed_to_its_fold(typed):
    model = typed({"u": "lap(u) + p - u^2"}, {"p": 1}, 1, initial={"u": 1})
    found = contin.dispersion(model, "p", (-1, 2))
    assert found.threshold[:3] == (approx(0, abs=1e-9), 0, "fold")
    assert "could not be followed" in found.warnings[0]


def test_the_state_keeps_to_its_branch_through_a_crossing(typed):
    model = typed({"u": "lap(u) + u*(p + p^2/4 - u)"}, {"p": 1}, 1, initial={"u": 1.2})
    assert contin.dispersion(model, "p", (-1, 1)).threshold.value == approx(0, abs=1e-9)


def test_ill_posed_problems_are_named():
    before = contin.dispersion("zip-modified", "k32", (0.5, 1.2))
    assert before.warnings[0].startswith("from k32 = 1 on")
    after = contin.dispersion(contin.load("zip-modified", {"k32": 1.1}))
    assert "ill-posed" in after.warnings[0]
    assert after.band[1] == inf
    assert json.loads(json.dumps(after.summary(), allow_nan=False))["fastest"]["growth"] is None


def test_an_activator_that_does_not_diffuse_is_well_posed(typed):
    model = typed({"u": "p*u - v", "v": "lap(v) + 3*u - 2*v"}, {"p": 1}, 1)
    found = contin.dispersion(model, "p", (-1, 1.2))
    assert found.band == (approx(1), inf)
    assert found.fastest.growth == approx(1, rel=1e-6)
    assert found.threshold[:2] == (approx(0, abs=1e-6), inf)
    assert not found.warnings


def test_models_without_a_relation_are_refused(typed):
    with pytest.raises(contin.ModelError, match="needs equations with a"):
        contin.dispersion("lorenz")
    with pytest.raises(contin.ModelError, match="depend on the position"):
        contin.dispersion(typed({"u": "lap(u) - u + e*x"}, {"e": 0}, 1), "e", (0, 1))


def test_command(tmp_path):
    path = tmp_path / "relation.svg"
    result = CliRunner().invoke(main, ["dispersion", "keller-segel", "--json", "--plot", str(path)])
    threshold = json.loads(result.stdout)["threshold"]
    assert (threshold["value"], threshold["wavenumber"]) == (approx(4), approx(1))
    assert path.stat().st_size
    assert "turing" in CliRunner().invoke(main, ["dispersion", "keller-segel"]).stdout


@pytest.mark.parametrize("seed", range(20))
def test_the_threshold_at_which_a_predator_dies_out(typed, seed):
    """There the state without predators crosses this one, and is easily slipped onto."""
    a, h, d = np.random.default_rng(seed).uniform([0.5, 0.5, 0.3], [2, 2, 1]).tolist()
    equations = {"u": "lap(u) + a*u*(1 - u) - u*v/(u + h)", "v": "lap(v) + e*u*v/(u + h) - d*v"}
    edge = d * (1 + h)
    u = h * d / (1.5 * edge - d)
    initial = {"u": u, "v": a * (1 - u) * (u + h)}
    model = typed(equations, {"a": a, "h": h, "d": d, "e": 1.5 * edge}, 1, initial=initial)
    found = contin.dispersion(model, "e", (0.8 * edge, (3 + seed) * edge))
    (onset,) = [each for each in found.onsets if each.type == "uniform"]
    assert onset.value == approx(edge, rel=1e-8) and onset.decisive and found.warnings == []


def test_a_conserved_total_stays_neutral_when_the_state_ends_in_a_fold(typed):
    exchange = "((0.05 + 0.8*u^2)*v - u)"
    equations = {"u": f"0.1*lap(u) + {exchange}", "v": f"10*lap(v) - {exchange}"}
    model = typed(equations, {"total": 0.5}, 5, initial={"u": "0.1*total", "v": "0.9*total"})
    u = np.linspace(0.1, 0.5, 400_001)
    v = u / (0.05 + 0.8 * u**2)
    turing, fold = contin.dispersion(model, "total", (0.5, 5)).onsets
    # Long waves grow once 0.1 u + 10 v falls along the curve of uniform states.
    assert (turing.type, turing.value) == ("turing", approx((u + v)[(0.1 * u + 10 * v).argmax()]))
    assert (fold.type, fold.value) == ("fold", approx((u + v).max()))


def test_a_pole_is_no_threshold(typed):
    model = typed({"u": "lap(u) + 1 - (1 - p)*u", "v": "lap(v) + u - v"}, {"p": 0}, 1)
    found = contin.dispersion(model, "p", (0, 2.1))
    assert found.onsets == [] and "could not be followed" in found.warnings[0]


def test_growth_that_jumps_over_zero_is_warned_of(typed):
    model = typed({"u": "lap(u) + sign(p - 1)*u - u^3"}, {"p": 0.2}, 1)
    found = contin.dispersion(model, "p", (0, 2.3))
    assert "the uniform mode's growth jumps over zero at p = 1" in found.warnings
