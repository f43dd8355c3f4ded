"""Runs 120 simulated modules from the slab to the wall, and judges it by the plant's truth.

With --faults, an arm jams, an IR link is blocked and a module reboots, each in mid-move, and the
run is resumed each time. The IR link stays blocked.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from _report import at_least, at_most, show

from telecube import Error, connect
from telecube.reconfigure import Plan, make_plan, run_plan
from telecube.sim import InjectedFault, Simulation
from telecube_shared.faces import FACES

FAULTS = (("jam", 250), ("ir_blocked", 400), ("reboot", 550))  # and the time from which it is due


def strike(sim: Simulation, plan: Plan, kind: str) -> InjectedFault | None:
    """At the first driving arm that is well under way."""
    origin = min(plan.modules)
    for x, y, z in plan.modules:
        at = (x - origin[0], y - origin[1], z - origin[2])
        for face in FACES:
            arm = sim.arm(face, at)
            if arm.powered and 8 < arm.position_mm < 28 and sim.latched(face, at):
                return sim.inject(kind, None if kind == "reboot" else face, at)
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", action="store_true")
    parser.add_argument("--plan", help="run this plan in place of the planner's own")
    options = parser.parse_args()
    if options.plan:
        plan = Plan.load(options.plan)
    else:
        plan, _ = make_plan("10x6x2", "10x2x6")
    with connect(Simulation("2x2x2")) as cube:  # so that compiling is not timed
        cube.home("west")

    started_s = time.process_time()
    sim = Simulation(plan.modules)
    due = list(FAULTS) if options.faults else []
    struck: dict[str, InjectedFault] = {}

    def maybe_strike() -> None:
        if due and sim.time_s > due[0][1] and (fault := strike(sim, plan, due[0][0])):
            struck[due.pop(0)[0]] = fault

    sim.every(1.0, maybe_strike)
    with tempfile.TemporaryDirectory() as folder:
        for stops in range(len(due) + 1):
            try:
                outcome = run_plan(plan, sim, journal=Path(folder, "journal"), resume=stops > 0)
                break
            except Error as error:
                print(f"At {sim.time_s:.0f} s, worst joint {sim.worst_joint:.2f}. {error}")
                if "jam" in struck:
                    struck["jam"].clear()
        else:
            raise SystemExit("The run stopped more often than there were faults.")
    cpu_s = time.process_time() - started_s

    show("faults", ", ".join(struck) or "none")
    show(f"reached the wall, in {outcome.steps} steps", outcome.reached_goal, "True")
    show("overloads and collisions", len(sim.mishaps), "0")
    at_most("worst joint", sim.worst_joint, 1)
    at_most("worst latch", sim.worst_misalignment_mm, 2, "mm")
    at_most("peak current", sim.peak_supply_a, 10, "A")
    show("robot's time", f"{sim.time_s:.0f} s")
    at_least("the same over the processor's", sim.time_s / cpu_s, 20)


if __name__ == "__main__":
    main()
