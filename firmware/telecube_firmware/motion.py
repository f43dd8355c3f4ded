"""Moves: starting them in the tick, and making sense of how they ended."""

from telecube_firmware.arm import HAS_ARRIVED, HAS_TOUCHED, Arm
from telecube_firmware.jobs import COAST_MS
from telecube_firmware.tick.layout import (
    ACCELERATION,
    ARRIVED,
    AWAKE_LEFT,
    BRAKE_TICKS,
    BRAKING_ROOM,
    CANCELLED,
    DELAY,
    DRIVER_FAILED,
    FOLLOW,
    HALL_FAILED,
    LEFT,
    LOAD,
    MAX_PACE,
    MODE,
    OFF,
    ONE,
    OUTWARD,
    OVERDUE,
    OVERHEATED,
    PACE_LIMIT,
    PATH,
    PATH_WORDS,
    PATHS,
    PUSH,
    PUSH_VOLTS,
    RAN_BACKWARD,
    RATIO,
    REFERENCE_SPEED,
    RESULT,
    SLOW_US,
    STALLED,
    STATE,
    SUPPLY,
    SUPPLY_LOW,
    WAITING,
)
from telecube_shared.protocol.faults import Refusal
from telecube_shared.protocol.messages import NO_FACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.app import Firmware
    from telecube_firmware.jobs import Steps
    from telecube_firmware.team import Team

MIN_SPEED_MM_S = 0.05  # slower, a driver would take the motor for locked
WAKE_MS = 8  # the drivers need 5
POLL_MS = 20
_ARRIVING_MS = 4
_CRAWL_MM_S = 0.2  # a move that is slower than this on average misses its deadline
_BRAKING_EDGES = 60  # the load estimate is poor this near the end
_SEATED_MM = 0.03  # a stall this near the goal is the hard stop at the end of the stroke

_FAULTS = {
    STALLED: "stall",
    HALL_FAILED: "hall",
    RAN_BACKWARD: "runaway",
    OVERHEATED: "overheat",
    OVERDUE: "deadline",
    DRIVER_FAILED: "driver",
}


def _free_path(fw: "Firmware", delay_ms: float) -> int:
    """There is one for each arm, so one is always free."""
    s = fw.s
    used = [s[arm.at + PATH] for arm in fw.arms if arm.running()]
    path = PATHS
    while path in used:
        path += PATH_WORDS
    for word in range(PATH_WORDS):
        s[path + word] = 0
    s[path + DELAY] = int(max(WAKE_MS, delay_ms) * fw.rate_hz / 1000)
    return path


def _go(fw: "Firmware", path: int, arms: list[Arm], mode: int, pace_edges: int) -> None:
    fw.s[path + LEFT] = pace_edges * ONE
    for arm in arms:
        fw.s[arm.at + MODE] = mode
    fw.s[AWAKE_LEFT] = BRAKE_TICKS
    fw.s[path + STATE] = WAITING


def set_speed(fw: "Firmware", path: int, speed_mm_s: float) -> None:
    speed_mm_s = min(speed_mm_s, fw.config["arm.max_speed_mm_s"])
    fw.s[path + PACE_LIMIT] = max(1, int(speed_mm_s / fw.config["arm.edge_mm"] / fw.rate_hz * ONE))


def deadline(distance_mm: float, speed_mm_s: float) -> int:
    """For a move, in slow time."""
    return int((2 + distance_mm / min(_CRAWL_MM_S, speed_mm_s / 2)) * (1e6 / SLOW_US))


def start_move(
    fw: "Firmware", legs: list[tuple[Arm, int, float]], speed_mm_s: float, delay_ms: float = 0
) -> int:
    """Starts arms on one path, and returns it. A leg is an arm, its edges and its limit_v."""
    edge_mm = fw.config["arm.edge_mm"]
    longest = max(abs(edges) for _, edges, _ in legs)
    path = _free_path(fw, delay_ms)
    set_speed(fw, path, speed_mm_s)
    edges_a_tick2 = fw.config["arm.acceleration_mm_s2"] / edge_mm / fw.rate_hz**2
    fw.s[path + ACCELERATION] = change = max(1, min(ONE, int(edges_a_tick2 * ONE)))
    fw.s[path + BRAKING_ROOM] = MAX_PACE // 2 * (MAX_PACE + change) // change
    for arm, edges, limit_v in legs:
        arm.prepare(path, edges, limit_v, deadline(longest * edge_mm, speed_mm_s))
        fw.s[arm.at + RATIO] = int(abs(edges) / longest * 32768)
    _go(fw, path, [arm for arm, _, _ in legs], FOLLOW, longest)
    return path


