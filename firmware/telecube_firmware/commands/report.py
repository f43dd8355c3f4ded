"""Requests that tell the host how the module is."""

import struct

from telecube_firmware import settings
from telecube_firmware.arm import Arm
from telecube_firmware.tick.layout import GLITCHES, HOT_WIRE, KELVIN
from telecube_shared.pins import SUPPLY_ADC, SUPPLY_UV_PER_COUNT, TICK_WORST_US
from telecube_shared.protocol import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from telecube_firmware.app import Firmware

_NAN = float("nan")
_FIELDS: "list[Any]" = [messages.STATE_REPLY + 6 * messages.FACE_STATE[1:]] + [0] * (2 + 6 * 4)


def _position_mm(arm: Arm) -> float:
    position_mm = arm.position_mm()
    return _NAN if position_mm is None else position_mm


def _clamp(value: float, lowest: int, highest: int) -> int:
    return max(lowest, min(highest, round(value)))


def hello(fw: "Firmware", payload: bytes) -> bytes:
    reply = struct.pack(
        messages.HELLO_REPLY,
        messages.VERSION,
        fw.board.boot_id,
        messages.RESET_CAUSES.index(fw.board.reset_cause),
        settings.COUNT,
        sum(arm.fitted << arm.face for arm in fw.arms),
        fw.config["arm.stroke_mm"],
    )
    for arm, port in zip(fw.arms, fw.network.ir.ports):
        reply += struct.pack(messages.NEIGHBOUR, port.neighbour, port.their_face, _position_mm(arm))
    return reply


def state(fw: "Firmware", payload: bytes) -> bytes:
    """A waiting host asks for this again and again, so it is packed in one call."""
    network, fault = fw.network, fw.fault
    ports, latches = network.ir.ports, fw.latches.faces
    fields = _FIELDS
    fields[1] = fault.code if fault else 0
    fields[2] = len(network.inbox)
    for arm in fw.arms:
        face, zero, job, fault = arm.face, arm.zero, arm.job, arm.fault
        at = 3 + 4 * face
        flags = (job.activity if job else 0) | arm.outcome << 2
        fields[at] = _NAN if zero is None else (arm.nut() - zero) * arm.edge_mm
        fields[at + 1] = flags | messages.HAS_NEIGHBOUR if ports[face].neighbour else flags
        fields[at + 2] = latches[face].state
        fields[at + 3] = fault.code if fault else 0
    return struct.pack(*fields)


def status(fw: "Firmware", payload: bytes) -> bytes:
    s = fw.s
    network = fw.network
    reply = state(fw, payload) + struct.pack(
        messages.STATUS_REPLY,
        fw.fault.value if fw.fault else 0.0,
        fw.pins[SUPPLY_ADC] * SUPPLY_UV_PER_COUNT / 1e6,
        fw.ambient_c,
        min(65535, fw.pins[TICK_WORST_US]),
        fw.clock.shared_us(),
        min(65535, network.dropped_frames),
        min(65535, network.decoder.bad_frames),
        fw.board.free_heap_bytes(),
    )
    for arm in fw.arms:
        reply += struct.pack(
            messages.FACE_STATUS,
            arm.fault.value if arm.fault else 0.0,
            arm.fault.goal if arm.fault else 0.0,
            _clamp(arm.force_n() * 100, -32000, 32000),
            _clamp(arm.ohms() * 10, 0, 65535),
            _clamp(arm.winding_c(), 0, 255),
            _clamp(s[arm.at + HOT_WIRE] / KELVIN, 0, 255),
            s[arm.at + GLITCHES],
        )
    return reply


def echo_test(fw: "Firmware", payload: bytes) -> bytes:
    return bytes((sum(port.hears_itself() << port.face for port in fw.network.ir.ports),))
