"""The controller of one arm: millimetres and newtons over its axis.

An order only changes where the arm is going. If it is moving, it goes on from its present place
and speed.
"""

from telecube_firmware.clock import Clock
from telecube_firmware.tick.axis import Axis
from telecube_firmware.tick.gauges import Gauges
from telecube_shared import pwm
from telecube_shared.adc import READS_LOW_K
from telecube_shared.protocol.faults import Refusal

# How an order ended for an arm. The first four are indices into messages.OUTCOMES.
NO_OUTCOME = 0
ARRIVED = 1
STOPPED = 2
TOUCHED = 3
REPLACED = 4

SEATED_MM = 0.03  # a stall this near the goal may be a hard stop, and no fault

_END_MM = 0.1  # a hard stop is no further than this from an end of the stroke
_WINDING_MARGIN_K = 10
_COAST_MS = 40  # a braked motor stands still after this
_WARM_MS = 500  # for so long after an arrival, the load is taken to be the same
_FORGIVEN_MS = 1000  # pushes on a jam add up to a stall, unless they are further apart than this
_AT_GOAL_EDGES = 4
_RATED_C = 22.0  # a resistance is set and reported as at this temperature
_COPPER_PER_K = 0.0039
_OHMS_RATIO = 2.5  # further above the setting, it may be the current sense that is wrong


