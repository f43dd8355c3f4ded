"""The demos: two docked modules do the main job, five change shape, and 120 become the wall."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import telecube
from telecube._io.plots import new_figure, save_figure
from telecube.reconfigure import Move, Outcome, Plan, Step, make_plan, run_plan
from telecube.sim import Simulation

_LOAD_N = 12
_TARGET_MM = 30
_NEAR, _FAR = (0, 0, 0), (1, 0, 0)

# Two modules walk one cell along a row of three.
_WALK = Plan(
    modules=((0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 0, 1), (1, 0, 1)),
    links=((0, 1), (1, 2), (0, 3), (1, 4), (3, 4)),
    steps=(
        Step(release=((1, 4),), move=(Move((4,), (1, 0, 0)),)),
        Step(latch=((2, 4),), release=((0, 3),), move=(Move((3,), (1, 0, 0)),)),
        Step(latch=((1, 3),)),
    ),
)

Say = Callable[[str], None]
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Sample:
    time_s: float
    loaded_mm: float
    free_mm: float
    wire_c: float
    magnet_on: bool


def _cycle_latch(sim: Simulation, cube: telecube.Module, say: Say) -> None:
    start_s = sim.time_s
    with cube.released("east"):
        say(f"The east magnets were off after {sim.time_s - start_s:.1f} s, and are held off.")
        sim.run(2)
    start_s = sim.time_s
    while cube.status().faces["east"].latch != "on":
        sim.run(0.2)
    say(f"They were surely on again {sim.time_s - start_s:.1f} s after the wire was let cool.")


def pair(plot: str | os.PathLike[str], say: Say) -> dict[str, float]:
    """Runs the demo, and returns its figures, which are the simulated hardware's truth."""
    sim = Simulation("2x1x1", seed=1)
    loaded, free, latch = sim.arm("up", _NEAR), sim.arm("up", _FAR), sim.arm("east", _NEAR)
    samples: list[Sample] = []

    def sample() -> None:
        samples.append(
            Sample(sim.time_s, loaded.position_mm, free.position_mm, latch.wire_c, latch.magnet_on)
        )

    sim.every(0.02, sample)
    with telecube.connect(sim) as near:
        far = near.scan()[_FAR]
        say(f"Found two modules, {near.id} on the cable and {far.id} over IR.")
        for module in (near, far):
            module.home("north", "south", "up")
        say("Both have homed their free arms.")
        for sender, face, receiver in ((near, "east", far), (far, "west", near)):
            sender.send(face, f"Hello from {sender.id}".encode())
            if message := receiver.receive():
                say(f'{receiver.id} heard "{message.data.decode()}" on its {message.face} face.')
        _cycle_latch(sim, near, say)

        loaded.load_n = _LOAD_N
        start_s = sim.time_s
        targets_mm = {"up": _TARGET_MM, "north": _TARGET_MM / 2, "south": _TARGET_MM / 2}
        near.move_together({near: targets_mm, far: targets_mm})
        move_s = sim.time_s - start_s
        sim.run(1)

    figures = {
        "move_time_s": round(move_s, 2),
        "worst_gap_mm": round(
            max(abs(s.loaded_mm - s.free_mm) for s in samples if s.time_s > start_s), 3
        ),
        "final_error_mm": round(max(abs(a.position_mm - _TARGET_MM) for a in (loaded, free)), 4),
        "peak_wire_c": round(latch.peak_wire_c, 1),
    }
    say(
        f"Six arms moved together in {move_s:.1f} s, one under {_LOAD_N} N. The up arms stayed "
        f"within {figures['worst_gap_mm']:.2f} mm of each other, "
        f"and ended {figures['final_error_mm']:.3f} mm from the target."
    )
    _plot(samples, plot)
    return figures


def walk(progress: Progress) -> Outcome:
    return run_plan(_WALK, "sim://", progress=progress)


def wall(say: Say, progress: Progress) -> Outcome:
    plan, report = make_plan(None, "10x2x6")
    say(f"Planned the wall from a slab of 120 modules: {report.steps} steps, {report.moves} moves.")
    return run_plan(plan, "sim://", progress=progress)


def _plot(samples: list[Sample], path: str | os.PathLike[str]) -> None:
    figure = new_figure(8, 5.5)
    arms, wire = figure.subplots(2, 1, sharex=True)
    times_s = [s.time_s for s in samples]
    arms.plot(times_s, [s.loaded_mm for s in samples], label=f"cabled module, {_LOAD_N} N")
    arms.plot(times_s, [s.free_mm for s in samples], "--", label="neighbour, no load")
    arms.set(title="Two simulated Telecubes home, cycle a latch and move", ylabel="up arm (mm)")
    arms.legend()
    wire.plot(times_s, [s.wire_c for s in samples], color="C3", label="shape-memory wire")
    off = [not s.magnet_on for s in samples]
    across = wire.get_xaxis_transform()
    wire.fill_between(times_s, 0, 1, where=off, transform=across, color="0.88", label="magnets off")
    wire.set(xlabel="time (s)", ylabel="east latch (°C)")
    wire.legend()
    save_figure(figure, path)
