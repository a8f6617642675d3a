"""Farivar: intraguild predation and the zip bifurcation."""

import pytest
from pytest import approx

import contin

DELTA = 1.075250612  # the Hopf point at gamma = 1.6


def turing(limits, **parameters):
    onsets = contin.dispersion(contin.load("intraguild", parameters), "d", limits).onsets
    return next(onset for onset in onsets if onset.type == "turing")


def test_turing_thresholds():
    assert turing((5, 12))[:2] == approx((8.153177, 1.080901), abs=5e-7)
    second = turing((5, 12), gamma=1.5, du=0.04, dw=0.02)
    assert second[:2] == approx((10.287179, 1.042223), abs=5e-7)
    at_hopf = turing((5, 60), gamma=1.6, du=0.04, dw=0.02, delta=DELTA)
    assert at_hopf.value == approx(24.795901, abs=5e-7)


@pytest.mark.parametrize(("gamma", "delta"), [(1.5, 1.025829), (1.6, 1.075251)])
def test_hopf_thresholds(first_point, gamma, delta):
    value, point = first_point("intraguild-ode", gamma=gamma)
    assert (value, point.type) == (approx(delta, abs=5e-7), "hopf")


def test_the_turing_hopf_point(first_point):
    onset = turing((5, 60), gamma=1.6, du=0.1, dw=0.02, delta=DELTA)
    assert (onset.value, onset.wavenumber**2) == approx((43.322246, 0.414406), abs=5e-7)
    rounded = turing((5, 60), gamma=1.6, du=0.1, dw=0.02, delta=1.0753)
    assert rounded.value == approx(43.33246, abs=5e-6)
    assert first_point("intraguild-ode", gamma=1.6)[1].frequency == approx(0.844739, abs=5e-7)


@pytest.mark.parametrize(("capacity", "counts"), [(2.9, {0}), (4, {0, 2}), (5.1, {2})])
def test_the_three_regimes_of_the_zip(capacity, counts):
    # a2 + 2 lambda = 3 and a1 + 2 lambda = 5
    family = contin.trace(contin.load("zip", {"K": capacity}), depth=0).branches[0]
    assert family.kind == "family"
    assert {segment.unstable for segment in family.segments} == counts


def test_the_zip_point_crosses_the_segment():
    branches = contin.trace("zip", cycles=False).summary()["branches"]
    assert [branch["span"] for branch in branches if branch["kind"] == "zip"] == [approx([3, 5])]


def test_the_modified_zip_model(first_point):
    threshold = contin.dispersion("zip-modified").threshold
    assert threshold.value == approx(0.879040, abs=5e-7)
    assert threshold.wavenumber**2 == approx(24.96908, abs=5e-6)
    value, point = first_point("zip-modified-ode")
    assert (value, point.type) == (approx(7.351537, abs=5e-7), "hopf")
