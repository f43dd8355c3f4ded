"""Moves across modules. Each is told its part and its partners, and one cue starts them all."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from telecube._client import requests, sentences, waiting
from telecube._client.handle import Handle, Tickets
from telecube._client.robot import Robot
from telecube._client.status import FaceState, State
from telecube._wording import SCAN, explain
from telecube.errors import Error, LinkError
from telecube_shared.protocol import messages, packets

_MAX_TEAM = 8  # each member reports to every other
_CUE_MS = 80
_CUE_MS_A_HOP = 12

# Modules that keep pace with each other, and where their arms go: mm by face index.
Team = Mapping[Handle, dict[int, float]]


class Leg(NamedTuple):
    """One arm's part in `drive`. It has its own speed and force, and stalls by itself."""

    module: Handle
    face: int
    mm: float
    speed_mm_s: float | None = None
    force_n: float | None = None
    partner: Handle | None = None  # the other end of its link. If that falls silent, all stop


def _longest_mm(goals: dict[int, float], state: State) -> float:
    return max(abs(mm - (state.faces[face].position_mm or 0.0)) for face, mm in goals.items())


def watcher(
    goals: Team, before: Mapping[Handle, State], progress: waiting.Progress
) -> waiting.Watcher | None:
    if progress is None:
        return None
    whole_mm = max(_longest_mm(goals[module], before[module]) for module in goals)

    def watch(states: dict[Handle, State]) -> None:
        left_mm = max(_longest_mm(goals[module], states[module]) for module in goals)
        progress(max(0.0, 1 - left_mm / whole_mm) if whole_mm else 1.0)

    return watch


def _partners(robot: Robot, module: Handle, team: Iterable[Handle]) -> dict[int, bytes]:
    partners = {}
    for other in team:
        if other is not module:
            route = robot.link.routes.route(module.peer.id, other.peer.id, robot.link.port.now_s())
            if route is None:
                raise LinkError(explain(f"No IR route joins {module!r} and {other!r}.", SCAN))
            partners[other.peer.id] = route
    return partners


def move(robot: Robot, goals: Team, speed_mm_s: float | None, progress: waiting.Progress) -> None:
    """All start together. If any fails, all stop."""
    if not goals or any(module.robot is not robot for module in goals):
        raise ValueError("A move needs one or more modules of this connection.")
    if len(goals) > _MAX_TEAM:
        raise ValueError(f"At most {_MAX_TEAM} modules can move together.")
    requests.speed(speed_mm_s)  # a mistake is told before any byte
    link = robot.link
    before = waiting.read_states(list(goals))
    for module, state in before.items():
        module.raise_fault(state, list(goals[module]))
        for face in goals[module]:
            if state.faces[face].position_mm is None:
                raise sentences.fault(module.peer, "not_homed", face)

    cue = new_cue(robot)
    calls = []
    lengths_mm = {module: _longest_mm(goals[module], before[module]) for module in goals}
    for module in goals:
        speed = speed_mm_s
        if speed is not None and lengths_mm[module]:
            share = lengths_mm[module] / max(lengths_mm.values())
            speed = max(requests.MIN_SPEED_MM_S, speed * share)
        partners = _partners(robot, module, goals)
        payload = requests.move(goals[module], speed, cue=cue, partners=partners)
        if len(payload) > packets.MAX_PAYLOAD:
            raise ValueError("These modules are too many hops apart to move together.")
        calls.append((module.peer, messages.MOVE, payload))
    with stopping_on_failure(robot):
        replies = zip(goals.items(), link.call_all(calls), strict=True)
        tickets = {module: module.note_start(list(mm), reply) for (module, mm), reply in replies}
        give_cue(robot, cue, goals)
        waiting.wait_for_arms(tickets, watcher(goals, before, progress))


def drive(
    legs: Sequence[Leg], flags: int = 0, *, cued: bool = True, takes_s: float = 0.0
) -> list[FaceState]:
    """Moves single arms, from one cue if `cued`, and returns how each ended.

    Nothing is asked of the modules for `takes_s`, which keeps the IR free. If any fails, all stop.
    """
    if not legs:
        return []
    robot = legs[0].module.robot
    cue = new_cue(robot) if cued else 0
    calls = []  # unpaced, as a link that waited for its partner would fall behind those beside it
    tickets: dict[Handle, Tickets] = {leg.module: {} for leg in legs}
    for module, face, mm, speed_mm_s, force_n, partner in legs:
        partners = _partners(robot, module, [partner] if partner else [])
        payload = requests.move(
            {face: mm}, speed_mm_s, force_n, flags | messages.UNPACED, cue, partners
        )
        calls.append((module.peer, messages.MOVE, payload))
    with stopping_on_failure(robot):
        for leg, reply in zip(legs, robot.link.call_all(calls), strict=True):
            tickets[leg.module] |= leg.module.note_start([leg.face], reply)
        robot.link.sleep(takes_s + (give_cue(robot, cue, tickets) if cued else 0))
        states = waiting.wait_for_arms(tickets, just_asked=True)
    return [states[leg.module].faces[leg.face] for leg in legs]


def new_cue(robot: Robot) -> int:
    return robot.link.port.dice.randrange(1, 1 << 16)


def give_cue(robot: Robot, cue: int, modules: Iterable[Handle]) -> float:
    """Returns the seconds until the start."""
    link = robot.link
    now_s = link.port.now_s()
    hops = max(len(link.routes.route(link.root.id, m.peer.id, now_s) or b"") for m in modules)
    delay_ms = _CUE_MS + _CUE_MS_A_HOP * hops
    link.call(link.root, messages.CUE, messages.CUE.payload.pack(cue, delay_ms))
    return delay_ms / 1000


@contextmanager
def stopping_on_failure(robot: Robot) -> Iterator[None]:
    try:
        yield
    except BaseException:
        with suppress(Error):
            robot.stop()
        raise
