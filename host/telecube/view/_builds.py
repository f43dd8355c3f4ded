"""A build on the connected robot, by `run_plan` or by `form`.

Each keeps what it needs in a folder until it is over, so that a later page can go on with it.
"""

import re
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from telecube import programs
from telecube._client.module import Module
from telecube._io.files import write_whole
from telecube._model.cells import set_down
from telecube._model.lattice import Cell
from telecube._wording import REPLAN, amend, counted, worded
from telecube.errors import Error, Fault
from telecube.reconfigure import NoPlan, Plan, run_plan
from telecube.reconfigure.plan import step_numbers
from telecube.reconfigure.run.journal import Journal
from telecube.reconfigure.run.steps import HOMING_STEPS
from telecube.shapes import load_shape
from telecube.view import _markup
from telecube.view._drawing import shape_text
from telecube.view._picture import Picture, lattice_picture
from telecube.view.film import Film

_PLAN, _JOURNAL, _GOAL = "plan.json", "journal.json", "goal.json"
_DOING = ("latching", "releasing", "moving")  # in each phase of a step
_TAKING_STOCK = "testing the joints"
_NEAREST = "the nearest shape"
_REREAD_S = 0.5
_REPLANS = worded(REPLAN, "page")
_GO_ON = 'press "Go on"'


class Build(ABC):
    """`state` changes under the operator's lock. The rest is written by its thread alone."""

    if_lost: str  # what the robot does when this program ends without a word

    def __init__(self, folder: Path, spec: Mapping[str, float]) -> None:
        self.state: Literal["running", "halted", "built"] = "halted"
        self.share = 0.0
        self.step = "At the start"
        self.doing = ""  # in that step
        self.outcome = ""  # how it ended, or why it halted
        self.faulty = False
        self.halting = ""  # why the page has stopped it
        self._folder, self._spec = folder, spec

    @property
    def progress(self) -> str:
        doing = "halted" if self.state == "halted" else self.doing
        return ": ".join(filter(None, (self.step, doing)))

    def carry_out(self, cube: Module) -> bool:
        """Returns whether the shape is built."""
        self.outcome, self.faulty = "", False
        try:
            self.outcome = self._work(cube)
        except (Error, ValueError) as error:
            asked = isinstance(error, Fault) and error.code == "stopped" and self.halting
            # Replan goes on too. With no plan, the screen says what each button does.
            advised = isinstance(error, NoPlan) or _REPLANS in worded(error, "page")
            self.outcome = asked or worded(amend(error, then="" if advised else _GO_ON), "page")
            self.outcome = re.sub("^module", "Module", self.outcome)
            self.faulty = not asked
            return False
        self.share, self.step, self.doing = 1, "Built", ""
        self.forget()
        return True

    def forget(self) -> None:
        for name in (_JOURNAL, _PLAN, _GOAL):
            (self._folder / name).unlink(missing_ok=True)

    def _require_wanted(self) -> None:
        if self.halting:
            raise Fault(self.halting, "stopped")

    @abstractmethod
    def keep(self) -> None:
        """Writes what a later page would need."""

    @abstractmethod
    def picture(self, lost: Collection[str]) -> Picture | None:
        """What the robot should look like by now, if that is known. `lost` are modules' ids."""

    @abstractmethod
    def _work(self, cube: Module) -> str:
        """Returns the outcome in words, or raises an Error."""


