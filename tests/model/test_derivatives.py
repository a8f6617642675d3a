"""Machine code against NumPy, finite differences and Cauchy's integral formula."""

import math
from pathlib import Path

import numpy as np
import pytest

from contin.model import load

MODELS = Path(__file__).parents[1] / "models"
NONE = np.empty(0)


def derivatives(model, u):
    """f, f', f'' and f''' of a model with one variable."""
    terms, p = model.compile(()).interior, np.array(list(model.parameters.values()))
    z, one = np.array([[u]], dtype=float), np.ones((1, 1))
    value, slope = terms.jacobians(z, p)
    np.testing.assert_allclose(terms.values(z, p), value, rtol=1e-7)
    second, third = terms.second(z, p, one, one), terms.third(z, p, one, one, one)
    return np.array([value.item(), slope.item(), second.item(), third.item()])


def cauchy(function, u, radius):
    """The same from values on a circle around u, which never touches a 0/0 at its centre."""
    samples = function(u + radius * np.exp(2j * np.pi * np.arange(64) / 64))
    taylor = np.fft.fft(samples)[:4].real / 64
    return taylor * [math.factorial(k) / radius**k for k in range(4)]


def in_numpy(text):
    return lambda u: eval(text.replace("^", "**"), vars(np) | {"u": u, "k": 2.5})


@pytest.fixture
def scalar(read):
    return lambda text: read(f'[parameters]\nk = 2.5\n[equations]\nu = "{text}"')


def check_against_differences(model, free):
    terms = model.compile(free).interior
    random = np.random.default_rng(1)
    z = random.uniform(0.2, 0.8, (3, terms.inputs + model.dimension))
    p = np.array(list(model.parameters.values()))
    a, b, c = random.normal(size=(3, 3, terms.inputs + len(free)))
    a[:, terms.inputs :] = a[0, terms.inputs :]  # all points share their parameters
    dz, dp = np.zeros_like(z), np.zeros_like(p)
    dz[:, : terms.inputs] = a[:, : terms.inputs]
    dp[[list(model.parameters).index(name) for name in free]] = a[0, terms.inputs :]

    def check(exact, function, h=1e-6):
        difference = (function(z + h * dz, p + h * dp) - function(z - h * dz, p - h * dp)) / (2 * h)
        np.testing.assert_allclose(exact, difference, atol=1e-7 * (1 + abs(exact).max()))

    def first(z, p, direction):
        return np.einsum("nij,nj->ni", terms.jacobians(z, p)[1], direction)

    check(first(z, p, a), terms.values)
    check(terms.second(z, p, a, b), lambda z, p: first(z, p, b))
    check(terms.third(z, p, a, b, c), lambda z, p: terms.second(z, p, b, c))
    assert not terms.jacobians(z, p)[1][:, :, : terms.inputs][:, ~terms.pattern].any()


@pytest.mark.parametrize(
    ("name", "free"),
    [
        ("hodgkin-huxley", ("I", "gK")),
        ("morris-lecar", ("V4",)),
        ("prey-taxis", ("chi", "L")),
        ("prey-taxis-2d", ("L",)),
        ("fear-beddington", ("alpha",)),
        ("predator-evasion-holling3-feeding", ("n", "beta")),
        (MODELS / "awkward-names.toml", ("x0", "E")),
    ],
)
def test_models_against_finite_differences(name, free):
    check_against_differences(load(name), free)


def test_kinks_and_xppaut_functions_against_finite_differences(read):
    text = """par a=0.3
    x'=abs(x-y)^3*max(x,a*y)+min(x^2,y)*sign(x-a)+heav(y-.5)*x^y+mod(7*x*y,a)^3
    y'=atan2(x,a-y)+erf(x*y)*erfc(a*x)+if(x>y)then(x^4)else(y^a)+flr(9*x)*y
    """
    check_against_differences(read(text, ".ode"), ("a",))


def test_long_sums_and_products_against_finite_differences(read):
    product = "*".join(f"(1 + u/{i} - v/{i + 1})" for i in range(1, 30))
    total = " + ".join(f"sin({i}*u*v)/{i}^3" for i in range(1, 12))
    model = read(f'[definitions]\ns = "{total}"\n[equations]\nu = "{product}"\nv = "tanh(s)*s"')
    check_against_differences(model, ())


@pytest.mark.parametrize(
    "text",
    [
        "exp(u)*log(u) + log10(u)/sqrt(u)",
        "sin(u)*cos(2*u) - tan(u)",
        "asin(u) + u*acos(u) + atan(u)^2",
        "sinh(u)/cosh(2*u) + tanh(u)^3 + 1/sinh(u)",
        "u^k + k^u + u^u + u^-1.5 + (1 + u)^70/1e12",
        "exp(u)/(k + u*exp(u))^2 + 1/exp(u)",
    ],
)
def test_smooth_functions(scalar, text):
    np.testing.assert_allclose(
        derivatives(scalar(text), 0.5), cauchy(in_numpy(text), 0.5, 0.1), 1e-9
    )


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("0.1*(25 - u)/(exp((25 - u)/10) - 1)", 25),
        ("(0.1*u + 4)/(1 - exp(-(u + 40)/10))", -40),
        ("(u - k)/(3*exp((k - u)/k) - 3)", 2.5),
        ("u*(1 - 2*exp(-k*u))/(1 - exp(-k*u))", 0),
        ("k*(25 - u)/(exp(k*(u - 25)) - 1)", 25),
        ("(1 - exp(-u))/u", 0),
        ("(sin(k*u)/u)^2", 0),
        ("sin(2*u)/sin(u)", 0),
        ("u/sinh(u)", 0),
        ("tanh(k*u)/u + u/tan(u)", 0),
        ("log(1 + u)/u", 0),
        ("(u - 1)/log(u)", 1),
        ("(1 - cos(u))/u^2 + (cosh(u) - 1)/u", 0),
        ("atan(u)/u + asin(u)/(2*u)", 0),
    ],
)
def test_removable_singularities_are_accurate_at_and_near_the_point(scalar, text, point):
    model = scalar(text)
    for offset in (0, 1e-14, -1e-9, 1e-5, -1e-3, 0.079, 0.081, -0.199, 0.201):
        expected = cauchy(in_numpy(text), point + offset, 0.3)
        np.testing.assert_allclose(derivatives(model, point + offset), expected, 1e-9, 1e-10)


