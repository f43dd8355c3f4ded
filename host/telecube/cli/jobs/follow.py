import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from telecube._client.readout import positions_text
from telecube.cli.jobs.job import Caller, Job, Result
from telecube.cli.jobs.playing import Playing


def prepare(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help='A CSV with headings such as "t,up", or a recording.'),
    ],
    home: Annotated[bool, typer.Option("--home", help="First home the path's arms.")] = False,
) -> Job:
    """Play a timed path from a CSV file.

    The whole path is checked first. Then the homed arms move to its first point, and play it.
    Example: `telecube follow wave.csv`
    """

    def run(caller: Caller) -> Result:
        path = Playing(file)
        with caller.connect() as cube:
            path.check(cube)
            if home:
                cube.home(*path.faces)
            path.go_to_start(cube, caller)
            times_s = path.times_s
            with caller.progress("Following") as show:
                cube.follow(times_s, progress=show, **path.columns)
            status = cube.status()
        played = {"points": len(times_s), "duration_s": times_s[-1], "start_mm": path.first_mm}
        text = f"Followed {len(times_s)} points in {times_s[-1]:.6g} s: "
        text += positions_text(status, path.faces)
        return Result(dataclasses.asdict(status) | played, text)

    return run
