"""A wiring file that puts faces straight on pins, checked against what the chip can do."""

from collections.abc import Iterator, Mapping
from typing import Any

from telecube._image._pins import ADC_KEYS, ADC_PINS, check_adc, check_each_once, check_pwm_channels
from telecube._model.keys import known_key, number
from telecube_shared.faces import FACES
from telecube_shared.wiring import DIRECT_FORMAT

MOST_FACES = 3
_MOST_SLICES = 5  # the cut-off has a DMA channel for each
_ADC_V = 3.3
_MOST_SUPPLY_V = 40  # at the ADC's full scale
_OF_BOARD = (*ADC_KEYS, "supply_divider_ohm", "sleep", "ir_pulse", "ir_address")
_OF_FACE = ("in1", "in2", "pwm", "dir", "halls", "wire", "ir_receive")
_POWERING = ("in1", "in2", "pwm", "wire")
_LISTS = {"halls": (2, 3), "ir_address": (2,)}  # their lengths
KEYS = (*_OF_BOARD, *(f"{face}.{key}" for face in FACES for key in _OF_FACE))


def direct_wiring(given: Mapping[str, Any]) -> dict[str, Any]:
    """From a file's dotted keys to what the board stores: a dict for each face that is named."""
    flat = {known_key(key, KEYS, "part of a direct wiring"): value for key, value in given.items()}
    for key in ("supply_adc", "supply_divider_ohm"):
        if key not in flat:
            raise ValueError(f"{key} is missing. The firmware has to measure the motors' supply.")
    wiring: dict[str, Any] = {
        "format": DIRECT_FORMAT,
        "supply_max_v": _max_v(flat.pop("supply_divider_ohm")),
    }
    check_each_once(_pins(flat))
    faces: dict[str, dict[str, Any]] = {}
    for key, value in flat.items():
        face, _, name = key.rpartition(".")
        (faces.setdefault(face, {}) if face else wiring)[name] = value
    if not 1 <= len(faces) <= MOST_FACES:
        raise ValueError(f"it names {len(faces)} faces, and may have 1 to {MOST_FACES}, as [east].")
    for face, own in faces.items():
        _check_face(face, own)
    _check_together(wiring, list(faces.values()))
    return wiring | faces


def _max_v(ohms: Any) -> float:
    if not isinstance(ohms, list) or len(ohms) != 2:
        raise ValueError("supply_divider_ohm needs the upper and the lower, as [47000, 10000].")
    upper, lower = (number("supply_divider_ohm", each, 100, 1e7, "Ω") for each in ohms)
    volts = _ADC_V * (upper + lower) / lower
    if not 2 * _ADC_V <= volts <= _MOST_SUPPLY_V:
        raise ValueError(
            f"supply_divider_ohm would read up to {volts:.1f} V, which must be from "
            f"{2 * _ADC_V:g} to {_MOST_SUPPLY_V} V. The resistor to the supply comes first."
        )
    return round(volts, 3)


def _pins(flat: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in flat.items():
        lengths = _LISTS.get(key.rpartition(".")[2])
        if lengths and not (isinstance(value, list) and len(value) in lengths):
            raise ValueError(f"{key} needs a list of {' or '.join(map(str, lengths))} pins.")
        for pin in value if lengths else [value]:
            yield key, pin
            if key in ADC_KEYS:
                check_adc(key, pin)
            elif pin in ADC_PINS:
                raise ValueError(f"{key} has GP{pin}, and 26 to 28 are kept for the ADC.")


def _check_face(face: str, own: Mapping[str, Any]) -> None:
    if own.keys() & {"in1", "in2", "pwm", "dir"} not in ({"in1", "in2"}, {"pwm", "dir"}):
        raise ValueError(f"{face} needs in1 and in2 for an H-bridge, or else pwm and dir.")
    halls = own.get("halls")
    if not halls or halls != list(range(halls[0], halls[0] + len(halls))):
        raise ValueError(
            f"{face}.halls needs pins that rise one by one, as [6, 7]. The lines may come in any "
            "order: the self-test finds it."
        )


def _check_together(board: Mapping[str, Any], faces: list[dict[str, Any]]) -> None:
    if len({len(own["halls"]) for own in faces}) > 1:
        raise ValueError("the faces share their settings, so all need as many hall lines.")
    powering = [own[key] for own in faces for key in _POWERING if key in own]
    check_pwm_channels(powering)
    if len({pin >> 1 & 7 for pin in powering}) > _MOST_SLICES:
        raise ValueError(
            f"the motors and wires are on over {_MOST_SLICES} PWM slices. An even pin and the next "
            "share one, so put them in such pairs, as 2 and 3."
        )
    if any("wire" in own for own in faces) != ("wire_adc" in board):
        raise ValueError("wire and wire_adc go together: a wire is heated by its measured current.")
    seeing = sum("ir_receive" in own for own in faces)
    if bool(seeing) != ("ir_pulse" in board):
        raise ValueError("ir_receive and ir_pulse go together.")
    if (seeing > 1) != ("ir_address" in board):
        raise ValueError("ir_address is needed with IR on two or three faces, and only then.")
