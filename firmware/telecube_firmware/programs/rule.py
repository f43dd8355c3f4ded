"""Runs a local rule: one turn at a time, from one `await` to the next.

The host has put a call of `_step_` or `_each_` into every loop and function of the rule. They
count steps, so a turn that would never end raises instead, alike on every runtime. A rule is
never stored, so no rule can keep a module from booting.
"""

import json

from telecube_firmware.boards import Board, traceback_text
from telecube_firmware.clock import Clock, between_us
from telecube_firmware.health import Health
from telecube_firmware.latches.bank import Latches
from telecube_firmware.link.network import STOP_ALL, Network
from telecube_firmware.motion.arms import Motion
from telecube_firmware.programs.cube import Cube
from telecube_firmware.programs.parcel import IDLE_MS, Parcel
from telecube_firmware.programs.values import Mailbox
from telecube_shared.protocol import programs
from telecube_shared.protocol.faults import Refusal
from telecube_shared.rules.basics import MOST_STEPS, Overrun

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    from telecube_firmware.programs.courier import Courier
    from telecube_firmware.programs.parcel import Steps
    from telecube_shared.rules.calls import Calls

_LONGEST_TURN_US = 200000  # on a board; the tick cuts the outputs at 250 ms
_CLOCK_JUMP_US = 100000
_CALL_BYTES = programs.CALL.payload.size + programs.ROUTED.size
_LINES = 8  # of what it printed, and of its traceback
_LINE_LENGTH = 120


