"""How a scenario went, and its story for a person to read."""

import time
import traceback
from dataclasses import dataclass

from tests.campaign.many.hardware import Violation
from tests.campaign.many.play import staged
from tests.campaign.many.scenario import Scenario


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    failure: str  # empty if it passed
    story: list
    struck: list
    spent_s: dict
    tries: int
    processor_s: float

    def line(self):
        scenario, troubles = self.scenario, " ".join(f"{k}@{phase}" for k, phase in self.struck)
        return (
            f"{scenario.seed:4} {'FAIL' if self.failure else 'ok':4} {scenario.job:14} "
            f"{scenario.physics:7} {self.processor_s:5.1f} s  {self.tries} tries  {troubles}"
        )

    def report(self):
        scenario = self.scenario
        options = f"--job {scenario.job}" + " --calm" * (not scenario.troubles)
        lines = [
            f"parts: {scenario.plant}",
            f"each try has {'a new' if scenario.reconnects else 'the same'} connection",
            *self.story,
            f"To repeat it: python -m tests.campaign.many {scenario.seed} {options}",
        ]
        return "\n       ".join([self.line(), *lines])


def outcome_of(scenario):
    started_s, failure = time.process_time(), ""
    with staged(scenario) as play:
        try:
            play.play()
        except Violation as violation:
            failure = str(violation)
            play.tell(f"FAILED, {failure}")
        except Exception as error:
            failure = f"raised: {error!r}"
            play.tell(f"FAILED, {traceback.format_exc(limit=-4)}")
    processor_s = time.process_time() - started_s
    return Outcome(
        scenario, failure, play.story, play.struck, play.spent_s, play.tries, processor_s
    )
