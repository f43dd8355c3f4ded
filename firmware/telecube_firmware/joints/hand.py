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

    from telecube_firmware.health import Health
    from telecube_firmware.latches.bank import Latches
    from telecube_firmware.motion.arms import Motion
    from telecube_firmware.motion.orders import Order

    Ending = tuple[int, bool, float, float, float]  # as in messages.OUTCOME, after the boot id

FAIL = 7  # a verb of the boards' own: records the fault whose code is given in place of mm
_HOLD_S = 30  # magnets come back on after this, if the job that released them has died


class Hand:
    def __init__(
        self,
        face: int,
        config: dict[str, float],
        health: "Health",
        motion: "Motion",
        latches: "Latches",
    ) -> None:
        self._face = face
        self._config = config
        self._health = health
        self._motion = motion
        self._latches = latches
        self._verb = pair.LOOK
        self._order: Order | None = None
        self._refused = self._from = 0

    def start(self, hosted: bool, verb: int, mm: float, speed_mm_s: float, force_n: float) -> None:
        face, motion, config = self._face, self._motion, self._config
        self._verb, self._order, self._refused = verb, None, 0
        self._from = motion.arms[face].axis.nut()
        owner = FOR_HOST if hosted else False
        try:
            if verb in (pair.BY, pair.TO):
                flags = messages.TOUCH | messages.RELATIVE * (verb == pair.BY)
                force_n = min(force_n, config["arm.force_limit_n"])
                motion.move([face], [mm], flags, speed_mm_s, force_n, owner)
                self._order = motion.obeys[face]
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

    def ending(self) -> "Ending | None":
        """None while the order is under way."""
        face, verb, order = self._face, self._verb, self._order
        state, stopped, outcome = self._latches.faces[face].state, False, ARRIVED
        if order:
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
