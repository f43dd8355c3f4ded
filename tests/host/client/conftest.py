"""A simulated robot on a real pseudo-terminal, and real processes to drive it."""

import subprocess
import sys
import textwrap
import time

import pytest

import telecube
from telecube.sim import serve

PRELUDE = """
import os, signal, sys, threading, time
import telecube
port = sys.argv[1]
def say(*words): print(*words, flush=True)
"""


class Bench:
    def __init__(self, sim, port, folder):
        self.sim, self.port, self.folder = sim, port, folder
        self.processes = []

    def start(self, source, *args):
        """A program that has `port`, and `say` for lines that the test waits for."""
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(source), self.port, *args]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.processes.append(subprocess.Popen(command, cwd=self.folder, text=True, **pipes))
        return self.processes[-1]

    def command(self, *args):
        source = "from telecube.cli.main import main; main([*sys.argv[2:], '--port', port])"
        return self.start(source, *args)

    def hear(self, process):
        return process.stdout.readline().strip() or pytest.fail(process.stderr.read())

    def powered(self, at=(0, 0, 0)):
        return self.sim.arm("up", at).powered

    def soon(self, condition, within_s=30):
        end_s = time.monotonic() + within_s
        while not condition():
            if time.monotonic() > end_s:
                return False
            time.sleep(0.001)
        return True

    def goes_off(self):
        """Sooner than the board would by its own timeout."""
        return self.soon(lambda: not self.powered(), 2)

    def fault(self):
        """By a new connection, so the port must be free."""
        with telecube.connect(self.port) as cube:
            return cube.status().fault


@pytest.fixture
def bench(request, sim, serve_here, tmp_path):
    """Every `up` is at 1 mm. The boards wait 5 s for a silent host, so only a stop is quick."""
    with telecube.connect(sim) as cube:
        for module in cube.scan().values():
            module.home("up")
            module.move(up=1)
            module.settings["host.timeout_s"] = 5
    with serve_here(sim, serve.PseudoTerminal(), getattr(request, "param", 1)) as port:
        made = Bench(sim, port, tmp_path)
        yield made
        for process in made.processes:
            process.kill()
            process.communicate()
