"""A file gives the same model however it was saved or pasted."""

import codecs

import numpy as np
import pytest

CLEAN = """title = "Modèle “B”"
[parameters]
a = -0.5
k = 2e-3
[equations]
u = "a*u^2 - k*(u - 1)"
[run]
vary = "a"
range = [-1, 1]
"""
SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "no-break spaces": CLEAN.replace(" ", "\xa0").replace("[run]", "\u200b[run]"),
    "curly quotes": CLEAN.replace('"a*', "“a*").replace(')"', ")”").replace('"a"', "‘a’"),
    "fence": f"Here it's:\n```toml\n{CLEAN}```\nThat's all.",
    "numbers in quotes": CLEAN.replace("-0.5", '"-0.5"').replace("[-1, 1]", '["-1", " 1"]'),
    "short numbers": CLEAN.replace("-0.5", "-.5").replace("1]", "1.]"),
    "case": CLEAN.replace("[param", "[Param").replace("[run]\nvary", "[RUN]\nVary"),
    "typeset": CLEAN.replace("a*u^2 - k*", "𝑎·𝑢² − k × ")
    .replace("-0.5", "−0.5")
    .replace("2e-3", "2×10⁻³"),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_same_model(read, rates, name):
    model = read(SAVED[name])
    assert (model.title, model.vary, model.range) == ("Modèle “B”", "a", (-1, 1))
    assert model.parameters == {"a": -0.5, "k": 2e-3}
    np.testing.assert_allclose(rates(model, 3), -4.5 - 4e-3)
    assert ["Windows-1252" in warning for warning in model.warnings] == [True] * (name == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1253"])
def test_greek_names_as_bare_keys(read, rates, encoding):
    text = '[parameters]\nχ = 2\nμ = 3\n[equations]\nψ = "χ*ψ - µ"'  # the last is the micro sign
    model = read(text.encode(encoding), parameters={"µ": 4})
    assert model.variables == ("ψ",)
    assert model.parameters == {"χ": 2, "μ": 4}
    assert rates(model, 5) == 6


def test_text_in_other_code_pages_does_not_break_a_model(read):
    text = 'title = "{}"\n[equations]\nu = "1"\n'
    assert read(text.format("表").encode("cp932")).title == "表"
    assert read(text.format("é").encode() + b"# \xff").title == "é"


def test_strings_and_comments_are_left_alone(read):
    source = "χ = .5 − ‘a’\n```\n# [x]"
    model = read(f'source = """{source}"""  # “\n[equations]\nu = "1"')
    assert model.source == source
