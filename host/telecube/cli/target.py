"""The options that say which module a command is for, and what it is made of."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import telecube
from telecube._client.guard import stopping
from telecube._client.module import handle_of
from telecube._client.ports import simulated_shape
from telecube._connect import simulate
from telecube._model.keys import parse_pairs
from telecube._model.lattice import cell_text, parse_cell
from telecube._wording import amend
from telecube.cli.output import ignore, note

port_option = partial(typer.Option, "--port", "-p", envvar="TELECUBE_PORT")
PortOption = Annotated[
    str | None,
    port_option(
        metavar="PORT",
        help="A device, a pyserial URL, or sim://. By default, the one attached board.",
        show_default=False,
    ),
]
CellOption = Annotated[
    str | None,
    typer.Option(
        "--module",
        "-m",
        metavar="X,Y,Z",
        help='A module as "telecube scan" lists it. By default, the cabled one.',
        show_default=False,
    ),
]
Only = Annotated[
    str | None, typer.Option("--module", "-m", metavar="X,Y,Z", help="Only this module, not all.")
]
SpecOption = Annotated[Path | None, typer.Option(help="A TOML file that describes the module.")]
CableOption = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y,Z",
        help="The first cell of the module with the cable, which is where contacts get their "
        "power. By default, the lowest in x, then y, then z.",
    ),
]
PlantOption = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="Make the simulated hardware differ from the spec."),
]
PhysicsOption = Annotated[
    str,
    typer.Option(
        metavar="MODEL",
        help="For a simulation: lattice is quick; in mujoco, modules sag, tip and break apart.",
    ),
]
SceneOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An MJCF file of things to put in MuJoCo's world."),
]
SeedOption = Annotated[
    int, typer.Option(help="For a simulation: picks the random ids, noise and starting positions.")
]
TraceOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="For a simulation: record what happens, in an MCAP file."),
]

FORGETS = 'sim:// is a new module for each command. "telecube sim" serves one that lasts.'


def forgets(port: str | None) -> bool:
    return simulated_shape(port) is not None


def plant_of(words: list[str] | None) -> dict[str, float]:
    """What --plant says."""
    return parse_pairs(words or (), "supply.voltage_v=8.5")


def require_ideal(plant: list[str] | None, physics: str, scene: Path | None) -> None:
    """For --bare, whose success would else be taken for that of a harder trial."""
    if plant:
        raise ValueError("--bare has ideal modules, so it takes no --plant. Use --port sim://.")
    given = {"--physics": physics.lower() != "lattice", "--scene": scene}
    for flag in filter(given.get, given):
        ignore(flag, "--bare has ideal modules. Use --port sim://")


def broke(cube: telecube.Module) -> bool:
    """Whether it is a simulation in which anything was overloaded, collided or tipped."""
    rig = getattr(handle_of(cube).link.port, "rig", None)
    return bool(rig and rig.world.record.mishaps)


@contextmanager
def opened(
    port: str | None,
    cell: str | None = None,
    *,
    physics: str = "lattice",
    scene: Path | None = None,
    start: list[tuple[int, int, int]] | None = None,
    spec: Path | None = None,
    plant: dict[str, float] | None = None,
    seed: int = 0,
    trace: Path | None = None,
) -> Iterator[telecube.Module]:
    """Connects, and shows on stderr what the board prints, such as a traceback, and
    what breaks in a simulation."""
    wanted = parse_cell(cell) if cell is not None else (0, 0, 0)
    robot = simulate(
        port, start, spec=spec, plant=plant, physics=physics, scene=scene, seed=seed, trace=trace
    )
    if forgets(port):
        from telecube.sim.simulation import rig_of

        rig_of(robot).world.tell_mishaps(note)
    log = logging.getLogger("telecube")
    try:
        with telecube.connect(robot) as cube, stopping(handle_of(cube).robot):
            log.setLevel(logging.INFO)  # only now: what came before was not for this command
            modules = {wanted: cube} if wanted == (0, 0, 0) else cube.scan()
            if wanted not in modules:
                raise ValueError(f'No module is at {cell_text(wanted)}. See "telecube scan".')
            yield modules[wanted]
    except telecube.Fault as fault:
        if fault.code == "not_homed" and forgets(port):
            what = "is not homed, and sim:// is a new module for each command."
            amend(fault, what=what, remedy='serve one that lasts with "telecube sim"')
        raise
    finally:
        log.setLevel(logging.NOTSET)
        if forgets(port):
            robot.close()
