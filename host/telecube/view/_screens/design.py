"""Drawing a goal, and planning for it."""

from collections.abc import Callable, Mapping

import numpy as np

from telecube._model.cells import set_down
from telecube._model.lattice import Cell, neighbours
from telecube._model.structure.beams import Floats
from telecube._model.structure.loads import cell_mm
from telecube._wording import counted
from telecube.view import _markup
from telecube.view._drawing import Drawing, read_upload, shape_text
from telecube.view._operator import Operator
from telecube.view._picture import Ray
from telecube.view._planning import Planner
from telecube.view._screens.screen import Act, Download, Frame, Outlook, Screen
from telecube.view._task import Task
from telecube.view.film import LOAD_LEGEND

_REACH_CELLS = 30  # a click on the floor that is further from the shape is one on the horizon
_ROOM = np.array([0.7, 0.7, 1.2])  # in cells, round the shape, for what will be added


class Design(Screen):
    def __init__(
        self, operator: Operator, drawing: Drawing, planner: Planner, planned: Callable[[], None]
    ) -> None:
        """`planned` is called when a search that this tab began has something to show."""
        super().__init__()
        self._operator, self._drawing, self._planner = operator, drawing, planner
        self._planned = planned
        self._removing = self._blocks = False
        self._awaited: object = None
        self._sheet = drawing.sheet
        self._outlook: Outlook | None = None
        self._loading: Task[tuple[list[Cell], list[str]]] | None = None
        self.actions = {
            "tool": self._choose_tool,
            "unit": self._choose_unit,
            "undo": lambda act: drawing.undo(),
            "redo": lambda act: drawing.redo(),
            "erase": lambda act: drawing.start_from(()),
            "copy": lambda act: drawing.start_from(self._robot()),
            "save-shape": lambda act: Download("shape.json", shape_text(self._goal())),
            "plan": self._plan,
            "cancel-plan": lambda act: planner.cancel(),
        }

    def _choose_tool(self, act: Act) -> None:
        self._removing = act.value == "remove"

    def _choose_unit(self, act: Act) -> None:
        self._blocks = act.value == "block"

    def _robot(self) -> list[Cell]:
        if (cells := self._operator.cells) is None:
            raise ValueError(self._operator.doubt)
        return cells

    def _goal(self) -> frozenset[Cell]:
        if not (verdict := self._drawing.verdict()).whole:
            raise ValueError(verdict.words)
        return self._drawing.cells

    def _plan(self, act: Act) -> None:
        self._goal()
        if act.stops == self._operator.stops:
            self._planner.start(self._robot())
            self._awaited = self._planner.search

    def load(self, name: str, data: bytes, options: Mapping[str, str]) -> None:
        self._loading = Task(lambda progress: read_upload(name, data, options))

    def click(self, ray: Ray, shift: bool) -> None:
        cells, pitch_mm = sorted(self._drawing.cells), cell_mm(self._operator.spec)
        hit = ray.hit(self._drawing.verdict().picture.centres_mm, pitch_mm)
        if shift or self._removing:
            if hit:
                self._drawing.remove(cells[hit[0]], self._blocks)
        elif hit:
            self._drawing.add(neighbours(cells[hit[0]])[hit[1]], self._blocks)
        elif (spot_mm := ray.on_floor_mm()) is not None:
            x, y, _ = (round(mm / pitch_mm) for mm in spot_mm)
            apart = np.abs(np.subtract(cells or [(0, 0, 0)], (x, y, 0))).max(axis=1)
            if apart.min() <= _REACH_CELLS:
                self._drawing.add((x, y, 0), self._blocks)

    def tend(self) -> None:
        """Takes what its threads have finished."""
        if (loading := self._loading) and loading.done:
            self._loading = None
            if not loading.result:
                raise ValueError(loading.refusal)
            self._drawing.start_from(*loading.result)
        if self._awaited is self._planner.search and self._planner.proposal:
            self._awaited = None
            self._planned()

    def draw(self, frame: Frame) -> None:
        drawing, robot, search = self._drawing, self._operator.cells, self._planner.search
        verdict, searching = drawing.verdict(), search and not search.done
        frame.flags |= {"tool-remove" if self._removing else "tool-add"}
        frame.flags |= {"unit-block" if self._blocks else "unit-module"}
        frame.flag({"may-undo": drawing.may_undo, "may-redo": drawing.may_redo})
        frame.flag({"whole": verdict.whole, "known": robot, "planning": searching})
        frame.flag({"may-plan": verdict.whole and robot and not searching})
        if search and searching:
            frame.shows["planning"] = _markup.bar(search.share, f"Planning: {search.share:.0%}")
        frame.news += _markup.lines(["Reading the file…"] if self._loading else (), "warn")
        frame.news += _markup.lines([search.refusal] if search else (), "bad")
        frame.shows["legend"] = LOAD_LEGEND
        frame.shows["verdict"] = (
            _markup.heading(self._tally())
            + _markup.lines(
                [verdict.words], "good" if verdict.stands else "bad" if drawing.cells else ""
            )
            + _markup.lines([*drawing.notes, self._advice(robot)], "warn")
        )
        frame.picture = verdict.picture
        frame.outlook = self._look_at(verdict.picture.centres_mm)

    def _look_at(self, centres_mm: Floats) -> Outlook:
        """The view stays still from click to click, until the shape outgrows it by a cell."""
        pitch_mm, old = cell_mm(self._operator.spec), self._outlook
        if old and self._sheet == self._drawing.sheet:
            beyond_mm = np.maximum(old.low_mm - centres_mm, centres_mm - old.high_mm)
            if beyond_mm.max(initial=0) < pitch_mm:
                return old
        centres_mm = centres_mm if len(centres_mm) else np.zeros((1, 3))
        low_mm = centres_mm.min(axis=0) - pitch_mm * _ROOM * (1, 1, 0)
        self._sheet = self._drawing.sheet
        self._outlook = Outlook(object(), low_mm, centres_mm.max(axis=0) + pitch_mm * _ROOM)
        return self._outlook

    def _tally(self) -> str:
        drawn = counted(len(self._drawing.cells), "module")
        return f"{drawn} drawn. The robot has {len(self._operator.monitor.modules):,}."

    def _advice(self, robot: list[Cell] | None) -> str:
        if robot is None or not self._drawing.cells:
            return self._operator.doubt
        if extra := len(self._drawing.cells) - len(robot):
            change = f"take {extra:,} away" if extra > 0 else f"add {-extra:,}"
            return f"To build it, {change}. A plan made now would start from a slab."
        same = set_down(robot) == set_down(self._drawing.cells)
        return (
            "The robot has this shape now. Take some modules away, and add them elsewhere." * same
        )
