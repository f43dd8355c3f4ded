"""Turning one shape into another: making a plan, checking it, and carrying it out."""

from telecube.reconfigure.judge.check import Report, check_plan
from telecube.reconfigure.judge.replay import BrokenRule
from telecube.reconfigure.plan import Move, Plan, Step
from telecube.reconfigure.planner import NoPlan, make_plan
from telecube.reconfigure.run.course import Outcome, run_plan
from telecube.reconfigure.run.truth import Mishap

__all__ = [
    "BrokenRule",
    "Mishap",
    "Move",
    "NoPlan",
    "Outcome",
    "Plan",
    "Report",
    "Step",
    "check_plan",
    "make_plan",
    "run_plan",
]
