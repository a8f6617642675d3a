"""Branches traced in other processes give the diagram of a serial run."""

from concurrent.futures import Future

import pytest

import contin
from contin.api import lookahead


@pytest.mark.parametrize("name", ["prey-taxis", "lorenz"])
def test_jobs_do_not_change_the_diagram(name, monkeypatch):
    serial = contin.trace(name)
    adopted, adopt = [], lookahead.Lookahead._adopt
    monkeypatch.setattr(lookahead, "PATIENCE", 0)
    # So short a run would take all its tasks back before a worker is ready.
    monkeypatch.setattr(Future, "cancel", lambda future: False)
    monkeypatch.setattr(
        lookahead.Lookahead, "_adopt", lambda *arguments: adopted.append(adopt(*arguments))
    )
    assert contin.trace(name, jobs=2).summary() == serial.summary()
    assert adopted
