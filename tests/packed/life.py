"""Arguments of the tick, captured from a busy life in simulation."""

import contextlib
import functools
from array import array

import telecube
from telecube.recording import capture
from telecube.sim import Simulation
from telecube_firmware.tick.layout import ARM_WORDS, ARMS, RESULT, WORD_SHIFT
from telecube_firmware.tick.main import tick
from tests.packed import branches

_EVERY = 29  # ticks. It shares no factor with the six faces, whose slow checks take turns


def _results(s):
    return [s[ARMS + face * ARM_WORDS + RESULT] for face in range(6)]


@functools.cache
def real_ticks():
    """Some at even steps, and each in which an arm goes off."""
    sim = Simulation(seed=3, plant={"arm.start_mm": 0.3})
    kept, count = [], 0

    def recording_tick(s, pins):
        nonlocal count
        count += 1
        before = s[:], pins[:]
        tick(s, pins)
        if count % _EVERY == 0 or _results(s) != _results(before[0]):
            kept.append(tuple(array("i", words) for words in before))

    sim._rig.nodes[0, 0, 0].chip.tick = recording_tick
    with sim, telecube.connect(sim) as cube:
        cube.home()
        with capture(cube, "up.position", "east.reference", "west.speed", level=0.6, after=300):
            cube.move(east=3, west=2, north=1, south=0.1, up=2.5, down=3)
        cube.follow([0, 0.3, 0.6], east=[3, 2.5, 2.8], west=[2, 2.2, 1.8])
        cube.release("up", 0.1)
        for fault in "jam", "hall_stuck", "hall_noise", "motor_reversed":
            broken = sim.inject(fault, face="down")
            with contextlib.suppress(telecube.Fault):
                cube.move(down=4 + len(fault) / 10, north=len(fault) / 5)
            broken.clear()
            cube.clear()
        cube.move(east=30, wait=False)
        sim.inject("pause", seconds=0.4)
        sim.run(0.5)
    return kept


@functools.cache
def branching_ticks():
    """Those that between them take every branch. WORD_SHIFT is 0 on any 32-bit core."""
    return branches.search(tick, real_ticks(), fixed={(0, WORD_SHIFT)})
