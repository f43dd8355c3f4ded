"""A scenario is plain data, made from a seed: a job, its robot's parts, and what goes wrong."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

from telecube_shared.plant.tolerances import draw_parts

# For each job, the seconds that it spends in each phase with no trouble. --learn writes it.
LENGTHS = Path(__file__).with_name("lengths.json")

# How often each job is drawn, on the lattice and in MuJoCo. The long ones are the rarer.
_WEIGHTS = {
    "dock-8": (6, 2),
    "dock-8-upright": (4, 1),
    "dock-12": (4, 1),
    "dock-24": (3, 0),
    "undock-8": (6, 2),
    "undock-8-last": (5, 1),
    "undock-12": (4, 1),
    "undock-24": (3, 0),
    "run-slide-10": (10, 3),
    "run-slide-24": (2, 0),
    "run-rise-8": (5, 1),
    "run-long-8": (4, 1),
    "run-long-10": (5, 1),
    "run-tower-16": (5, 0),
    "form-up-16": (7, 2),
    "form-down-16": (5, 1),
    "rule-dock-8": (7, 1),
    "rule-undock-8": (6, 1),
    "rule-undock-12": (4, 0),
    "rule-hop-16": (5, 1),
}
_FAULTS = {"jam": 5, "motor_open": 1, "ir_blocked": 4, "reboot": 5, "power_cut": 4}
SECOND_JOBS = ("update", "rule", "run")
_EARLY = 0.9  # a phase's length varies with the parts, and a moment past its end would never come


@dataclass(frozen=True)
class Trouble:
    """It strikes once the job has spent `after_s` in `phase`. That may also be "start", or
    "recovery", which is any work after a failure."""

    kind: str
    phase: str
    after_s: float
    aim: str  # the arm "at work", its "partner", "both", or "any" of the robot's
    lasts_s: float | None  # or else until the job has failed of it so many `tries`
    tries: int


@dataclass(frozen=True)
class Scenario:
    seed: int
    job: str
    physics: str
    plant: dict
    reconnects: bool  # for each try, as the command line does
    troubles: tuple


def scenario(seed, job=None, calm=False):
    """`job` takes the place of the one that is drawn, and a `calm` scenario has no troubles."""
    dice, in_mujoco = random.Random(f"many {seed}"), seed % 10 == 9
    (drawn,) = dice.choices(list(_WEIGHTS), [both[in_mujoco] for both in _WEIGHTS.values()])
    job, plant, reconnects = job or drawn, _parts(dice), dice.random() < 0.6
    troubles = () if calm else _troubles(dice, job)
    return Scenario(seed, job, "mujoco" if in_mujoco else "lattice", plant, reconnects, troubles)


def _parts(dice):
    ranges = {
        "arm.start_mm": (0.5, 3),  # near their stops, so that homing is quick
        "ambient_c": (5, 40),
        "supply.voltage_v": (8, 10),
        "motor.resistance_ohm": (63.5, 95.1),
        "motor.no_load_current_a": (0.0128, 0.0192),
        "wire.cooling_w_m2k": (96, 144),
    }
    plant = {key: float(f"{dice.uniform(*ends):.3g}") for key, ends in ranges.items()}
    return plant | draw_parts(random.Random(dice.random()), plant["motor.resistance_ohm"])


def _troubles(dice, job):
    lengths_s = json.loads(LENGTHS.read_text())[job]

    def trouble(kind, phase=None):
        # Each phase is as likely as any other, however short it is.
        phase = phase or dice.choice(sorted(lengths_s))
        most_s = _EARLY * lengths_s.get(phase, 0)
        if phase == "recovery":  # often in its first seconds, as it takes stock
            most_s = dice.choice([1, 5, min(60, sum(lengths_s.values()) / 3)])
        aim = dice.choice(["at work"] * 4 + ["partner", "both", "both", "any"])
        lasts_s = round(dice.uniform(0.1, 4), 1) if dice.random() < 0.2 else None
        after_s = round(dice.uniform(0, most_s), 2)
        return Trouble(kind, phase, after_s, aim, lasts_s, dice.choice([1, 1, 1, 1, 2]))

    def fault():
        return dice.choices(list(_FAULTS), list(_FAULTS.values()))[0]

    first = fault()
    from_start = first in ("jam", "motor_open", "ir_blocked") and dice.random() < 0.25
    troubles = [trouble(first, "start" if from_start else None)]
    if dice.random() < 0.2:
        troubles.append(trouble(fault()))
    troubles += [trouble(fault(), "recovery") for _ in range(dice.choice([0, 0, 1, 1, 2]))]
    if dice.random() < 0.2 and job.startswith(("run", "form", "rule")):
        troubles.append(trouble(dice.choice(SECOND_JOBS)))
    return tuple(troubles)
