"""Keeps a move in step with partners on other modules.

Each member tells the others its progress and rate, at intervals and whenever it strays from what
it last said. Each lets its own path run only a little ahead of where the slowest should be by now.
"""

import struct

from telecube_firmware.arm import Arm
from telecube_firmware.network import CABLE
from telecube_firmware.tick.layout import GOAL, HOLD_BACK, ONE, SPEED
from telecube_firmware.timing import between_us
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal
from telecube_shared.protocol.packets import Packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from telecube_firmware.app import Firmware

_LEAD_MM = 0.32  # room for the path's lag and for braking
_STRAY_MM = 0.06
_REPORT_S = 0.14
_TRUST_S = 0.18  # a partner's rate is believed for this long
_SILENCE_S = 0.5
_CUE_WAIT_MS = 30000


class Team:
    def __init__(self, fw: "Firmware", cue: int, partners: dict[int, bytes]) -> None:
        """`partners` gives the route to each, by its id."""
        self._fw = fw
        self._cue = cue
        self._routes = partners
        self._made_us = fw.clock.shared_us()  # an older cue may have had the same number
        self._reports: dict[int, tuple[int, float, float]] = {}  # shared µs, share, rate
        self._said = (0, 0.0, 0.0)

    def hear(self, packet: Packet) -> None:
        if packet.session == self._cue and len(packet.payload) == 16:
            sender, at_us, share, rate = struct.unpack(messages.PROGRESS_REPORT, packet.payload)
            if sender in self._routes and 0 <= share <= 1 and 0 <= rate < 1e4:
                self._reports[sender] = (at_us, share, rate)

    def wait_for_cue(self) -> "Generator[int, None, float]":
        """Returns the ms still to wait, which the tick counts out."""
        fw = self._fw
        fw.teams.append(self)
        until_ms = fw.clock.ms + _CUE_WAIT_MS
        while fw.network.cue[0] != self._cue or between_us(self._made_us, fw.network.cue[1]) < 0:
            if fw.clock.ms > until_ms:
                raise Refusal("partner_lost", messages.NO_FACE, _CUE_WAIT_MS / 1000)
            yield 40
        start_us = fw.network.cue[1]
        self._said = (start_us, 0.0, 0.0)
        for partner in self._routes:
            self._reports.setdefault(partner, self._said)
        return min(5000, between_us(fw.clock.shared_us(), start_us) / 1000)

    def keep_pace(self, path: int, arms: list[Arm]) -> None:
        if not self._routes:
            return
        fw = self._fw
        now_us = fw.clock.shared_us()
        lead, length = _longest(arms)
        slowest = 1.0
        for at_us, share, rate in self._reports.values():
            if share < 1:
                age_s = max(0, between_us(at_us, now_us)) / 1e6
                if age_s > _SILENCE_S:
                    raise Refusal("partner_lost", messages.NO_FACE, age_s)
                slowest = min(slowest, share + rate * min(age_s, _TRUST_S))
        hold_back = (1 - slowest) * length - _LEAD_MM / lead.edge_mm
        fw.s[path + HOLD_BACK] = max(0, int(hold_back * ONE))

        share = _share(lead, length)
        at_us, said, rate = self._said
        age_s = between_us(at_us, now_us) / 1e6
        stray_mm = abs(said + rate * max(0, age_s) - share) * length * lead.edge_mm
        if age_s > _REPORT_S or stray_mm > _STRAY_MM:
            self._say(share, max(0, fw.s[lead.at + SPEED]) / ONE * fw.rate_hz / length)

    def leave(self, arms: list[Arm], arrived: bool) -> None:
        if self in self._fw.teams:
            self._fw.teams.remove(self)
        if arrived or arms:
            self._say(1.0 if arrived else _share(*_longest(arms)), 0.0)

    def _say(self, share: float, rate: float) -> None:
        fw = self._fw
        self._said = (fw.clock.shared_us(), share, rate)
        report = struct.pack(messages.PROGRESS_REPORT, fw.board.module_id, *self._said)
        for partner, route in self._routes.items():
            packet = Packet(messages.PROGRESS, self._cue, 0, partner, route, report)
            fw.network.send_on(packet, CABLE)


def _longest(arms: list[Arm]) -> tuple[Arm, int]:
    lead = max(arms, key=lambda arm: arm.s[arm.at + GOAL])
    return lead, lead.s[lead.at + GOAL] // ONE


def _share(arm: Arm, length: int) -> float:
    """Short of 1, which says that the move is over."""
    return min(0.9999, max(0.0, 1 - arm.edges_left() / length))
