"""Expressions mean what Python means by them, and any input gives a model or a ModelError."""

import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from contin.errors import ModelError
from contin.model import load

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
PYTHON = vars(math) | {"abs": abs, "min": min, "max": max}


def compound(inner):
    return st.one_of(
        st.tuples(inner, st.sampled_from([" + ", " - ", "*", "/", "*-", "**"]), inner).map("".join),
        st.builds("({})".format, inner),
        st.builds("-{}".format, inner),
        st.builds("{}**{}".format, inner, st.integers(-3, 3)),
        st.builds("{}({})".format, st.sampled_from(["exp", "sin", "tanh", "abs", "sqrt"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    )


leaves = st.sampled_from(["u", "u", "E", "pi", "2.0", "0.3", ".5", "1e-1", "1.0"])
expressions = st.recursive(leaves, compound, max_leaves=10)


@seeded
@given(expressions, st.booleans())
def test_an_expression_means_what_python_means(read, rates, text, caret):
    try:
        near = [float(eval(text, PYTHON | {"u": u, "E": 1.3})) for u in (0.7, 0.7 + 1e-13)]
    except (ArithmeticError, ValueError, TypeError):
        near = [math.nan] * 2
    assume(abs(near[0]) < 1e100 and abs(near[0] - near[1]) < 1e-10)  # defined and well conditioned
    text = text.replace("**", "^") if caret else text
    model = read(f'[parameters]\nE = 1.3\n[equations]\nu = "{text}"')
    assert rates(model, 0.7)[0] == pytest.approx(near[0], rel=1e-9, abs=1e-9)
    start = model.with_initial({"u": text.replace("u", "0.7")}).initial(np.empty((1, 0)))
    assert start.item() == pytest.approx(near[0], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2^-1*4", 2),
        ("49/49", 1),
        ("3/10", 0.3),
        ("heaviside(0) + sign(0)", 0.5),
        ("max(1, 3, 2)", 3),
        ("−2·3² × 10⁻¹ ÷ 2", -2 * 9 * 0.1 / 2),
        ("√(4) − π", 2 - math.pi),
    ],
)
def test_constants(text, value):
    assert load("lorenz", {"rho": text}).parameters["rho"] == value


def test_any_name_is_the_users(read, rates):
    names = ["I", "E", "e", "lambda", "x0", "χ", "pi", "exp", "div", "x", "t", "c0", "step", "_"]
    table = "".join(f"{name} = {2**index}\n" for index, name in enumerate(names))
    model = read(f'[parameters]\n{table}[equations]\nu0 = "{" + ".join(names)} + exp(u0)"')
    assert rates(model, 0) == 2 ** len(names)


TOML = """title = "T"
[parameters]
a = 1.5
L = "2*pi"
[definitions]
f = "u/(1 - exp(-u))"
[equations]
u = "lap(u) - div(a*u*grad(v)) + f^2"
v = "lap(v) + max(u, 0) - v"
[domain]
x = [0, "L"]
[boundary]
u = { left = { value = "a" }, right = { flux = "u" } }
[initial]
u = "cos(x)"
[bounds]
u = [0, inf]
[run]
vary = "a"
range = [0, 2]
"""
ODE = """par a=1, n=2
number k=3
!q=a*k
f(u,v)=if(u>v)then(u^2)else(heav(v))
s=sum(0,n)of(shift(x0,i'))
x[0..2]'=f(x[j],s)-q*\\
 x[j]
%[1..2]
dy[j]/dt=-y[j]+mod([j],2)
%
init x0=1
y1(0)=2
aux z=s
@ parmin=0,parmax=1
done
"""
PIECES = [*"()[]{}=,.'\"#\\\n -+*/^<&|%!@0χ²−“\t\x00", "1e308", "u", "x", "lap(", "..", "t", "'''"]
edits = st.lists(
    st.tuples(st.integers(0, 400), st.integers(0, 6), st.sampled_from(PIECES)), max_size=3
)


def check_model_or_error(read, content, suffix):
    with suppress(ModelError):
        model = read(content, suffix)
        assert model.compile(()).interior.pattern.shape[0] >= len(model.variables) > 0
        assert "<math" in model._repr_html_()


@pytest.mark.parametrize(("text", "suffix"), [(TOML, ".toml"), (ODE, ".ode")], ids=["toml", "ode"])
@settings(seeded, max_examples=200)
@given(edits)
def test_a_damaged_file_gives_a_model_or_a_model_error(read, text, suffix, edits):
    if not edits:
        assert read(text, suffix).vary == "a"
    for at, length, piece in edits:
        at %= len(text)
        text = text[:at] + piece + text[at + length :]
    check_model_or_error(read, text, suffix)


@seeded
@given(st.binary() | st.text().map(str.encode), st.sampled_from([".toml", ".ode"]))
def test_any_bytes_give_a_model_or_a_model_error(read, content, suffix):
    check_model_or_error(read, content, suffix)
