"""How an attempt ends: a plan that has passed the check, or none."""

from collections.abc import Callable
from dataclasses import dataclass

from telecube.reconfigure.judge.check import Report, check_within
from telecube.reconfigure.plan import Plan
from telecube.reconfigure.planner._strain import Judge

Checked = tuple[Plan, Report]


@dataclass
class NotFound(Exception):
    exhausted: bool
    """True if the search ran out of moves to try, and false if it ran out of time."""
    nearest: Plan | None = None
    proof: str | None = None
    task: str = ""
    """The part of the job that failed, as in " to walk along x"."""


def checked(
    plan: Plan, judge: Judge, progress: Callable[[float], None] = lambda share: None
) -> Checked:
    """Raises BrokenRule if the plan breaks a rule, by the judge's limits on joints and drives."""
    joint, drive_n, _ = judge.limits
    return plan, check_within(plan, judge.gravity, judge.spec, joint, drive_n, progress)
