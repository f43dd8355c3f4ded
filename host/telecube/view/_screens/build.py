"""Watching a build, and the questions that come before one."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from telecube._model.cells import set_down
from telecube._model.lattice import Cell
from telecube.programs.forming.goal import heights_of
from telecube.view import _markup, _portrait
from telecube.view._builds import Form, Run
from telecube.view._operator import BUILD_PACE, Operator
from telecube.view._planning import Proposal
from telecube.view._screens.screen import Frame, Outlook, Screen
from telecube.view._truth import extent_mm

_REPLAN = "If a part has failed for good, Replan finds a way round it, and goes on at once."
_REPLAN_AGAIN = "Replan tries again, in case you have mended the part."
_serials = count()


class Question(NamedTuple):
    html: str
    yes: str  # on its button
    do: Callable[[int], None]  # takes the count of stops
    serial: str


def _question(html: str, yes: str, do: Callable[[int], None]) -> Question:
    return Question(html, yes, do, f"question {next(_serials)}")


def _moving(operator: Operator, what: str, facts: list[str], warnings: list[str]) -> str:
    monitor = operator.monitor
    if monitor.simulated:
        where = "the simulated robot"
        care = f"It runs up to {BUILD_PACE} times as fast as a real one."
    else:
        where, care = f"the robot on {monitor.name}", "The whole robot will move. Keep clear of it."
    stop = "Stop or Esc halts it at any time, and you can go on afterwards."
    return (
        _markup.heading(f"{what} on {where}?")
        + _markup.lines([*facts, f"{care} {stop}"])
        + _markup.lines(warnings, "warn")
    )


def why_not_run(operator: Operator, proposal: Proposal) -> str:
    if (cells := operator.cells) is None:
        return operator.doubt or "Try again."
    if len(cells) != proposal.film.modules:
        return f"This plan starts from a slab. The robot has {len(cells):,}, so it cannot build it."
    if not proposal.starts_from(cells):
        return "The robot is not the shape that this plan starts from."
    return "" if proposal.plan.steps else "The robot has this shape already."


def ask_to_run(operator: Operator, proposal: Proposal) -> Question:
    def run(stops: int) -> None:
        if why := why_not_run(operator, proposal):
            raise ValueError(why)
        operator.begin(stops, Run(proposal.film, operator.folder, bool(proposal.refusal)))

    if why := why_not_run(operator, proposal):
        raise ValueError(why)
    what = "Build the nearest shape" if proposal.refusal else "Build this plan"
    summary = proposal.summary
    return _question(_moving(operator, what, [*summary.facts], [*summary.warnings]), "Build", run)


def may_form(operator: Operator, goal: frozenset[Cell]) -> bool:
    robot = operator.cells
    if not robot or len(robot) != len(goal) or set_down(robot) == set_down(goal):
        return False
    try:
        heights_of(set_down(goal), "goal")
    except ValueError:
        return False
    return True


def ask_to_form(operator: Operator, goal: frozenset[Cell]) -> Question:
    if not may_form(operator, goal):
        raise ValueError(operator.doubt or "The robot cannot form this shape. Make a plan.")
    form = Form(set_down(goal), operator.folder, operator.spec)
    facts = ["There is no plan: the modules get the goal, and agree on their moves by themselves."]
    html = _moving(operator, "Form this shape", facts, [])
    return _question(html, "Form", lambda stops: operator.begin(stops, form))


def ask_to_give_up(operator: Operator) -> Question:
    words = "The robot stays as it stands, perhaps in mid-move, and the build cannot go on later."
    html = _markup.heading("Give up this build?") + _markup.lines([words])
    return _question(html, "Give up", lambda stops: operator.give_up())


def _choices(run: Run) -> list[str]:
    """What the buttons do after a fault."""
    if not run.no_plan:
        return [_REPLAN]
    if not (nearest := run.nearest):
        return ["There is nothing to go on with.", _REPLAN_AGAIN]
    if any(step.move for step in nearest.plan.steps):
        return ['The picture shows the nearest shape, which "Go on" builds.', _REPLAN_AGAIN]
    only = '"Go on" only sets its joints, and ends the build.'
    return [f"The robot has the nearest shape already. {only}", _REPLAN_AGAIN]


class Building(Screen):
    def __init__(self, operator: Operator) -> None:
        super().__init__()
        self._operator = operator
        self.actions = {"go-on": lambda act: operator.go_on(act.stops, act.value == "replan")}

    def draw(self, frame: Frame) -> None:
        operator, build, truth = self._operator, self._operator.build, self._operator.truth
        if not build:
            return
        state = build.state
        frame.flags.add(state)
        frame.shows["progress"] = _markup.bar(build.share, build.progress)
        if state == "running":
            report = _markup.lines(["Stop or Esc halts it, and you can go on afterwards."])
        elif state == "built":
            report = _markup.lines([build.outcome], "good")
        else:
            report = _markup.heading("The build has halted.")
            report += _markup.lines([build.outcome], "bad" if build.faulty else "warn")
            report += _markup.lines(["Do not home or move anything before you go on."])
            if isinstance(build, Run) and build.faulty:
                frame.flags.add("may-replan")
                report += _markup.lines(_choices(build))
        legend = _markup.swatches({"latched": _markup.TEAL} | _portrait.DEAD_LEGEND)
        lost = {seen.module.id for seen in operator.monitor.known if seen.silent}
        if state == "halted" and isinstance(build, Run) and (nearest := build.nearest):
            frame.picture = build.picture(lost)
            legend = _markup.swatches(_portrait.DEAD_LEGEND) + nearest.legend
        elif truth:
            frame.picture = truth.latest
            frame.news += _markup.lines(truth.problems(), "bad")
        elif state != "built" and (picture := build.picture(lost)):
            frame.picture, legend = picture, _markup.swatches(_portrait.DEAD_LEGEND)
            legend += build.film.legend if isinstance(build, Run) else ""
            source = "as planned, before this move" if isinstance(build, Run) else "as last scanned"
            report += _markup.lines([f"The picture is not live. It shows the modules {source}."])
        else:
            frame.picture = _portrait.picture(operator.monitor.known, None, operator.spec)
            legend = _portrait.LEGEND
        scale = _markup.load_scale() if truth and truth.sags else legend
        frame.shows |= {"report": report, "legend": scale}
        # The view is aimed again each time that the robot's outline changes by about two cells.
        low_mm, high_mm = extent_mm([frame.picture])
        step_mm = 2 * operator.spec["body.size_mm"]
        key = (*(low_mm / step_mm + 0.25) // 1, *(high_mm / step_mm + 0.25) // 1)
        frame.outlook = Outlook((build, key), low_mm - step_mm / 4, high_mm + step_mm / 2)
