"""Models as values: changed, saved, shown, and given as Python functions."""

import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import sparse

from contin.errors import ModelError
from contin.model import EquationModel, FunctionModel, load


def decay(u, p):
    return -p["k"] * u


def test_a_model_is_immutable_and_shares_its_code():
    model = load("prey-taxis")
    longer = model.with_parameters({"L": "4*2"})
    assert (model.parameters["L"], longer.parameters["L"]) == (6, 8)
    assert list(longer.parameters) == list(model.parameters)
    assert longer.compile(("chi",)) is load("prey-taxis").compile(("chi",))
    assert longer.compile(("chi",)) is not longer.compile(("L",))
    with pytest.raises(AttributeError):
        model.title = "other"
    with pytest.raises(TypeError):
        model.parameters["L"] = 1


def test_a_record_outlives_its_files(tmp_path, rates):
    path = tmp_path / "mine.toml"
    path.write_text('extends = "prey-taxis"\n[definitions]\nphi = "v"')
    model = load(path, {"chi": 1 / 3}).with_initial({"u": "x", "v": 0.25})
    path.unlink()
    text = json.dumps(model.to_record())
    assert tmp_path.name not in text
    for copy in (EquationModel.from_record(json.loads(text)), pickle.loads(pickle.dumps(model))):
        assert (copy.name, copy.parameters) == ("mine", model.parameters)
        np.testing.assert_array_equal(copy.initial(np.array([[0.5]])), [[3, 0.25]])
        assert rates(copy, 1, 1, 36, 0, 0)[3] == pytest.approx(-1 / 3)
    with pytest.raises(ModelError, match="damaged"):
        EquationModel.from_record(json.loads(text) | {"text": None})


def test_a_notebook_shows_the_equations_and_keeps_text_as_text(read):
    title = "<script>x</script> & $a_b$"
    model = read(
        f'title = "{title}"\n[parameters]\nk_1 = 2\n[equations]\nu = "-(u - 1)^2/k_1 - (u + 1)"'
    )
    page = ElementTree.fromstring(model._repr_html_())
    assert page.find(".//b").text == title
    assert "".join(page.find(".//tr").itertext()) == "dudt=−(u−1)2k_1−(u+1)"
    assert [tag.tag for tag in page.iter() if tag.tag in ("mfrac", "msup")] == [
        "mfrac",
        "mfrac",
        "msup",
    ]


def test_a_function_model_names_its_unknowns():
    assert FunctionModel(decay, [1, 2], {"k": 1}).variables == ("u0", "u1")
    assert FunctionModel(decay, np.ones(13), {"k": 1}).variables == ("u",)
    model = FunctionModel(
        decay, np.ones(6), {"k": "1/4"}, variables=["a", "b"], points=[0, 1, 2], mass=sparse.eye(6)
    )
    copy = pickle.loads(pickle.dumps(load(model, {"k": 2})))
    assert (model.parameters, copy.parameters) == ({"k": 0.25}, {"k": 2})
    assert (copy.name, copy.dimension, copy.points.shape) == ("decay", 0, (3, 1))
    np.testing.assert_array_equal(copy.mass @ copy.rhs(copy.initial, copy.parameters), [-2] * 6)


@pytest.mark.parametrize(
    ("argument", "value", "cause"),
    [
        ("rhs", "u", "expected a function"),
        ("jacobian", np.eye(2), "expected a function"),
        ("initial", [[1, 2]], "expected a vector"),
        ("initial", [1j, 2], "real numbers"),
        ("initial", [np.nan, 2], "finite"),
        ("parameters", [1], "expected a dict"),
        ("variables", ["a", "b", "c"], "cannot be shared"),
        ("variables", ["a", "a"], "twice"),
        ("mass", np.eye(3), "shape"),
        ("points", [0, 1], "each of 1 nodes"),
        ("vary", "K", "did you mean 'k'"),
        ("range", (1, 1), "empty"),
        ("bounds", {"u2": (0, 1)}, "unknown variable"),
    ],
)
def test_a_function_model_checks_its_arguments(argument, value, cause):
    with pytest.raises(ModelError, match=cause):
        FunctionModel(**{"rhs": decay, "initial": [1, 2], "parameters": {"k": 1}, argument: value})
