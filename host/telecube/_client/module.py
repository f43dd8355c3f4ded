"""One module, at the end of the cable or any number of IR hops from it."""

import logging
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple, Self

from telecube._client import docking, requests, sentences, teams, waiting
from telecube._client.link import Peer
from telecube._client.settings import Settings
from telecube._client.status import Hello, State, Status, read_hello, read_state, read_status
from telecube._keys import number
from telecube._lattice import Cell
from telecube.errors import Error, Fault
from telecube_shared.faces import FACES, face_index
from telecube_shared.protocol import messages

if TYPE_CHECKING:
    from telecube._client.robot import Robot

Progress = Callable[[float], None] | None

log = logging.getLogger("telecube")

# For progress bars alone.
_USUAL_HEAT_S = 1.7
_USUAL_HOMING_MM_S = 3.0


class Message(NamedTuple):
    face: str  # the one it came in by
    data: bytes


class Module:
    """A Telecube. `telecube.connect` gives the cabled one, and its `scan` all the others.

    Blocking calls raise `Fault` if the module stops short, and `LinkError` if it falls silent.
    `progress`, where a call takes it, is called with the share done, from 0 to 1.
    """

    def __init__(self, robot: "Robot", peer: Peer) -> None:
        self._robot = robot
        self._link = robot.link
        self._peer = peer
        self._commanded_boot = peer.boot_id
        self._started: set[int] = set()  # faces with a job that `wait` has yet to see out
        self.cell: Cell = (0, 0, 0)  # as of the last scan
        self.settings = Settings(robot.link, peer)

    def __repr__(self) -> str:
        return f"<Module {self.id} at {self.cell}>"

    @property
    def id(self) -> str:
        """Eight hex digits, from the board's unique id."""
        return f"{self._peer.id:08x}"

    def status(self) -> Status:
        return self._status_and_faults()[0]

    def home(self, *faces: str, progress: Progress = None) -> None:
        """Draws arms in to their hard stops, which are 0 mm. By default, all that are fitted."""
        indices = [face_index(face) for face in faces]
        indices = indices or [face for face in range(6) if self._hello.fitted >> face & 1]
        started_s = self._link.port.now_s()
        longest_s = self._hello.stroke_mm / _USUAL_HOMING_MM_S + 2

        def watch(states: dict[Module, State]) -> None:
            assert progress
            homed = sum(states[self].faces[face].position_mm is not None for face in indices)
            by_time = min(0.95, (self._link.port.now_s() - started_s) / longest_s)
            progress(max(homed / len(indices), by_time))

        with waiting.stopping_on_interrupt(self):
            self._command(messages.HOME, bytes([requests.mask(indices)]), indices)
            waiting.wait_for_arms({self: indices}, watch if progress else None)

    def move(
        self,
        *,
        speed_mm_s: float | None = None,
        force_n: float | None = None,
        wait: bool = True,
        progress: Progress = None,
        **targets_mm: float,
    ) -> None:
        """Moves arms so that they arrive together, as in `move(up=20, down=5)`.

        `speed_mm_s` is that of the arm with furthest to go; by default, the most that the motors
        can do. `force_n` lowers the force limit. A move takes over from one that is under way.
        """
        goals = requests.goals(targets_mm, self._hello.stroke_mm, relative=False)
        payload = requests.move(goals, speed_mm_s, force_n)
        with waiting.stopping_on_interrupt(self):
            before = self._command(messages.MOVE, payload, list(goals))
            if wait:
                watcher = teams.watcher({self: goals}, {self: before}, progress)
                waiting.wait_for_arms({self: list(goals)}, watcher)
            else:
                self._started.update(goals)

    def move_together(
        self,
        targets_mm: Mapping["Module", Mapping[str, float]],
        *,
        speed_mm_s: float | None = None,
        progress: Progress = None,
    ) -> None:
        """One move across modules, which start together and slow down together.

        As in `cube.move_together({left: {"up": 20}, right: {"up": 20}})`.
        """
        goals = {
            module: requests.goals(targets, module._hello.stroke_mm, relative=False)
            for module, targets in targets_mm.items()
        }
        teams.move(self._robot, [goals], speed_mm_s, progress=progress)

    def jog(self, face: str, speed_mm_s: float) -> None:
        """Runs an arm at a speed until told otherwise, or until its stroke ends. 0 stops it."""
        index = face_index(face)
        self._command(messages.JOG, requests.jog(index, speed_mm_s), [index])
        self._started.add(index)

    def wait(self) -> None:
        """Blocks until jogs, and moves begun with `wait=False`, are over."""
        faces, self._started = sorted(self._started), set()
        with waiting.stopping_on_interrupt(self):
            waiting.wait({self: faces}, lambda face: face.activity == "idle")

    def release(self, face: str, hold_s: float = 1.0, *, progress: Progress = None) -> None:
        """Switches the magnets off, and blocks until they have been off for `hold_s`."""
        index = face_index(face)
        heated_s = self._link.port.now_s()

        def watch(states: dict[Module, State]) -> None:
            nonlocal heated_s
            assert progress
            if states[self].faces[index].latch == "waiting":
                heated_s = self._link.port.now_s()
            progress(min(1.0, (self._link.port.now_s() - heated_s) / (_USUAL_HEAT_S + hold_s)))

        with waiting.stopping_on_interrupt(self):
            self._command(messages.RELEASE, requests.release([index], hold_s), [index])
            over = ("cooling", "on")
            waiting.wait({self: [index]}, lambda f: f.latch in over, watch if progress else None)

    @contextmanager
    def released(self, *faces: str) -> Iterator[None]:
        """The magnets are surely off inside the block. Leaving it does not wait for cooling."""
        indices = [face_index(face) for face in faces]
        if not indices:
            raise ValueError('Name a face to release, as in released("east").')
        engage = bytes([requests.mask(indices)])
        try:
            self._command(messages.RELEASE, requests.release(indices, None), indices)
            state = waiting.wait({self: indices}, lambda f: f.latch not in ("waiting", "heating"))
            for index in indices:
                if state[self].faces[index].latch != "off":
                    raise sentences.fault(self._peer.label, "stopped", index)
            yield
        except BaseException:
            with suppress(Error):  # what went wrong first is the news
                self._call(messages.ENGAGE, engage)
            raise
        self._call(messages.ENGAGE, engage)
        for fault in self._status_and_faults()[1]:
            if fault.code in ("hold_expired", "wire_open", "wire_slow") and (
                face_index(fault.face) in indices
            ):
                raise fault

    def dock(self, face: str) -> None:
        """Joins this face to the neighbour's: both arms approach, and a tug proves the latch."""
        docking.dock(self, face)

    def undock(self, face: str, *, force: bool = False) -> None:
        """Parts a joint, and proves it. Unless forced, it refuses to split the robot."""
        docking.undock(self, face, force)

    def stop(self) -> None:
        """Turns every motor and wire of the whole robot off at once. The arms stay homed."""
        self._robot.stop()

    def clear(self) -> None:
        """Forgets this module's faults."""
        self._call(messages.CLEAR)

    def send(self, face: str, data: bytes) -> None:
        """Sends up to 64 bytes to the neighbour on a face, and blocks until it has them."""
        if not isinstance(data, bytes | bytearray):
            raise ValueError(f'A message is bytes, such as b"hello", not {type(data).__name__}.')
        if len(data) > messages.MAX_MESSAGE:
            raise ValueError(f"A message is up to {messages.MAX_MESSAGE} bytes.")
        self._call(messages.SEND, bytes([face_index(face)]) + data)

    def receive(self) -> Message | None:
        """The oldest message from a neighbour, if there is one. A module keeps eight."""
        reply = self._call(messages.RECEIVE)
        return Message(FACES[reply[0]], reply[1:]) if reply else None

    def scan(self) -> dict[Cell, "Module"]:
        """Every module that IR reaches, by its cell. The cabled one is (0, 0, 0)."""
        survey = self._robot.scan()
        for warning in survey.warnings:
            log.warning("%s", warning)
        return survey.modules

    def sleep(self, seconds: float) -> None:
        """Waits on the robot's time, which in a Simulation is virtual."""
        self._link.sleep(number("seconds", seconds, 0, 1e9, "s"))

    def reboot(self) -> None:
        """Restarts the board, which forgets its homing and any settings not saved."""
        self._robot.reboot(self)

    def close(self) -> None:
        """Turns off what this connection turned on, in every module, and frees the port."""
        self._robot.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @property
    def _hello(self) -> Hello:
        return read_hello(self._peer.hello)

    def _call(self, kind: int, payload: bytes = b"") -> bytes:
        return self._link.call(self._peer, kind, payload)

    def _state(self) -> State:
        return read_state(self._call(messages.STATE))

    def _status_and_faults(self) -> tuple[Status, list[Fault]]:
        return read_status(self._call(messages.STATUS), self.id, self._peer.label)

    def _command(self, kind: int, payload: bytes, faces: list[int]) -> State:
        """Sends a request that switches outputs on, and returns the state before it.

        Asking first finds out a reboot while that is harmless, and gives a standing fault in full.
        """
        before = self._state()
        waiting.raise_fault(self, before, faces)
        self._commanded_boot = self._peer.boot_id
        self._call(kind, payload)
        return before

    def _nudge(
        self,
        distances_mm: Mapping[str, float],
        speed_mm_s: float | None = None,
        force_n: float | None = None,
    ) -> bool:
        """Moves by distances, homed or not. Returns False if something stopped an arm short."""
        goals = requests.goals(distances_mm, self._hello.stroke_mm, relative=True)
        payload = requests.move(goals, speed_mm_s, force_n, requests.FEELING)
        return self._run(messages.MOVE, payload, list(goals))

    def _push(
        self, face: str, volts: float, seconds: float, travel_mm: float, force_n: float = 0
    ) -> bool:
        """Holds a voltage on a motor, within the force limit. Returns False if it stalled."""
        index = face_index(face)
        payload = struct.pack(messages.PUSH_REQUEST, index, volts, seconds, travel_mm, force_n)
        return self._run(messages.PUSH, payload, [index])

    def _run(self, kind: int, payload: bytes, faces: list[int]) -> bool:
        with waiting.stopping_on_interrupt(self):
            self._command(kind, payload, faces)
            state = waiting.wait_for_arms({self: faces})[self]
        return state.faces[faces[0]].outcome == "arrived"

    def _place(self, face: str, position_mm: float | None, went_outward: bool = False) -> None:
        """Tells the module where an arm is, in place of homing; None makes it forget."""
        self._call(messages.PLACE, requests.place(face_index(face), position_mm, went_outward))
