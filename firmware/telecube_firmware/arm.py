"""One arm as the main loop sees it: millimetres and newtons over the tick's words."""

from telecube_firmware.tick.layout import (
    AMBIENT,
    ARM_WORDS,
    ARMS,
    ARRIVED_EDGES,
    CANCELLED,
    CARRY,
    COUNT,
    GOAL,
    HEAT_FAST,
    HEAT_LIMIT,
    HEAT_SLOW,
    HOT_BOUND,
    KELVIN,
    LOAD,
    MODE,
    OFF,
    ONE,
    ORIGIN,
    OUTWARD,
    PATH,
    PATHS,
    POSITION,
    REFERENCE,
    REFERENCE_SPEED,
    RESULT,
    SIGN,
    SPEED,
    STUCK_AT,
    STUCK_FOR,
    TIME_LEFT,
    TRAIL,
    VOLTS,
    VOLTS_LIMIT,
    WINDING_FAST_SHARE,
)
from telecube_firmware.viper import ptr32
from telecube_shared.pins import DUTY, REVERSE
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.jobs import Job

_WINDING_MARGIN_K = 10
_FRESH = (CARRY, REFERENCE, REFERENCE_SPEED, POSITION, TRAIL, STUCK_AT, STUCK_FOR, RESULT)

# Indices into messages.OUTCOMES.
NO_OUTCOME = 0
HAS_ARRIVED = 1
WAS_STOPPED = 2
HAS_TOUCHED = 3


class Arm:
    def __init__(self, s: ptr32, pins: ptr32, face: int) -> None:
        self.s = s
        self.pins = pins
        self.face = face
        self.at = ARMS + face * ARM_WORDS
        self.job: Job | None = None
        self.outcome = NO_OUTCOME
        self.fault: Refusal | None = None
        self.zero: int | None = None  # edges at the inner stop; None until homed
        self.still_at_ms = 0  # when it will have stopped coasting
        self.load_v = 0.0  # smoothed, from the last motion
        self.measured_ohm = 0.0
        self._nut = 0  # in edges; it trails the motor by up to the backlash
        self._geometry: tuple[float, ...] = ()
        s[self.at + PATH] = PATHS
        s[self.at + SIGN] = s[self.at + OUTWARD] = 1

    def configure(self, module: dict[str, float], own: dict[str, float]) -> None:
        self.module = module
        self.fitted = bool(own["fitted"])
        self.edge_mm = module["arm.edge_mm"]
        self.hall_sign = -1 if own["hall_reversed"] else 1
        self.backlash = round(module["arm.backlash_mm"] / self.edge_mm)
        self._motor_reversed = bool(own["motor_reversed"])
        self._friction_v = own["friction_v"]
        self.set_ohm = own["resistance_ohm"]
        geometry = (self.edge_mm, self.hall_sign, own["hall_invert"], own["fitted"])
        if geometry != self._geometry:
            self.zero = None
        self._geometry = geometry

    def ohms(self) -> float:
        return self.measured_ohm or self.set_ohm

    def edges(self) -> int:
        """Where the motor is; more is further out."""
        return self.s[self.at + COUNT] * self.hall_sign

    def nut(self) -> int:
        """Moves go one way, so a look before and after each one follows the backlash."""
        edges, nut = self.s[self.at + COUNT] * self.hall_sign, self._nut
        if edges < nut:
            self._nut = nut = edges
        elif edges > nut + self.backlash:
            self._nut = nut = edges - self.backlash
        return nut

    def position_mm(self) -> "float | None":
        return None if self.zero is None else (self.nut() - self.zero) * self.edge_mm

    def place(self, position_mm: float, went_outward: bool) -> None:
        self._nut = self.edges() - (self.backlash if went_outward else 0)
        self.zero = self._nut - round(position_mm / self.edge_mm)

    def edges_to(self, position_mm: float) -> int:
        """How far the motor must turn, backlash included, to put a homed arm there."""
        assert self.zero is not None
        return self.edges_by(self.zero + round(position_mm / self.edge_mm) - self.nut())

    def edges_by(self, nut_edges: int) -> int:
        if abs(nut_edges) <= ARRIVED_EDGES:
            return 0
        return self.nut() + nut_edges + (self.backlash if nut_edges > 0 else 0) - self.edges()

    def limit_v(self, force_n: float) -> float:
        module = self.module
        amps = module["motor.no_load_current_a"] + force_n * module["arm.amps_per_n"]
        return min(16.0, amps * self.ohms())

    def force_n(self) -> float:
        """What the last motion took beyond friction, as a load that resists it."""
        if not self.load_v:
            return 0.0
        amps = self.load_v / self.ohms() - self.module["motor.no_load_current_a"]
        return amps / self.module["arm.amps_per_n"]

    def _kelvin_per_heat(self) -> float:
        k_w = self.module["motor.winding_k_w"] + self.module["motor.housing_k_w"]
        return k_w / self.ohms() / (1 << 20)

    def winding_c(self) -> float:
        s, at = self.s, self.at
        slow = s[at + HEAT_SLOW]
        heat = slow + (s[at + HEAT_FAST] - slow) * (s[WINDING_FAST_SHARE] / 256)
        return s[HOT_BOUND + AMBIENT] / KELVIN + heat * self._kelvin_per_heat()

    def prepare(self, path: int, edges: int, limit_v: float, time_left: int) -> None:
        """Everything but MODE, for a move of so many edges from here."""
        s, at = self.s, self.at
        self.nut()
        outward = 1 if edges > 0 else -1
        bit = 1 << self.face
        reverse = (outward < 0) != self._motor_reversed
        self.pins[REVERSE] = self.pins[REVERSE] & ~bit | (bit if reverse else 0)
        for offset in _FRESH:
            s[at + offset] = 0
        room_k = self.module["motor.max_winding_c"] - _WINDING_MARGIN_K
        room_k -= s[HOT_BOUND + AMBIENT] / KELVIN
        s[at + HEAT_LIMIT] = int(max(0, min(1e9, room_k / self._kelvin_per_heat())))
        s[at + PATH] = path
        s[at + ORIGIN] = s[at + COUNT]
        s[at + OUTWARD] = outward
        s[at + SIGN] = outward * self.hall_sign
        s[at + GOAL] = abs(edges) * ONE
        s[at + LOAD] = int(self._friction_v * ONE)
        s[at + VOLTS_LIMIT] = int(limit_v * ONE)
        s[at + TIME_LEFT] = time_left
        self.load_v = self._friction_v

    def running(self) -> bool:
        return self.s[self.at + MODE] != OFF

    def edges_left(self) -> int:
        s, at = self.s, self.at
        return s[at + GOAL] // ONE - (s[at + COUNT] - s[at + ORIGIN]) * s[at + SIGN]

    def switch_off(self) -> None:
        s, at = self.s, self.at
        if s[at + MODE] != OFF:
            s[at + MODE] = OFF
            s[at + RESULT] = CANCELLED
        self.pins[DUTY + self.face] = 0
        s[at + VOLTS] = s[at + SPEED] = s[at + REFERENCE_SPEED] = 0
