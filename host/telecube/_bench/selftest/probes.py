"""Short measurements at a module's pins, through its scope."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from telecube._bench.selftest import halls
from telecube._client import motion, requests, waiting
from telecube._client.module import Module, handle_of
from telecube._client.telemetry import Watch
from telecube.errors import Fault
from telecube_shared.faces import FACES, face_index
from telecube_shared.protocol import messages

_PUSH_S = 0.09  # less than the firmware takes to call it a stall
_PUSH_EDGES = 100
_SETTLING = 20  # samples
_PUSH_SAMPLES = 280  # the push and the braking after it, at the highest loop rate
_WIRE_SAMPLES = 50
_PULSE_S = 0.1  # warms a wire by 7 K
_WIRE_FAULTS = ("wire_open", "wire_current")
_WIRING_FAULTS = ("hall", "runaway", "driver")


def _around_push(cube: Module, face: str, volts: float, *signals: str) -> Watch:
    """Captures a push. The board starts and ends the capture, so a slow link loses nothing."""
    names = (f"{face}.voltage", *signals)
    return Watch(
        handle_of(cube),
        names,
        after=_PUSH_SAMPLES,
        level=volts / 8,
        falling=volts < 0,
        keep=_PUSH_SAMPLES + 4,
    )


class Push(NamedTuple):
    codes: list[int]  # each one that the halls changed to
    amps: float  # in the winding, once the motor is up to speed
    fault: str | None


def _shove(cube: Module, face: str, volts: float, edge_mm: float) -> str | None:
    """Drives the motor briefly. Returns the fault that miswiring trips, if any, and clears it."""
    try:
        motion.push(handle_of(cube), face, volts, _PUSH_S, _PUSH_EDGES * edge_mm)
    except Fault as fault:
        if fault.code not in _WIRING_FAULTS:
            raise
        cube.clear()
        return fault.code
    return None


def push(cube: Module, face: str, volts: float, edge_mm: float) -> Push:
    """Drives the motor open loop for 0.09 s or 100 hall edges, which is safe with any wiring."""
    with _around_push(cube, face, volts, f"{face}.halls", "motor_current", "supply") as watch:
        fault = _shove(cube, face, volts, edge_mm)
        cube.sleep(0.04)
    applied_v, codes, rail_a, supply_v = (v.tolist() for v in watch.samples().values.values())
    on = [i for i, value in enumerate(applied_v) if value]
    steady = on[_SETTLING:]
    if not steady:
        return Push(halls.changes(codes), 0.0, fault)
    # The drivers stay awake to brake, which shows what they draw by themselves.
    idle_a = statistics.median(rail_a[on[-1] + 5 : on[-1] + 40] or [0.0])
    mean_v = statistics.fmean(abs(applied_v[i]) for i in steady)
    watts = statistics.fmean((rail_a[i] - idle_a) * supply_v[i] for i in steady)
    return Push(halls.changes(codes), watts / mean_v, fault)


def halls_that_follow(cube: Module, face: str, volts: float, edge_mm: float) -> str | None:
    """The face whose halls count when this one's motor is driven."""
    for way in (1, -1):
        with _around_push(cube, face, way * volts, *(f"{f}.halls" for f in FACES)) as watch:
            _shove(cube, face, way * volts, edge_mm)
        seen = watch.samples().values
        for other in FACES:
            if other != face and len(halls.changes(seen[f"{other}.halls"])) > halls.TURN:
                return other
    return None


def run_to_stops(
    cube: Module, faces: Sequence[str], mm: float, speed_mm_s: float, force_n: float
) -> dict[str, Fault | bool]:
    """Moves each arm by itself, so that one's stop does not end another's move.

    For each: whether it met a stop, or its fault, which has been cleared.
    """
    indices = [face_index(face) for face in faces]
    for index in indices:
        move = requests.move({index: mm}, speed_mm_s, force_n, requests.FEELING)
        handle_of(cube).command(messages.MOVE, move, [index])
    faults = arm_faults(cube, faces)
    state = handle_of(cube).state()
    return {
        face: faults.get(face) or state.faces[index].outcome == "touched"
        for face, index in zip(faces, indices, strict=True)
    }


def arm_faults(cube: Module, faces: Sequence[str]) -> dict[str, Fault]:
    """Waits until these arms stand, then takes their faults. The module's own are raised."""
    indices = [face_index(face) for face in faces]
    try:
        if indices:
            waiting.wait(
                {handle_of(cube): indices}, lambda face: face.activity == "idle", patient=True
            )
    except Fault as fault:
        if fault.face is None:
            raise
    faults = {fault.face: fault for fault in handle_of(cube).status_and_faults()[1] if fault.face}
    if faults:
        cube.clear()
    return faults


def idle_wire_a(cube: Module) -> float:
    with Watch(handle_of(cube), ["wire_current"], after=1, level=1e3, keep=_WIRE_SAMPLES) as watch:
        cube.sleep(0.05)
    return statistics.median(watch.samples().values["wire_current"].tolist())


def pulse_wire(cube: Module, face: str, flowing_a: float) -> tuple[float, float]:
    """The rail and the supply with a wire on. The pulse is too short to switch the magnets."""
    index = face_index(face)
    signals = ("wire_current", "supply")
    with Watch(
        handle_of(cube), signals, after=_WIRE_SAMPLES, level=flowing_a, keep=_WIRE_SAMPLES
    ) as watch:
        handle_of(cube).command(messages.RELEASE, requests.release([index], _PULSE_S), [index])
        try:
            waiting.wait({handle_of(cube): [index]}, lambda state: state.latch != "waiting")
            watch.wait(_PULSE_S)
        except Fault as fault:
            if fault.code not in _WIRE_FAULTS:
                raise
        handle_of(cube).ask(messages.ENGAGE, 1 << index)
    cube.sleep(0.02)  # so that the next wire's capture starts from no current
    if handle_of(cube).state().faces[index].fault in _WIRE_FAULTS:  # the firmware may notice too
        cube.clear()
    amps, supply_v = (values.tolist() for values in watch.samples().values.values())
    return statistics.median([a for a in amps if a > flowing_a] or amps), min(supply_v)


def ir_echoes(cube: Module) -> dict[str, bool]:
    """Whether each face hears what it sends. A face counts as deaf after three frames."""
    for _ in range(4):
        handle_of(cube).call(messages.PROBE)
        cube.sleep(0.25)
    (bits,) = handle_of(cube).ask(messages.ECHO_TEST)
    return {face: bool(bits >> index & 1) for index, face in enumerate(FACES)}
