"""Published models, typed as in their papers, against values that contin had no part in."""

import tomllib
from functools import cache
from pathlib import Path

import pytest

import contin

HERE = Path(__file__).parent
CASES = tomllib.loads((HERE / "values.toml").read_text())
AUTO = tomllib.loads((HERE / "auto.toml").read_text())


@cache
def traced(name):
    case = CASES.get(name, {"solutions": []})
    at = [cut["at"] for cut in case["solutions"]]
    return contin.trace(HERE / "models" / f"{name}.toml", at=at, **case.get("options", {}))


def place(found):
    (value,) = found.parameters.values()
    return value


@pytest.mark.parametrize("name", CASES)
def test_special_points_are_complete_and_within_their_errors(name):
    case = CASES[name]
    points = [p for p in traced(name).points.values() if p.type not in case.get("unchecked", [])]
    # Shilnikov's folds and doublings pile up on a homoclinic orbit, and any number may be found.
    for limit in (place(p) for p in traced(name).points.values() if p.type == "homoclinic"):
        points = [p for p in points if p.type == "homoclinic" or abs(place(p) - limit) > 1e-10]
    assert {p.type for p in points} == set(case["points"])
    for kind, values in case["points"].items():
        found = sorted((p for p in points if p.type == kind), key=place)
        assert [place(p) for p in found] == pytest.approx(values, rel=1e-6, abs=0), kind
        for point, value in zip(found, values, strict=True):
            # The true values have ten digits.
            assert abs(place(point) - value) <= 10 * point.error + 1e-9 * abs(value), point


@pytest.mark.parametrize("name", CASES)
def test_unstable_counts_periods_and_means(name):
    for cut in CASES[name]["solutions"]:
        found = [s for _, s in traced(name).solutions if place(s) == pytest.approx(cut["at"])]
        for kind in ("steady", "cycle"):
            assert sorted(s.unstable for s in found if s.kind == kind) == cut.get(kind, []), cut
        if "period" in cut:
            longest = max(s.period for s in found if s.kind == "cycle")
            assert longest == pytest.approx(cut["period"], rel=1e-6)
        if "mean" in cut:
            (state,) = found
            assert state.mean[state.model.variables[0]] == pytest.approx(cut["mean"], rel=1e-6)


@pytest.mark.parametrize("name", AUTO)
def test_every_point_that_auto_finds(name):
    for kind, values in AUTO[name].items():
        found = [place(p) for p in traced(name).points.values() if p.type == kind]
        for value in values:
            assert any(own == pytest.approx(value, rel=1e-6) for own in found), (kind, value)


@pytest.mark.parametrize("name", CASES | AUTO)
def test_nothing_is_left_unfinished_or_in_doubt(name):
    assert traced(name).warnings == []
