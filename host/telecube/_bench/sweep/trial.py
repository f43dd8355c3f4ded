"""One plant's trial, judged on what the simulated hardware truly does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import telecube
from telecube._bench.sweep.tolerances import LOAD
from telecube._model.spec import Spec
from telecube.sim import Simulation
from telecube_shared import derived


class Limit(NamedTuple):
    label: str
    unit: str
    most: float


LIMITS = {
    "error_mm": Limit("final error", "mm", 0.05),
    "overshoot_mm": Limit("overshoot", "mm", 0.05),
    "time_ratio": Limit("time of a move", "× best", 1.10),
    "path_mm": Limit("path error", "mm", 0.2),
}

_LOADED, _FREE = "up", "down"
_TRAVEL_SHARE = 30 / 36  # of the stroke
_START_MM = 0.5  # so that homing is quick
_SAMPLE_S = 0.005
_SETTLE_S = 0.1


@dataclass(frozen=True)
class PlantTrial:
    number: int
    seed: int
    spec: Spec
    settings: Mapping[str, float]
    plant: Mapping[str, float]


@dataclass(frozen=True)
class TrialResult:
    number: int
    plant: Mapping[str, float]
    figures: Mapping[str, float]  # by the keys of LIMITS; empty after a fault
    fault: str | None = None

    @property
    def missed(self) -> list[str]:
        if self.fault:
            return ["fault"]
        return [key for key, limit in LIMITS.items() if self.figures[key] > limit.most]

    def used(self, key: str) -> float:
        # No move can take less than the motor's best, so only the time beyond it counts.
        least = 1.0 if key == "time_ratio" else 0.0
        return (self.figures[key] - least) / (LIMITS[key].most - least)

    @property
    def tightest(self) -> str:
        """The figure that uses the largest share of its limit."""
        return max(LIMITS, key=self.used)

    @property
    def severity(self) -> float:
        """The largest share of its limit that any figure uses."""
        return float("inf") if self.fault else self.used(self.tightest)


def _judge_move(
    sim: Simulation, cube: telecube.Module, hardware: Spec, goal_mm: float
) -> dict[str, float]:
    """Both arms go the same way and distance, so on their shared path they are level."""
    loaded, free = sim.arm(_LOADED), sim.arm(_FREE)
    distance_mm = goal_mm - loaded.position_mm
    way = 1 if distance_mm > 0 else -1
    started_s = powered_s = sim.time_s
    overshoot_mm = path_mm = 0.0

    def look() -> None:
        nonlocal overshoot_mm, path_mm, powered_s
        places_mm = loaded.position_mm, free.position_mm
        overshoot_mm = max(overshoot_mm, *((mm - goal_mm) * way for mm in places_mm))
        path_mm = max(path_mm, abs(places_mm[0] - places_mm[1]))
        if loaded.powered or free.powered:
            powered_s = sim.time_s + _SAMPLE_S

    timer = sim.every(_SAMPLE_S, look)
    cube.move(up=goal_mm, down=goal_mm)
    sim.run(_SETTLE_S)
    timer.cancel()
    best_mm_s = min(derived.top_speed_mm_s(hardware, n) for n in (loaded.load_n * way, 0.0))
    return {
        "error_mm": max(abs(arm.position_mm - goal_mm) for arm in (loaded, free)),
        "overshoot_mm": overshoot_mm,
        "time_ratio": (powered_s - started_s) * best_mm_s / abs(distance_mm),
        "path_mm": path_mm,
    }


def run(trial: PlantTrial) -> TrialResult:
    """Homes two arms, loads one, and moves both out and back, so that the load acts each way."""
    changes = {key: value for key, value in trial.plant.items() if key != LOAD}
    hardware = {**trial.spec, **changes}
    stroke_mm = trial.spec["arm.stroke_mm"]
    near_mm = stroke_mm * (1 - _TRAVEL_SHARE) / 2
    sim = Simulation(seed=trial.seed, spec=trial.spec, plant={**changes, "arm.start_mm": _START_MM})
    with sim, telecube.connect(sim, timeout_s=2) as cube:
        if trial.settings:
            cube.settings.update(trial.settings)
        try:
            cube.home(_LOADED, _FREE)
            cube.move(up=near_mm, down=near_mm)
            sim.arm(_LOADED).load_n = trial.plant[LOAD]
            moves = [_judge_move(sim, cube, hardware, mm) for mm in (stroke_mm - near_mm, near_mm)]
        except telecube.Fault as fault:
            return TrialResult(trial.number, trial.plant, {}, fault.cause.removesuffix("."))
    figures = {key: round(max(move[key] for move in moves), 5) for key in LIMITS}
    return TrialResult(trial.number, trial.plant, figures)
