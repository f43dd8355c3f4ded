"""The arm as a linear system, and the gains of the firmware's loop around it.

States are in mm, mm/s and volts. `control` is imported late, because that takes seconds.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from telecube._model.keys import number
from telecube._model.spec import SpecSource, load_spec
from telecube_shared import derived, loop

if TYPE_CHECKING:
    import control

LOOP_HZ = 1000


@dataclass(frozen=True)
class ArmModel:
    """speed' = (gain * (voltage - load) - speed) / time constant, where friction is a load."""

    gain_mm_s_per_v: float
    time_constant_s: float
    friction_v: float
    edge_mm: float  # travel from one hall edge to the next
    loop_hz: float = LOOP_HZ

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            number(name, value, 0 if name == "friction_v" else 1e-9, 1e6, "")

    @classmethod
    def from_spec(cls, spec: SpecSource = None, loop_hz: float = LOOP_HZ) -> Self:
        """What a spec predicts; by default, the paper's module."""
        values = load_spec(spec)
        return cls(
            derived.gain_mm_s_per_v(values),
            derived.time_constant_s(values),
            derived.friction_v(values),
            derived.edge_mm(values),
            loop_hz,
        )

    @classmethod
    def from_settings(cls, settings: Mapping[str, float], face: str) -> Self:
        """What a module believes of one arm, as in `from_settings(cube.settings, "up")`."""
        own = (settings[f"{face}.{field.name}"] for field in dataclasses.fields(cls)[:3])
        return cls(*own, settings["arm.edge_mm"], settings["loop_hz"])  # type: ignore[call-arg]

    def continuous(self, load: bool = False) -> "control.StateSpace":
        """From voltage to position. With `load`, a constant load is a third state."""
        import control

        rate = 1 / self.time_constant_s
        push = self.gain_mm_s_per_v * rate
        a = np.array([[0, 1, 0], [0, -rate, -push], [0, 0, 0]])
        b = np.array([[0], [push], [0]])
        n = 3 if load else 2
        states = ["position", "speed", "load"][:n]
        return control.ss(
            a[:n, :n], b[:n], np.eye(1, n), 0, states=states, inputs="voltage", outputs="position"
        )

    def discrete(self, load: bool = False) -> "control.StateSpace":
        """The same at the tick rate, without the tick's delay, which the observer makes up for."""
        return self.continuous(load).sample(1 / self.loop_hz)


@dataclass(frozen=True)
class Gains:
    """One face's loop, by the names of its settings. The first two are the observer's model."""

    gain_mm_s_per_v: float
    time_constant_s: float
    kp_v_per_mm: float
    kv_v_s_per_mm: float
    l1_per_s: float
    l2_per_s2: float
    l3_v_per_mm_s: float

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            number(name, value, 1e-9 if name in loop.SETTINGS[:2] else 0, 1e12, "")

    @classmethod
    def from_matrices(cls, model: ArmModel, feedback: ArrayLike, observer: ArrayLike) -> Self:
        """`feedback` is K in u = -K x, for `model.discrete()`.

        `observer` is the predictor gain L, for `model.discrete(load=True)`, as `dlqe` gives it.
        """
        k, predictor = np.ravel(feedback), np.ravel(observer)
        if (k.size, predictor.size) != (2, 3):
            raise ValueError(
                f"The feedback has 2 gains and the observer 3, not {k.size} and {predictor.size}."
            )
        rates = predictor * [1, 1, -1] * model.loop_hz
        values = (model.gain_mm_s_per_v, model.time_constant_s, *k, *rates)
        return cls(*(float(f"{value:.6g}") for value in values))

    @classmethod
    def from_settings(cls, settings: Mapping[str, float], face: str) -> Self:
        """The gains that a module uses, as in `from_settings(cube.settings, "up")`."""
        return cls(*(settings[f"{face}.{name}"] for name in loop.SETTINGS))


def held_arm(model: ArmModel) -> tuple[np.ndarray, np.ndarray]:
    """A and B of `model.discrete()`, without the wait for `control`."""
    period_s = 1 / model.loop_hz
    decay = math.exp(-period_s / model.time_constant_s)
    coast_s = model.time_constant_s * (1 - decay)
    b = model.gain_mm_s_per_v * np.array([period_s - coast_s, 1 - decay])
    return np.array([[1, coast_s], [0, decay]]), b


def rounded_controller(model: ArmModel, gains: Gains) -> tuple[np.ndarray, np.ndarray]:
    """A and B of what the tick computes, from the gains as its fixed point holds them.

    The states are the three estimates, in the tick's edges and ticks, and then the voltage, which
    is the output. The inputs are the measured position and the path's position, speed and
    acceleration for the next tick.
    """
    words = loop.words(dataclasses.asdict(gains), model.edge_mm, model.loop_hz)
    w = loop.Words(*(word / loop.SCALE for word in words))
    observer = np.array(
        [
            [1 - w.l1, w.a12, -w.b1, w.b1, w.l1],
            [-w.l2, w.a22, -w.b2, w.b2, w.l2],
            [w.l3, 0, 1, 0, -w.l3],
        ]
    )
    both = np.vstack([observer, np.array([-w.kp, -w.kv, 1]) @ observer])
    b = np.zeros((4, 4))
    b[:, 0] = both[:, 4]
    b[3, 1:] = w.kp, (w.kv + w.ke) / model.loop_hz, w.ka / model.loop_hz**2
    return both[:, :4], b / model.edge_mm


def law_of(model: ArmModel, a: np.ndarray, b: np.ndarray, voltage: int) -> "control.StateSpace":
    """A controller with the signals that `close` joins. Its output is the state `voltage`."""
    import control

    inputs = ["position", "reference", "reference_speed", "reference_acceleration"]
    c = np.eye(1, len(a), voltage)
    return control.ss(a, b, c, 0, 1 / model.loop_hz, inputs=inputs, outputs="voltage")


def controller(model: ArmModel, gains: Gains) -> "control.StateSpace":
    """The firmware's loop as a linear system, with its rounded gains and its tick of delay."""
    a, b = rounded_controller(model, gains)
    return law_of(model, a, b, voltage=3)


def open_loop(model: ArmModel, gains: Gains) -> "control.StateSpace":
    """The loop, cut at the motor's terminals, for negative feedback."""
    return -controller(model, gains)[0, 0] * model.discrete()


def close(model: ArmModel, control_law: "control.StateSpace") -> "control.StateSpace":
    """The arm under any controller with the inputs and the output of `controller`."""
    import control

    a, b = held_arm(model)
    arm = control.ss(
        a,
        np.column_stack([b, -b]),
        [[1, 0]],
        0,
        1 / model.loop_hz,
        inputs=["voltage", "load"],
        outputs="position",
    )
    inputs = [*control_law.input_labels[1:], "load"]
    return control.interconnect([arm, control_law], inputs=inputs, outputs=["position", "voltage"])


def closed_loop(model: ArmModel, gains: Gains) -> "control.StateSpace":
    """From the path (position, speed, acceleration) and the load, to position and voltage."""
    return close(model, controller(model, gains))
