"""The built-in models, variants that extend them, and other packages' models."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

from contin.errors import ModelError
from contin.model import catalogue, load

BUILT_IN = [entry.name for entry in catalogue() if entry.origin == "built-in"]


def uniform_state(model):
    """The steady state of the kinetics nearest to [initial], with the Jacobian of all terms."""
    terms, p = model.compile(()).interior, np.array(list(model.parameters.values()))
    count, d = len(model.variables), model.dimension

    def at(u):
        values, jacobian = terms.jacobians(np.r_[u, np.zeros(count * d + d)][None], p)
        return values[0, :count], jacobian[0]

    state = fsolve(lambda u: at(u)[0], model.initial(np.zeros((1, d)))[0], full_output=True)[0]
    np.testing.assert_allclose(at(state)[0], 0, atol=1e-8)
    return state, at(state)[1]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_model_is_ready_to_trace(name):
    model = load(name)
    assert model.title and model.source and not model.warnings
    assert model.range[0] <= model.parameters[model.vary] <= model.range[1]
    if name != "bratu":  # whose steady state is not uniform
        start = model.initial(np.zeros((1, model.dimension)))[0]
        np.testing.assert_allclose(start, uniform_state(model)[0], rtol=0.1, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "mode", "threshold"),
    [
        ("prey-taxis", 2, 18.144985),
        ("prey-taxis-printed", 2, 45.362463),
        ("prey-taxis-fig5", 6, 0.0716686),
        ("predator-evasion", 1, 24.861392),
        ("predator-evasion-a", 1, 5.371943),
        ("schoener-prey-taxis", 1, 1.430780),
        ("schoener-predator-taxis", 1, 0.446757),
        ("intraguild-ode", 0, 1.025829),
        ("zip-modified", 2, 0.879040),
        ("zip-modified-ode", 0, 7.351537),
        ("fear-ratio", 2, 9.854152),
        ("fear-ratio-cost", 1, 0.558102),
        ("brusselator", 0, 2),
        ("keller-segel", 2, (1 + 0.16 * np.pi**2) ** 2 / (0.16 * np.pi**2)),
    ],
)
def test_a_mode_loses_stability_where_independent_computations_say(name, mode, threshold):
    model = load(name)
    n = len(model.variables)

    def growth(value):
        jacobian = uniform_state(model.with_parameters({model.vary: value}))[1]
        spreading = (mode * np.pi) ** 2 * jacobian[n:, n:] if mode else 0
        return np.linalg.eigvals(jacobian[:n, :n] - spreading).real.max()

    assert brentq(growth, 0.95 * threshold, 1.05 * threshold) == pytest.approx(threshold, rel=1e-6)


def test_a_variant_overrides_single_entries(tmp_path, rates):
    (tmp_path / "base.toml").write_text(
        'title = "Base"\n[parameters]\na = 1\nb = 2\nc = 3\n'
        '[definitions]\nf = "a*u"\ng = "f + c"\n[equations]\nu = "g"\n[run]\nvary = "b"'
    )
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "variant.toml").write_text(
        'extends = "../base.toml"\n[parameters]\nb = 5\n'
        '[definitions]\nc = "10*b"\nh = "u^2"\nf = "a*h"\n[equations]\nv = "-g"'
    )
    model = load(tmp_path / "more" / "variant.toml")
    assert (model.title, model.vary, model.parameters) == ("Base", "b", {"a": 1, "b": 5})
    np.testing.assert_array_equal(rates(model, 3, 0), [59, -59])


def test_mistakes_in_a_chain_name_their_own_file(tmp_path):
    (tmp_path / "a.toml").write_text('extends = "b.toml"')
    for text, cause in [
        ('extends = "a.toml"', "b.toml, line 1, extends: .*in a circle"),
        ('extends = "lorentz"', "b.toml, line 1, extends: .*did you mean 'lorenz'"),
        ('[equations]\nu = "w"', r"b.toml, line 2, \[equations\] u: unknown name"),
    ]:
        (tmp_path / "b.toml").write_text(text)
        with pytest.raises(ModelError, match=cause):
            load(tmp_path / "a.toml")


def test_listing_loads_no_heavy_library():
    code = (
        "import sys; from contin.model import catalogue; assert catalogue();"
        "print([m for m in ('numba', 'matplotlib', 'symengine', 'llvmlite') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


WHEEL = {
    "pond/__init__.py": (
        "from pathlib import Path\n"
        "from contin.model import FunctionModel\n"
        "FILE = Path(__file__).with_name('algae.toml')\n"
        "MODEL = FunctionModel(lambda u, p: p['k'] - u, [0], {'k': 1}, title='Fish')\n"
        "def make(): return MODEL\n"
    ),
    "pond/algae.toml": 'title = "Algae"\n[parameters]\nk = 1\n[equations]\nu = "k - u"',
    "pond-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: pond\nVersion: 1\n",
    "pond-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "pond-1.dist-info/RECORD": "",
    "pond-1.dist-info/entry_points.txt": (
        "[contin.problems]\npond-algae = pond:FILE\npond-fish = pond:MODEL\n"
        "pond-made = pond:make\npond-dry = pond.missing:MODEL\nlorenz = pond:MODEL\n"
    ),
}


def test_models_from_an_installed_package(tmp_path, monkeypatch):
    pytest.importorskip("pip")
    wheel, target = tmp_path / "pond-1-py3-none-any.whl", tmp_path / "site"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, text in WHEEL.items():
            archive.writestr(name, text)
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--target", target, wheel]
    subprocess.run(install, check=True, capture_output=True)
    monkeypatch.syspath_prepend(target)

    listed = {name: title for name, title, origin in catalogue() if origin == "pond"}
    assert listed.pop("pond-dry").startswith("broken: ")
    assert listed == {"pond-algae": "Algae", "pond-fish": "Fish", "pond-made": "Fish"}
    for name in listed:
        model = load(name, {"k": 2})
        assert (model.name, model.parameters) == (name, {"k": 2})
    with pytest.raises(ModelError, match=r"pond-dry.*ModuleNotFoundError"):
        load("pond-dry")
    assert load("lorenz").variables == ("x", "y", "z")
