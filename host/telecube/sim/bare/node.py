"""Runs one module's rule, within the limits that the firmware sets."""

import traceback
from collections.abc import Iterable, Iterator
from types import CodeType
from typing import Any

from telecube.sim.bare._cube import Cube
from telecube.sim.bare.world import World
from telecube_shared.rules.basics import FOREVER_MS, MOST_MESSAGES, MOST_STEPS, Overrun, fault
from telecube_shared.rules.blocks import Blocks
from telecube_shared.rules.calls import Calls

_LINES = 8


class Node:
    def __init__(self, world: World, index: int) -> None:
        self._world = world
        self._index = index
        self._inbox: list[tuple[int, bytes]] = []
        self._values: dict[str, Any] = {}
        self._printed: list[str] = []
        self._name = self._traceback = ""
        self._main: Any = None
        self._calls: Calls | None = None
        self._steps_left = 0
        self._due_ms = -1
        self.state = "running"
        self.cube = Cube(world, index, self._inbox, self._values)
        world.hearers.append(self._hear)

    def report(self) -> tuple[str, str, dict[str, Any], list[str], str]:
        state = "stopped" if self._world.stopped and self.state == "running" else self.state
        return self._name, state, dict(self._values), self._printed, self._traceback

    def start(self, name: str, code: CodeType, together: bool) -> None:
        scope = {"__name__": "__main__", "_step_": self._step, "_each_": self._each}
        scope |= {"print": self._print, "range": self._range}
        self._name = name
        if together:
            self._calls = Blocks(self.cube, scope, self._world.arms[self._index], self).calls
        self._main = self._live(code, scope)
        self._wake_at(self._world.dice.randrange(20))

    async def _live(self, code: CodeType, scope: dict[str, Any]) -> None:
        exec(code, scope)
        main: Any = scope["main"](self.cube) if "main" in scope else None
        if hasattr(main, "send"):
            await main

    def send(self, face: int, data: bytes) -> None:
        if not self._world.send(self._index, face, data, True):
            self._fail(fault("no_neighbour", face))

    def follow_clock(self, face: int) -> None:
        """All have one clock here."""

    def _hear(self, face: int, data: bytes, is_call: bool) -> None:
        if not is_call:
            self._inbox[:] = [*self._inbox[1 - MOST_MESSAGES :], (face, data)]
        elif not (self._calls and self._calls.hear(face, data)):
            return
        self._due_ms = self._world.ms
        self._wake()

    def _wake_at(self, ms: int) -> None:
        if not self._world.ms < self._due_ms <= ms:
            self._due_ms = ms
            self._world.at(ms, self._wake)

    def _wake(self) -> None:
        if self._due_ms != self._world.ms or self.state == "failed":
            return
        try:
            wait_ms = self._turns()
        except (Exception, Overrun) as error:
            self._fail(error)
            return
        self._due_ms = -1
        if wait_ms < FOREVER_MS:
            self._wake_at(self._world.ms + max(1, wait_ms))

    def _turns(self) -> int:
        """A few turns take no time, as long as each has something to do."""
        for _ in range(12):
            wait_ms = self._resume(self._main) if self._main else FOREVER_MS
            if wait_ms < 0:
                self._main, wait_ms = None, 0
                if self.state == "running":  # a call that it sent in this turn may have failed it
                    self.state = "finished"
            if self._calls:
                wait_ms = min(wait_ms, self._calls.poll(self._resume))
            if wait_ms:
                break
        return wait_ms

    def _resume(self, task: Any) -> int:
        self._steps_left = MOST_STEPS + 1
        try:
            wait_ms = task.send(None)
        except StopIteration:
            wait_ms = -1
        if not isinstance(wait_ms, int):
            raise TypeError("a rule can await only the cube's methods and its own functions")
        if self._steps_left <= 0:  # the rule caught it
            self._step()
        return wait_ms

    def _fail(self, error: BaseException) -> None:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == self._name]
        lines = [f'  File "{f.filename}", line {f.lineno}, in {f.name}' for f in frames[-_LINES:]]
        last = type(error).__name__ + (f": {error}" if error.args else "")
        self._traceback = "\n".join(["Traceback (most recent call last):", *lines, last])
        self.state = "failed"
        self._world.stopped |= self._calls is not None

    def _step(self) -> bool:
        self._steps_left -= 1
        if self._steps_left <= 0:
            raise Overrun(f"the rule ran over {MOST_STEPS} steps without an await")
        return True

    def _each(self, items: Iterable[Any]) -> Iterator[Any]:
        self._step()
        for item in items:
            yield item
            self._step()

    def _range(self, *limits: int) -> Iterable[int]:
        numbers = range(*limits)
        return self._each(numbers) if numbers[10 * MOST_STEPS :] else numbers

    def _print(self, *words: object, sep: str = " ", **ignored: object) -> None:
        self._printed = [*self._printed[1 - _LINES :], sep.join(map(str, words))[:120]]
