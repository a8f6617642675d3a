import json
import signal

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx
from scipy import sparse

import contin
from contin.cli import main

HOPF = {"u": "(m - u^2 - v^2)*u - 2*v", "v": "(m - u^2 - v^2)*v + 2*u"}


def test_a_stiff_ode(typed):
    equations = {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = contin.simulate(typed(equations, initial={"a": 1}), 40)
    # Robertson's problem, whose solution at t = 40 is a standard one.
    assert list(run.mean.values()) == approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7)


def test_heat_with_fixed_ends(typed):
    model = typed({"u": "lap(u)"}, length="pi", boundary={"u": {"value": 1}})
    run = contin.simulate(model, 1)  # the start, 0, disagrees with the ends
    odd = np.arange(1, 12, 2)[:, None]
    exact = 1 - (4 / np.pi / odd * np.exp(-(odd**2)) * np.sin(odd * run.x)).sum(axis=0)
    assert run["u"][-1] == approx(exact, abs=1e-6)


def test_heat_from_a_jump(typed):
    run = contin.simulate(typed({"u": "lap(u)"}, length="pi"), 1, initial={"u": "heaviside(1 - x)"})
    m = np.arange(1, 9)[:, None]
    exact = (1 + (2 * np.sin(m) / m * np.exp(-(m**2)) * np.cos(m * run.x)).sum(axis=0)) / np.pi
    assert run["u"][-1] == approx(exact, abs=1e-5)


def test_heat_on_a_rectangle(typed):
    model = typed({"u": "lap(u)"}, length=("pi", "2*pi"))
    run = contin.simulate(model, 0.5, initial={"u": "cos(x)*cos(y)"})
    assert run["u"][-1] == approx(np.outer(np.cos(run.x), np.cos(run.y)) / np.e, abs=1e-4)


def test_the_mesh_follows_a_front(typed):
    model = typed({"u": "lap(u) + u*(1 - u)*(u - 0.2)"}, length=200)
    run = contin.simulate(model, 150, initial={"u": "1/(1 + exp((x - 40)/sqrt(2)))"})
    exact = 1 / (1 + np.exp((run.x - 40) / np.sqrt(2) - 0.3 * 150))
    assert run["u"][-1] == approx(exact, abs=1e-4)


def test_mass_is_conserved_through_perturbation_and_refinement():
    run = contin.simulate(contin.load("keller-segel", {"r": 0, "chi": 8}), 20, perturb=0.01)
    assert run.max["u"] > 10
    assert run.mean["u"] == approx(1, abs=1e-10)


def test_a_uniform_start_stays_so_and_says_it():
    run = contin.simulate(contin.load("keller-segel", {"chi": 6}), 30, initial={"u": 0.5})
    assert run.min == run.max == {"u": approx(1), "v": approx(1)}
    assert "uniform" in run.notes[0]


@pytest.mark.parametrize("mass", [[[2.0, 0], [0, 0]], [[2.0, 0], [2.0, 0]]])
def test_an_algebraic_equation(mass):
    def rhs(u, p):
        return np.array([-u[1], u[1] - u[0] ** 2 - mass[1][0] / 2 * u[1]])

    run = contin.simulate(contin.FunctionModel(rhs, [1.0, 0.3], {}, mass=np.array(mass)), 6)
    assert run.values[0] == approx([1, 1])
    assert run.values[-1] == approx([1 / 4, 1 / 16], rel=1e-6)


def test_finite_elements_with_a_consistent_mass():
    x, h = np.linspace(0, np.pi, 22)[1:-1], np.pi / 21
    stiffness = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(20, 20)) / h
    mass = h * sparse.eye_array(20) + h * h / 6 * stiffness
    model = contin.FunctionModel(
        lambda u, p: stiffness @ u, 0 * x, {}, jacobian=lambda u, p: stiffness, mass=mass, points=x
    )
    run = contin.simulate(model, 1, initial={"u": np.sin(x)})
    rate = 6 * (1 - np.cos(h)) / (2 + np.cos(h)) / h**2
    assert run["u"][-1] == approx(np.exp(-rate) * np.sin(x), rel=1e-6)
    assert run.plot(Figure().add_subplot()).get_ylabel() == "$t$"


