import json
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from telecube._client.ports import attached_board
from telecube._connect import simulate
from telecube._io.destination import require_page
from telecube._io.kinds import kind_of
from telecube._model.keys import known_key, parse_pairs
from telecube._model.lattice import Linked
from telecube.cli.jobs.options import output_option
from telecube.cli.output import Json, ignore, note, progress, report
from telecube.cli.signals import Terminated
from telecube.cli.target import (
    PhysicsOption,
    PlantOption,
    PortOption,
    SceneOption,
    SeedOption,
    SpecOption,
    TraceOption,
    opened,
)

PANEL = "Many modules"
_SIMULATE = 'plug one in, or try a simulated robot with "telecube view --port sim://3x2x2"'


def command(
    plan: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="A plan or a trace to play. Without one, the page is live."
        ),
    ] = None,
    port: PortOption = None,
    output: Annotated[
        Path | None,
        output_option(help="Save the page as one HTML file, and serve nothing."),
    ] = None,
    gravity: Annotated[float, typer.Option(help="In g, for the loads in a plan's file.")] = 1.0,
    spec: SpecOption = None,
    physics: PhysicsOption = "lattice",
    scene: SceneOption = None,
    plant: PlantOption = None,
    seed: SeedOption = 0,
    trace: TraceOption = None,
    colour: Annotated[
        str | None,
        typer.Option("--colour", "--color", metavar="NAME", help="Colour a trace by this report."),
    ] = None,
    http_port: Annotated[
        int, typer.Option(min=0, max=64000, help="Serve here if it is free. By default, anywhere.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page, if run from a terminal.")] = True,
    as_json: Json = False,
) -> None:
    """Draw a shape and watch the robot build it, drive a module, or play a file, in the browser.

    The first line printed is the page's address. Ctrl-C ends it. With `--physics mujoco` a plan is
    first run on simulated modules, and the page plays what happened.

    Examples: `telecube view --port sim://3x2x2` and `telecube view wall.json -o wall.html`
    """
    from telecube._io.files import write_whole
    from telecube._model.spec import load_spec
    from telecube.reconfigure import Plan
    from telecube.sim.world import PHYSICS

    if plan and not os.path.exists(plan):  # first, since the other mistakes depend on its kind
        is_box = re.fullmatch(r"\d+x\d+x\d+", str(plan))
        advice = f' For a simulated robot, run "telecube view --port sim://{plan}".' * bool(is_box)
        raise ValueError(f"Cannot read {plan}: there is no such file.{advice}")
    if plan and port and port != os.environ.get("TELECUBE_PORT"):
        raise ValueError('Give a file or --port, not both. "telecube run" carries a plan out.')
    if output:
        require_page(output, plan, spec, scene, trace)
    world: dict[str, Any] = {"physics": physics, "scene": scene, "seed": seed, "trace": trace}
    world["plant"] = parse_pairs(plant or (), "latch.hold_n=40")
    in_mujoco = known_key(physics, PHYSICS, "kind of physics") == "mujoco"
    traced = plan if plan and kind_of(plan) == "trace" else None
    if traced and (in_mujoco or spec or scene or plant or seed or trace or gravity != 1):
        raise ValueError(
            "A trace is played as it happened, so it takes no options of a simulation."
        )
    if colour is not None and not traced:
        raise ValueError("--colour is for a trace, as in: telecube view run.mcap --colour hops")
    if plan and not in_mujoco and (scene or plant or seed or trace):
        raise ValueError(
            "A plan takes --scene, --plant, --seed and --trace only with --physics mujoco."
        )
    if in_mujoco and gravity != 1:
        raise ValueError("MuJoCo's world is at 1 g, so it takes no --gravity.")
    if not plan and gravity != 1:
        ignore("--gravity", "a live robot is at 1 g")
    module, loaded = load_spec(spec), Plan.load(plan) if plan and not traced else None

    if not plan:
        port = port or attached_board(advice=_SIMULATE)

    from telecube.view import page, saved
    from telecube.view.film import Film
    from telecube.view.reel import Reel

    def ready(url: str) -> None:
        print(json.dumps({"url": url}) if as_json else url, flush=True)  # one line, for readline
        note("Open that address in a browser on this computer. Ctrl-C ends it.")
        if browser and sys.stdout.isatty():
            _open(url)

    film: Reel | None = None
    if in_mujoco and (loaded or output):
        from telecube.view.footage import Footage

        start = Linked(loaded.modules, loaded.links) if loaded else None
        site: dict[str, Any] = {"ground": loaded.ground, "loads": loaded.loads} if loaded else {}
        sim = simulate("sim://" if loaded else port, start, spec=spec, **world, **site)
        film = footage = Footage(sim, module)
        with sim:
            if loaded:
                with progress("Running") as show:
                    footage.run(loaded, show)
            else:
                footage.settle()
    elif traced:
        from telecube.view.replay import Replay

        film = Replay(traced, colour)
    elif loaded:
        film = Film(loaded, gravity, module)
    title = plan.name if plan else "Simulation"
    if film and film.trouble:
        note(film.trouble)
    if output:
        facts: dict[str, object] = {"file": str(output)}
        if film:
            with progress("Drawing") as show:
                html = saved.record(film, title, show)
            facts |= {"modules": film.modules, "broken": film.broken and str(film.broken)}
        else:
            with opened(port, spec=spec, **world) as cube:
                html, facts["modules"] = saved.snapshot(cube, module)
        write_whole(output, html)
        report(as_json, facts, f"Wrote {output}. It opens in a browser, with no network.")
        return
    with suppress(KeyboardInterrupt, Terminated):
        if film:
            page.play(film, title, http_port, ready)
        else:
            with opened(port, spec=spec, **world) as cube:
                page.watch_live(cube, module, http_port, ready)


def _open(url: str) -> None:
    import threading
    import webbrowser

    # With no screen it would start a text browser, and some browsers block until they close.
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
