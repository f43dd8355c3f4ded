"""A builder's own pin map, checked against what the chip can do."""

import json
import os
import re
from collections.abc import Iterator
from typing import Any

from telecube._image._direct import direct_wiring
from telecube._image._pins import ADC_KEYS, check_adc, check_each_once, check_pwm_channels
from telecube._io.files import read_text
from telecube._model.keys import MAX_TOML_BYTES, known_key, read_toml
from telecube_shared.faces import FACES
from telecube_shared.wiring import DIRECT_FORMAT, REFERENCE_WIRING, WIRING_FORMAT


def read_wiring(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file that names faces is a direct wiring. Any other holds changes to the reference."""
    text = read_text(path, MAX_TOML_BYTES).lower()
    direct = re.search(rf"^[^#\n]*({DIRECT_FORMAT}|\b({'|'.join(FACES)})\b)", text, re.MULTILINE)
    given = read_toml(path, DIRECT_FORMAT if direct else WIRING_FORMAT)
    if not given:  # taken for the reference, a file saved empty could drive the wrong pins
        raise ValueError(f'{path} names no pins. For the reference wiring, write "heartbeat = 17".')
    try:
        return direct_wiring(given) if direct else _reference_wiring(given)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _reference_wiring(changes: dict[str, Any]) -> dict[str, Any]:
    wiring: dict[str, Any] = dict(REFERENCE_WIRING)
    for key, value in changes.items():
        wiring[known_key(key, REFERENCE_WIRING, "part of the wiring")] = value
    check_each_once(_pins(wiring))
    _check_functions(wiring)
    return wiring


def stored(wiring: dict[str, Any]) -> bytes:
    return json.dumps({"format": WIRING_FORMAT, **wiring}).encode()


def _pins(wiring: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in wiring.items():
        usual = REFERENCE_WIRING[key]
        if isinstance(usual, list) and not (isinstance(value, list) and len(value) == len(usual)):
            raise ValueError(f"{key} needs a list of {len(usual)} pins, such as {usual}.")
        for pin in value if isinstance(usual, list) else [value]:
            yield key, pin


def _check_functions(wiring: dict[str, Any]) -> None:
    check_pwm_channels(wiring["motor_pwm"])
    for key in ADC_KEYS:
        check_adc(key, wiring[key])
    clock, data = wiring["outputs_clock"], wiring["outputs_data"]
    if clock % 4 != 2 or data % 4 != 3 or clock & 8 != data & 8:
        raise ValueError(
            "outputs_clock and outputs_data must be SCK and TX of one SPI, such as 18 and 19."
        )
