"""Gets a robot's arms into a state from which the rule of `form` can start, or go on.

After a fault, that means finishing the hops that were under way. Their conductors have noted how
far they got. A module that restarted has lost its arms' places, which its neighbours show.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from telecube._client import ends, requests, teams
from telecube._client.ends import End
from telecube._client.handle import Handle
from telecube._model.lattice import DOCKED_MM, DOWN, plus
from telecube.errors import Error
from telecube.programs.rules.running import RESUME_NAME, RuleReport
from telecube.programs.rules.source import Prepared, prepare
from telecube.reconfigure.run.crew import ArmPair, Crew
from telecube.reconfigure.run.journal import Journal
from telecube_shared.faces import DIRECTIONS, FACES
from telecube_shared.rules import blocks

_APART_MM = 1.5  # an arm that is further in than this is not docked
_SLOW_MM_S = 1.0

_RULE = """HOPS = {hops!r}
async def main(cube):
    if cube.id in HOPS:
        await cube.call("", {job}, *HOPS[cube.id])
"""


class BrokenHop(NamedTuple):
    leader: Handle
    note: list[Any]  # a serial number, and the arguments of cube.hop
    script: int
    stage: int


class Aim(NamedTuple):
    """Where an arm was to go in a stage, and against what."""

    mm: int
    load_n: int


def _beyond(module: Handle, face: int) -> Handle | None:
    return module.family.get(module.hello.neighbours[face].id)


def _walk(module: Handle, route: bytes) -> Handle:
    for face in route:
        if (beyond := _beyond(module, face)) is None:
            sentence = "cannot hear the module that it is docked to. Clear what blocks their IR."
            raise ends.fault((module, face), "no_neighbour", sentence)
        module = beyond
    return module


def _mm(end: End) -> float | None:
    return end[0].state().faces[end[1]].position_mm


def hops_in(reports: Mapping[Handle, RuleReport]) -> list[BrokenHop]:
    """Each note is kept by two modules, one above the other."""
    hops: dict[int, BrokenHop] = {}
    stages = [report.values["stage"] for report in reports.values() if "stage" in report.values]
    for module, report in reports.items():
        if note := report.values.get("hop"):
            got_to = max((stage[1:] for stage in stages if stage[0] == note[0]), default=(0, 0))
            hops[note[0]] = BrokenHop(_beyond(module, DOWN) or module, note, *got_to)
    return list(hops.values())


def _stage(hop: BrokenHop) -> tuple[str, list[End], list[Aim]]:
    """The kind of the stage that was under way, its arms in pairs, and where each was to go."""
    script, height = blocks.moves(*hop.note[2:])[hop.script]
    way, face = blocks.frame(*hop.note[1:])
    conductor = _walk(hop.leader, blocks.route_of(way + "uu" * height))
    stage = script.split(",")[hop.stage]
    found = blocks.ends_of(stage, face, height)
    arms = [(_walk(conductor, route), own) for route, own, _, _ in found]
    return stage[:1], arms, [Aim(*end[2:]) for end in found]


def _pairs(arms: list[End]) -> Iterator[tuple[End, End]]:
    return zip(arms[::2], arms[1::2], strict=True)


def take_up(hops: list[BrokenHop], restarted: list[Handle], spec: Mapping[str, float]) -> Prepared:
    """Places the arms and lines up those in mid-stage. Returns the rule that finishes the hops."""
    stages = [_stage(hop) for hop in hops]
    busy = {arm for _, arms, _ in stages for arm in arms}
    for module in restarted:
        for face in range(6):
            if (module, face) not in busy and _mm((module, face)) is None:
                other = _beyond(module, face)
                mm = _mm((other, face ^ 1)) if other else 0.0
                if mm is not None:  # at rest, an arm is as far out as the one that it faces
                    module.place(FACES[face], mm if mm > _APART_MM else 0.0, mm > _APART_MM)
    for kind, arms, aims in stages:
        if kind == "M":
            _line_up(arms, aims, spec)
        for pair in _pairs(arms) if kind == "L" else ():
            if None in map(_mm, pair):  # it may have latched, but nothing relies on that yet
                with ends.magnets_off(pair):
                    ends.home(pair)
    notes = {hop.leader.id: [hop.note, hop.script, hop.stage] for hop in hops}
    return prepare(RESUME_NAME, _RULE.format(hops=notes, job=blocks.HOP))


def _line_up(arms: list[End], aims: list[Aim], spec: Mapping[str, float]) -> None:
    """Backs the links up to the last of them, and homes an arm that lost its place."""
    modules = list(dict.fromkeys(module for module, _ in arms))
    places = [[face.position_mm for face in module.state().faces] for module in modules]
    crew = Crew(modules, Journal(None, "", [], places), spec)
    named = [(modules.index(module), face) for module, face in arms]
    loads_n = {
        ArmPair(named[n], named[n + 1], aims[n].mm): aims[n].load_n for n in range(0, len(arms), 2)
    }
    if any(all(crew.journal[arm] is None for arm in joint.arms) for joint in loads_n):
        raise Error(
            "Both modules of a moving link restarted, so nothing says how long it is. "
            "Put the robot into a shape of blocks by hand, and start again."
        )
    ways = {joint: 1 if joint.mm == blocks.LONG_MM else -1 for joint in loads_n}
    level(crew, ways, {joint.link: load_n for joint, load_n in loads_n.items()})


def _off_centre(mm: float, theirs: float) -> bool:
    """Whether two arms are docked, but not where their homing would have left them."""
    return mm + theirs > 2 * DOCKED_MM - 0.6 and abs(mm - theirs) > 0.6


def make_plain(modules: list[Handle]) -> None:
    """The rule takes a face for docked if it sees another and is not known to be in.

    That is wrong if it sees across a gap, or if a fault left a pair of arms half homed.
    """
    places = {
        (m, face): n.position_mm for m in modules for face, n in enumerate(m.hello.neighbours)
    }
    free: list[End] = []
    for (module, face), mm in places.items():
        if (other := _beyond(module, face)) is None:
            continue
        theirs = places.get((other, face ^ 1))
        if other.cell != plus(module.cell, DIRECTIONS[face]):
            free += [(module, face)] * (mm is None or mm > _APART_MM)
        elif mm is None and theirs is not None and theirs < _APART_MM:
            push = teams.Leg(module, face, 0.8, _SLOW_MM_S, 4.0)
            if teams.drive([push], requests.FEELING, cued=False)[0].outcome == "touched":
                teams.drive([push._replace(mm=-0.1)], requests.FEELING, cued=False)
                other.place(FACES[face ^ 1], None)
            else:
                free.append((module, face))
        elif mm is not None and theirs is not None and _off_centre(mm, theirs):
            module.place(FACES[face], None)
    for at in range(0, len(free), 24):  # few enough for any supply that form accepts
        ends.home(free[at : at + 24])
