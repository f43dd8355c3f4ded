"""The range of each quantity that varies, and the plants drawn from those ranges."""

import math
import random
import re
from collections.abc import Iterable

from telecube._model.keys import known_key
from telecube._model.spec import Spec, load_spec
from telecube_shared.spec import check

LOAD = "arm.load_n"  # positive resists extension
Ranges = dict[str, tuple[float, float]]

_PARTS = ("motor.resistance_ohm", "motor.no_load_current_a", "motor.inertia_kg_m2")
_PARTS_SHARE = 0.2
_SUPPLY_SHARE = 1 / 9  # 8 to 10 V about the default 9
_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)\s*"


def _about(value: float, share: float) -> tuple[float, float]:
    return value - abs(value * share), value + abs(value * share)


def _range(key: str, text: str, spec: Spec) -> tuple[float, float]:
    text = text.lower()
    if key != LOAD and (found := re.fullmatch(f"±?{_NUMBER}%", text.strip())):
        return _about(spec[key], float(found[1]) / 100)
    if found := re.fullmatch(rf"{_NUMBER}(?:(?:\.\.|:){_NUMBER})?", text):
        low, high = sorted((float(found[1]), float(found[2] or found[1])))
        if math.isfinite(high - low):
            return low, high
    forms = "-6..6 or 12" if key == LOAD else "20%, 8..10 or 9"
    raise ValueError(f"{key}: {text!r} is not a tolerance. Write it as in {forms}.")


def ranges_for(spec: Spec, changes: Iterable[str] = ()) -> Ranges:
    """The usual tolerances, changed by words like "screw.friction=25%" or "ambient_c=5..40"."""
    given: Ranges = {}
    for word in changes:
        name, equals, text = word.partition("=")
        if not equals:
            raise ValueError(f'{word!r} needs a tolerance, as in "screw.friction=25%".')
        key = known_key(name, [*spec, LOAD], "spec key")
        if key in given:
            raise ValueError(f"{key} is given twice.")
        given[key] = _range(key, text, spec)
    ranges = {key: _about(spec[key], _PARTS_SHARE) for key in _PARTS}
    ranges["supply.voltage_v"] = _about(spec["supply.voltage_v"], _SUPPLY_SHARE)
    ranges[LOAD] = (-spec["arm.rated_load_n"], spec["arm.rated_load_n"])
    ranges.update(given)
    for key in ranges.keys() - {LOAD}:
        for end in ranges[key]:
            check(key, end)
    return ranges


def draw(spec: Spec, ranges: Ranges, seed: int, number: int) -> dict[str, float]:
    """Uniform in each range. A value depends on the seed, the number and its key alone."""
    plant = {
        key: random.Random(f"{seed} {number} {key}").uniform(low, high)
        for key, (low, high) in ranges.items()
    }
    load_spec({key: value for key, value in plant.items() if key != LOAD}, spec)
    return plant
