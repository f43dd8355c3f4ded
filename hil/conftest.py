"""Tests of one module over its serial port: a real board, or a simulated one that they start."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

import telecube
from telecube._client.module import handle_of

# Two modules, so that IR has someone to talk to. Arms start near their stops, to home quickly.
RUNTIMES = {
    "cpython": ["2x1x1", "--plant", "arm.start_mm=1"],
    "micropython": ["2x1x1", "--plant", "arm.start_mm=1"],
    "rp2040": ["--plant", "arm.start_mm=0.1", "--speed", "0"],
    "board": ["2x1x1", "--plant", "arm.start_mm=0.1"],
}
EMULATED_TIMEOUT_S = 120


def pytest_addoption(parser):
    group = parser.getgroup("telecube")
    group.addoption("--port", help="The board to test. Its free arms will move.")
    group.addoption("--runtime", choices=RUNTIMES, help="Test a simulated board instead.")
    group.addoption("--board", help="With --runtime board, the Pico. By default, the one attached.")


def pytest_configure(config):
    config.addinivalue_line("markers", "short: also runs on the emulated chip")
    port = config.getoption("--port", None)
    if port and config.getoption("--runtime"):
        raise pytest.UsageError("Give --port or --runtime, not both.")
    if config.getoption("--board", None) and config.getoption("--runtime") != "board":
        raise pytest.UsageError("--board goes with --runtime board. Else use --port.")
    if port and port.lower().startswith("sim://"):
        raise pytest.UsageError("sim:// forgets all between connections. Use --runtime cpython.")
    real = port or config.getoption("--runtime", None) == "board"
    if real and config.getoption("numprocesses", None):
        raise pytest.UsageError("A board takes one test at a time. Leave out -n.")


def pytest_runtest_setup(item):
    # TELECUBE_PORT does not count: it is often set, and these tests move arms.
    runtime = item.config.getoption("--runtime", None)
    if not runtime and not item.config.getoption("--port", None):
        pytest.skip("name a board with --port, or a simulated one with --runtime")
    if runtime == "rp2040" and not os.environ.get("TELECUBE_UF2"):
        pytest.skip("set TELECUBE_UF2 to a MicroPython image to test on the emulated chip")
    if runtime == "rp2040" and not item.get_closest_marker("short"):
        pytest.skip("too slow for the emulated chip")


@pytest.fixture(scope="session")
def port(pytestconfig, tmp_path_factory):
    runtime = pytestconfig.getoption("--runtime")
    if not runtime:
        yield pytestconfig.getoption("--port")
        return
    command = [sys.executable, "-m", "telecube", "sim", "--runtime", runtime, *RUNTIMES[runtime]]
    if board := pytestconfig.getoption("--board"):
        command += ["--board", board]
    # The emulated chip is flashed with a key, and the user's own is left alone.
    env = os.environ | {"TELECUBE_KEY": str(tmp_path_factory.mktemp("key") / "key")}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            name = process.stdout.readline().strip()
            assert name, f"the {runtime} runtime did not start"
            yield name
        finally:
            process.terminate()


@pytest.fixture
def connect(port, pytestconfig):
    """Opens connections. However the test ends, each is stopped and closed."""
    slow = pytestconfig.getoption("--runtime") == "rp2040" and "TELECUBE_TIMEOUT" not in os.environ
    opened = []

    def open_one():
        opened.append(telecube.connect(port, timeout_s=EMULATED_TIMEOUT_S if slow else None))
        return opened[-1]

    yield open_one
    for module in opened:
        with module, suppress(telecube.LinkError):  # a module that hears nothing stops by itself
            module.stop()


@pytest.fixture
def cube(connect):
    module = connect()
    module.clear()
    return module


@pytest.fixture
def fitted(cube):
    return [
        face for i, face in enumerate(cube.status().faces) if handle_of(cube).hello.fitted >> i & 1
    ]


@pytest.fixture
def free(cube, fitted):
    """The faces that may move: a docked arm would drag its neighbour."""
    cube.scan()
    status = cube.status()
    faces = [face for face in fitted if not status.faces[face].neighbour]
    if not faces:
        pytest.skip("no face is both fitted and free")
    return faces


@pytest.fixture
def homed(cube, free):
    """The free faces, homed and drawn in."""
    status = cube.status()
    if all(status.faces[face].homed for face in free):
        cube.move(**dict.fromkeys(free, 0))
    else:
        cube.home(*free)
    return free
