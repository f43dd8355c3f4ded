import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from telecube._client.readout import table
from telecube._model.keys import number
from telecube._model.lattice import cell_text
from telecube.cli.jobs.options import in_unit
from telecube.cli.output import Json, note, progress, report
from telecube.cli.target import (
    Only,
    PhysicsOption,
    PlantOption,
    PortOption,
    SceneOption,
    SeedOption,
    SpecOption,
    TraceOption,
    broke,
    forgets,
    opened,
    plant_of,
    require_ideal,
)

if TYPE_CHECKING:
    from telecube.programs import RuleReport

PANEL = "Many modules"

# A board has no room for sentences, so it sends codes, which are explained here.
_HINTS = {
    ": not_homed": 'Home the arm first, and wait for that: await cube.home("up").',
    ": stall": "Something blocks the arm, or its load is too heavy.",
    ": would_split": "No other joints hold these two together. force=True parts them anyway.",
    ": no_neighbour": "No module answers on that face.",
    ": not_latched": "A tug met no hold. It cannot prove the only joint between two light parts.",
    ": still_latched": "The faces did not come apart.",
    ": replaced": "A later command took the arm over.",
    "'neighbor": 'Telecube spells it "neighbour".',
    "values to unpack": "If that line has a call of cube, such as receive, put await before it.",
}
_STILL_RUNNING = (
    "The rule has finished on some modules, and still runs on others. Those may be waiting in "
    "cube.receive() for a message that nobody sent. Give it a timeout, or print how far each gets."
)


def command(
    file: Annotated[
        Path | None,
        typer.Argument(help="The rule. Without it, shows how the last one does.", metavar="[FILE]"),
    ] = None,
    watch: Annotated[
        float | None,
        in_unit(
            "s",
            help="Report after this long, or once it fails or ends. By default 1 with a FILE.",
            show_default=False,
        ),
    ] = None,
    bare: Annotated[
        str | None,
        typer.Option(
            metavar="SHAPE", help="Try it on ideal modules in this shape, with no firmware or port."
        ),
    ] = None,
    port: PortOption = None,
    module: Only = None,
    physics: PhysicsOption = "lattice",
    scene: SceneOption = None,
    spec: SpecOption = None,
    plant: PlantOption = None,
    seed: SeedOption = 0,
    trace: TraceOption = None,
    as_json: Json = False,
) -> None:
    """Start a local rule on every module. It runs without the host until "telecube stop".

    The exit status is 1 if the rule has failed on a module, or a simulated robot broke or tipped.

    Example: `telecube rule examples/rules/gradient.py --port sim://3x2x1`
    """
    from telecube import programs
    from telecube.programs.rules.source import prepare

    seconds = number("--watch", float(bool(file)) if watch is None else watch, 0, 1e9, "s")
    rule = prepare(file) if file else None  # a mistake in it is told before any port is opened
    if bare is not None:
        require_ideal(plant, physics, scene)
    changes = plant_of(plant)
    if spec and (bare is not None or not forgets(port)):
        raise ValueError("--spec describes a new simulation, so it needs --port sim://.")
    if bare is not None:
        if not file or module:
            raise ValueError("--bare needs a rule's file, and runs it on every module.")
        run = programs.try_rule(file, bare, seconds, seed=seed, trace=trace)
        reports, broken = run.reports, False
    else:
        with opened(
            port,
            module,
            physics=physics,
            scene=scene,
            spec=spec,
            plant=changes,
            seed=seed,
            trace=trace,
        ) as cube:
            modules = [cube] if module else None
            if file:
                with progress("Sending") as show:
                    modules = programs.start_rule(cube, file, modules=modules, progress=show)
            reports = programs.watch_rules(cube, seconds, modules=modules)
            broken = broke(cube)
    rows = [{"cell": list(cell), **dataclasses.asdict(one)} for cell, one in reports.items()]
    report(as_json, {"modules": rows}, _text(reports, file.name if file else "-"))
    states = [one.state for one in reports.values()]
    if watch and "running" in states and "finished" in states and not (rule and rule.together):
        note(_STILL_RUNNING)
    failures: dict[str, list[str]] = {}
    for cell, one in reports.items():
        if one.state == "failed":
            failures.setdefault(one.traceback, []).append(cell_text(cell))
    for traceback, cells in failures.items():
        more = f" and {len(cells) - 6} more" if len(cells) > 6 else ""
        note(f"\nThe rule failed on {' '.join(cells[:6])}{more}, whose outputs are off.")
        note(traceback)
        last = traceback.rstrip().rpartition("\n")[2]
        for hint in (hint for words, hint in _HINTS.items() if words in last):
            note(hint)
    lost = [cell_text(cell) for cell, one in reports.items() if file and one.state == "none"]
    if lost:
        note(f"The rule was lost on {' '.join(lost)}, by a restart or by hanging the module.")
    if failures or lost or broken:
        raise typer.Exit(1)


def _text(reports: "dict[tuple[int, int, int], RuleReport]", sent: str) -> str:
    """A module learns the name of the rule that was `sent` only as it starts it."""
    rows = [
        (
            cell_text(cell),
            one.name or ("-" if one.state == "none" else sent),
            one.state,
            " ".join(
                f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in sorted(one.values.items())
            ),
        )
        for cell, one in reports.items()
    ]
    printed = [f"{cell_text(cell)}: {line}" for cell, r in reports.items() for line in r.printed]
    return "\n".join((table(("cell", "rule", "state", "reports"), rows), *printed))