class Rule(Parcel):
    what = programs.RULE

    def __init__(
        self,
        clock: Clock,
        health: Health,
        network: Network,
        board: Board,
        config: dict[str, float],
        motion: Motion,
        latches: Latches,
        supply_v: "Callable[[], float]",
    ) -> None:
        super().__init__(clock, health, network.ir)
        self._network = network
        self._supply_v = supply_v
        self._courier: Courier | None = None  # these two only if the rule works with others
        self._calls: Calls | None = None
        self._board = board
        self._config = config
        self._motion = motion
        self._latches = latches
        self._elapsed_us = 0
        self._mail = Mailbox(network.ir)
        self._text: list[bytes] = []
        self._name = ""
        self._printed: list[str] = []
        self._traceback = ""
        self._main: Any = None
        self._steps_left = 0
        self._turn_us = 0
        self._overrun: Overrun | None = None

    def read(self, file: int) -> list[bytes]:
        return self._text

    def report(self) -> bytes:
        state = programs.STATES[self.state]
        return json.dumps(
            [self._name, state, self._mail.reported, self._printed, self._traceback]
        ).encode()

    def serves(self) -> bool:
        return self._courier is not None

    def sent(self, face: int, data: bytes, arrived: bool) -> None:
        if self._courier:
            self._courier.sent(face, data, arrived)
            self.due_ms = 0

    def take(self, face: int, data: bytes) -> None:
        if data[0] == programs.CALL and self._courier and len(data) > _CALL_BYTES:
            self._courier.take(face, data)
            self.due_ms = 0
        elif data[0] != programs.MESSAGE:
            super().take(face, data)
        elif self.state <= programs.RUNNING:
            self._mail.deliver(face, data[programs.MESSAGE.payload.json_at :])
            self.due_ms = 0

    def end(self, state: int) -> None:
        super().end(state)
        main, self._main = self._main, None
        self._text = []
        self._courier = self._calls = None
        self._mail.empty()
        if main:
            try:
                self._turn(main.close)  # its `finally` blocks run, but can switch nothing on
            except KeyboardInterrupt:
                raise
            except BaseException:
                pass

    def steps(self, digest: bytes) -> "Steps":
        if self.flags & programs.TOGETHER:
            # All of it now, while nothing moves: to load it holds up the main loop.
            from telecube_firmware.programs import courier, joints  # noqa: F401

            self._courier = courier.Courier(self.clock, self.ir, self.number)
        self._text = yield from self.fetch(digest)
        self.held = 1
        yield from self.wait_for_go()
        turns = self._run()
        while True:
            try:
                wait_ms = next(turns)
            except StopIteration:
                break
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                if isinstance(error, MemoryError):  # let go of what it holds, to have room to tell
                    self._main = self._calls = None
                    del turns
                self._traceback = self._explain(self._overrun or error)
                self.end(programs.FAILED)
                self.health.trip(Refusal("rule_failed"))
                if self.flags & programs.TOGETHER:  # others may be moving the same block
                    self._network.flood(STOP_ALL)
                return
            yield wait_ms

    def _see_out(self) -> "Steps":
        """What it began and did not await."""
        while self._mail.post() or any(not order.hosted for order in self._motion.orders):
            yield 10
        for latch in self._latches.faces:
            if not latch.hosted:
                latch.engage()

    def _parts(self) -> "Iterator[bytes]":
        """The file's name, then its source, which the host has cut up to spare the compiler."""
        text, self._text, part, cut = self._text, [], b"", b"\n"
        while text:
            part += text.pop(0)
            while cut in part:
                whole, part = part.split(cut, 1)
                cut = b"\0"
                yield whole
        yield part

    def _load(self, scope: "dict[str, Any]") -> "Steps":
        parts, lines = self._parts(), 0
        self._name = next(parts).decode()
        for source in parts:
            code = self._board.compile_rule(b"\n" * lines + source, self._name, scope)
            lines += source.count(b"\n")
            del source
            yield 0
            self._turn(lambda: exec(code, scope))  # noqa: B023

    def _run(self) -> "Steps":
        scope: dict[str, Any] = {
            "__name__": "__main__",
            "_step_": self._step,
            "_each_": self._each,
            "print": self._print,
            "range": self._range,
        }
        yield from self._load(scope)
        if "main" not in scope:
            return
        clock = self.clock
        shared_us, own_us = clock.shared_us(), clock.us
        self._elapsed_us = max(0, between_us(self.zero_us, shared_us))
        cube = self._cube(scope)
        main = self._turn(lambda: scope["main"](cube))
        self._main = main if hasattr(main, "send") else None
        while True:
            wait_ms = self._resume(self._main) if self._main else -1
            if wait_ms < 0 and not self._calls:
                yield from self._see_out()
                return
            if wait_ms < 0:  # it goes on serving the others
                self._main, wait_ms = None, IDLE_MS
                if self.state == programs.RUNNING:
                    self.state, self.health.changed = programs.FINISHED, True
            yield min(wait_ms, self._serve_calls(), 3 if self._mail.post() else IDLE_MS)
            # The shared clock jumps if the module that it comes from restarts.
            passed_us = between_us(shared_us, clock.shared_us())
            own_passed_us = between_us(own_us, clock.us)
            steady = abs(passed_us - own_passed_us) < _CLOCK_JUMP_US
            self._elapsed_us += passed_us if steady else own_passed_us
            shared_us, own_us = clock.shared_us(), clock.us

    def _serve_calls(self) -> int:
        courier, calls = self._courier, self._calls
        if not (courier and calls):
            return IDLE_MS
        wait_ms = IDLE_MS
        while courier.inbox:
            if calls.hear(*courier.inbox.pop(0)):
                wait_ms = 0  # main may be waiting for it
        wait_ms = min(wait_ms, calls.poll(self._resume))
        return min(wait_ms, 10) if courier.post() else wait_ms

    def _resume(self, task: "Any") -> int:
        """Returns the ms that it can wait, or -1 once it has ended."""
        try:
            wait_ms = self._turn(lambda: task.send(None))
        except StopIteration:
            if self._overrun:
                raise self._overrun
            return -1
        if not isinstance(wait_ms, int):
            raise TypeError("a rule can await only the cube's methods and its own functions")
        return max(0, wait_ms)

    def _cube(self, scope: "dict[str, Any]") -> Cube:
        self._mail.number = self.number
        clock, config, health, motion = self.clock, self._config, self.health, self._motion
        cube = Cube(
            self._board,
            clock,
            config,
            health,
            motion,
            self._latches,
            self._mail,
            bool(self.flags & programs.CABLED),
            lambda: self._elapsed_us,
            self.lives,
        )
        if self._courier:
            from telecube_firmware.programs.joints import Joints
            from telecube_shared.rules.blocks import Blocks

            arms = Joints(cube, clock, config, health, motion, self._network, self._supply_v)
            self._calls = Blocks(cube, scope, arms, self._courier).calls
        return cube

    def _turn(self, action: "Any") -> "Any":
        self._steps_left = MOST_STEPS
        self._turn_us = self._board.now_us()
        result = action()
        if self._overrun:  # the rule caught it
            raise self._overrun
        return result

    def _step(self) -> bool:
        self._steps_left = left = self._steps_left - 1
        if left < 0:
            self._give_up("ran over %d steps without an await" % MOST_STEPS)
        if not left & 15 and between_us(self._turn_us, self._board.now_us()) > _LONGEST_TURN_US:
            self._give_up("ran over %d ms without an await" % (_LONGEST_TURN_US // 1000))
        return True

    def _give_up(self, why: str) -> None:
        self._steps_left = 0
        error = Overrun("the rule " + why)
        self._overrun = self._overrun or error
        raise error

    def _each(self, items: "Iterable[Any]") -> "Iterator[Any]":
        self._step()
        for item in items:
            yield item
            self._step()

    def _range(self, *limits: int) -> "Iterable[int]":
        """A long one counts its steps, or `sum(range(10**12))` would never return."""
        numbers = range(*limits)
        return self._each(numbers) if numbers[10 * MOST_STEPS :] else numbers

    def _print(self, *words: object, sep: str = " ", **ignored: object) -> None:
        line = sep.join([str(word) for word in words])[:_LINE_LENGTH]
        self._printed = self._printed[1 - _LINES :] + [line]

    def _explain(self, error: BaseException) -> str:
        """The traceback with only the rule's own frames, which reads alike on every runtime."""
        ours = '  File "%s", line' % self._name
        frames = [line for line in traceback_text(error).split("\n") if line.startswith(ours)]
        last = type(error).__name__
        try:
            last += ": " + str(error)[: 2 * _LINE_LENGTH] if error.args else ""
        except (Exception, Overrun):
            pass  # the rule's own __str__ is broken
        return "\n".join(["Traceback (most recent call last):"] + frames[-_LINES:] + [last])
