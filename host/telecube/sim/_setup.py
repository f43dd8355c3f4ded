"""From a spec to what a simulated module is built of, and what its board has stored."""

import math
from collections.abc import Mapping
from typing import Any

from telecube._model.keys import flatten, number
from telecube._model.spec import Spec, load_spec
from telecube_firmware import settings


def stored_settings(spec: Spec) -> dict[str, bytes]:
    """The files on a board that was set up for this spec."""
    if spec == load_spec():
        return {}
    from telecube._model.loop.runnable import runnable_settings

    wanted = runnable_settings(spec)
    rows = map(settings.describe, range(settings.COUNT))
    values = {name: wanted[row[0]] for name, row in rows}
    return {settings.FILES[0]: b"".join(settings.seal(values.items(), 1))}


def hardware_of(spec: Spec, plant: Mapping[str, Any] | None) -> tuple[Spec, float | None]:
    """The plant's own spec, and where its free arms start if that is given."""
    changes = flatten(plant or {})
    start_mm = changes.pop("arm.start_mm", None)
    hardware = load_spec(changes, spec)
    if start_mm is not None:
        start_mm = number("arm.start_mm", start_mm, -math.inf, math.inf, "mm")
        if not 0 <= start_mm <= hardware["arm.stroke_mm"]:
            raise ValueError(f"arm.start_mm must be within the stroke, not {start_mm:g}.")
    return hardware, start_mm
