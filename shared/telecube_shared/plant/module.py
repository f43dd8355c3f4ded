"""The hardware of one module, built from a spec, and the truth about each arm."""

import math

from telecube_shared import derived
from telecube_shared.pins import SUPPLY_ADC, SUPPLY_UV_PER_COUNT
from telecube_shared.plant import layout, physics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

HALL_CODES = (1, 3, 2, 6, 4, 5)  # as the arm extends
ONE_SHOT_S = 0.05
DRIVER_WAKE_S = 0.005
DRIVER_LOCK_S = 0.3


class Arm:
    """One face's hardware as it truly is."""

    # So that a misspelt `load_n` is an error, not a test with no load.
    __slots__ = ("_at", "_edge_mm", "_face", "_plant", "_sound")

    def __init__(self, plant: "Plant", face: int, start_mm: float) -> None:
        self._plant = plant
        self._face = face
        self._at = layout.ARMS + face * layout.ARM_WORDS
        self._sound: dict[int, float] = {}  # words as they were before any fault
        spec = plant.spec
        ohms = spec["motor.resistance_ohm"]
        lag = derived.time_constant_s(spec) / plant.step_s
        self._edge_mm = derived.edge_mm(spec)
        play = derived.backlash_mm(spec) / self._edge_mm
        nut = start_mm / self._edge_mm
        for offset, value in (
            (layout.NUT, nut),
            (layout.ROTOR, nut + play / 2),
            (layout.SECTOR, math.floor(nut + play / 2)),
            (layout.OUTER_STOP, spec["arm.stroke_mm"] / self._edge_mm),
            (layout.PLAY, play),
            (layout.GAIN, derived.gain_mm_s_per_v(spec) * plant.step_s / self._edge_mm),
            (layout.DECAY, math.exp(-1 / lag)),
            (layout.LAG, lag),
            (layout.OHMS, ohms),
            (layout.FRICTION_V, derived.friction_v(spec)),
            (layout.RAISE_V, derived.amps_per_newton(spec, True) * ohms),
            (layout.LOWER_V, derived.amps_per_newton(spec, False) * ohms),
            (layout.POLARITY, 1),
            (layout.WIRE_WHOLE, 1),
            (layout.WIRE_C, spec["ambient_c"]),
            (layout.MAGNET_ON, 1),
        ):
            self._set(offset, value)
        self._wire_halls(HALL_CODES)

    def _get(self, offset: int) -> float:
        return self._plant.state[self._at + offset]

    def _set(self, offset: int, value: float) -> None:
        self._plant.state[self._at + offset] = float(value)

    def _wire_halls(self, codes: "Sequence[int]") -> None:
        for sector, code in enumerate(codes):
            self._set(layout.HALL_CODES + sector, code)
        physics.show_sector(self._plant.state, self._plant.pins, self._face)

    @property
    def position_mm(self) -> float:
        return self._get(layout.NUT) * self._edge_mm

    @property
    def speed_mm_s(self) -> float:
        return self._get(layout.SPEED) * self._edge_mm / self._plant.step_s

    @property
    def load_n(self) -> float:
        """An outside force on the arm. Positive resists extension."""
        return self._get(layout.LOAD_N)

    @load_n.setter
    def load_n(self, value: float) -> None:
        if not math.isfinite(value):
            raise ValueError("load_n must be a finite number, not %r." % value)
        self._set(layout.LOAD_N, value)
        self._plant.disturbed()

    @property
    def thrust_n(self) -> float:
        """The force on a stop or a jam that blocks the arm."""
        return self._get(layout.THRUST_N)

    @property
    def powered(self) -> bool:
        """Whether the motor has a voltage on it."""
        return self._get(layout.VOLTS) != 0

    @property
    def heating(self) -> bool:
        """Whether current flows in the wire."""
        return self._get(layout.WIRE_ON) != 0

    @property
    def winding_c(self) -> float:
        rise_k = self._get(layout.WINDING_K) + self._get(layout.HOUSING_K)
        return self._plant.state[layout.AMBIENT_C] + rise_k

    @property
    def wire_c(self) -> float:
        return self._get(layout.WIRE_C)

    @property
    def peak_winding_c(self) -> float:
        return max(self._get(layout.PEAK_WINDING_C), self.winding_c)

    @property
    def peak_wire_c(self) -> float:
        return max(self._get(layout.PEAK_WIRE_C), self.wire_c)

    @property
    def slider_mm(self) -> float:
        """How far the wire has pulled the magnets toward off."""
        return self._get(layout.CONTRACTED) * self._plant.spec["latch.travel_mm"]

    @property
    def magnet_on(self) -> bool:
        return self._get(layout.MAGNET_ON) != 0


