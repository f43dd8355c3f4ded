"""How fast the simulator runs and the command line starts, as ratios of processor time."""

import os
import resource
import subprocess
import sys
import time

from _report import at_least, at_most

import telecube
from telecube.sim import Simulation
from telecube_shared.faces import FACES


def busy_module(compiled: bool) -> float:
    """Times real time, with six arms moving at full speed."""
    sim = Simulation(plant={"arm.start_mm": 1}, compiled=compiled)
    with telecube.connect(sim) as cube:
        cube.home()
        start_s, start_cpu_s = sim.time_s, time.process_time()
        for target_mm in (35, 1) * 2:
            cube.move(**dict.fromkeys(FACES, target_mm))
        return (sim.time_s - start_s) / (time.process_time() - start_cpu_s)


def idle_wall() -> float:
    sim = Simulation("10x2x6", compiled=True)
    with telecube.connect(sim) as cube:
        cube.scan()
        sim.run(15)
        start_cpu_s = time.process_time()
        sim.run(20)
        return 20 / (time.process_time() - start_cpu_s)


def cpu_s(command: list[str]) -> float:
    def children_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before_s = children_s()
    # As installed: with the bytecode cached, even where the shell forbids that.
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=cached)
    return children_s() - before_s


def start_up() -> float:
    run = [sys.executable, "-m", "telecube"]
    with subprocess.Popen([*run, "sim"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as sim:
        assert sim.stdout
        port = sim.stdout.readline().decode().strip()
        status_s = min(cpu_s([*run, "status", "--port", port]) for _ in range(7))
        sim.terminate()
    return status_s / min(cpu_s([sys.executable, "-c", "import serial, typer"]) for _ in range(7))


def main() -> None:
    at_least("one busy module, times real time", busy_module(False), 5)
    at_least("the same, compiled", busy_module(True), 50)
    at_least("the idle wall, compiled", idle_wall(), 20)
    at_most("`telecube status` over importing serial and typer", start_up(), 3)


if __name__ == "__main__":
    main()
