"""What went wrong and what to do about it, for each code."""

import math

from telecube.errors import Fault
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages
from telecube_shared.protocol.schema import READS, has

_CLEAR = 'then run "telecube clear".'
_SENTENCES = {
    "stall": "stalled{at}{to}. Clear what blocks it, " + _CLEAR,
    "jammed": "does not move, even while its partner gives way: the arm is jammed, or its motor is "
    "dead. Free the arm or check the motor's wiring, " + _CLEAR,
    "not_latched": "did not latch to its partner. Check that the faces are in line and clean.",
    "still_latched": "did not let go of its partner. Check both latches.",
    "would_split": "no other joints were felt to hold the robot together, or this one is apart "
    "already. To split it anyway, use --force, or force=True in Python.",
    "hall": "a hall line is stuck or broken{at}. Check its wiring, "
    'run "telecube clear", and home it again.',
    "runaway": 'moved against its command{at}. Run "telecube clear", then "telecube selftest".',
    "overheat": "the winding reached {value:.0f} °C. Let it cool, " + _CLEAR,
    "deadline": "the move took too long{at}{to}. Lighten the load, " + _CLEAR,
    "driver": "the motor driver reports a fault{at}. Check the motor's wiring, " + _CLEAR,
    "supply": "the supply fell to {value:.1f} V. Check the power, " + _CLEAR,
    "hang": "the firmware's main loop stopped for over 0.25 s. Report it, " + _CLEAR,
    "crash": "the firmware raised an exception. Report its traceback, " + _CLEAR,
    "host_lost": "the host was silent for {value:.2f} s with outputs on. Check the link, " + _CLEAR,
    "partner_lost": "a partner in the move was silent for {value:.1f} s. Check it and the IR, "
    + _CLEAR,
    "no_stop": "found no hard stop within {value:.0f} mm. Check the screw's coupling, " + _CLEAR,
    "false_home": "could not home: it stopped in two places {value:.2f} mm apart. "
    "Take off its load, " + _CLEAR,
    "springy_stop": "could not home: what it met gave way by {value:.2f} mm. "
    "Undock or free the arm, or fix its stop, " + _CLEAR,
    "wire_open": "the latch's wire draws too little current ({value:.2f} A). Check it, " + _CLEAR,
    "wire_slow": "the magnets are not surely off after {value:.0f} s of heat{amps}. "
    "Check the wire's source against wire.current_a, its other settings and the air, " + _CLEAR,
    "wire_current": "the latch's wire draws too much current ({value:.2f} A). "
    "Check its source against wire.current_a, " + _CLEAR,
    "hold_expired": "the magnets came back on after latch.max_hold_s, {value:.0f} s. "
    "Hold them for less or raise it, " + _CLEAR,
    "reboot": "the module rebooted, so its command may not have finished. Home its arms again.",
    "stopped": "was stopped before it finished.",
    "replaced": "was replaced: a later command took the arm over before it finished.",
    "underrun": "stopped{at}, because the rest of its path did not come in time. "
    "Check the link and what holds the program up, " + _CLEAR,
    "off_path": "fell over 1 mm behind its path{at}. Lighten the load or slow the path, " + _CLEAR,
    "not_homed": 'is not homed. Run "telecube home" first.',
    "not_fitted": "is not fitted. If it is there, check that the board's wiring file names it, "
    'and run "telecube selftest".',
    "no_spec": 'the board does not know this motor yet. Run "telecube config import --spec FILE".',
    "busy": 'a motor or wire is on. Wait, or run "telecube stop".',
    "storage": "the board's flash is full or failing. What was stored before is kept.",
    "no_neighbour": "no neighbour took the message: none is in sight, or its inbox is full.",
    "unknown_request": 'the firmware is too old for this. Run "telecube update".',
    "bad_request": "the module could not make sense of the request.",
    "out_of_range": "the module refused {value:g} as out of range.",
    "settings_clash": "these settings do not fit together: a gain, the speed or the stroke is too "
    "large for the firmware, or the wire's temperatures are out of order. Nothing was changed.",
    "rule_failed": 'its rule failed. Run "telecube rule" to see why, and send a mended one or '
    'run "telecube clear".',
    "no_key": 'has no key, so it takes no rule or update. Cable it and run "telecube flash".',
    "bad_signature": "was flashed with another key. Set TELECUBE_KEY to that key's file, or "
    'cable it and run "telecube flash".',
    "bad_copy": "its copy differs from what was signed, so it was not used. Try again.",
    "not_delivered": "did not get its copy. Check its IR links, and try again.",
    "no_memory": "has too little memory left for this. Restart it, and try again.",
}
_MISTAKES = ("bad_request", "out_of_range", "settings_clash")
# Of these requests, the host has checked all else that belongs to no face.
_LIMITS: dict[int, tuple[str, str]] = {
    messages.MOVE: ("arm.force_limit_n", "N"),
    messages.RELEASE: ("latch.max_hold_s", "s"),
}


