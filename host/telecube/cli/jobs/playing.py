"""Plays a path from a file, for `follow` and for `record`."""

from pathlib import Path
from typing import Any

from telecube._client import sentences
from telecube._client.module import Module, handle_of
from telecube._wording import HOME, amend
from telecube.cli.jobs.job import Caller
from telecube_shared.faces import FACES
from telecube_shared.protocol import messages

_THERE_MM = 0.02


class Playing:
    def __init__(self, file: Path) -> None:
        from telecube.recording.path_file import PathFile

        self._source = PathFile(file)
        self.faces = self._source.faces
        # The rest depends on the module, so `check` fills it in.
        self.times_s: list[float] = []
        self.columns: dict[str, Any] = {}
        self.first_mm: dict[str, Any] = {}

    def check(self, cube: Module) -> None:
        """Checks the path against what this module can do. Nothing moves."""
        module = handle_of(cube)
        module.require_revision(messages.FOLLOW.since, "follow")
        backlash_mm = cube.settings["arm.backlash_mm"]
        path = self._source.path(module.hello.stroke_mm, backlash_mm, module.limits())
        self.times_s = (path.times_s - path.times_s[0]).tolist()
        self.columns = {FACES[face]: mm for face, mm in path.mm.items()}
        self.first_mm = {name: float(mm[0]) for name, mm in self.columns.items()}

    def go_to_start(self, cube: Module, caller: Caller) -> None:
        module, first_mm = handle_of(cube), {FACES.index(n): mm for n, mm in self.first_mm.items()}
        arms = module.ready(list(first_mm)).faces
        for face in first_mm:
            if arms[face].position_mm is None:
                fault = sentences.fault(module.peer, "not_homed", face)
                raise amend(fault, then=HOME + " first, or add --home")
        for remark in self._source.remarks:
            caller.note(remark)
        if any(
            arms[face].activity != "idle" or abs((arms[face].position_mm or 0) - mm) > _THERE_MM
            for face, mm in first_mm.items()
        ):
            places = ", ".join(f"{name} at {mm:z.2f} mm" for name, mm in self.first_mm.items())
            caller.note(f"Moving to the path's first point: {places}.")
            with caller.progress("Moving") as show:
                cube.move(progress=show, **self.first_mm)
