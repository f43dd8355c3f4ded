import math
from pathlib import Path

import numpy as np
import pytest

import telecube
from telecube import programs
from telecube.sim import Simulation

EXAMPLES = Path(__file__).parents[3] / "examples" / "rules"
RING = [(x, y, 0) for x in range(3) for y in range(3) if (x, y) != (1, 1)]
ROUND = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]


def watch(cube, seconds, name):
    reports = programs.watch_rules(cube, seconds)
    assert [report.traceback for report in reports.values() if report.traceback] == []
    return {cell: report.values[name] for cell, report in reports.items()}


@pytest.mark.telecube(RING, compiled=False)
def test_the_gradient_counts_hops_and_heals_after_a_cut(sim, fresh):
    programs.start_rule(fresh, EXAMPLES / "gradient.py")
    hops = watch(fresh, 1, "hops")
    assert [hops[x, y, 0] for x, y in ROUND] == [0, 1, 2, 3, 4, 3, 2, 1]
    sim.inject("ir_blocked", face="east")
    sim.run(6)
    hops = watch(fresh, 0, "hops")
    assert [hops[x, y, 0] for x, y in ROUND] == [0, 7, 6, 5, 4, 3, 2, 1]


@pytest.mark.telecube(RING, compiled=False)
def test_one_leader_is_elected_and_another_when_it_is_lost(sim, fresh):
    sim.inject("byte_errors", rate=0.001)
    modules = programs.start_rule(fresh, EXAMPLES / "leader.py")
    ids = {f"{node.board.module_id:08x}": cell for cell, node in sim._rig.nodes.items()}
    second, first = sorted(ids)[-2:]
    assert set(watch(fresh, 1.5, "leader").values()) == {first}
    assert [cell for cell, leads in watch(fresh, 0, "leads").items() if leads] == [ids[first]]
    sim.inject("reboot", at=ids[first])
    rest = [module for module in modules if module.id != first]
    reports = programs.watch_rules(fresh, 8, modules=rest)
    assert {report.values["leader"] for report in reports.values()} == {second}


@pytest.mark.slow
@pytest.mark.telecube("2x1x1", runtime="micropython")
def test_the_examples_run_on_micropython(sim, fresh):
    programs.start_rule(fresh, EXAMPLES / "gradient.py")
    assert list(watch(fresh, 0.3, "hops").values()) == [0, 1]
    programs.start_rule(fresh, EXAMPLES / "leader.py")
    assert sorted(watch(fresh, 0.3, "leads").values()) == [False, True]
    programs.start_rule(fresh, EXAMPLES / "wave.py")
    assert list(watch(fresh, 3.5, "column").values()) == [0, 1]
    assert sim.arm("up").position_mm > 1


@pytest.mark.slow
@pytest.mark.telecube("3x2x1")
def test_the_wave_travels_east_without_the_host(sim, fresh):
    programs.start_rule(fresh, EXAMPLES / "wave.py")
    fresh.close()
    sim.run(6)
    cells, rows = list(sim._rig.nodes), []
    sim.every(0.25, lambda: rows.append([sim.arm("up", cell).position_mm for cell in cells]))
    sim.run(12)
    heights_mm = np.array(rows)
    turn = np.exp(-2j * math.pi * np.arange(48) / 48)
    phasors = turn @ heights_mm / 24
    assert abs(phasors) == pytest.approx(4, abs=0.2)
    lags_deg = -np.degrees(np.angle(phasors / phasors[0]))
    assert lags_deg == pytest.approx([60 * x for x, _, _ in cells], abs=2)
    sine_mm = heights_mm.mean(axis=0) + np.outer(turn.conj(), phasors).real
    assert abs(heights_mm - sine_mm).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("length", [3, 5])
def test_the_inchworm_travels_along_the_floor(length):
    sim = Simulation(f"{length}x1x1")
    with telecube.connect(sim) as cube:
        programs.start_rule(cube, EXAMPLES / "inchworm.py")
    cells = [(x, 0, 0) for x in range(length)]
    cycle_s = (length + 1) * (20 / 3.5 + 0.5)
    while sim.arm("east").position_mm < 20.9 or sim.time_s < 8 * length:
        sim.run(0.1)  # until all have homed, and the line has spread out
        assert sim.time_s < 100
    before_mm = np.array([sim.centre_mm(cell) for cell in cells])
    sim.run(2 * cycle_s)
    moved_mm = np.array([sim.centre_mm(cell) for cell in cells]) - before_mm
    assert moved_mm == pytest.approx(np.tile([40, 0, 0], (length, 1)), abs=1)
    assert [sim.latched("east", cell) for cell in cells] == [*cells[1:], None]
    assert sim.mishaps == []