def where(label: str, face: int = messages.NO_FACE) -> str:
    """What a message starts with, such as "up" or "module 1,0,0 up"."""
    return f"{label} {FACES[face]}".strip() if face < len(FACES) else label or "module"


def fault(
    label: str,
    code: str,
    face: int = messages.NO_FACE,
    value: float = math.nan,
    goal: float = math.nan,
) -> Fault:
    sentence = _SENTENCES.get(code, f"has the fault {code}. Update the host tools to learn more.")
    sentence = sentence.format(
        value=value,
        amps=f" at {goal:.2f} A" if goal > 0 else "",
        at=f" at {max(0.0, value):.1f} mm" if math.isfinite(value) else "",
        to=f" on the way to {max(0.0, round(goal, 1)):g} mm" if math.isfinite(goal) else "",
    )
    name = FACES[face] if face < len(FACES) else None
    return Fault(f"{where(label, face)}: {sentence}", code, name, value)


def joint_fault(label: str, code: str, face: int, partner: str) -> Fault:
    """Of a joint as a whole, so it names both modules."""
    lost = f"lost IR contact with {partner}. Clear what blocks it, and check that module's power."
    sentence = lost if code == "no_neighbour" else _SENTENCES[code].replace("its partner", partner)
    return Fault(f"{where(label, face)}: {sentence}", code, FACES[face])


def without_clear(error: Exception) -> str:
    """For a job that clears the fault itself when it goes on."""
    return str(error).replace(", " + _CLEAR, ".")


def refusal(label: str, kind: int, code: str, face: int, value: float) -> Exception:
    error = fault(label, code, face, value)
    if code == "not_fitted" and kind == messages.RELEASE:
        return Fault(str(error).replace(": is", ": the latch is", 1), code, error.face, value)
    if code == "out_of_range" and face == messages.NO_FACE and kind in _LIMITS:
        setting, unit = _LIMITS[kind]
        refused = f"{label or 'The module'} refused {value:g} {unit} as out of range."
        return ValueError(f"{refused} Ask for less, or raise the setting {setting}.")
    if code == "out_of_range" and kind == messages.MOVE:
        refused = f"the module refused {value:.4g} mm as beyond the stroke."
        return ValueError(f"{where(label, face)}: {refused}")
    return ValueError(str(error)) if code in _MISTAKES else error


def silence(port_name: str, label: str, kind: int, text: str) -> str:
    unsure = "" if has(kind, READS) else " The command may or may not have run."
    if label:
        return f"{label} does not answer over IR.{unsure} Check its links, and scan again."
    if kind != messages.HELLO:
        return f"The module on {port_name} does not answer.{unsure} Check its cable and power."
    heard = "sends only what is not Telecube's protocol" if text else "is silent"
    return f'{port_name} {heard}. Check that it is the right port, or run "telecube flash".'
