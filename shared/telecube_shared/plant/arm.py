"""One face's hardware: its words in the plant's state, and the truth that users read."""

import math

from telecube_shared import derived
from telecube_shared.plant import layout, motor, physics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

HALL_CODES = (1, 3, 2, 6, 4, 5)  # as the arm extends
ENCODER_CODES = (4, 5, 7, 6)  # there is no line C, so that reads high
_SOURCES = (-1.0, 1.0, -0.6, 0.6, -0.2, 0.2)  # how far each is off, of wire.current_spread


class Parts:
    """The inside of an arm, for the simulator and its faults."""

    def __init__(
        self, spec: dict[str, float], state: "Any", pins: "Any", face: int, start_mm: float
    ) -> None:
        self.spec = spec
        self.state = state
        self.pins = pins
        self.face = face
        self.sound: dict[int, float] = {}  # words as they were before any fault
        self._at = layout.ARMS + face * layout.ARM_WORDS
        step_s = state[layout.STEP_S]
        self.edge_mm = derived.edge_mm(spec)
        play = derived.backlash_mm(spec) / self.edge_mm
        nut = start_mm / self.edge_mm
        self.codes = ENCODER_CODES if spec["motor.encoder_counts"] else HALL_CODES
        fitted = derived.faces_with(spec) >> face & 1
        wired = derived.faces_with(spec, "board.wires") >> face & 1
        for offset, value in (
            (layout.NUT, nut),
            (layout.ROTOR, nut + play / 2),
            (layout.SECTOR, math.floor(nut + play / 2)),
            (layout.OUTER_STOP, spec["arm.stroke_mm"] / self.edge_mm),
            (layout.INNER_STOP_N, state[layout.OUTER_STOP_N]),
            (layout.PLAY, play),
            (layout.GAIN, derived.gain_mm_s_per_v(spec) * step_s / self.edge_mm),
            (layout.POLARITY, fitted),
            (layout.WIRE_SOURCE, wired * (1 + _SOURCES[face] * spec["wire.current_spread"])),
            (layout.WIRE_C, spec["ambient_c"]),
            (layout.MAGNET_ON, 1),
        ):
            self.set(offset, value)
        motor.set_winding(state, self._at, spec["ambient_c"])
        for sector, code in enumerate(self.codes):
            self.set(layout.HALL_CODES + sector, code if fitted else 7)
        physics.show_sector(state, pins, face)

    def get(self, offset: int) -> float:
        return self.state[self._at + offset]

    def set(self, offset: int, value: float) -> None:
        self.state[self._at + offset] = float(value)

    def lengthen_step(self, times: float) -> None:
        self.set(layout.GAIN, self.get(layout.GAIN) * times)
        self.set(layout.SPEED, self.get(layout.SPEED) * times)
        motor.set_winding(self.state, self._at, self.get(layout.OHMS_AT_C))

    @property
    def push_n(self) -> float:
        """What a stalled motor itself pushes with. Momentum may have pressed a stop in harder."""
        return self.get(layout.PUSH_N)

    @property
    def stop_n(self) -> float:
        return abs(motor.stop_n(self.state, self._at, self.get(layout.NUT)))

    @property
    def peak_reversal_mm_s(self) -> float:
        """The highest speed at which DIR has changed. The drivers want it done at standstill."""
        return self.get(layout.PEAK_REVERSAL) * self.edge_mm


class Arm:
    """One face's hardware as it truly is."""

    # So that a misspelt `load_n` is an error, not a test with no load.
    __slots__ = ("_disturbed", "_parts")

    def __init__(self, parts: Parts, disturbed: "Callable[[], None]") -> None:
        self._parts = parts
        self._disturbed = disturbed

    @property
    def position_mm(self) -> float:
        """How far the arm is out."""
        return self._parts.get(layout.NUT) * self._parts.edge_mm

    @property
    def speed_mm_s(self) -> float:
        """Positive is outward."""
        return (
            self._parts.get(layout.SPEED) * self._parts.edge_mm / self._parts.state[layout.STEP_S]
        )

    @property
    def load_n(self) -> float:
        """An outside force on the arm. Positive resists extension."""
        return self._parts.get(layout.LOAD_N)

    @load_n.setter
    def load_n(self, value: float) -> None:
        if not math.isfinite(value):
            raise ValueError("load_n must be a finite number, not %r." % value)
        self._parts.set(layout.LOAD_N, value)
        self._disturbed()

    @property
    def thrust_n(self) -> float:
        """The force on the arm's end stop, or on a jam. With the motor off, the screw keeps a stop
        pressed, but a jam is rigid and reads 0. Contact with a MuJoCo scene does not count."""
        return self._parts.stop_n + self._parts.get(layout.JAM_N)

    @property
    def powered(self) -> bool:
        """Whether the motor has a voltage on it."""
        return self._parts.get(layout.VOLTS) != 0

    @property
    def heating(self) -> bool:
        """Whether current flows in the wire."""
        return self._parts.get(layout.WIRE_ON) != 0

    @property
    def winding_c(self) -> float:
        """The temperature of the motor's winding."""
        rise_k = self._parts.get(layout.WINDING_K) + self._parts.get(layout.HOUSING_K)
        return self._parts.state[layout.AMBIENT_C] + rise_k

    @property
    def wire_c(self) -> float:
        """The temperature of the latch's wire."""
        return self._parts.get(layout.WIRE_C)

    @property
    def peak_winding_c(self) -> float:
        """The hottest that the winding has been."""
        return max(self._parts.get(layout.PEAK_WINDING_C), self.winding_c)

    @property
    def peak_wire_c(self) -> float:
        """The hottest that the wire has been."""
        return max(self._parts.get(layout.PEAK_WIRE_C), self.wire_c)

    @property
    def slider_mm(self) -> float:
        """How far the wire has pulled the magnets toward off."""
        return self._parts.get(layout.CONTRACTED) * self._parts.spec["latch.travel_mm"]

    @property
    def magnet_on(self) -> bool:
        """Whether the magnets are on."""
        return self._parts.get(layout.MAGNET_ON) != 0
