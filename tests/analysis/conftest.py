import itertools
import json

import pytest

import contin


@pytest.fixture
def typed(tmp_path):
    """A model from the tables of its file."""
    numbers = itertools.count()

    def value(entry):
        if isinstance(entry, dict):
            return "{" + ", ".join(f"{k} = {value(v)}" for k, v in entry.items()) + "}"
        return json.dumps(entry)

    def load(equations, parameters=None, length=None, **tables):
        tables |= {"equations": equations, "parameters": parameters or {}}
        if length is not None:
            sides = length if isinstance(length, tuple) else (length,)
            tables["domain"] = {axis: [0, side] for axis, side in zip("xy", sides, strict=False)}
        path = tmp_path / f"model{next(numbers)}.toml"
        path.write_text("\n".join(f"{name} = {value(table)}" for name, table in tables.items()))
        return contin.load(path)

    return load


@pytest.fixture
def brusselator(typed):
    """Turing at b = (1 + a sqrt(p/q))^2 with k^2 = a/sqrt(p q); Hopf at b = 1 + a^2."""

    def load(length=10, **changes):
        equations = {
            "u": "rate*(p*lap(u) + a - (b + 1)*u + u^2*v/unit)",
            "v": "rate*(q*lap(v) + unit*b*u - u^2*v)",
        }
        parameters = {"a": 3.0, "b": 2.0, "p": 1.0, "q": 8.0, "rate": 1.0, "unit": 1.0} | changes
        return typed(equations, parameters, length, initial={"u": "1.1*a", "v": "unit*b/a"})

    return load
