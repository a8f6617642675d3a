"""Branches traced in other processes give the diagram of a serial run."""

import pytest

import contin
from contin.api import lookahead


@pytest.mark.parametrize("name", ["prey-taxis", "brusselator-1d"])
def test_jobs_do_not_change_the_diagram(name, monkeypatch):
    serial = contin.trace(name)
    adopted, adopt = [], lookahead.Lookahead._adopt
    monkeypatch.setattr(lookahead, "PATIENCE", 0)
    monkeypatch.setattr(
        lookahead.Lookahead, "_adopt", lambda *arguments: adopted.append(adopt(*arguments))
    )
    assert contin.trace(name, jobs=2).summary() == serial.summary()
    assert adopted
