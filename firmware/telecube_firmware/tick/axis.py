"""The main loop's view of one motor in the tick. Places are hall edges, as the halls count them."""

from telecube_firmware.tick.layout import (
    ACCELERATION,
    ADVANCE,
    ARM_WORDS,
    ARMS,
    AT_LIMIT,
    AWAKE_LEFT,
    BASE,
    BEHIND,
    BRAKE_TICKS,
    COUNT,
    CREEP,
    CUED,
    DEAD_VOLTS,
    DUE,
    ERROR,
    FORCE,
    FRICTION,
    FURTHEST,
    GLITCHES,
    GROUP,
    HEADING,
    HEAT_FAST,
    HEAT_LIMIT,
    HEAT_SLOW,
    HOLD_BACK,
    KIND,
    LAGS,
    LAST_WAY,
    LOAD,
    MODE,
    NO_LOAD,
    NUT,
    OFF,
    ONE,
    ORIGIN,
    PACE,
    PACE_LIMIT,
    PACE_SUM,
    PACES,
    PATH_WORDS,
    PATHS,
    PLAN,
    PLAY,
    PLAYED,
    POINT_WORDS,
    POINTS,
    POINTS_AT,
    POINTS_MASK,
    PUSH,
    PUSH_LEFT,
    PUSH_VOLTS,
    REFERENCE,
    REST_AT,
    REST_FOR,
    RESULT,
    RIPPLE,
    RISE,
    SEEK,
    SERVO,
    SMOOTH_TICKS,
    SPEED,
    STANDS_AT,
    STILL_FOR,
    STUCK_FOR,
    SUSPECT,
    TARGET,
    TICKS_MASK,
    TIME_SPENT,
    TRACK,
    VOLTS,
    VOLTS_LIMIT,
    WAKE_TICKS,
    WAY,
    WINDING_FAST_SHARE,
    WRITTEN,
)
from telecube_firmware.viper import ptr32
from telecube_shared.pins import DUTY

MOST_POINTS = POINT_WORDS
_REACH_EDGES = 250000  # from where it was turned on, for a position to fit its word

# By RESULT: the name of a fault, or else what happened.
RESULTS = (
    "",
    "pushed",
    "cancelled",
    "stall",
    "hall",
    "runaway",
    "overheat",
    "deadline",
    "driver",
    "supply",
    "hang",
)


