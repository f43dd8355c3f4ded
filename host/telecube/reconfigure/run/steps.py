"""Carries out a plan's steps, from where its journal is. Any failure stops the robot."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from telecube._client import sentences
from telecube._client.handle import Handle
from telecube._model.lattice import cell_text
from telecube._wording import amend, explanation, option
from telecube.errors import Error, Fault
from telecube.reconfigure.judge.replay import Stage, replay
from telecube.reconfigure.judge.stance import Stance
from telecube.reconfigure.plan import PHASES, Plan, step_numbers
from telecube.reconfigure.run import _free_arms, _joints, _moves, _start
from telecube.reconfigure.run.crew import Crew
from telecube.reconfigure.run.journal import Journal, digest
from telecube.reconfigure.run.truth import Mishap, Truth
from telecube_shared.protocol import messages

HOMING_STEPS = 2  # about how many steps homing is worth, for progress
_SPREAD_S = 0.05  # a stop has turned 120 modules off by then, by benchmarks/network.py
_RESUME = "run it again with " + option("resume", True)


def carry_out(plan: Plan, crew: Crew) -> None:
    """For a checked plan that starts from the stock just taken of this crew."""
    journal = Journal(None, digest(plan), [module.id for module in crew.modules], step=1)
    with guarded(crew, journal, plan, None) as judge:
        take_steps(crew, journal, plan, lambda share: None, judge)


@contextmanager
def guarded(
    crew: Crew, journal: Journal, plan: Plan, truth: Truth | None
) -> Iterator[Callable[[], None]]:
    """Stops the robot after any exception, and says where and why. What it gives raises the first
    mishap of a simulation."""
    boots = {module: module.peer.boot_id for module in crew.modules}

    def judge() -> None:
        if truth:
            truth.check(*when(journal, plan))

    try:
        yield judge
    except BaseException as error:
        with suppress(Error, ValueError):
            crew.root.robot.stop()
            crew.link.pause(_SPREAD_S)
            if isinstance(error, Fault) and error.code in ("partner_lost", "host_lost"):
                # A partner or a relay may have restarted, which shows only once it is spoken to.
                crew.link.wait([crew.link.post(m.peer, messages.HELLO) for m in crew.live.values()])
        if isinstance(error, Error) and not isinstance(error, Mishap):
            judge()
            rebooted = [module for module, boot in boots.items() if module.peer.boot_id != boot]
            _name_cause(error, crew, rebooted)
            amend(
                error,
                within=f"Stopped {when(journal, plan)[1]}",
                what=explanation(error).what + (truth.obstacles() if truth else ""),
                then=_RESUME if journal.path else "",  # to clear or to home would be wrong here
            )
        raise


def when(journal: Journal, plan: Plan) -> tuple[int, str]:
    """The step under way, as a number and in words."""
    if not journal.step:
        return 0, "before a new plan" if journal.detour else "while homing"
    numbers = step_numbers(plan.steps)
    return numbers[journal.step - 1], f"in step {numbers[journal.step - 1]} of {numbers[-1]}"


def _name_cause(error: Error, crew: Crew, rebooted: list[Handle]) -> None:
    if rebooted:  # whatever was noticed first, this is the likely cause
        others = f" and {len(rebooted) - 1} more" * (len(rebooted) > 1)
        what = f"module {cell_text(rebooted[0].cell)}{others} rebooted."
        amend(error, where="", what=what, remedy="")
        if isinstance(error, Fault):
            error.code, error.face, error.module_id = "reboot", None, rebooted[0].id
    elif isinstance(error, Fault) and error.module_id == crew.root.id:
        amend(error, where=sentences.where_in_robot(error, crew.link.root))


def take_steps(
    crew: Crew,
    journal: Journal,
    plan: Plan,
    progress: Callable[[float], None],
    judge: Callable[[], None],
) -> None:
    whole, stance = HOMING_STEPS + len(plan.steps), Stance(plan)
    done = journal.done
    progress(0.0)
    if not journal.step:
        _start.enter(crew, plan.modules, plan.links)
        _start.prepare(crew, plan)
        judge()
    for stage in replay(plan):
        for index, phase in enumerate(PHASES):
            if (stage.number, index) >= done:
                journal.step, journal.phase = stage.number, phase
                journal.save()
                progress((HOMING_STEPS + stage.number - 1 + index / len(PHASES)) / whole)
                resumed = (stage.number, index) == done
                if resumed:
                    links = stage.links_after_release if index else stage.links_before
                    _start.enter(crew, stage.before, links)
                if resumed or None in crew.places_mm.values():
                    _start.catch_up(crew, stage, phase)
                if phase == "latch":
                    _joints.latch(crew, stage.before, stage.latch, stage.links_after_latch)
                elif phase == "release":
                    _release(crew, stage)
                elif stage.groups:
                    move(crew, stage, stance, resumed)
                judge()
    if None in crew.places_mm.values():  # the last scan tells long links by their arms
        _start.home_long_links(crew, plan)
    progress(1.0)


def _release(crew: Crew, stage: Stage) -> None:
    crew.route_by(crew.joints(stage.before, stage.links_after_release))
    joints = crew.joints(stage.before, stage.release)
    _joints.part(crew, stage.before, joints, stage.links_after_release)


def move(crew: Crew, stage: Stage, stance: Stance, resumed: bool) -> None:
    if resumed:
        _moves.line_up(crew, stage)
    with _free_arms.on_toes(crew, stage, stance.toes(stage)):
        _moves.move(crew, stage)
    _start.rename(crew, stage.after)
