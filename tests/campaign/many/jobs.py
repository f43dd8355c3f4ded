"""The jobs, each on a robot of its own: how a user gives it, gives it again, and knows it done.

`give` returns when the job has succeeded or is running on the boards, and `look` then tells how it
does. Either raises `telecube.Error` if it has failed.
"""

import math
from dataclasses import dataclass, field
from itertools import combinations, product
from pathlib import Path

import telecube
from telecube import programs
from telecube.reconfigure import Move, Plan, Step, check_plan, run_plan
from telecube_shared.faces import DIRECTIONS, FACES
from tests.campaign.many.hardware import plus, text

ORIGIN = (0, 0, 0)


def box(*sides):
    return tuple(product(*map(range, sides)))


def packed(cells, *steps):
    """A plan that starts with all neighbours latched."""
    pairs = combinations(range(len(cells)), 2)
    links = tuple((a, b) for a, b in pairs if math.dist(cells[a], cells[b]) == 1)
    return Plan(tuple(cells), links, steps)


def links_after(plan):
    links = set(plan.links)
    for step in plan.steps:
        links = (links | set(step.latch)) - set(step.release)
    return tuple(sorted(links))


def find(cube, hardware, module):
    """The client's object for a module."""
    for found in cube.scan().values():
        if found.id == hardware.id_of(module):
            return found
    raise telecube.LinkError("The scan lost sight of a module.")


def clear_all(cube):
    for module in cube.scan().values():
        module.clear()


class Job:
    on_boards = False  # it goes on with no host
    suspects = ()  # the arms on which a trouble from the very start matters most

    def prepare(self, cube, hardware):
        """Brings the robot to where the job starts, before any trouble."""


@dataclass
class Joint(Job):
    """Docks or undocks one face, on a box in which the faces in `apart` are undocked."""

    action: str
    cells: tuple
    module: tuple
    face: str
    apart: tuple = ()

    @property
    def suspects(self):
        return ((self.module, self.face), *self.apart)

    def prepare(self, cube, hardware):
        for module, face in self.apart:
            find(cube, hardware, module).undock(face)

    def give(self, cube, hardware, folder, again):
        if again:
            clear_all(cube)
        getattr(find(cube, hardware, self.module), self.action)(self.face)

    def undone(self, hardware):
        joints = {pair(self.cells[a], self.cells[b]) for a, b in packed(self.cells).links}
        joints -= {joint_at(*end) for end in self.apart}
        own = {joint_at(self.module, self.face)}
        return wrong_joints(hardware, joints | own if self.action == "dock" else joints - own)


class LastJoint(Joint):
    """Undocks the only joint that holds the robot together, which must be refused."""

    def give(self, cube, hardware, folder, again):
        try:
            super().give(cube, hardware, folder, again)
        except telecube.Fault as fault:
            if fault.code != "would_split":
                raise

    def undone(self, hardware):
        return Joint("dock", self.cells, self.module, self.face, self.apart).undone(hardware)


class JointRule(Joint):
    on_boards = True

    def give(self, cube, hardware, folder, again):
        if again:
            clear_all(cube)
        start_on(cube, hardware, folder, self.module, f"await cube.{self.action}({self.face!r})")

    def look(self, cube, hardware):
        return rule_finished(cube, hardware, self.module)


@dataclass
class Run(Job):
    """Carries out a plan. `before` is one that leaves the robot as that plan starts."""

    plan: Plan
    before: Plan | None = None
    cells: tuple = field(init=False)

    def __post_init__(self):
        self.cells = (self.before or self.plan).modules

    def prepare(self, cube, hardware):
        if self.before:
            run_plan(self.before, cube)

    def give(self, cube, hardware, folder, again):
        journal = folder / "journal.json"
        if again and not journal.exists():
            clear_all(cube)
        if not run_plan(self.plan, cube, journal=journal, resume=journal.exists()).reached_goal:
            raise telecube.Error("The run ended, and says that it did not reach the goal.")

    def undone(self, hardware):
        end, cells = check_plan(self.plan).end, hardware.cells()
        for module, cell in zip(self.cells, end, strict=True):
            if cells[module] != {plus(cell, end[self.cells.index(ORIGIN)], -1)}:
                return f"module {text(module)} is in {sorted(cells[module])}"
        joints = {pair(self.cells[a], self.cells[b]) for a, b in links_after(self.plan)}
        return wrong_joints(hardware, joints)


@dataclass
class Form(Job):
    cells: tuple
    goal: tuple
    on_boards = True

    def give(self, cube, hardware, folder, again):
        programs.form(cube, list(self.goal))

    def look(self, cube, hardware):
        now = programs.read_form(cube)
        if now.state == "none":
            raise telecube.Error("No module remembers a goal.")
        if now.state == "stopped":
            raise telecube.Error(now.cause)
        return now.state == "formed"

    def undone(self, hardware):
        at = {module: min(cells) for module, cells in hardware.cells().items()}
        joints = {pair(a, b) for a, b in combinations(at, 2) if math.dist(at[a], at[b]) == 1}
        return wrong_shape(hardware, self.goal) or wrong_joints(hardware, joints)


HOP = """
async def main(cube):
    free = [face for face in cube.faces if not cube.faces[face].neighbour]
    if "down" in free:
        await cube.sit_down()
    await cube.home(*[face for face in free if face != "down"])
    if cube.cabled:
        await cube.sleep(max(0, 10 - cube.time_s))
        await cube.hop("east", 2, 0)
"""


