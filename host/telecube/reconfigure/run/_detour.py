"""Plans afresh, from where a robot stands to the goal of the plan that it was on."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from telecube._model.cells import set_down
from telecube.reconfigure.judge.margin import MOST_JOINT
from telecube.reconfigure.plan import Plan, end_of, renamed
from telecube.reconfigure.planner import NoPlan, Request, plans
from telecube.reconfigure.run.crew import Crew

_TRAVEL = 1.5  # cells that a robot goes, beyond which its goal is a place as well as a shape


def detour(crew: Crew, standing: Plan, plan: Plan, progress: Callable[[float], None]) -> Plan:
    """Its modules are in the crew's order, as are those of `standing`. Raises NoPlan."""
    end = end_of(plan)
    moved = {module for step in plan.steps for move in step.move for module in move.modules}
    gone = math.dist(*(np.mean(cells, axis=0)[:2] for cells in (plan.modules, end)))
    placed = bool(plan.ground) or (len(moved) == len(end) and gone > _TRAVEL)
    asked = Request(standing, sorted(end) if placed else set_down(end), placed, plan.goal_loads)
    cable = standing.modules[crew.modules.index(crew.root)]
    # Nobody reads this plan's warnings before it is run, so it may have none but of its margin.
    search = plans(
        asked,
        spec=crew.supply.spec,
        progress=progress,
        cable=cable,
        broken=crew.damage.marks,
        most_peak=MOST_JOINT,
    )
    try:
        found, _ = next(search)
    except NoPlan as error:
        error.nearest = error.nearest and _in_order(error.nearest, standing)
        raise
    return _in_order(found, standing)


def _in_order(found: Plan, standing: Plan) -> Plan:
    names = [standing.modules.index(cell) for cell in found.modules]
    steps = tuple(renamed(step, names) for step in found.steps)
    return replace(found, modules=standing.modules, links=standing.links, steps=steps)