class Arm:
    # Of the friction: it may be a fifth above the setting, and a motor pushes 9 % less at a hall
    # edge. So a force below a third of it may not move a free arm, and one just above barely does.
    friction_doubt = 0.4

    def __init__(self, axis: Axis, gauges: Gauges, face: int, clock: Clock, rate_hz: int) -> None:
        self.axis = axis
        self._gauges = gauges
        self.face = face
        self.zero: int | None = None  # the count at the inner stop; None until homed
        self.on = False  # as the main loop left it: the tick may have tripped since
        self.goal = 0.0  # a count, with its fraction
        self._clock = clock
        self._rate_hz = rate_hz
        self._measured_ohm = 0.0
        self._air_c = self._warm_c = _RATED_C
        self._supply_v = self._force_v = 0.0
        self.set_ohm = 0.0
        self._still_at_ms = 0
        self._arrived_ms = -1  # when it last went off, if that was at its goal
        self._seated = False  # it went off against a hard stop
        self._geometry: tuple[float, ...] = ()

    def configure(self, module: dict[str, float], own: dict[str, float]) -> None:
        self._module = module
        self.fitted = bool(own["fitted"])
        self.edge_mm = module["arm.edge_mm"]
        self.count_mm = -self.edge_mm if own["hall_reversed"] else self.edge_mm
        self.gain_mm_s_per_v = own["gain_mm_s_per_v"]
        self._friction_v = own["friction_v"]
        self._lag_s = own["time_constant_s"]
        if own["resistance_ohm"] != self.set_ohm:  # or the change would only seem to be made
            self.set_ohm, self._measured_ohm = own["resistance_ohm"], 0.0
        geometry = (self.count_mm, own["hall_invert"], own["fitted"])
        if geometry != self._geometry:
            self.set_zero(None)
        self._geometry = geometry
        self._describe_winding()

    def set_zero(self, zero: "int | None") -> None:
        self.zero = zero
        self._gauges.set_zero(self.face, zero)

    def ohms(self) -> float:
        """At 22 °C. One that is far above the setting is reported, but not used."""
        return self._measured_ohm or self.set_ohm

    def use_ohms(self, present_ohm: float) -> None:
        self._warm_c = self._likely_c()
        self._measured_ohm = present_ohm / (1 + _COPPER_PER_K * (self._warm_c - _RATED_C))
        self._describe_winding()

    def keep_up(self, air_c: float, supply_v: float) -> None:
        """With the air, the supply and the winding's own heat. Once in some seconds is enough."""
        self._air_c = air_c
        warm_c = self._likely_c()
        if abs(warm_c - self._warm_c) > 1 or abs(supply_v - self._supply_v) > 0.2:
            self._warm_c, self._supply_v = warm_c, supply_v
            before_ohm = self._ohms
            self._describe_winding()
            self._force_v = min(16.0, self._force_v * self._ohms / before_ohm)
            self.axis.limit_force(self._force_v)

    def _describe_winding(self) -> None:
        module, cold_ohm = self._module, self.ohms()
        if cold_ohm > _OHMS_RATIO * self.set_ohm:
            cold_ohm = self.set_ohm
        self._ohms = ohms = cold_ohm * (1 + _COPPER_PER_K * (self._warm_c - _RATED_C))
        self._kelvin_per_v2 = (module["motor.winding_k_w"] + module["motor.housing_k_w"]) / ohms
        room_k = module["motor.max_winding_c"] - _WINDING_MARGIN_K - self._air_c - READS_LOW_K
        no_load_v = module["motor.no_load_current_a"] * ohms
        self.axis.describe_winding(no_load_v, room_k / self._kelvin_per_v2)
        dead_v = pwm.dead_v(module["driver.dead_time_s"], self._supply_v)
        dip = pwm.dip(0.5, pwm.period_lags(module["motor.inductance_h"], ohms))
        self.axis.describe_pwm(dead_v, dip * self._supply_v)
        self.unloaded_v = no_load_v + dead_v
        self.n_per_v = 1 / (ohms * module["arm.amps_per_n"])
        self._most_v = self.limit_v(module["arm.force_limit_n"])
        self._gauges.describe(self.face, self.count_mm, self.n_per_v, module["arm.stroke_mm"])

    def limit_v(self, force_n: float) -> float:
        """Beyond the back-EMF. 0 N means the set limit."""
        return min(16.0, self.unloaded_v + force_n / self.n_per_v) if force_n else self._most_v

    def top_speed_mm_s(self, supply_v: float) -> float:
        """With no load, and a fifth less friction than is believed, which a good arm may have."""
        friction_v = 0.8 * self._friction_v * min(1.0, self._ohms / self.set_ohm)
        most_mm_s = self.gain_mm_s_per_v * (supply_v - friction_v)
        return max(0.0, min(most_mm_s, self._module["arm.max_speed_mm_s"]))

    def press_speed_mm_s(self, force_n: float) -> float:
        """The most at which meeting something hard stays within the force limit, or else that of
        homing. The back-EMF turns into force on a jam, and the rotor's energy does on a stop."""
        module = self._module
        spare_n = module["arm.force_limit_n"] - force_n
        jam = self.n_per_v / self.gain_mm_s_per_v  # in N for each mm/s
        return max(module["arm.homing_speed_mm_s"], spare_n / max(jam, self.impact_n(1)))

    def impact_n(self, speed_mm_s: float) -> float:
        """What the rotor's energy adds to the force on a stop."""
        n_s2_per_mm = self.n_per_v / self.gain_mm_s_per_v * self._lag_s
        return speed_mm_s * (n_s2_per_mm * self._module["arm.stop_n_mm"]) ** 0.5

    def least_felt_n(self) -> float:
        module = self._module
        return self.friction_doubt * module["motor.no_load_current_a"] / module["arm.amps_per_n"]

    def _likely_c(self) -> float:
        return self._air_c + self.axis.heat_v2() * self._kelvin_per_v2

    def winding_c(self) -> float:
        """In the warmest air that the chip's sensor allows."""
        return self._likely_c() + READS_LOW_K

    def force_n(self) -> float:
        """What its motor takes beyond friction, or last took, as a load that resists it."""
        return self.axis.force() / 4096 * self.n_per_v

    def speed_mm_s(self) -> float:
        return self.axis.speed() / 4096 * self._rate_hz * self.count_mm

    def units(self, signal: str) -> tuple[float, float]:
        """The scale and offset that give one of its signals in the user's unit, outward."""
        if signal in ("position", "reference"):  # of the motor, which leads on the way out
            zero = 0 if self.zero is None else self.zero + self.axis.play() * (self.count_mm < 0)
            return self.count_mm, -zero * self.count_mm
        outward = self.count_mm / self.edge_mm
        return {
            "error": self.count_mm,
            "speed": self.count_mm * self._rate_hz,
            "voltage": outward,
            "load": outward,
            "force": self.n_per_v,
        }.get(signal, 1.0), 0.0

    def motor_mm(self) -> float:
        """Where the motor is, from no particular place; more is further out."""
        return self.axis.count() * self.count_mm

    def position_mm(self) -> "float | None":
        return None if self.zero is None else (self.axis.nut() - self.zero) * self.count_mm

    def place(self, position_mm: float, went_outward: bool) -> None:
        self.axis.take_up_play(bool(went_outward) == (self.count_mm > 0))
        self.set_zero(self.axis.nut() - round(position_mm / self.count_mm))
        self.goal, self._arrived_ms = self.at(position_mm), 0

    def at(self, position_mm: float) -> float:
        """The goal for a position of a homed arm."""
        assert self.zero is not None
        return self.zero + position_mm / self.count_mm

    def by(self, distance_mm: float) -> float:
        """The goal for a distance from here. At rest at its last goal, that counts as here, or
        else the rounding of many short moves would add up."""
        return (
            self.goal if self._at_last_goal() else self.axis.nut()
        ) + distance_mm / self.count_mm

    def is_at(self, goal: float) -> bool:
        """An arm that has settled just past its goal does not go back for it."""
        if (
            self._at_last_goal()
            and abs(goal - self.goal) < 1
            and abs(goal - self.axis.nut()) <= _AT_GOAL_EDGES
        ):
            self.goal = goal
            return True
        seated = self._seated and self._meets_end(goal)
        if seated or (self.stands() and abs(round(goal) - self.axis.nut()) <= 1):
            self.goal, self._arrived_ms = goal, max(0, self._arrived_ms)
            return True
        return False

    def seat(self) -> bool:
        """After a stall near its goal: whether a hard stop can have caused it."""
        self._seated = self._meets_end(self.goal)
        return self._seated or self.zero is None

    def _meets_end(self, goal: float) -> bool:
        goal_mm, left_mm = self.mm_of(goal), (goal - self.axis.nut()) * self.count_mm
        room_mm = self._module["arm.stroke_mm"] - goal_mm if left_mm > 0 else goal_mm
        return abs(left_mm) <= SEATED_MM and room_mm <= _END_MM

    def _at_last_goal(self) -> bool:
        near = abs(self.axis.nut() - self.goal) <= _AT_GOAL_EDGES
        return near and not self.on and self._arrived_ms >= 0

    def mm_of(self, goal: float) -> float:
        return float("nan") if self.zero is None else (goal - self.zero) * self.count_mm

    def left_mm(self) -> float:
        return abs(self.goal - self.axis.nut()) * self.edge_mm

    def stands(self) -> bool:
        return not self.on and self._clock.ms >= self._still_at_ms

    def take_up(self, force_v: float, group: int, keep_load: bool = False) -> None:
        """The first step of any order. Unless it is moving already, nothing does until `go`."""
        axis = self.axis
        if not self.on:
            self._seated = False
            warm = 0 <= self._arrived_ms > self._clock.ms - _WARM_MS
            axis.prepare(self.stands(), keep_load and warm)
            if self._clock.ms - max(self._still_at_ms, self._arrived_ms) > _FORGIVEN_MS:
                axis.forgive()
        axis.join(group)
        axis.hold_back(0)
        self._force_v = force_v
        axis.limit_force(force_v)

    def aim(self, goal: float) -> None:
        self.goal = goal
        self.axis.aim(round(goal))

    def pace(self, speed_mm_s: float, share: float = 1.0) -> None:
        """0 mm/s means the set limit."""
        most_mm_s = self._module["arm.max_speed_mm_s"]
        speed_mm_s = speed_mm_s if 0 < speed_mm_s < most_mm_s else most_mm_s
        self.axis.limit(speed_mm_s / (self.edge_mm * self._rate_hz), share)

    def go(self) -> None:
        """An arm that is on is left alone: if it has just tripped, it must stay off."""
        if not self.on:
            self.on = True
            self.axis.switch_on()

    def push(self, volts: float, travel_mm: float, seconds: float, force_v: float) -> None:
        """From standstill: open loop, the way of the voltage, for that far or that long."""
        self.take_up(force_v, self.face)
        self.axis.forgive()  # a push counts as at a limit, and would complete an earlier stall
        edges = max(1, int(travel_mm / self.edge_mm))
        edges = edges if (volts > 0) == (self.count_mm > 0) else -edges
        self.goal = self.axis.nut() + edges
        self.on = True
        self.axis.push(abs(volts), edges, int(seconds * self._rate_hz))

    def switch_off(self, arrived: bool = False) -> None:
        self.axis.switch_off()
        if self.on:
            self.on = False
            self._arrived_ms = self._clock.ms if arrived else -1
            if not arrived:
                self._still_at_ms = self._clock.ms + _COAST_MS

    def fail(self, code: str) -> Refusal:
        """The fault to raise for a guard that has tripped."""
        position_mm = self.position_mm()
        value = float("nan") if position_mm is None else position_mm
        if code == "overheat":
            value = self.winding_c()
        fault = Refusal(code, self.face, value, self.mm_of(self.goal))
        if code in ("hall", "runaway"):
            self.set_zero(None)
        return fault
