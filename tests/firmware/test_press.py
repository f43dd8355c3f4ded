"""A press tells contact from the arm's own friction, and meets it gently enough."""

from pathlib import Path

import pytest

import telecube
from telecube import programs
from tests.firmware.test_takeover import once, parts

BENCH = Path(__file__).parents[2] / "examples/bench/spec.toml"
STIFF = {"motor.no_load_current_a": 0.096, "motor.resistance_ohm": 19.2}


def on_the_bench(**plant):
    return pytest.mark.telecube(spec=BENCH, plant={"arm.start_mm": 0.3, **plant})


@pytest.mark.parametrize(
    "force_n", [pytest.param(2, marks=on_the_bench()), pytest.param(3, marks=on_the_bench(**STIFF))]
)
def test_crossing_the_backlash_is_not_contact(sim, fresh, force_n):
    fresh.home()
    fresh.move(east=0.5)
    for mm in (0.3, 0.5):
        assert fresh.press(east=mm, force_n=force_n) == {"east": None}
        assert sim.arm("east").position_mm == pytest.approx(mm, abs=0.02)
    sim.inject("jam", face="east")
    assert fresh.press(east=0, force_n=5) == {"east": pytest.approx(0.5, abs=0.02)}


@parts(1.2)
def test_a_force_that_cannot_move_a_free_arm_is_not_contact(fresh):
    fresh.home("up")
    with pytest.raises(telecube.Fault, match=r"up: did not get going.* 1\.9 N") as caught:
        fresh.press(up=1, force_n=0.5)
    assert caught.value.code == "too_light"
    fresh.clear()
    assert fresh.press(up=1, force_n=2) == {"up": None}


def test_a_light_press_that_has_moved_its_arm_still_feels(sim, fresh):
    fresh.home("up")
    once(sim, 0.5, lambda: sim.inject("jam", face="up"))
    met_mm = fresh.press(up=5, force_n=1)["up"]
    assert met_mm == pytest.approx(sim.arm("up").position_mm, abs=0.02)


@on_the_bench()
@pytest.mark.parametrize("by", ["host", "rule"])
def test_a_fast_press_keeps_to_the_force_limit(sim, fresh, trace, caplog, tmp_path, by):
    fresh.home()
    thrusts = trace(lambda: sim.arm("east").thrust_n, 0.001)
    jam = sim.every(0.01, lambda: sim.arm("east").position_mm > 0.5 and hit())

    def hit():
        jam.cancel()
        sim.inject("jam", face="east")

    if by == "host":
        assert fresh.press(east=20, force_n=5, speed_mm_s=3)["east"]
        (message,) = caplog.messages
        assert "at 3 mm/s it could hit with more" in message and "presses at 0.7" in message
    else:
        rule = "async def main(cube):\n    await cube.press(east=20, force_n=5, speed_mm_s=3)\n"
        (tmp_path / "press.py").write_text(rule)
        programs.start_rule(fresh, tmp_path / "press.py")
        sim.run(1.5)
    assert 20 < max(n for _, n in thrusts) < 30  # the spec's force limit
