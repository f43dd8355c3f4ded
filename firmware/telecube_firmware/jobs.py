"""Runs the arms' jobs. A job is a generator that yields how many ms it can wait."""

from telecube_firmware.arm import NO_OUTCOME, WAS_STOPPED, Arm
from telecube_firmware.tick.layout import FOLLOW, MODE, PACE_LIMIT, PACE_SUM, PATH
from telecube_firmware.timing import Clock
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from telecube_firmware.app import Firmware

    Steps = Generator[int, None, None]

COAST_MS = 40  # a braked motor stands still after this

# Indices into messages.ACTIVITIES.
MOVING = 1
HOMING = 2
PUSHING = 3


class Job:
    def __init__(self, arms: list[Arm], steps: "Steps", activity: int, hosted: bool) -> None:
        self.arms = arms
        self.steps = steps
        self.activity = activity
        self.hosted = hosted  # it ends if the host goes silent
        self.due_ms = 0
        self.jog = 0  # the way that a jog goes
        self.at_end: Callable[[], None] = lambda: None  # however it ends


def _brake(arms: list[Arm], clock: Clock, then: "Steps | None") -> "Steps":
    """Slows running arms along their path, and waits until they stand."""
    for arm in arms:
        s, path = arm.s, arm.s[arm.at + PATH]
        if s[arm.at + MODE] == FOLLOW:
            s[path + PACE_LIMIT] = 0
    for arm in arms:
        s, path = arm.s, arm.s[arm.at + PATH]
        while s[arm.at + MODE] == FOLLOW and s[path + PACE_SUM]:
            yield 5
        if arm.running():
            arm.switch_off()
            arm.still_at_ms = clock.ms + COAST_MS
    for arm in arms:
        while arm.still_at_ms > clock.ms:
            yield arm.still_at_ms - clock.ms
    if then:
        yield from then


class Jobs:
    def __init__(self, fw: "Firmware") -> None:
        self.running: list[Job] = []
        self._fw = fw
        self._clock = fw.clock

    def start(self, arms: list[Arm], steps: "Steps | None", activity: int, hosted: bool) -> Job:
        """Takes the arms over. The other arms of a job that loses one come to a stop."""
        for old in [job for job in self.running if any(arm.job is job for arm in arms)]:
            self.running.remove(old)
            old.at_end()
            others = [arm for arm in old.arms if arm not in arms]
            if others:
                self._add(others, None, MOVING, old.hosted)
        return self._add(arms, steps, activity, hosted)

    def _add(self, arms: list[Arm], steps: "Steps | None", activity: int, hosted: bool) -> Job:
        job = Job(arms, _brake(arms, self._clock, steps), activity, hosted)
        for arm in arms:
            arm.job = job
            arm.outcome = NO_OUTCOME
        self.running.append(job)
        return job

    def stop(self, hosted_only: bool = False) -> None:
        for job in list(self.running):
            if job.hosted or not hosted_only:
                self._end(job)

    def _end(self, job: Job) -> None:
        self.running.remove(job)
        for arm in job.arms:
            if arm.running():
                arm.switch_off()
                arm.still_at_ms = self._clock.ms + COAST_MS
            arm.job = None
            arm.outcome = arm.outcome or WAS_STOPPED
        job.at_end()
        self._fw.changed = True

    def poll(self) -> int:
        """Returns the ms until it next has work."""
        now_ms = self._clock.ms
        if len(self.running) == 1 and self.running[0].due_ms > now_ms:  # most passes
            return self.running[0].due_ms - now_ms
        wait_ms = 1000
        for job in list(self.running):
            if job.due_ms <= now_ms and job in self.running:
                try:
                    job.due_ms = now_ms + next(job.steps)
                except StopIteration:
                    self._end(job)
                    continue
                except Refusal as fault:
                    teams = len(self._fw.teams)
                    self._end(job)
                    self._fw.trip(fault, in_team=len(self._fw.teams) < teams)
                    continue
            wait_ms = min(wait_ms, job.due_ms - now_ms)
        return wait_ms
