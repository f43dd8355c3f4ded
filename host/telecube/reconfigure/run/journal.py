"""What a run has done so far, kept on disk so that another can finish it."""

import hashlib
import json
import math
import os
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from telecube._io.files import read_text, write_whole
from telecube._io.json_text import parse
from telecube.reconfigure.plan import Plan

FORMAT = "telecube-journal/1"
PHASES = ("latch", "release", "move")
_MAX_BYTES = 10_000_000

ArmKey = tuple[int, int]
"""A module's index in the plan, and one of its faces."""


def digest(plan: Plan) -> str:
    return hashlib.sha256(json.dumps(astuple(plan)).encode()).hexdigest()


@dataclass
class Journal:
    path: Path | None
    plan: str
    ids: list[str]
    arms_mm: list[list[float | None]]
    """None while an arm may be moving, so that what is written is never out of date."""
    step: int = 0
    """The one under way. 0 is homing."""
    phase: str = PHASES[0]

    def __getitem__(self, arm: ArmKey) -> float | None:
        return self.arms_mm[arm[0]][arm[1]]

    def __setitem__(self, arm: ArmKey, mm: float | None) -> None:
        self.arms_mm[arm[0]][arm[1]] = mm

    def save(self) -> None:
        if self.path:
            fields = {name: value for name, value in vars(self).items() if name != "path"}
            write_whole(self.path, json.dumps({"format": FORMAT, **fields}) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Journal":
        text = read_text(path, _MAX_BYTES)
        try:
            fields = parse(text)
            if fields["format"] == FORMAT:
                names = ("plan", "ids", "arms_mm", "step", "phase")
                journal = cls(Path(path), *(fields[name] for name in names))
                if journal._is_sound():
                    return journal
        except (ValueError, TypeError, KeyError):
            pass
        raise ValueError(f"{os.fspath(path)} is not a journal in the format {FORMAT}.")

    def _is_sound(self) -> bool:
        def is_place(mm: Any) -> bool:
            return mm is None or (type(mm) in (int, float) and -1 < mm < math.inf)

        return (
            all(isinstance(id_, str) for id_ in self.ids)
            and len(set(self.ids)) == len(self.ids) == len(self.arms_mm)
            and all(len(row) == 6 and all(map(is_place, row)) for row in self.arms_mm)
            and type(self.step) is int
            and self.step >= 0
            and self.phase in PHASES
        )
