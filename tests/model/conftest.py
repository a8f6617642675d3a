import numpy as np
import pytest

from contin.model import load


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Load a model from a text or from bytes, by way of a file."""
    folder = tmp_path_factory.mktemp("models")

    def read(content, suffix=".toml", parameters=None):
        path = folder / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, parameters)

    return read


@pytest.fixture(scope="session")
def rates():
    """A model's interior terms at one point."""

    def rates(model, *z):
        p = np.array(list(model.parameters.values()))
        return model.compile(()).interior.values(np.array([z], dtype=float), p)[0]

    return rates
