"""What only a whole process shows: its imports, its pipes and its terminal."""

import os
import subprocess
import sys

import pytest

CONTIN = [sys.executable, "-P", "-m", "contin"]


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", *CONTIN[1:], argument]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in shown.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numba", "matplotlib", "scipy", "plotly", "llvmlite"}


def test_a_closed_pipe_costs_neither_a_traceback_nor_the_figure(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*CONTIN, "trace", "brusselator", "--depth", "0", "--plot", tmp_path / "a.svg"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0 and "Error" not in done.stderr
    assert (tmp_path / "a.svg").exists()


def test_a_terminal_that_has_no_greek_still_gets_the_message():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*CONTIN, "check", "χ.toml"], capture_output=True, env=ascii_only)
    assert done.returncode == 2 and rb"\u03c7.toml" in done.stderr
