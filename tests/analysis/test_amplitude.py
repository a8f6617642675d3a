import numpy as np
import pytest
from pytest import approx

import contin


@pytest.fixture
def diagram(typed):
    model = typed({"u": "lap(u) + r*u + u^2/2 - u^3"}, {"r": 0.5}, "pi")
    return contin.trace(model, "r", (0.5, 1.5), depth=1, cycles=False, at=[1.0002, 1.002])


def test_coefficients_have_their_closed_form(diagram):
    # u = A cos x + A^2 (cos(2x)/12 - 1/4) gives 3/4 + 1/4 - 1/24.
    equation = contin.amplitude(diagram, "BP1")
    assert (equation.value, equation.transversality) == (approx(1), approx(1))
    assert equation.landau == approx(23 / 24, rel=1e-7)
    assert equation.curvature == approx(diagram.points["BP1"].curvature)
    assert equation.amplitude([0.9, 1.1]) == approx([np.nan, np.sqrt(2.4 / 23)], nan_ok=True)


def test_the_profile_is_right_to_second_order(diagram):
    equation = contin.amplitude(diagram, "BP1")
    patterns = [solution for branch, solution in diagram.solutions if branch]
    assert len(patterns) == 4
    for solution in patterns:
        r, computed = solution.parameters["r"], solution.sample().values
        error = min(abs(equation.profile(r, sign).values - computed).max() for sign in (1, -1))
        assert error < equation.amplitude(r) ** 3


def test_bad_requests(diagram):
    with pytest.raises(contin.ModelError, match="no point 'BP9'"):
        contin.amplitude(diagram, "BP9")
    with pytest.raises(contin.ModelError, match="lies above r = 1"):
        contin.amplitude(diagram, "BP1").profile(0.9)
    with pytest.raises(contin.ModelError, match="not a simple pitchfork"):
        contin.amplitude(contin.trace("brusselator", depth=0), "HB1")
