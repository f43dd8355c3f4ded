"""The main loop: ordinary Python that may stall for 50 ms with nothing lost or hurt."""

import sys

from telecube_firmware import configure, settings
from telecube_firmware.arm import Arm
from telecube_firmware.boards import Board
from telecube_firmware.jobs import Jobs
from telecube_firmware.latches import Latches
from telecube_firmware.network import STOP_HOSTED, Network
from telecube_firmware.scope import Scope
from telecube_firmware.session import Session
from telecube_firmware.tick.halls import step_table
from telecube_firmware.tick.layout import (
    AWAKE_LEFT,
    CODE,
    HALL_INVERT,
    HALL_STEPS,
    HALL_TAIL,
    HALL_WORD,
    LOST,
    MAIN_LEFT,
    SCOPE_CHANNELS,
    STATE_WORDS,
    SUSPECT,
    TURN_US,
    UNITY,
    WORD_SHIFT,
)
from telecube_firmware.tick.main import tick
from telecube_firmware.timing import Clock
from telecube_shared.pins import DRIVERS_AWAKE, HALL_HEAD, HALL_RING, HALL_RING_WORDS, WIRES
from telecube_shared.protocol import messages
from telecube_shared.protocol.faults import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from telecube_firmware.team import Team

_HANG_S = 0.25
_AMBIENT_MS = 2000


class Task:
    """Work that is loaded only when it is wanted, and then joins `Firmware.tasks`."""

    def poll(self) -> int:
        """Returns the ms until it next has work."""
        raise NotImplementedError

    def stop(self) -> None:
        """The robot was told to stop, or the whole module has a fault."""


