import numpy as np
import pytest
from matplotlib.figure import Figure

from contin.analysis.regions import Regions, regions
from contin.export.figures.regions import shade


def grid(found):
    return np.meshgrid(*found.axes, indexing="ij")


def test_turing_and_hopf_regions_of_the_brusselator(brusselator):
    found = regions(brusselator(), ("a", "b"), ((0.51, 3), (1.01, 9)), unbounded=True)
    a, b = grid(found)
    margin = b - (1 + a / np.sqrt(8)) ** 2
    sure = abs(margin) > 1e-3
    assert ((found.turing > 0) == (margin > 0))[sure].all()
    assert ((found.hopf > 0) == (b > 1 + a**2)).all()
    labels = [handle.get_label() for handle in shade(Figure().add_subplot(), found)]
    assert labels == ["stable", "Turing", "Hopf", "Turing and Hopf"]


def test_a_slowly_decaying_mode_does_not_pull_the_shading_over_the_threshold():
    axis = np.linspace(0, 1, 13)
    x, y = np.meshgrid(axis, axis, indexing="ij")
    hopf, never = np.maximum(x + 0.3 * y - 0.57, -1e-3), np.full(x.shape, -1.0)
    shade(ax := Figure().add_subplot(), Regions(("x", "y"), (axis, axis), never, hopf, never))
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert (x + 0.3 * y).min() == pytest.approx(0.57)


def test_a_short_domain_admits_few_modes(brusselator):
    found = regions(brusselator("L", L=3), ("L", "b"), ((0, 12), (3, 8)))
    length, b = (values[1:] for values in grid(found))
    squares = (np.arange(1, 20)[:, None, None] * np.pi / length) ** 2
    assert ((found.turing[1:] > 0) == (b > (17 / 8 + squares + 9 / 8 / squares).min(axis=0))).all()
    assert set(found.kinds[0]) == {"none"}


def test_an_ode_with_a_fold_a_hopf_point_and_a_real_crossing(typed):
    equations = {"u": "p - u^2", "v": "q*v - w", "w": "v + q*w", "z": "(u - 1.2)*z"}
    model = typed(equations, {"p": 1, "q": -1}, initial={"u": 1})
    found = regions(model, ("p", "q"), ((-0.53, 2), (-1.01, 1)))
    p, q = grid(found)
    expected = np.select([p < 0, p > 1.44, q > 0], ["none", "unstable", "hopf"], "stable")
    assert (found.kinds == expected).all()


def test_two_real_eigenvalues_are_no_hopf_region(typed):
    # The state u = 1 - 1/p crosses u = 0 at p = 1, exactly on the grid.
    model = typed({"u": "u*(p*(1 - u) - 1)", "v": "q*v"}, {"p": 2, "q": -1}, initial={"u": 0.6})
    found = regions(model, ("p", "q"), ((0.5, 2), (-1.01, 1)))
    p, q = grid(found)
    assert (found.kinds == np.where((p < 1) | (q > 0), "unstable", "stable"))[p != 1].all()


def test_a_state_on_a_mesh(typed):
    model = typed({"u": "d*lap(u) + r*u - u^3"}, {"r": 1, "d": 1}, 1, boundary={"u": {"value": 0}})
    found = regions(model, ("r", "d"), ((1, 20), (0.5, 2)))
    r, d = grid(found)
    assert (found.kinds == np.where(r > d * np.pi**2, "unstable", "stable")).all()


def test_the_grid_is_finer_about_a_fold(typed):
    model = typed({"u": "p - u^2", "v": "q*v"}, {"p": 1, "q": -1}, initial={"u": 1})
    fold = [(0, q) for q in np.linspace(-2, -1, 30)]
    found = regions(model, ("p", "q"), ((-0.53, 5), (-2, -1)), jumps=fold)
    p, _ = grid(found)
    assert ((found.kinds == "none") == (p < 0)).all()
    assert p[p > 0].min() - p[p < 0].max() < 0.02