def test_blow_up_keeps_the_way_there(typed):
    run = contin.simulate(typed({"u": "u^2"}, initial={"u": 1}), 2)
    assert (run.ending, run.time) == ("blow-up", approx(1, abs=1e-6))
    early = run.t < 0.9
    assert run["u"][early] == approx(1 / (1 - run.t[early]), rel=1e-6)
    run = contin.simulate(typed({"u": "lap(u) + u^3"}, length=2), 2, initial={"u": "2 + cos(x)"})
    assert run.ending == "blow-up"
    assert 1 / 18 < run.time < 1 / 5  # between those of the greatest and least uniform states


def test_lost_resolution_and_ill_posedness_end_the_run():
    spiky = contin.load("keller-segel", {"r": 0, "chi": 60})
    assert contin.simulate(spiky, 20, perturb=0.01, nodes=17).ending == "unresolved"
    backward = contin.load("zip-modified", {"k32": 1.2})
    assert contin.simulate(backward, 1, perturb=0.01).ending == "ill-posed"


def test_an_interrupt_keeps_what_was_computed(typed):
    def progress(time):
        if time > 3:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as stop:
        contin.simulate(typed({"u": "-u"}, initial={"u": 1}), 10, progress=progress)
    run = stop.value.simulation
    assert (run.ending, run.mean["u"]) == ("interrupted", approx(np.exp(-run.time)))
    assert 3 < run.time < 4


def test_a_diagram_starts_from_the_settled_state_or_cycle(typed):
    model = typed({"u": "p + u - u^3"}, {"p": 0})
    start = contin.simulate(model, 30, initial={"u": -0.1})
    diagram = contin.trace(model, "p", (-0.1, 0.1), start=start, at=0)
    assert diagram.solutions[0][1].mean["u"] == approx(-1)
    model = typed(HOPF, {"m": 1}, initial={"u": 0.1})
    diagram = contin.trace(model, "m", (0.5, 2), start=contin.simulate(model, 20), at=1.44, depth=0)
    ((_, cycle),) = diagram.solutions
    assert (cycle.period, cycle.max["u"]) == (approx(np.pi), approx(1.2, rel=1e-4))


def test_a_forced_cycle_is_found_though_its_run_ends_where_a_variable_is_all_but_zero(typed):
    """The integrator starts from there with a tiny step. Seasons give the period 1."""
    equations = {
        "S": "0.02*(1 - S) - 1471.351*(1 + p*a)*S*I", "I": "1200*(1 + p*a)*S*I - 50.845*I",
        "a": "(1 - a^2 - b^2)*a - 2*pi*b", "b": "(1 - a^2 - b^2)*b + 2*pi*a",
    }  # fmt: skip
    model = typed(equations, {"p": 0.01}, initial={"S": 0.06, "I": 2e-4, "a": 1})
    diagram = contin.trace(model, "p", (0.01, 0.011), start=contin.simulate(model, 400), depth=0)
    assert diagram.branches[0].solutions[0].period == approx(1)


def test_an_unsettled_run_gives_advice(typed):
    model = typed(HOPF, {"m": 0.1}, initial={"u": 0.01})
    with pytest.raises(contin.NumericalError, match="simulate for longer"):
        contin.trace(model, "m", (0, 1), start=contin.simulate(model, 10))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--until", "-1"], "must be positive"),
        (["--until", "1", "--initial", "w=1"], "unknown variable 'w'"),
        (["--until", "1", "--plot", "movie.gif"], "needs a model with a domain"),
    ],
)
def test_bad_input(arguments, cause):
    result = CliRunner().invoke(main, ["simulate", "lorenz", *arguments])
    assert result.exit_code == 2
    assert cause in result.stderr


def test_command_writes_json_and_an_animation(tmp_path):
    path = tmp_path / "run.gif"
    arguments = ["--until", "1", "--set", "r=0", "--initial", "u=2+cos(pi*x)", "--plot", str(path)]
    result = CliRunner().invoke(main, ["simulate", "keller-segel", "--json", *arguments])
    summary = json.loads(result.stdout)
    assert (summary["time"], summary["mean"]["u"]) == (1, approx(2))
    with Image.open(path) as movie:
        assert movie.n_frames > 20
