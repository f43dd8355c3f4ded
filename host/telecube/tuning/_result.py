"""What tuning found and did."""

import dataclasses
import os
from dataclasses import dataclass, field
from typing import Any

from telecube._io.origin import Origin, origin_fields
from telecube._model.loop.model import Gains
from telecube.tuning._bench import Trial
from telecube.tuning._face import FaceTuning

FORMAT = "telecube-tune/1"


def _figures(trial: Trial | None) -> dict[str, float] | None:
    if trial is None:
        return None
    return {figure.name: getattr(trial, figure.name) for figure in dataclasses.fields(Trial)}


@dataclass(eq=False)
class Tuning:
    """What `tune` returns."""

    faces: dict[str, FaceTuning]
    default_gains: Gains  # the firmware's own, or for a recording alone those of the spec
    notes: list[str] = field(default_factory=list)
    robot_time_s: float = 0.0
    origin: Origin = field(default_factory=Origin)

    def to_dict(self) -> dict[str, Any]:
        """What `telecube tune --json` prints."""
        faces = {
            name: {
                **dataclasses.asdict(face.model),
                "friction_out_v": face.fit.friction_out_v,
                "friction_in_v": face.fit.friction_in_v,
                "fit_percent": face.fit.fit_percent,
                **{key: round(value, 3) for key, value in vars(face.margins).items()},
                "gains": dataclasses.asdict(face.gains),
                "before": _figures(face.before),
                "after": _figures(face.after),
                "applied": face.applied,
                "rejection": face.rejection,
            }
            for name, face in self.faces.items()
        }
        time_s = round(self.robot_time_s, 2)
        head = {"format": FORMAT, **origin_fields(self.origin)}
        return {**head, "faces": faces, "notes": self.notes, "robot_time_s": time_s}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the report, as one HTML file."""
        from telecube.tuning._report import page

        page(self.faces, self.notes, self.default_gains, self.origin).save(path)