class Run(Build):
    if_lost = (
        'If "telecube view" has ended, the robot has stopped by itself. Start it again, and it '
        'offers to go on. If it still runs, so may the robot: run "telecube stop".'
    )

    def __init__(self, film: Film, folder: Path, nearest: bool = False) -> None:
        super().__init__(folder, film.spec)
        self.film = film  # of the new plan, once one has been made round a failed part
        self.replan = False  # whether the next try may make one
        self.no_plan = False  # whether the last try found none
        self.nearest: Film | None = None  # what going on would then build
        self._plan, self._aim = film.plan, _NEAREST if nearest else "the goal"
        self._ids: list[str] = []  # of the plan's modules, once the run has found them
        self._pose = film, 0.0
        self._drawn: tuple[object, Picture] | None = None
        self._read = -1.0, 0.0  # the share and the time at which the journal was last read

    def keep(self) -> None:
        self.forget()
        self._plan.save(self._folder / _PLAN)

    def picture(self, lost: Collection[str]) -> Picture:
        """While the nearest shape is on offer, it is that."""
        nearest = self.nearest
        film, entry = pose = (nearest, len(nearest.plan.steps)) if nearest else self._pose
        if not self._drawn or self._drawn[0] != pose:
            self._drawn = pose, film.at_entry(entry).picture
        picture = self._drawn[1]
        if dead := [row for row, id_ in enumerate(self._ids) if id_ in lost]:
            bodies, plates = picture.body_colours.copy(), picture.plate_colours.copy()
            bodies[dead] = plates[dead] = _markup.DEAD
            return replace(picture, body_colours=bodies, plate_colours=plates)
        return picture

    def read_journal(self) -> None:
        """Takes its place from there, as a later page must too."""
        journal = Journal.load(self._folder / _JOURNAL)
        self._ids, (entry, phase) = journal.ids, journal.done
        if (plan := journal.detour or self._plan) != self.film.plan:
            self.film = Film(plan, 1.0, self._spec)
        numbers = step_numbers(self.film.plan.steps)
        self._pose = self.film, self.film.start_of(entry, phase) if entry else 0
        if entry:
            self.share = (HOMING_STEPS + entry - 1 + phase / 3) / (HOMING_STEPS + len(numbers))
            self.step = f"Step {numbers[entry - 1]} of {numbers[-1]}" + ", replanned" * bool(
                journal.detour
            )
            self.doing = _DOING[phase]
        elif journal.detour:
            self.share, self.step, self.doing = 0, "A new plan", "searching"

    def _follow(self, share: float) -> None:
        self._require_wanted()
        # A search reports the same share thousands of times.
        if share != self._read[0] or time.monotonic() - self._read[1] > _REREAD_S:
            self._read = share, time.monotonic()
            self.read_journal()
        if share == 1:
            self.step, self.doing = "At the end", "scanning"
            self._pose = self.film, len(self.film.plan.steps)

    def _work(self, cube: Module) -> str:
        journal, self.doing = self._folder / _JOURNAL, _TAKING_STOCK
        again = journal.exists()
        nearest, self.nearest, self.no_plan = self.nearest, None, False
        if nearest and not self.replan:
            self._plan, self._aim = nearest.plan, _NEAREST
            self._plan.save(self._folder / _PLAN)
        options: Any = {"journal": journal, "resume": again, "replan": self.replan}
        try:
            done = run_plan(self._plan, cube, spec=self._spec, progress=self._follow, **options)
        except NoPlan as error:
            self.no_plan = True
            if error.nearest and error.nearest.steps:
                self.nearest = Film(error.nearest, 1.0, self._spec)
            raise
        if not done.reached_goal:
            raise Error("Every step is done, but the robot does not have the goal's shape.")
        minutes, seconds = divmod(round(done.robot_time_s), 60)
        return (
            f"Reached {self._aim}: {counted(done.steps, 'step')} and "
            f"{counted(done.moves, 'move')}{'. The last part took' if again else ', in'} "
            f"{minutes} min {seconds} s of the robot's time."
        ) + "".join(f" It did without this: {part}." for part in done.failed)


class Form(Build):
    if_lost = (
        'Unless "telecube view" was ended by Ctrl-C, the modules go on forming by themselves. To '
        'stop them, run "telecube stop".'
    )

    def __init__(
        self, goal: list[Cell], folder: Path, spec: Mapping[str, float], given: bool = False
    ) -> None:
        """If the goal has been `given`, the first try only watches."""
        super().__init__(folder, spec)
        self._goal, self._given = goal, given
        self._picture: Picture | None = None

    def keep(self) -> None:
        self.forget()
        write_whole(self._folder / _GOAL, shape_text(self._goal))

    def picture(self, lost: Collection[str]) -> Picture | None:
        return self._picture

    def _send(self, share: float) -> None:
        self._require_wanted()
        self.doing = f"sending the goal, {share:.0%}"

    def _show(self, now: programs.Forming) -> None:
        self._require_wanted()
        self.share = now.placed / max(1, now.blocks)
        self.step = f"{now.placed} of {now.blocks} blocks in place"
        self.doing = f"{now.moving} on the move"
        self._picture = lattice_picture(set_down(now.cells), self._spec)

    def _work(self, cube: Module) -> str:
        given, self._given = self._given, False
        if not given:
            self.doing = _TAKING_STOCK
            programs.form(cube, self._goal, spec=self._spec, progress=self._send)
        end = programs.watch_form(cube, show=self._show)
        if end.state != "formed":
            raise Error(f"It has stopped: {end.cause or 'the modules have lost the goal.'}")
        if set_down(end.cells) != self._goal:  # an earlier page was ended before it sent this one
            raise Error("The modules have formed an earlier goal, and not this one.")
        return f"Formed: all {end.blocks} blocks are in place."


def left_in(folder: Path, spec: Mapping[str, float]) -> Build | None:
    """The build that an earlier page did not finish, if its files are there and can be read."""
    with suppress(Error, ValueError, IndexError):
        if (folder / _GOAL).exists():
            form = Form(load_shape(folder / _GOAL), folder, spec, given=True)
            form.state = "running"
            return form
        run = Run(Film(Plan.load(folder / _PLAN), 1.0, spec), folder)
        run.read_journal()
        run.outcome = "An earlier build of this robot stopped here."
        return run
    return None
