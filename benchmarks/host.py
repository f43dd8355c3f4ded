"""What the host adds: to a round trip, and to a stop from a second terminal. On wall time."""

import statistics
import subprocess
import sys
import threading
import time

from _report import at_most, show

import telecube
from telecube._client import sharing
from telecube.sim import Simulation, serve

_STOPS = 30
_CALLS = 3000

# Starts a jog at each line that it is sent, and keeps busy in its own way until it is stopped.
_OWNER = """
import sys, telecube
with telecube.connect(sys.argv[1]) as cube:
    for line in sys.stdin:
        cube.clear()
        try:
            cube.jog("up", 0.5)
            while True:
                exec(sys.argv[2])
        except telecube.Fault:
            print(flush=True)
"""
_WORK = {
    "sleeps": "cube.sleep(9)",
    "steers": "cube.steer(up=30)",
    "computes": "for _ in range(2_000_000): pass\ncube.sleep(0)",
}


def stops_ms(sim: Simulation, port: str, work: str) -> list[float]:
    """From before the guest connects to the owner, until the simulated motor is off."""
    arm, took_ms = sim.arm("up"), []
    command = [sys.executable, "-c", _OWNER, port, work]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as owner:
        assert owner.stdout
        for _ in range(_STOPS):
            print(file=owner.stdin, flush=True)
            while not arm.powered:
                time.sleep(0.001)
            time.sleep(0.05)
            guest = threading.Thread(target=sharing.ask, args=(port, 2, "stop"))
            began_s = time.monotonic()
            guest.start()
            while arm.powered:
                time.sleep(0.0005)
            took_ms.append(1000 * (time.monotonic() - began_s))
            guest.join()
            owner.stdout.readline()
    return took_ms


def call_us(port: str) -> float:
    """Processor time of the calling thread alone, so the simulator's is left out."""
    with telecube.connect(port) as cube:
        began_s = time.thread_time()
        for _ in range(_CALLS):
            cube.steer(up=1)
        return 1e6 * (time.thread_time() - began_s) / _CALLS


def main() -> None:
    sim = Simulation(plant={"arm.start_mm": 1})
    with telecube.connect(sim) as cube:
        cube.home("up")
    endpoint = serve.open_endpoint()
    arguments = (serve.served(sim), endpoint, 1.0)
    threading.Thread(target=serve.serve, args=arguments, daemon=True).start()
    for name, work in _WORK.items():
        took_ms = stops_ms(sim, endpoint.name, work)
        label = f"a second terminal's stop, while the owner {name}"
        at_most(f"{label}: worst", max(took_ms), 100, "ms")
        show(f"{label}: median", f"{statistics.median(took_ms):.1f} ms")
    show("the host's processor time for a call of steer", f"{call_us(endpoint.name):.0f} µs")


if __name__ == "__main__":
    main()
