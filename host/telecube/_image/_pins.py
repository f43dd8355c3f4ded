"""What the chip asks of any wiring."""

from collections.abc import Iterable
from typing import Any

ADC_PINS = (26, 27, 28)
ADC_KEYS = ("supply_adc", "motor_adc", "wire_adc")


def check_each_once(pins: Iterable[tuple[str, Any]]) -> None:
    """Of each key and a pin that it names."""
    users: dict[int, str] = {}
    for key, pin in pins:
        if type(pin) is not int or pin not in range(30):
            raise ValueError(f"{key} has {pin!r}, and a pin is a number from 0 to 29.")
        if pin in users:
            raise ValueError(f"GP{pin} is given to both {users[pin]} and {key}.")
        users[pin] = key


def check_adc(key: str, pin: int) -> None:
    if pin not in ADC_PINS:
        raise ValueError(f"{key} must be 26, 27 or 28.")


def check_pwm_channels(pins: list[int]) -> None:
    for pin in pins:
        if pin + 16 in pins:
            raise ValueError(f"GP{pin} and GP{pin + 16} share one PWM channel.")