class Plant:
    """Reads the outputs in `pins` and writes the inputs, all but the clock."""

    def __init__(
        self,
        spec: dict[str, float],
        pins: "Any",
        start_mm: "Sequence[float]",
        step_s: float = 0.001,
        state: "Any" = None,
    ) -> None:
        self.spec = spec
        self.pins = pins
        self.step_s = step_s
        self.state = [0.0] * layout.PLANT_WORDS if state is None else state
        for offset, value in (
            (layout.STEP_S, step_s),
            (layout.AMBIENT_C, spec["ambient_c"]),
            (layout.ONE_SHOT, round(ONE_SHOT_S / step_s)),
            (layout.WAKE_STEPS, round(DRIVER_WAKE_S / step_s)),
            (layout.LOCK_STEPS, DRIVER_LOCK_S / step_s),
            (layout.WIRE_A, spec["wire.current_a"]),
            (layout.WIRE_HEATING_K_S, derived.wire_heating_k_s(spec)),
            (layout.WIRE_TIME_S, derived.wire_time_constant_s(spec)),
            (layout.WIRE_LATENT_K, derived.wire_latent_k(spec)),
            (layout.CONTRACT_C, spec["wire.contract_start_c"]),
            (layout.CONTRACT_SPAN_K, spec["wire.contract_end_c"] - spec["wire.contract_start_c"]),
            (layout.RELAX_C, spec["wire.relax_end_c"]),
            (layout.RELAX_SPAN_K, spec["wire.relax_start_c"] - spec["wire.relax_end_c"]),
            (layout.WINDING_K_W, spec["motor.winding_k_w"]),
            (layout.WINDING_TIME_S, spec["motor.winding_time_s"]),
            (layout.HOUSING_K_W, spec["motor.housing_k_w"]),
            (layout.HOUSING_TIME_S, spec["motor.housing_time_s"]),
        ):
            self.state[offset] = float(value)
        self.set_supply(spec["supply.voltage_v"])
        self.arms = [Arm(self, face, start_mm[face]) for face in range(6)]

    def disturbed(self) -> None:
        """Called when something outside acts on the plant. A simulation wakes the module."""

    def set_supply(self, volts: float) -> None:
        self.state[layout.SUPPLY_V] = float(volts)
        self.pins[SUPPLY_ADC] = min(4095, int(volts * 1e6 / SUPPLY_UV_PER_COUNT))

    def set_step(self, step_s: float) -> None:
        """Follows a change of the loop rate."""
        longer = step_s / self.step_s
        self.step_s = self.state[layout.STEP_S] = step_s
        for offset in (layout.ONE_SHOT, layout.WAKE_STEPS, layout.LOCK_STEPS):
            self.state[offset] /= longer
        for arm in self.arms:
            arm._set(layout.GAIN, arm._get(layout.GAIN) * longer)
            arm._set(layout.SPEED, arm._get(layout.SPEED) * longer)
            arm._set(layout.LAG, arm._get(layout.LAG) / longer)
            arm._set(layout.DECAY, math.exp(-1 / arm._get(layout.LAG)))

    def step(self) -> None:
        physics.step(self.state, self.pins)

    def at_rest(self) -> bool:
        """Whether steps would change nothing but temperatures."""
        p = self.state
        if p[layout.AWAKE_FOR] or p[layout.SUPPLY_A]:
            return False
        for arm in self.arms:
            if p[arm._at + layout.SPEED] or p[arm._at + layout.WIRE_ON]:
                return False
        return True
