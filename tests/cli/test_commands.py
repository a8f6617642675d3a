"""The commands, as a user types them."""

import json
import re
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import contin
from contin.api import tracing
from contin.cli import main, progress
from contin.export.tables import located, without_noise

# Folds at p = -+2 / (3 sqrt 3) = -+0.384900.
CUBIC = """
parameters = { p = -1, k = 1 }
equations = { u = "p + k*u - u^3" }
initial = { u = -1.3 }
run = { vary = "p", range = [-1, 1] }
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cubic.toml").write_text(CUBIC)


def run(line, status=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_first_command_of_the_readme():
    result = run("trace prey-taxis --plot pitchfork.png")
    for value in ("18.144985", "20.119117", "26.207503", "24.341063"):
        assert re.search(rf"BP\d +branch +{value} ", result.stdout)
    assert "mode 2, supercritical pitchfork" in result.stdout
    assert Path("pitchfork.png").read_bytes().startswith(b"\x89PNG")


def test_tables_hold_the_points_the_stability_and_the_solutions():
    text = run("trace cubic.toml --at 0").stdout
    assert re.search(r"LP1 +fold +0\.384900 ", text) and re.search(r"LP2 +fold +-0\.384900 ", text)
    assert re.search(r"stable: +-1 to LP1\n +1 unstable: LP1 to LP2\n +stable: +LP2 to 1\n", text)
    assert re.findall(r"steady +stable +-2 +(\S+)\n", text) == ["-1", "1"]


def test_json_is_the_summary_and_negative_numbers_are_values():
    result = run("trace cubic.toml --range -1e0 2/4 --at -1e-3 --set k=3/4 --json")
    model = contin.load("cubic.toml", {"k": 0.75})
    assert json.loads(result.stdout) == contin.trace(model, range=(-1, 0.5), at=-1e-3).summary()


def test_a_saved_run_is_shown_drawn_and_widened():
    first = run("trace cubic.toml --range -1 0 --out run.contin")
    assert run("show run.contin --plot a.svg --measure growth").stdout == first.stdout
    assert Path("a.svg").exists()
    wider = json.loads(run("resume run.contin --range -1 1 --json").stdout)
    folds = sorted(point["parameters"]["p"] for point in wider["points"])
    assert folds == pytest.approx([-2 / 27**0.5, 2 / 27**0.5], abs=1e-6)
    assert json.loads(run("show run.contin --json").stdout) == wider


def test_a_simulation_gives_the_start():
    # Newton goes from 0.2 to the unstable state 0, and the flow to the stable state 1.
    line = "trace cubic.toml --set p=0 --range -0.1 0.1 --at 0 --json"
    Path("cubic.toml").write_text(CUBIC.replace("-1.3", "0.2"))
    for flags, state in (("", 0), (" --from-simulation 40", 1)):
        (solution,) = json.loads(run(line + flags).stdout)["solutions"]
        assert solution["mean"]["u"] == pytest.approx(state, abs=1e-8)


def test_list_and_version(monkeypatch):
    assert re.search(r"\n +prey-taxis +Rosenzweig", run("list").stdout)
    assert "bratu" in [entry["name"] for entry in json.loads(run("list --json").stdout)]
    monkeypatch.setattr("importlib.metadata.version", {"contin": "1.2.3"}.get)
    assert run("--version").stdout == "contin 1.2.3\n"


def test_check_says_what_was_understood():
    text = run("check prey-taxis --set L=2*4").stdout
    assert "PDE on an interval" in text and re.search(r"x += \[0, 8\]", text)
    assert "varies chi from 15 to 30" in text
    assert "at chi = 15: stable\n  u = 0.4\n  v = 0.5\n" in text


def test_check_needs_no_run_table():
    Path("bare.toml").write_text(CUBIC.partition("run")[0])
    text = run("check bare.toml").stdout
    assert "needs --vary and --range" in text and "u = -1.32472" in text  # the plastic number


def test_no_solution_is_status_1():
    Path("none.toml").write_text(CUBIC.replace("p + k*u - u^3", "2 + p + u^2"))
    assert "steady state" in run("trace none.toml", 1).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trac cubic.toml", "did you mean 'trace'"),
        ("trace cubc.toml", "did you mean 'cubic.toml'"),
        ("trace cubic.toml --set k", "NAME=VALUE"),
        ("trace cubic.toml --set K=1", "did you mean 'k'"),
        ("trace cubic.toml --range 0 nan", "--range"),
        ("trace cubic.toml --depth -1", "at least 0"),
        ("trace cubic.toml --second k", "give both"),
        ("trace cubic.toml --measure u", "need --plot"),
        ("trace cubic.toml --plot a.bmp", ".png, .svg"),
        ("trace cubic.toml --plot no/a.png", "folder does not exist"),
        ("trace cubic.toml --plot a.png --measure w", "'w' is unknown"),
        ("trace cubic.toml --plot a.png --figure plane", "second parameter"),
        ("trace cubic.toml --out no/a.contin", "folder does not exist"),
        ("show cubic.toml", "cubic.toml"),
        ("resume missing.contin", "missing.contin"),
    ],
)
def test_bad_input_is_status_2_before_any_work(line, message, monkeypatch):
    monkeypatch.setattr(tracing.Explorer, "run", lambda self: pytest.fail("the run began"))
    result = run(line, 2)
    assert message in result.stderr and not result.stdout


def test_the_result_is_printed_even_if_its_figure_fails():
    result = run("trace cubic.toml --plot a.png --pick HB1", 2)
    assert "0.384900" in result.stdout and "no point 'HB1'" in result.stderr


def test_users_text_is_neither_markup_nor_control_codes():
    Path("odd.toml").write_text('title = "[red]x[/oops] \\u001b[2J :smile:"\n' + CUBIC)
    for line in ("trace odd.toml", "check odd.toml"):
        assert re.match(r"\[red\]x\[/oops\] +\[2J :smile:\n", run(line).stdout)


def test_a_fault_is_one_line_unless_the_traceback_is_asked_for(monkeypatch):
    monkeypatch.setattr(tracing.Explorer, "run", lambda *_: 1 / 0)
    assert run("trace cubic.toml", 1).stderr.startswith("Error: unexpected ZeroDivisionError")
    with pytest.raises(ZeroDivisionError):
        run("--traceback trace cubic.toml")


def test_ctrl_c_prints_and_draws_what_was_found(monkeypatch):
    def interrupt(self, text):
        if "branch 1" in text:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress.Progress, "update", interrupt)
    result = run("trace prey-taxis --plot part.svg --out part.contin", 130)
    assert "18.144985" in result.stdout and "unfinished" in result.stdout
    assert "contin resume" in result.stderr and Path("part.svg").exists()


def test_progress_shows_only_on_long_runs(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    with progress.Progress() as display:
        for now[0] in (1, 9, 11, 12, 22):
            display.update(f"at {now[0]}")
    assert capsys.readouterr() == ("", "[11 s] at 11\n[22 s] at 22\n")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (18.1449852, 2e-11, "18.144985"),
        (0.00123456789, 1e-12, "0.00123457"),
        (0.00123456789, 1e-5, "0.001235"),
        (1.23456789e-8, 1e-16, "1.234568e-08"),
        (-3e-13, 1e-12, "0.000000"),
    ],
)
def test_digits_follow_the_size_and_the_error(value, error, text):
    assert located(value, error) == text


def test_rounding_noise_is_printed_as_zero_and_a_small_value_is_not():
    found = without_noise({"V": -60.0, "extinct": -7.7e-122, "calcium": 1e-10})
    assert found == {"V": [-60], "extinct": [0], "calcium": [1e-10]}


def test_a_variable_in_small_units_is_printed_beside_one_in_large_units(tmp_path):
    path = tmp_path / "cells.toml"
    path.write_text(
        '[parameters]\np = 1\n[equations]\ncells = "1e14*p - cells"\nmolar = "1.25e-3 - molar"\n'
    )
    for command in (("trace", "--range", "1", "2", "--at", "2"), ("simulate", "--until", "50")):
        result = CliRunner().invoke(main, [command[0], str(path), *command[1:]])
        assert "0.00125" in result.stdout
