"""The conservation form, the sides and the initial state, against forms derived by hand."""

import numpy as np
import pytest

from contin.errors import ModelError
from contin.model import load

INTERVAL = '[parameters]\nL = 5\n[domain]\nx = [1, "L"]\n'
RECTANGLE = INTERVAL + "y = [0, 2]\n"


def test_prey_taxis(rates):
    u, v, du, dv = 0.3, 0.7, 1.1, -0.4
    expected = [
        u * (2.5 * (1 - u / 0.6) - v / (u + 0.2)),
        v * (4.5 * u / (u + 0.2) - 3),
        0.5 * du / 36,
        (dv - 15 * v * (0.1 - v) * du) / 36,
    ]
    np.testing.assert_allclose(rates(load("prey-taxis"), u, v, du, dv, 0.5), expected)


def test_a_coefficient_moves_inside_the_divergence(read, rates):
    model = read(INTERVAL + '[equations]\nu = "x*u*lap(u^2) - 3*grad(u)"')
    u, ux, x = 0.7, 0.3, 2.0
    source = -(u + x * ux) * 2 * u * ux - 3 * ux
    np.testing.assert_allclose(rates(model, u, 4 * ux, 0.25), [source, x * u * 2 * u * ux / 4])


def test_a_rectangle_with_vectors_in_definitions(read, rates):
    model = read(
        RECTANGLE + '[definitions]\nJ = "-grad(u)/y + u*grad(x*y)"\nspread = "-div(J)"\n'
        '[equations]\nu = "2*spread + dot(J, grad(u))"'
    )
    u, slope, x, y = 0.7, np.array([0.3, -0.2]), 2.0, 1.5
    flux = -slope / y + u * np.array([y, x])
    expected = [flux @ slope, *(-2 * flux / [4, 2])]
    np.testing.assert_allclose(rates(model, u, *(slope * [4, 2]), 0.25, 0.75), expected)


def test_sides(read):
    model = read(
        RECTANGLE + '[equations]\nu = "lap(u)"\nv = "lap(v)"\n[boundary]\n'
        'u = { left = { value = "L*y" }, bottom = { flux = 0 } }\n'
        'v = { flux = "u*v", right = { flux = 0 }, bottom = { flux = 0 } }'
    )
    left, top = model.compile(("L",)).sides
    assert (left.axis, left.end, list(left.fixed)) == (0, 0, [True, False])
    assert (top.axis, top.end, list(top.fixed)) == (1, 1, [False, False])
    z, p = np.array([[2.0, 3.0, 0.0, 0.5]]), np.array([5.0])
    values, jacobian = left.terms.jacobians(z, p)
    np.testing.assert_allclose(values, [[5 - 2, -6 / 4]])
    np.testing.assert_allclose(jacobian, [[[-1, 0, 1], [-3 / 4, -2 / 4, 6 / 16]]])
    np.testing.assert_allclose(top.terms.values(z, p), [[0, -6 / 2]])


@pytest.mark.parametrize(
    ("domain", "equation", "expected"),
    [
        (INTERVAL, "u*lap(exp(u)) + grad(u)^2", True),
        (INTERVAL, "div(grad(u)/sqrt(1 + grad(u)^2))", True),
        (RECTANGLE, "lap(u) + dot(grad(u), grad(u))", True),
        (INTERVAL, "lap(u) + grad(u)", False),
        (INTERVAL, "div(grad(u) - u)", False),
        (INTERVAL, "lap(u) + sin(x)", False),
        (INTERVAL, 'lap(u)"\n[boundary]\nu.left.value = "0', False),
        (RECTANGLE, "lap(u) + div(u*grad(y))", False),
        (RECTANGLE, "lap(u) + div(dot(grad(u), grad(x))*grad(y))", False),
        ("", "-u", False),
    ],
)
def test_homogeneous(read, domain, equation, expected):
    assert read(f'{domain}[equations]\nu = "{equation}"').homogeneous is expected


@pytest.mark.parametrize(
    ("domain", "equation", "message"),
    [
        (INTERVAL, "lap(lap(u))", "lap of a derivative"),
        (INTERVAL, "grad(div(u))", "grad of a derivative"),
        (INTERVAL, "div(u*lap(u))", "div of a derivative"),
        (INTERVAL, "lap(u)^2", "linearly"),
        (INTERVAL, "sin(lap(u))", "linearly"),
        (INTERVAL, "grad(u)*lap(u)", "linearly"),
        (RECTANGLE, "grad(u)", "is a vector"),
        (RECTANGLE, "div(u)", "takes vectors"),
        (RECTANGLE, "div(grad(u) + u)", "cannot be added"),
        (RECTANGLE, "grad(u)*grad(u)", "multiplies two vectors"),
        (RECTANGLE, "1/grad(u)", "divided by a vector"),
        ("", "lap(u)", r"\[domain\]"),
    ],
)
def test_equations_that_have_no_conservation_form(read, domain, equation, message):
    with pytest.raises(ModelError, match=rf"\[equations\] u: .*{message}"):
        read(f'{domain}[equations]\nu = "{equation}"')


def test_extent_and_initial_state_follow_the_parameters(read):
    model = read(INTERVAL + '[equations]\nu = "0"\nv = "0"\n[initial]\nu = "sin(x - 1)/(x - 1)"')
    assert model.extent() == ((1, 5),)
    assert model.extent({"L": 2}) == ((1, 2),)
    with pytest.raises(ModelError, match="x runs from 1 to 1"):
        model.extent({"L": 1})
    xi = np.array([[0.0], [1.0]])
    np.testing.assert_allclose(model.initial(xi), [[1, 0], [np.sin(4) / 4, 0]])
    changed = model.with_parameters({"L": 3}).with_initial({"v": "L*x"})
    np.testing.assert_allclose(changed.initial(xi), [[1, 3], [np.sin(2) / 2, 9]])
    with pytest.raises(ModelError, match="initial v: the initial value is infinite"):
        model.with_initial({"v": "log(x - 1)"}).initial(xi)
    with pytest.raises(ModelError, match="did you mean 'v'"):
        model.with_initial({"V": "1"})
