"""The stepper again, with the firmware's own tick and the plant's own step compiled by numba."""

import functools
import hashlib
import types
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs

import telecube_firmware.tick
import telecube_shared.plant
from telecube.sim import _stepper
from telecube.sim._node import Node
from telecube.sim._stepper import Stepper, sagged_v
from telecube.sim._timeline import Timeline
from telecube_firmware.tick.layout import STATE_WORDS
from telecube_firmware.tick.main import tick
from telecube_shared import pins as pins_module
from telecube_shared.pins import CLOCK_MASK, NOW_US, PIN_WORDS
from telecube_shared.plant.layout import ARM_WORDS, ARMS, PLANT_WORDS, SUPPLY_A, SUPPLY_V
from telecube_shared.plant.physics import step, warm


def _steps(
    states: Any,
    pins: Any,
    plants: Any,
    awake: Any,
    supply: Any,
    first_us: int,
    until_us: int,
    period_us: int,
) -> None:
    """A row of `awake` is a module's index, whether it ticks, and its clock's start and rate."""
    for time_us in range(first_us, until_us + 1, period_us):
        volts = sagged_v(supply[0], supply[1], supply[2])
        supply[2] = 0.0
        for row in range(len(awake)):
            i = int(awake[row, 0])
            if awake[row, 1]:
                pins[i, NOW_US] = (int(awake[row, 2]) + int(time_us * awake[row, 3])) & CLOCK_MASK
                tick(states[i], pins[i])
            plants[i, SUPPLY_V] = volts
            step(plants[i], pins[i])
            supply[2] += plants[i, SUPPLY_A]
        supply[3] = max(supply[3], supply[2])


def _cool(states: Any, pins: Any, plants: Any, i: int, seconds: float, with_ticks: bool) -> None:
    for face in range(6):
        if with_ticks:
            tick(states[i], pins[i])
        warm(plants[i], face, seconds)


@functools.cache
def _jit(function: types.FunctionType, cache: bool = False) -> Any:
    """A compiled copy that calls compiled copies. The original stays as it is."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(names.get(name), types.FunctionType):
            names[name] = _jit(names[name])
    copy = types.FunctionType(function.__code__, names, function.__name__)
    return numba.njit(copy, cache=cache, _nrt=False, error_model="numpy")  # type: ignore[call-overload]


@functools.cache
def _compiled() -> tuple[Any, Any]:
    """Numba's cache notices changes to this file alone, so its folder is named after the rest."""
    files = [Path(str(pins_module.__file__)), Path(str(_stepper.__file__))]
    for package in (telecube_firmware.tick, telecube_shared.plant):
        files += sorted(Path(package.__path__[0]).glob("*.py"))
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = str(platformdirs.user_cache_path("telecube") / "compiled" / digest)
    try:
        return _jit(_steps, True), _jit(_cool, True)
    finally:
        config.CACHE_DIR = before


class CompiledStepper(Stepper):
    def __init__(self, timeline: Timeline, count: int, spec: dict[str, float]) -> None:
        super().__init__(timeline, count, spec)
        self._arrays = (
            np.zeros((count, STATE_WORDS), np.int32),
            np.zeros((count, PIN_WORDS), np.int32),
            np.zeros((count, PLANT_WORDS)),
        )
        self._supply = np.zeros(4)
        self._supply_view = self._supply.data
        self._rows_for: object = None
        self._rows = np.zeros((0, 4))
        self._run_steps, self._run_cool = _compiled()

    def arrays(self, index: int) -> tuple[Any, Any, Any]:
        """Memoryviews give the main loop plain ints and floats, and are quick to index."""
        state, pins, plant = (array[index].data for array in self._arrays)
        return state, pins, plant

    def read_arms(self, word: int) -> Any:
        return self._arrays[2][:, ARMS + word :: ARM_WORDS]

    def write_arms(self, word: int, rows: Any) -> None:
        self.read_arms(word)[:] = rows

    def cool_one(self, node: Node, seconds: float, with_ticks: bool) -> None:
        self._run_cool(*self._arrays, node.index, seconds, with_ticks)

    def step_all(self, nodes: list[Node], first_us: int, until_us: int, period_us: int) -> None:
        if nodes is not self._rows_for:  # a change makes a new list
            self._rows_for = nodes
            self._rows = np.array(
                [(n.index, n.ticking, n.board.clock_start_us, n.board.clock_rate) for n in nodes]
            )
        supply: Any = self._supply_view
        supply[0], supply[1], supply[2] = self.supply_v, self.most_a, self.drawn_a
        self._run_steps(*self._arrays, self._rows, self._supply, first_us, until_us, period_us)
        self.drawn_a, self.peak_a = supply[2], supply[3]