class Firmware:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.pins = board.pins
        self.s = s = board.words(STATE_WORDS)
        self.clock = Clock(board.now_us())
        self.fault: Refusal | None = None  # of the whole module
        self.changed = False  # in a way that the host should hear about
        self.teams: list[Team] = []
        self.tasks: list[Task] = []
        self.draft: list[float] | None = None  # settings on their way in
        self.reboot_ms = 0
        self.arms = [Arm(s, self.pins, face) for face in range(6)]
        self.settings = settings.Settings(board)
        self.rate_hz = int(settings.of_module(self.settings.values)["loop_hz"])
        self.configure()
        self._read_ambient()
        self.jobs = Jobs(self)
        self.latches = Latches(self)
        self.scope = Scope(self)
        self.session = Session(self)
        self.network = Network(self)

        s[WORD_SHIFT] = 32 if sys.implementation.name != "cpython" and sys.maxsize >> 32 else 0
        s[UNITY] = 1
        s[HALL_TAIL] = self.pins[HALL_HEAD]
        for i, step in enumerate(step_table()):
            s[HALL_STEPS + i] = step
        for arm in self.arms:
            s[arm.at + TURN_US] = self.clock.us
        self._hang_ticks = int(_HANG_S * self.rate_hz)
        self._read_halls_afresh()
        board.use_baud(int(self.config["ir.baud"]))
        board.start(tick, s, self.rate_hz)

    def configure(self) -> None:
        """Puts the settings in force."""
        self.config = module = settings.of_module(self.settings.values)
        faces = [settings.of_face(self.settings.values, face) for face in range(6)]
        self.timeout_us = int(module["host.timeout_s"] * 1e6)
        inverted = self.s[HALL_INVERT]
        configure.write(self.s, module, faces, self.rate_hz)
        for arm in self.arms:
            arm.configure(module, faces[arm.face])
        if inverted != self.s[HALL_INVERT]:
            self._read_halls_afresh(inverted ^ self.s[HALL_INVERT])

    def _read_halls_afresh(self, lines: int = 0x777777) -> None:
        """The scanner reports only changes, so the tick is given the present word to start from."""
        s = self.s
        last = (s[HALL_TAIL] - 1) % HALL_RING_WORDS
        s[HALL_WORD] = word = self.pins[HALL_RING + last] ^ s[HALL_INVERT]
        for arm in self.arms:
            if lines >> 4 * arm.face & 7:
                code = word >> 4 * arm.face & 7
                s[arm.at + LOST] = int(code in (0, 7))
                s[arm.at + CODE] = code % 7

    def _read_ambient(self) -> None:
        self.ambient_c = self.board.ambient_c()
        self._ambient_ms = self.clock.ms + _AMBIENT_MS
        configure.write_ambient(self.s, self.ambient_c)

    def needs_host(self) -> bool:
        for job in self.jobs.running:
            if job.hosted:
                return True
        return self.latches.hosted()

    def at_rest(self) -> bool:
        """Whether the tick has nothing to do but let its thermal models cool."""
        s, pins = self.s, self.pins
        if s[AWAKE_LEFT] or s[SCOPE_CHANNELS] or pins[DRIVERS_AWAKE] or pins[WIRES]:
            return False
        return not self.jobs.running and not self.latches.any_wanted

    def stop(self, hosted_only: bool = False) -> None:
        self.jobs.stop(hosted_only)
        self.latches.stop(hosted_only)
        if not hosted_only:
            for task in list(self.tasks):
                task.stop()

    def trip(self, fault: Refusal, in_team: bool = False) -> None:
        """Records a fault. The first one stands, because it is the cause."""
        self.changed = True
        if fault.face < len(self.arms):
            self.arms[fault.face].fault = self.arms[fault.face].fault or fault
        else:
            self.fault = self.fault or fault
            in_team = in_team or bool(self.teams)
            self.stop()
        if in_team:
            # Others may be pushing the same body, and must not wait for the host.
            self.network.flood(STOP_HOSTED)

    def clear(self) -> None:
        self.fault = None
        for arm in self.arms:
            arm.fault = None
            if not arm.running():
                self.s[arm.at + SUSPECT] = 0

    def poll(self) -> int:
        """One pass. Returns the µs for which nothing is due, unless bytes arrive."""
        try:
            return self._work()
        except Exception as error:
            for arm in self.arms:
                arm.switch_off()
            self.trip(Refusal("crash"))
            self.board.show_error(error)
            return 10000

    def _work(self) -> int:
        board, clock = self.board, self.clock
        clock.update(board.now_us())
        self.s[MAIN_LEFT] = self._hang_ticks
        board.feed_watchdog()
        data = board.serial_read()
        if data:
            self.network.from_cable(data)
        ir = self.network.ir
        waiting = board.ir_waiting()
        if waiting:
            ir.receive(waiting)
        if clock.ms >= self._ambient_ms:
            self._read_ambient()
        latches = self.latches
        if clock.ms >= latches.due_ms:
            latches.poll()
        wait_ms = self._poll_tasks() if self.tasks else 1000
        if latches.due_ms - clock.ms < wait_ms:
            wait_ms = latches.due_ms - clock.ms
        if self.jobs.running:
            wait_ms = min(wait_ms, self.jobs.poll())
        if self.scope.streaming:
            self.scope.poll()
        if self.s[SCOPE_CHANNELS] or self.reboot_ms:
            wait_ms = min(wait_ms, 10)
            if self.reboot_ms and clock.ms >= self.reboot_ms:
                board.reset()
        if (self.jobs.running or latches.any_wanted) and self.needs_host():
            self.session.watch_host()
        if self.changed:
            self.changed = False
            self.session.tell(messages.NOTICE)
        wait_us = ir.transmit()
        return wait_us if wait_us < wait_ms * 1000 else wait_ms * 1000

    def _poll_tasks(self) -> int:
        return min([task.poll() for task in list(self.tasks)] + [1000])


def run(board: Board) -> None:
    """Runs until Ctrl-C, or until even the handling of an error fails. Outputs end off."""
    try:
        firmware = Firmware(board)
        while True:
            board.wait(firmware.poll())
    finally:
        board.shut_down()