class HopRule(Form):
    """A rule takes the top block of a tower down to the floor. A rule cannot go on from the middle
    of a hop, so after a failure `form` is given the shape that the hop was to leave."""

    def give(self, cube, hardware, folder, again):
        self._forming = again
        if again:
            return super().give(cube, hardware, folder, again)
        (folder / "hop.py").write_text(HOP)
        programs.start_rule(cube, folder / "hop.py")

    def look(self, cube, hardware):
        if self._forming:
            return super().look(cube, hardware)
        return rule_finished(cube, hardware, ORIGIN)

    def undone(self, hardware):
        return super().undone(hardware) if self._forming else wrong_shape(hardware, self.goal)


def start_on(cube, hardware, folder, module, line):
    """Starts a rule in which one module does this."""
    rule = f"async def main(cube):\n    if cube.id == {hardware.id_of(module)!r}:\n        {line}\n"
    (folder / "rule.py").write_text(rule)
    programs.start_rule(cube, folder / "rule.py")


class RuleFailed(telecube.Error):
    """Holds a sentence for each module whose rule failed."""


def rule_finished(cube, hardware, leader):
    found = cube.scan()
    reports = programs.read_rules(cube, modules=found.values())
    failures = [
        f"module {found[cell].id} {report.traceback.splitlines()[-1].removeprefix('Fault: ')}"
        for cell, report in reports.items()
        if report.state == "failed"
    ]
    if failures:
        raise RuleFailed(*failures)
    for cell, report in reports.items():
        if found[cell].id == hardware.id_of(leader):
            if report.state == "none":
                raise telecube.Error(f"module {found[cell].id} restarted, and lost its rule.")
            if report.state == "stopped" or report.name == "other.py":
                raise telecube.Error("The rule was stopped.")
            return report.state == "finished"
    return False  # it is out of sight


def pair(one, other):
    return frozenset((one, other))


def joint_at(module, face):
    return pair(module, plus(module, DIRECTIONS[FACES.index(face)]))


def wrong_joints(hardware, wanted):
    for joint in sorted(hardware.joints() ^ wanted, key=sorted):
        names = " and ".join(map(text, sorted(joint)))
        return f"modules {names} are {'not ' * (joint in wanted)}latched"
    return ""


def wrong_shape(hardware, goal):
    cells = sorted(cell for cells in hardware.cells().values() for cell in cells)
    if [plus(cell, cells[0], -1) for cell in cells] != sorted(goal):
        return f"the modules are in {cells}"
    return ""


def butt_in(kind, job, cube, folder):
    """A second job, given while the first is under way or half done."""
    if kind == "update":
        programs.update(cube)
    elif kind == "rule":
        (folder / "other.py").write_text("async def main(cube):\n    cube.report(here=True)\n")
        programs.start_rule(cube, folder / "other.py")
    else:  # which is right only while the robot has its first shape
        run_plan(packed(job.cells), cube)


def _slide(length):
    """Four modules slide one cell along a base of this length."""
    cells = box(length, 2, 1) + tuple(plus(cell, (0, 0, 1)) for cell in box(2, 2, 1))

    def under(x, top_x):
        return tuple((2 * x + y, 2 * length + 2 * top_x + y) for y in (0, 1))

    back, front = ((2 * length + at, 2 * length + at + 1) for at in (0, 2))
    return packed(
        cells,
        Step(release=under(1, 1), move=(Move(front, (1, 0, 0)),)),
        Step(under(2, 1), under(0, 0), (Move(back, (1, 0, 0)),)),
        Step(latch=under(1, 0)),
    )


def _in_two(plan):
    """A run of all but the plan's first step, which leaves long links."""
    first = Plan(plan.modules, plan.links, plan.steps[:1])
    return Run(Plan(tuple(check_plan(first).end), links_after(first), plan.steps[1:]), first)


def _rise(*sides):
    """The upper layer goes up on long links, and comes down again."""
    cells = box(*sides, 2)
    upper = tuple(range(1, len(cells), 2))
    return packed(cells, *(Step(move=(Move(upper, (0, 0, by)),)) for by in (1, -1)))


CUBE, ROW, TOWER, SLAB, MAT = box(2, 2, 2), box(4, 2, 2), box(2, 2, 4), box(4, 3, 2), box(4, 3, 1)
_EAST = tuple((cell, "east") for cell in box(1, 2, 2))
_FAR = ((2, 1, 1), "north")
_UPRIGHT = ((1, 1, 0), "up")

JOBS = {
    "dock-8": Joint("dock", CUBE, ORIGIN, "east", _EAST[:1]),
    "dock-8-upright": Joint("dock", CUBE, *_UPRIGHT, (_UPRIGHT,)),
    "dock-12": Joint("dock", MAT, (2, 1, 0), "west", (((2, 1, 0), "west"),)),
    "dock-24": Joint("dock", SLAB, *_FAR, (_FAR,)),
    "undock-8": Joint("undock", CUBE, (1, 1, 1), "south"),
    "undock-8-last": LastJoint("undock", CUBE, *_EAST[0], _EAST[:0:-1]),
    "undock-12": Joint("undock", MAT, (1, 1, 0), "east"),
    "undock-24": Joint("undock", SLAB, *_FAR),
    "run-slide-10": Run(_slide(3)),
    "run-slide-24": Run(_slide(10)),
    "run-rise-8": Run(_rise(2, 2)),
    "run-long-8": _in_two(_rise(2, 2)),
    "run-long-10": _in_two(_slide(3)),
    "run-tower-16": Run(Plan.load(Path(__file__).with_name("tower.json"))),
    "form-up-16": Form(ROW, TOWER),
    "form-down-16": Form(TOWER, ROW),
    "rule-dock-8": JointRule("dock", CUBE, *_EAST[3], _EAST[3:]),
    "rule-undock-8": JointRule("undock", CUBE, *_EAST[3]),
    "rule-undock-12": JointRule("undock", MAT, (2, 1, 0), "north"),
    "rule-hop-16": HopRule(TOWER, ROW),
}