def start_push(
    fw: "Firmware", arm: Arm, volts: float, edges: int, limit_v: float, seconds: float
) -> None:
    """Open loop, the way of `edges` and no further."""
    path = _free_path(fw, 0)
    arm.prepare(path, edges, limit_v, int(seconds * (1e6 / SLOW_US)))
    fw.s[arm.at + PUSH_VOLTS] = int(abs(volts) * ONE)
    _go(fw, path, [arm], PUSH, 0)


def result(fw: "Firmware", arm: Arm, expected: tuple[int, ...] = ()) -> int:
    """Why the tick switched the arm off. Raises the fault, unless that was expected."""
    s, at = fw.s, arm.at
    code = s[at + RESULT]
    if code != ARRIVED or OVERDUE in expected:  # a push ends at speed
        arm.still_at_ms = fw.clock.ms + COAST_MS
    if code in (ARRIVED, CANCELLED) or code in expected:
        return code
    if code not in _FAULTS:
        raise module_fault(fw, code)
    position_mm = arm.position_mm()
    value = goal_mm = float("nan")
    if position_mm is not None:
        value = position_mm
        goal_mm = position_mm + arm.edges_left() * s[at + OUTWARD] * arm.edge_mm
    if code == OVERHEATED:
        value = arm.winding_c()
    if code in (HALL_FAILED, RAN_BACKWARD):
        arm.zero = None
    raise Refusal(_FAULTS[code], arm.face, value, goal_mm)


def module_fault(fw: "Firmware", code: int) -> Refusal:
    """For the reasons that make the tick cut everything."""
    if code == SUPPLY_LOW:
        return Refusal("supply", NO_FACE, fw.s[SUPPLY] / ONE, fw.config["supply.min_v"])
    return Refusal("hang")


def move(
    fw: "Firmware",
    goals: list[tuple[Arm, float]],
    relative: bool = False,
    speed_mm_s: float = 0,
    force_n: float = 0,
    touch: bool = False,
    team: "Team | None" = None,
) -> "Steps":
    """The job that takes arms to positions, or by distances, in mm. 0 means the set limit."""
    arms: list[Arm] = []
    delay_ms = 0.0
    first = goals[0][0]
    if team and first.job:
        first.job.at_end = lambda: team.leave(arms, first.outcome == HAS_ARRIVED)
        delay_ms = yield from team.wait_for_cue()
    legs = []
    for arm, mm in goals:
        edges = arm.edges_by(round(mm / arm.edge_mm)) if relative else arm.edges_to(mm)
        if edges:
            legs.append((arm, edges, arm.limit_v(force_n or fw.config["arm.force_limit_n"])))
            arms.append(arm)
    if legs:
        path = start_move(fw, legs, speed_mm_s or fw.config["arm.max_speed_mm_s"], delay_ms)
    while _watch_loads(arms):
        if team:
            team.keep_pace(path, arms)
        yield POLL_MS if fw.s[path + LEFT] else _ARRIVING_MS
    seated = all(arm.edges_left() * arm.edge_mm <= _SEATED_MM for arm in arms)
    results = [result(fw, arm, (STALLED,) if touch or seated else ()) for arm in arms]
    for arm, _ in goals:
        arm.outcome = HAS_TOUCHED if STALLED in results and not seated else HAS_ARRIVED


def _watch_loads(arms: list[Arm]) -> bool:
    """Returns whether any still runs."""
    running = False
    for arm in arms:
        s, at = arm.s, arm.at
        if s[at + MODE] != OFF:
            running = True
            if s[at + REFERENCE_SPEED] and arm.edges_left() > _BRAKING_EDGES:
                arm.load_v += (s[at + LOAD] / ONE - arm.load_v) / 4
    return running


def push(
    fw: "Firmware", arm: Arm, volts: float, seconds: float, travel_mm: float, force_n: float
) -> "Steps":
    """The job that holds a voltage on a motor until the time or the travel is used up."""
    position_mm = arm.position_mm()
    if position_mm is not None:
        room_mm = fw.config["arm.stroke_mm"] - position_mm if volts > 0 else position_mm
        travel_mm = min(travel_mm, room_mm)
    edges = max(1, int(travel_mm / arm.edge_mm))
    limit_v = arm.limit_v(force_n or fw.config["arm.force_limit_n"])
    start_push(fw, arm, volts, edges if volts > 0 else -edges, limit_v, seconds)
    while arm.running():
        yield 5
    arm.outcome = HAS_TOUCHED if result(fw, arm, (STALLED, OVERDUE)) == STALLED else HAS_ARRIVED