class Axis:
    def __init__(self, s: ptr32, pins: ptr32, face: int) -> None:
        self._s = s
        self._pins = pins
        self._face = face
        self._a = ARMS + face * ARM_WORDS
        self._p = PATHS + face * PATH_WORDS
        s[self._p + POINTS_AT] = POINTS + face * POINT_WORDS
        self.join(face)

    def count(self) -> int:
        return self._s[self._a + COUNT]

    def play(self) -> int:
        return self._s[self._a + PLAY]

    def nut(self) -> int:
        """It trails the motor by up to the play. The tick looks only now and then."""
        s, a = self._s, self._a
        nut, count = s[a + NUT], s[a + COUNT]
        if count < nut:
            return count
        count -= s[a + PLAY]
        return count if count > nut else nut

    def take_up_play(self, rising: bool) -> None:
        """Notes which way the motor last pushed the nut."""
        self._s[self._a + NUT] = self.count() - (self.play() if rising else 0)

    def speed(self) -> int:
        """In edges a tick, times 4096."""
        return self._s[self._a + SPEED] * self._s[self._a + WAY]

    def load_v(self) -> float:
        """What friction and load take, by the observer."""
        return self._s[self._a + LOAD] / ONE

    def force(self) -> int:
        """What the load alone takes, smoothed, in volts times 4096."""
        return self._s[self._a + FORCE]

    def forget_force(self) -> None:
        self._s[self._a + FORCE] = 0

    def error_edges(self) -> int:
        return abs(self._s[self._a + ERROR]) // ONE

    def stuck(self) -> bool:
        return self._s[self._a + STUCK_FOR] > 0

    def glitches(self) -> int:
        return self._s[self._a + GLITCHES]

    def trust_halls(self) -> None:
        self._s[self._a + SUSPECT] = 0

    def heat_v2(self) -> float:
        """The winding's squared voltage, filtered as its temperature is."""
        s, a = self._s, self._a
        slow = s[a + HEAT_SLOW]
        return (slow + (s[a + HEAT_FAST] - slow) * (s[WINDING_FAST_SHARE] / 256)) / (1 << 20)

    def describe_winding(self, no_load_v: float, most_v2: float) -> None:
        self._s[self._a + NO_LOAD] = int(no_load_v * ONE)
        self._s[self._a + HEAT_LIMIT] = int(max(0, min(1e9, most_v2 * (1 << 20))))

    def start_from(self, load_v: float) -> None:
        """The load that it expects after each turn, in place of the setting's friction."""
        self._s[self._a + FRICTION] = int(load_v * ONE)

    def describe_pwm(self, dead_v: float, dip_v: float) -> None:
        """`dip_v` is at half duty."""
        self._s[DEAD_VOLTS] = int(dead_v * ONE)
        self._s[self._a + RIPPLE] = int(dip_v / 0.375 * ONE)

    def prepare(self, standing: bool, keep_load: bool) -> None:
        """While it is off: a path that stands where the nut is."""
        s, a, p = self._s, self._a, self._p
        for word in range(p + PLAN, p + POINTS_AT):
            s[word] = 0
        for word in range(p + PACES, p + PATH_WORDS):
            s[word] = 0
        s[a + WAY] = s[a + HEADING] = s[a + FURTHEST] = s[a + RESULT] = 0
        s[p + TARGET] = 0
        s[a + BASE] = self.nut()
        s[a + ORIGIN] = s[a + REST_AT] = s[a + COUNT]
        s[a + REST_FOR] = int(standing)  # 0 has it wait as if it had just been driven
        s[a + STANDS_AT] = s[WAKE_TICKS]
        if not keep_load:
            s[a + LAST_WAY] = 0

    def reaches(self, edges: int) -> bool:
        return abs(edges - self._s[self._a + BASE]) < _REACH_EDGES

    def aim(self, edges: int) -> None:
        self._s[self._p + TARGET] = (edges - self._s[self._a + BASE]) * ONE

    def target(self) -> int:
        return self._s[self._p + TARGET] // ONE + self._s[self._a + BASE]

    def limit(self, edges_a_tick: float, share: float) -> None:
        """`share` scales speed and acceleration, for an arm with less far to go than others."""
        s, p = self._s, self._p
        s[p + PACE_LIMIT] = max(1, int(edges_a_tick * share * ONE + 0.5))
        s[p + RISE] = max(1, int(s[ACCELERATION] * share + 0.5))

    def limit_force(self, volts: float) -> None:
        self._s[self._a + VOLTS_LIMIT] = int(volts * ONE)

    def hold_back(self, edges: float) -> None:
        self._s[self._p + HOLD_BACK] = int(edges * ONE)

    def join(self, group: int) -> None:
        """The arms of a group, from 0 to 5, slow down together and trip together."""
        self._s[self._p + GROUP] = LAGS + group

    def seek(self, at_tick: int = -1) -> None:
        self._s[self._p + DUE] = at_tick & TICKS_MASK
        self._s[self._p + KIND] = SEEK if at_tick < 0 else CUED

    def brake(self) -> None:
        self._s[self._p + PACE_LIMIT] = 0
        self._s[self._p + KIND] = SEEK

    def forget_points(self) -> None:
        self._s[self._p + PLAYED] = self._s[self._p + WRITTEN] = 0

    def add_points(self, places: list[float], from_edges: int) -> None:
        """Each is in edges from `from_edges`, with its fraction."""
        s, p = self._s, self._p
        ring, written = s[p + POINTS_AT], s[p + WRITTEN]
        offset = (from_edges - s[self._a + BASE]) * ONE
        for place in places:
            s[ring + written % POINT_WORDS] = int(place * ONE) + offset
            written += 1
        s[p + WRITTEN] = written & POINTS_MASK

    def points_waiting(self) -> int:
        return (self._s[self._p + WRITTEN] - self._s[self._p + PLAYED]) & POINTS_MASK

    def track(self, at_tick: int) -> None:
        """It plays early by what the smoothing delays, and so makes that up in its first steps."""
        self._s[self._p + DUE] = (at_tick - SMOOTH_TICKS // 2) & TICKS_MASK
        self._s[self._p + KIND] = TRACK

    def tracking(self) -> bool:
        return self._s[self._p + KIND] == TRACK

    def switch_on(self) -> None:
        self._s[self._a + MODE] = SERVO
        self._s[AWAKE_LEFT] = BRAKE_TICKS

    def push(self, volts: float, edges: int, ticks: int) -> None:
        """In place of `switch_on`: open loop, the way of `edges` and no further."""
        s, a, p = self._s, self._a, self._p
        s[p + REFERENCE] = edges * ONE
        s[p + ADVANCE] = (CREEP + 1) * (1 if edges > 0 else -1)
        s[a + PUSH_VOLTS] = int(volts * ONE)
        s[a + PUSH_LEFT] = ticks
        s[a + MODE] = PUSH
        s[AWAKE_LEFT] = BRAKE_TICKS

    def switch_off(self) -> None:
        s, a = self._s, self._a
        if s[a + MODE] == PUSH:  # it counts as at a limit throughout, which proves nothing
            s[a + STUCK_FOR] = s[a + STILL_FOR] = 0
        s[a + MODE] = OFF
        s[self._p + KIND] = self._pins[DUTY + self._face] = 0
        s[a + VOLTS] = s[a + SPEED] = s[a + ERROR] = s[a + RESULT] = 0
        s[a + AT_LIMIT] = 0  # or the next move could stall before it is driven

    def forgive(self) -> None:
        """The guard counts afresh, as after a stall that it has called itself."""
        s, a = self._s, self._a
        s[a + STUCK_FOR] = s[a + STILL_FOR] = s[a + TIME_SPENT] = 0

    def result(self) -> str:
        """Why the tick has turned it off, if it has."""
        return RESULTS[self._s[self._a + RESULT]]

    def stops_at(self) -> float:
        """Where its path would stand if it braked from now on."""
        s, p = self._s, self._p
        pace = s[p + PACE]
        return s[self._a + BASE] + (s[p + PLAN] + pace / 2 * abs(pace) / s[ACCELERATION]) / ONE

    def edges_to_plan(self) -> int:
        return abs(self._s[self._p + TARGET] - self._s[self._p + PLAN]) // ONE

    def path_stands(self) -> bool:
        s, p = self._s, self._p
        return not (s[p + PACE] or s[p + BEHIND] or s[p + PACE_SUM])

    def arrived(self) -> bool:
        """Whether the path is at its target, and the tick has nothing left to drive."""
        s, a, p = self._s, self._a, self._p
        target, way = s[p + TARGET], s[a + WAY]
        if s[p + REFERENCE] != target or not s[a + REST_FOR] or not self.path_stands():
            return False
        here = self.nut() - s[a + BASE]
        ahead = target - here * ONE
        if not way:
            return s[a + REST_FOR] >= s[a + STANDS_AT] and abs(ahead) <= ONE
        overshot = s[a + HEADING] == way and (here - s[a + COUNT] + s[a + ORIGIN]) * way <= 1
        return s[a + ERROR] <= ONE and (overshot or ahead * way >= -ONE)
