"""`telecube measure`. It needs a chip's timer: test_tutorial.py runs it on the emulated one."""

from array import array
from pathlib import Path
from types import SimpleNamespace

import pytest

from telecube._bench import measure
from telecube.sim import Simulation, serve


def test_a_tally_gives_the_median_and_a_worst_beyond_its_bins():
    counts = [0] * 256
    counts[90], counts[95], counts[120], counts[255] = 2, 3, 1, 1
    tally = array("I", [45_000, *counts]).tobytes()
    assert measure._tallied(tally) == {"median": 95, "worst": 45_000, "count": 7}


def test_a_served_simulation_is_not_taken_for_a_board(cli, serve_here):
    with serve_here(Simulation(), serve.open_endpoint()) as port:
        done = cli("measure", "--port", port)
    assert done.status == 2 and "nothing to measure" in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--port", "sim://"], "nothing to measure"),
        (["--seconds", "7"], "seconds"),
        (["--seconds", "nan"], "seconds"),
        (["-o", "no/report.json"], "folder does not exist"),
    ],
)
def test_bad_input_is_refused_before_the_board_is_touched(cli, args, words):
    done = cli("measure", "--port", "no-such-port", *args)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert words in done.err


@pytest.mark.parametrize(
    ("command", "count", "words"),
    [
        ("measure", 0, "Plug in a Pico"),
        ("measure", 2, "pico0, pico1. Choose one with --port"),
        ("sim --runtime board", 0, "Plug in a Pico"),
        ("sim --runtime board", 2, "pico0, pico1. Choose one with --board"),
    ],
)
def test_without_a_port_there_must_be_one_pico(cli, monkeypatch, command, count, words):
    picos = [SimpleNamespace(vid=0x2E8A, pid=5, device=f"pico{i}") for i in range(count)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: picos)
    done = cli(*command.split())
    assert done.status == 1 and words in done.err
