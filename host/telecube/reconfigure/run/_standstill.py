"""Brings a robot that stopped on a broken part to rest in whole cells, and says how it stands."""

from dataclasses import replace

from telecube._client import ends
from telecube._model.graph import pieces_of
from telecube._model.lattice import DOCKED_MM, Cell
from telecube.reconfigure.judge.marks import first_need
from telecube.reconfigure.judge.replay import Stage
from telecube.reconfigure.judge.stance import Stance
from telecube.reconfigure.plan import Link, Plan
from telecube.reconfigure.run import _joints, _start, steps
from telecube.reconfigure.run._failures import stage_of
from telecube.reconfigure.run.arms import ArmOrder, ArmPair
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal
from telecube.reconfigure.run.stock import OFF_CELLS, Impasse
from telecube_shared import derived
from telecube_shared.joints.latching import TUG_N, tug_mm
from telecube_shared.joints.pair import CREEP_MM_S, GENTLE_N

_TOUCHING_MM = 1.0  # an arm that is further short of its place is not latched


def settle(crew: Crew, journal: Journal, plan: Plan) -> Plan:
    """A plan with no steps, for where the robot then is. It finishes what it can of the phase."""
    stage = stage_of(journal, plan)
    if stage is None:
        _start.enter(crew, plan.modules, plan.links)
        _start.prepare(crew, plan)
        return replace(plan, steps=())
    cells, links = stage.before, set(stage.links_after_release)
    if journal.phase == "latch":
        links = set(stage.links_before)
    relays = _relays(crew, stage) if journal.phase == "release" else set()
    _start.enter(crew, cells, links | relays)
    _start.catch_up(crew, stage, journal.phase)
    if journal.phase == "move":
        cells = _end_move(crew, journal, plan, stage)
    else:
        joints = crew.joints(cells, stage.latch if journal.phase == "latch" else stage.release)
        spoilt = [joint for joint in joints if crew.damage.kept(joint) or joint.link in relays]
        sound = [joint for joint in joints if joint not in spoilt]
        links |= _held(crew, journal, cells, spoilt, links)
        if journal.phase == "latch":
            new = {joint.link for joint in sound}
            _joints.latch(crew, cells, new, links := links | new)
        else:
            _joints.part(crew, cells, sound, links)
    loads = {cells[module]: kg for module, kg in crew.kg.items()}
    return replace(plan, modules=cells, links=tuple(sorted(links)), steps=(), loads=loads)


def _relays(crew: Crew, stage: Stage) -> set[Link]:
    """Joints that the step releases, but which must stay to carry messages round dead modules."""
    count, found = len(stage.before), set[Link]()
    links = [link for link in stage.links_after_release if not any(map(crew.damage.dead, link))]
    for joint in crew.joints(stage.before, stage.release):
        piece, (one, other) = pieces_of(count, [*links, *found]), joint.link
        out = all((crew.places_mm.get(arm) or 0) > joint.mm - _TOUCHING_MM for arm in joint.arms)
        if out and piece[one] != piece[other]:
            found.add(joint.link)
    return found


def _end_move(crew: Crew, journal: Journal, plan: Plan, stage: Stage) -> tuple[Cell, ...]:
    need = first_need(plan, crew.damage.marks, journal.done)
    if need is None or need[0] > stage.number:
        steps.move(crew, stage, Stance(plan), resumed=True)
        return stage.after
    driving = [drive.link for group in stage.groups for drive in group.drives]
    for cells in (stage.before, stage.after):
        joints = crew.joints(cells, driving)
        if all(crew.can_reach(joint) for joint in joints if crew.damage.stiff(joint)):
            tensions_n = crew.tensions_n(cells, stage.links_after_release, stage.movers)
            load_n = max(abs(tensions_n[link]) for link in driving)
            crew.glide({joint: joint.mm for joint in joints}, 2 * load_n)
            return cells
    raise Impasse(OFF_CELLS)


def _held(
    crew: Crew, journal: Journal, cells: tuple[Cell, ...], spoilt: list[ArmPair], links: set[Link]
) -> set[Link]:
    """Those of these joints that are latched. No procedure can run on them, so the arm that works
    tugs alone, against the loop that the other `links` close."""
    if spoilt:
        ends.wait_for_magnets(
            crew.ends_of(a for j in spoilt for a in j.arms if not crew.damage.dead(a[0]))
        )
        crew.link.sleep(derived.wire_relax_s(crew.spec) or 0)  # a dead module's wire may be warm
    held = set()
    for joint in spoilt:
        working = [arm for arm in joint.arms if not crew.damage.stuck(arm)]
        mm = crew.places_mm[working[0]] if working else None
        tension_n = crew.tensions_n(cells, [*links, joint.link])[joint.link]
        if mm is None:
            holds = journal.phase == "release"
        else:
            force_n = crew.effort_n(tension_n, -1) + GENTLE_N + TUG_N
            tug = ArmOrder(working[0], -tug_mm(mm), CREEP_MM_S, force_n)
            holds = mm > joint.mm - _TOUCHING_MM and bool(crew.feel([tug]))
        if holds:
            held.add(joint.link)
            crew.glide({joint: joint.mm} if mm is not None else {}, abs(tension_n))
            continue
        crew.draw_in(working)
        for index, face in set(joint.arms).difference(working):
            out_mm = crew.stuck_mm.get((index, face))
            if (joint.mm if out_mm is None else out_mm) > DOCKED_MM + _TOUCHING_MM / 2:
                mark = journal.broken[index]
                journal.broken[index] = mark._replace(out=mark.out | {face})
    return held
