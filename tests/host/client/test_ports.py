"""Real pyserial, on pseudo-terminals and loopback sockets."""

import errno
import os
import random
import threading
import time
from types import SimpleNamespace

import pytest
import serial

import telecube
from telecube.sim import Simulation
from telecube.sim import serve as _serve


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_served_module_keeps_its_state_between_connections(serve, runtime):
    port = serve("--runtime", runtime, "--speed", 0, "--plant", "arm.start_mm=1")
    with telecube.connect(port) as cube:
        cube.home("up")
        with pytest.raises(telecube.LinkError, match="is busy"):
            telecube.connect(port)
    with serial.Serial(port) as raw:
        raw.write(random.Random(1).randbytes(3000))
    with telecube.connect(port) as cube:
        cube.move(up=3)
        assert cube.status().faces["up"].position_mm == pytest.approx(3, abs=0.01)


def test_the_socket_for_windows_is_on_loopback_and_works(serve_here):
    sim = Simulation(plant={"arm.start_mm": 1})
    with serve_here(sim, _serve.LoopbackSocket(), 5) as port:
        assert port.startswith("socket://127.0.0.1:")
        with telecube.connect(port) as cube:
            cube.home("up")
            cube.move(up=2)
    assert sim.arm("up").position_mm == pytest.approx(2, abs=0.01)


def test_a_port_that_goes_away_fails_the_waiting_call(serve):
    with telecube.connect(serve()) as cube:
        threading.Timer(0.2, serve.processes[0].terminate).start()
        with pytest.raises(telecube.LinkError, match="was unplugged"):
            cube.home()


def test_a_killed_host_is_missed_on_wall_time_at_any_speed(serve_here):
    sim = Simulation(plant={"arm.start_mm": 1})
    with serve_here(sim, _serve.PseudoTerminal()) as port:
        cube = telecube.connect(port)
        cube._handle.place("up", 1)
        cube.jog("up", 0.05)
        cube._handle.link.port.close()
        time.sleep(1)
        with telecube.connect(port) as cube:
            assert cube.status().fault == "host_lost"


def test_a_missing_port(tmp_path):
    with pytest.raises(telecube.LinkError, match="does not exist"):
        telecube.connect(tmp_path / "ttyACM0")


@pytest.mark.parametrize("endpoint", [_serve.open_endpoint, _serve.LoopbackSocket])
def test_the_port_of_a_simulator_that_has_ended(endpoint):
    ended = endpoint()
    ended.close()
    with pytest.raises(telecube.LinkError, match='"telecube sim" has ended, start it again'):
        telecube.connect(ended.name)


def test_a_port_without_permission(monkeypatch):
    def refuse(*args, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(telecube.LinkError, match="No permission"):
        telecube.connect("ttyACM0")


@pytest.mark.parametrize(("count", "words"), [(0, "No board is attached"), (2, "Several boards")])
def test_without_a_port_there_must_be_exactly_one_board(monkeypatch, count, words):
    boards = [SimpleNamespace(vid=0x2E8A, pid=5, device=f"board{i}") for i in range(count)]
    other = SimpleNamespace(vid=1, pid=5, device="modem")
    monkeypatch.delenv("TELECUBE_PORT", raising=False)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [other, *boards])
    with pytest.raises(telecube.LinkError, match=words):
        telecube.connect()


@pytest.mark.slow
def test_a_port_that_sends_garbage_is_named_as_such():
    endpoint = _serve.PseudoTerminal()
    talker = threading.Timer(0.3, endpoint.send, [os.urandom(2000) + b"\xc0$GPGGA\r\n"])
    talker.start()
    with pytest.raises(telecube.LinkError, match="not Telecube's protocol"):
        telecube.connect(endpoint.name, timeout_s=0.1)
    endpoint.close()


def test_the_handshake_outlasts_a_reset_on_opening(sim, caplog):
    sim.inject("brownout", seconds=1.2)
    with caplog.at_level("INFO", "telecube"), telecube.connect(sim) as cube:
        assert sim.time_s > 1.5
        assert cube.status().fault is None
    assert "MicroPython" in caplog.text


def test_a_pulled_cable_fails_the_call_and_the_connection_recovers(sim, cube):
    cable = sim.inject("unplug")
    start_s = sim.time_s
    with pytest.raises(telecube.LinkError, match="does not answer"):
        cube.move(up=5)
    assert sim.time_s - start_s < 2.2
    cable.clear()
    cube.move(up=1)
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.01)
