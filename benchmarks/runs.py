"""Runs the last release's own plans on its code and on today's, and compares the two.

Name some of tower, slab and wall to run only those. The wall takes the release about three minutes.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _release import ROOT, run_in, unpacked
from _report import at_least, at_most, show

RELEASE = "8e7e0ba"
SHAPES = {"tower": ("4x2x2", "2x2x4"), "slab": ("4x6x2", "4x2x6"), "wall": ("10x6x2", "10x2x6")}

# It makes the plan unless the file is there, so the release, which runs first, makes it for both.
RUN = """
import json, pathlib, sys, time
import telecube
from telecube.reconfigure import Plan, check_plan, make_plan, run_plan
from telecube.sim import Simulation
from telecube_shared.plant.infrared import Transceiver

path, start, goal = sys.argv[1:]
if not pathlib.Path(path).exists():
    make_plan(start, goal)[0].save(path)
plan = Plan.load(path)
with telecube.connect(Simulation("2x2x2")) as cube:  # so that compiling is not timed
    cube.home("west")

frames, send = 0, Transceiver.send

def counted(*args):
    global frames
    frames += 1
    return send(*args)

Transceiver.send = counted
began_s = time.process_time()
sim = Simulation(plan.modules)
sound = run_plan(plan, sim).reached_goal and not sim.mishaps
cpu_s = time.process_time() - began_s
print(json.dumps([sound, frames, sim.time_s, cpu_s, check_plan(plan).time_s]))
"""


def compare(name: str, folder: str, release: Path | None) -> None:
    args = str(Path(folder, f"{name}.json")), *SHAPES[name]
    released = run_in(release, RUN, *args) if release else None
    sound, frames, robot_s, cpu_s, estimate_s = json.loads(run_in(ROOT, RUN, *args))
    show(f"{name}, {' to '.join(SHAPES[name])}: reached its goal with no mishap", sound, "True")
    show("  today: IR frames; the robot's and the processor's time", _all(frames, robot_s, cpu_s))
    show("  the estimate of the robot's time", f"{estimate_s:.0f} s")
    if released:
        _, old_frames, old_robot_s, old_cpu_s, _ = json.loads(released)
        show("  the release", _all(old_frames, old_robot_s, old_cpu_s))
        at_most("  IR frames, over the release's", frames / old_frames, 0.25)
        at_most("  the robot's time, over the release's", robot_s / old_robot_s, 0.8)
        at_least("  simulated, times as fast as the release", old_cpu_s / cpu_s, 3)
    if name == "wall":
        at_most("  the robot's time", robot_s / 60, 12, "min")
        at_least("  simulated, times real time", robot_s / cpu_s, 20)


def _all(frames: int, robot_s: float, cpu_s: float) -> str:
    return f"{frames:,}; {robot_s:.0f} s; {cpu_s:.1f} s"


def main() -> None:
    names = sys.argv[1:] or list(SHAPES)
    if unknown := set(names) - set(SHAPES):
        raise SystemExit(f"There is no run named {min(unknown)}. Choose from {', '.join(SHAPES)}.")
    with tempfile.TemporaryDirectory() as folder, unpacked(RELEASE) as release:
        for name in names:
            compare(name, folder, release)


if __name__ == "__main__":
    main()
