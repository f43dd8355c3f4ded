import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
# It also draws the literals of whatever is imported, which would tie examples to the tests' order.
providers._get_local_constants = lambda: providers._local_constants

# A runner in the background ignores these, and so would every program that a test starts.
for _name, _usual in (("SIGINT", signal.default_int_handler), ("SIGHUP", signal.SIG_DFL)):
    if hasattr(signal, _name) and signal.getsignal(getattr(signal, _name)) == signal.SIG_IGN:
        signal.signal(getattr(signal, _name), _usual)


def pytest_addoption(parser):
    parser.addoption("--sim-runtime", default="cpython", help="what the `sim` fixture runs on")
    parser.addoption("--scenarios", type=int, default=60, help="length of the fault campaign")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True, scope="session")
def own_signing_key(tmp_path_factory):
    """No test reads or makes the user's own key."""
    os.environ["TELECUBE_KEY"] = str(tmp_path_factory.mktemp("key") / "key")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `telecube ARGS` in this process, in an empty folder."""
    from telecube.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TELECUBE_PORT", raising=False)

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference():
    """The folder of public test files beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "shapes").is_dir():
        pytest.skip("the public test files are not beside this checkout")
    return folder


@pytest.fixture
def sim(request):
    """Takes the `telecube` mark. Free arms start near their stops, so that homing is quick."""
    from telecube.sim import Simulation

    mark = request.node.get_closest_marker("telecube")
    options = dict(mark.kwargs) if mark else {}
    options.setdefault("runtime", request.config.getoption("--sim-runtime"))
    options["plant"] = {"arm.start_mm": 1, **options.get("plant", {})}
    with Simulation(*(mark.args if mark else ()), **options) as simulation:
        yield simulation


@pytest.fixture
def fresh(sim):
    """Connected, not homed."""
    import telecube

    with telecube.connect(sim) as module:
        yield module


@pytest.fixture
def cube(fresh):
    """Connected and homed."""
    fresh.home()
    return fresh


@pytest.fixture
def serve():
    """Starts `telecube sim ARGS` and returns its port."""
    processes = []

    def start(*args):
        command = [sys.executable, "-m", "telecube", "sim", *map(str, args)]
        processes.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return processes[-1].stdout.readline().strip()

    start.processes = processes
    yield start
    for process in processes:
        process.terminate()
        process.communicate(timeout=20)


@pytest.fixture
def serve_here():
    """Serves a Simulation from a thread, so that the test still sees its truth."""
    from telecube.sim import serve as _serve

    @contextlib.contextmanager
    def serving(sim, endpoint, speed=0):
        stop = threading.Event()
        args = (_serve.served(sim), endpoint, speed, stop.is_set)
        thread = threading.Thread(target=_serve.serve, args=args)
        thread.start()
        try:
            yield endpoint.name
        finally:
            stop.set()
            thread.join()
            endpoint.close()

    return serving
