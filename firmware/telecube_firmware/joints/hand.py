"""Carries out a procedure's orders on one face, for a job on this module or on another."""

from telecube_firmware.health import FOR_HOST
from telecube_firmware.latches import latch
from telecube_firmware.motion.arm import ARRIVED, TOUCHED
from telecube_shared.joints import pair
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import CODES, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from telecube_firmware.clock import Clock
    from telecube_firmware.health import Health
    from telecube_firmware.latches.bank import Latches
    from telecube_firmware.motion.arms import Motion
    from telecube_firmware.motion.orders import Order

    Ending = tuple[int, bool, float, float, float]  # as in messages.OUTCOME, after the boot id

# The boards' own verbs.
HALT = 8  # ends a move where it is, and has the outcome of that move
FAIL = 9  # records the fault whose code is given in place of mm

IDLE_MS = 1000

_START_MS = 36  # to wake its driver, turn round and gather speed
_PROGRESS_EDGES = 3
_BEHIND_MM = 0.02  # with no progress in the time that this takes, it is held back
_HOLD_S = 60  # magnets come back on after this, if the job that released them has died


class Hand:
    def __init__(
        self,
        face: int,
        clock: "Clock",
        config: dict[str, float],
        health: "Health",
        motion: "Motion",
        latches: "Latches",
    ) -> None:
        self._face = face
        self._clock = clock
        self._config = config
        self._health = health
        self._motion = motion
        self._latches = latches
        self._verb = pair.LOOK
        self._order: Order | None = None
        self._refused = self._from = 0
        self._patience_ms = self._progress_ms = self._progress = 0

    def start(self, hosted: bool, verb: int, mm: float, speed_mm_s: float, force_n: float) -> None:
        face, motion, config = self._face, self._motion, self._config
        if verb == HALT:
            self._end(ARRIVED)
            return
        self._verb, self._order, self._refused = verb, None, 0
        self._from = motion.arms[face].axis.nut()
        owner = FOR_HOST if hosted else False
        try:
            if verb in (pair.BY, pair.TO, pair.SHUTTLE):
                flags = messages.TOUCH | messages.RELATIVE * (verb != pair.TO)
                force_n = min(force_n, config["arm.force_limit_n"])
                motion.move([face], [mm], flags, speed_mm_s, force_n, owner)
                self._order = motion.obeys[face]
                self._progress = motion.arms[face].axis.count()
                self._progress_ms = self._clock.ms + _START_MS
                self._patience_ms = int(1000 * _BEHIND_MM / (speed_mm_s or 1))
            elif verb == pair.PLACE:
                motion.place(face, mm, bool(speed_mm_s))
            elif verb == pair.OFF:
                self._latches.release([face], min(_HOLD_S, config["latch.max_hold_s"]), owner)
            elif verb in (pair.ENGAGE, pair.ON):
                self._latches.engage([face])
            elif verb == FAIL and 0 < mm < len(CODES):
                self._health.trip(Refusal(CODES[int(mm)], face, float("nan"), float("nan")))
            else:
                motion.ready([face])
        except Refusal as refusal:
            self._refused = refusal.code

    def wait_ms(self) -> int:
        """Until `ending` must next be called. An arm that shuttles may be held back by then."""
        left_ms = self._progress_ms + self._patience_ms - self._clock.ms
        return left_ms if self._verb == pair.SHUTTLE and left_ms > 0 else IDLE_MS

    def _end(self, outcome: int) -> None:
        if self._order and self._face not in self._order.outcomes:
            self._motion.end(self._order, outcome)
            # Most of a stall may be on the guard's count, and would cut the next move short.
            self._motion.arms[self._face].axis.forgive()

    def _watch(self) -> None:
        """The tick takes 0.1 s to call a stall, and meanwhile the partner strains the robot."""
        arm, now_ms = self._motion.arms[self._face], self._clock.ms
        if abs(arm.axis.count() - self._progress) >= _PROGRESS_EDGES:
            self._progress, self._progress_ms = arm.axis.count(), max(now_ms, self._progress_ms)
        elif now_ms - self._progress_ms >= self._patience_ms and arm.left_mm() > _BEHIND_MM:
            self._end(TOUCHED)

    def ending(self) -> "Ending | None":
        """None while the order is under way."""
        face, verb, order = self._face, self._verb, self._order
        state, stopped, outcome = self._latches.faces[face].state, False, ARRIVED
        if order:
            if verb == pair.SHUTTLE and face not in order.outcomes:
                self._watch()
            if face not in order.outcomes:
                return None
            outcome = order.outcomes[face]
            stopped = outcome not in (ARRIVED, TOUCHED)
        elif verb in (pair.OFF, pair.ON) and not self._refused:
            if state in ((latch.WAIT, latch.HEAT) if verb == pair.OFF else (latch.COOL,)):
                return None
            stopped = state != (latch.HELD if verb == pair.OFF else latch.ON)
        code: Any = self._refused
        if stopped:
            reason = self._health.fault or self._health.faults[face]
            code = reason.code if reason else CODES.index("stopped")
        arm = self._motion.arms[face]
        moved_mm = (arm.axis.nut() - self._from) * arm.count_mm if order else 0.0
        position_mm = arm.position_mm()
        known_mm = float("nan") if position_mm is None else position_mm
        return code, outcome == TOUCHED, moved_mm, known_mm, arm.force_n()
