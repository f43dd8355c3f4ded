"""When a report was made, of which module, and whether that was simulated."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class Origin:
    """Where a report comes from. None is what is not known, as of a recording."""

    module: str | None = None  # its id; for a design or a sweep, the spec's file
    simulated: bool | None = None
    made_at: str = field(default_factory=_now)  # ISO 8601, in local time


def origin_fields(origin: Origin) -> dict[str, Any]:
    return {"made_at": origin.made_at, "module": origin.module, "simulated": origin.simulated}


def when(origin: Origin) -> str:
    return f"{datetime.fromisoformat(origin.made_at):%Y-%m-%d at %H:%M %Z}"


def made_on(origin: Origin) -> str:
    opening = f"Made on {when(origin)}"
    if origin.module is None:
        return f"{opening}, from a recording. It may be of a real or simulated module."
    kind = "simulated" if origin.simulated else "real"
    return f"{opening}, on the {kind} module {origin.module}."
