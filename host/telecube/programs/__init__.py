"""Local rules, forming a shape by them, and firmware updates. All spread from module to module."""

from telecube.programs.forming.bare import try_form
from telecube.programs.forming.running import Forming, form, read_form, watch_form
from telecube.programs.rules.bare import BareRun, try_rule
from telecube.programs.rules.running import RuleReport, read_rules, start_rule, watch_rules
from telecube.programs.updates.update import Updated, update

__all__ = [
    "BareRun",
    "Forming",
    "RuleReport",
    "Updated",
    "form",
    "read_form",
    "read_rules",
    "start_rule",
    "try_form",
    "try_rule",
    "update",
    "watch_form",
    "watch_rules",
]
