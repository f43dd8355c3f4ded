"""No sensor shows the magnets, so this judges the wire's current and the order of the states."""

import itertools
import time

import pytest

from telecube._bench.selftest.probes import idle_wire_a
from telecube._client.module import handle_of
from telecube._client.telemetry import Watch

LONGEST_COOLING_S = 60


def test_a_latch_heats_holds_at_less_power_and_cools(cube, free):
    face, wire_a = free[0], cube.settings["wire.current_a"]
    if "latch" in cube.status().faces[face].not_fitted:
        pytest.skip("the wiring names no latch wire")
    states = []

    def look(_share=None):
        states.append(cube.status().faces[face].latch)

    with Watch(handle_of(cube), ["wire_current"], every=10) as watch:
        cube.release(face, 1.5, progress=look)
    amps = watch.samples().values["wire_current"]
    heated = (amps > wire_a / 2).nonzero()[0]
    assert heated.size and amps[heated].mean() == pytest.approx(wire_a, rel=0.15)
    assert heated.size * watch.period_s < 2.5 + 1.5 / 2  # heating, then under half the hold
    assert idle_wire_a(cube) < wire_a / 10

    end_s = time.monotonic() + LONGEST_COOLING_S
    while states[-1] != "on" and time.monotonic() < end_s:
        cube.sleep(0.25)
        look()
    assert [state for state, _ in itertools.groupby(states)][-4:] == [
        "heating",
        "off",
        "cooling",
        "on",
    ]