def test_a_removable_singularity_is_seen_through_definitions(read):
    model = read('[definitions]\na = "(u - 3)/2"\nb = "exp(a) - 1"\n[equations]\nu = "a/b"')
    # Bernoulli's numbers, with a factor 1/2 for each derivative.
    np.testing.assert_allclose(derivatives(model, 3), [1, -1 / 4, 1 / 24, 0], atol=1e-15)


def test_any_other_removable_singularity_has_its_limit(scalar, read, rates):
    np.testing.assert_allclose(derivatives(scalar("(u^4 - 1)/(u - 1)"), 1), [4, 6, 8, 6], 1e-4)
    assert rates(scalar("(sqrt(1 + u) - 1)/u"), 0) == pytest.approx(0.5, rel=1e-9)
    box_cox = read('[parameters]\nq = 0\n[equations]\nu = "(u^q - 1)/q"')
    assert rates(box_cox, 3) == pytest.approx(math.log(3), rel=1e-9)
    ratio = read('[equations]\nu = "u*v/(u + v)"\nv = "1"')
    np.testing.assert_allclose(rates(ratio, 0, 0), [0, 1], atol=1e-15)


@pytest.mark.parametrize(
    "text", ["abs(u)/u", "sin(u)/(u*abs(u))", "(u + u^2)/(u^3 + u^4)", "log(u - 1)"]
)
def test_a_jump_or_a_pole_has_no_limit(scalar, rates, text):
    assert not np.isfinite(rates(scalar(text), 0)).any()


@pytest.mark.parametrize(
    ("text", "below", "above"),
    [
        ("1/(1 + exp(u))", [1, 0], [0, 0]),
        ("exp(u)/(k + exp(u))", [0, 0], [1, 0]),
        ("1/(exp(u) + exp(-u))", [0, 0], [0, 0]),
        ("tanh(u) + 1/cosh(u)^2 + u/sinh(u)", [-1, 0], [1, 0]),
        ("u/(1 - exp(-u))", [0, 0], [2000, 1]),
        ("log(1 + exp(u))", [0, 0], [2000, 1]),
    ],
)
def test_saturating_functions_do_not_overflow(scalar, text, below, above):
    model = scalar(text)
    np.testing.assert_allclose(derivatives(model, -2000), [*below, 0, 0], atol=1e-12)
    np.testing.assert_allclose(derivatives(model, 2000), [*above, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("n", "expected"), [(1, [0, 1, -2, 6]), (2, [0, 0, 2, 0]), (3, [0, 0, 0, 6]), (3.5, [0] * 4)]
)
def test_a_hill_function_is_smooth_at_zero(read, n, expected):
    model = read(f'[parameters]\nn = {n}\n[equations]\nu = "u^n/(1 + u^n)"')
    np.testing.assert_array_equal(derivatives(model, 0), expected)
    jacobian = model.compile(("n",)).interior.jacobians(np.zeros((1, 1)), np.array([n]))[1]
    np.testing.assert_array_equal(jacobian, [[[expected[1], 0]]])


def test_a_root_times_its_argument_has_a_slope_at_zero(scalar):
    np.testing.assert_array_equal(derivatives(scalar("u*sqrt(u)"), 0)[:2], [0, 0])


@pytest.mark.filterwarnings("error")
def test_overflow_and_nan_are_returned(read):
    text = '[equations]\nu = "exp(u)"\nv = "max(sqrt(v), 0) + min(0, v)"\nw = "heaviside(w)"'
    values = read(text).compile(()).interior.values(np.array([[1e3, -1, np.nan]]), NONE)
    np.testing.assert_array_equal(values, [[np.inf, np.nan, np.nan]])


def test_arrays_of_any_layout_are_read_and_wrong_shapes_are_refused():
    terms, p = load("brusselator").compile(()).interior, np.array([2, 1])
    z = np.arange(6).reshape(2, 3).T
    u, v = z.T
    np.testing.assert_allclose(terms.values(z, p).T, [1 - 3 * u + u**2 * v, 2 * u - u**2 * v])
    assert terms.values(z[:0], p).shape == (0, 2)
    with pytest.raises(ValueError, match="shapes"):
        terms.values(z.T, p)
    with pytest.raises(ValueError, match="shapes"):
        terms.jacobians(z, p[:1])
    with pytest.raises(ValueError, match="real"):
        terms.second(z, p, z, 1j * z)


def test_a_ring_of_several_hundred_variables(read):
    model = read("x[0..299]'=shift(x0,mod([j+1],300))-x[j]^3", ".ode")
    x = np.linspace(-1, 1, 300)
    values, jacobian = model.compile(()).interior.jacobians(x[None], NONE)
    np.testing.assert_allclose(values[0], np.roll(x, -1) - x**3, atol=1e-15)
    np.testing.assert_allclose(jacobian[0], np.roll(np.eye(300), 1, axis=1) - np.diag(3 * x**2))
