"""A mistake that a newcomer makes is answered with what to do about it."""

import pytest

import telecube
from telecube.reconfigure import Plan
from telecube.sim import Simulation

SIM = ["--port", "sim://"]


@pytest.mark.parametrize(
    ("args", "status", "words"),
    [
        (["move", "up=5", *SIM], 1, "new module for each command"),
        (["config", "set", "arm.force_limit_n=15", *SIM], 0, "new module for each command"),
        (["config", "save", *SIM], 0, "new module for each command"),
        (["release", "up", "--hold", 1000, *SIM], 2, "raise the setting latch.max_hold_s"),
        (["tune", "-o", "report.PNG", *SIM], 2, "Name it report.html"),
        (["design", "-o", "design.pdf"], 2, "Name it design.html"),
        (["view", "-o", "robot.png", *SIM], 2, "Name it robot.html"),
        (["sim", "--runtime", "go"], 2, "Choose from: cpython, micropython"),
        (["staus"], 2, "? See"),
    ],
)
def test_the_command_line_says(cli, args, status, words):
    done = cli(*args)
    assert (done.status, words in done.err) == (status, True), done.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run plan.json -p sim:// --nearest near.json", "Add --replan"),
        ("run plan.json -p sim:// --replan --nearest a --trace a", "named for two things"),
        ("view 3x2x2", '"telecube view --port sim://3x2x2"'),
        ("view missing.mcap --colour hops", "Cannot read missing.mcap"),
    ],
)
def test_what_a_command_cannot_honour_is_refused_by_its_cause(cli, tmp_path, line, words):
    Plan(modules=((0, 0, 0),), links=(), steps=()).save(tmp_path / "plan.json")
    done = cli(*line.split())
    assert (done.status, done.err.count("\n")) == (2, 1) and words in done.err
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("form 2x2x2 --bare --physics mujoco", "--physics"),
        ("rule rule.py --bare 2x1x1 --scene box.xml", "--scene"),
        pytest.param("sweep -n 1 --face east", "--face", marks=pytest.mark.slow),
        pytest.param("view -p sim:// --gravity 0 -o a.html", "--gravity", marks=pytest.mark.slow),
    ],
)
def test_a_flag_that_a_release_ignored_still_runs_with_a_warning(cli, tmp_path, line, flag):
    (tmp_path / "rule.py").write_text("async def main(cube):\n    pass\n")
    done = cli(*line.split())
    assert done.status == 0 and f"Warning: {flag} is ignored" in done.err


def test_a_force_over_the_limit_names_the_setting(cube):
    with pytest.raises(ValueError, match=r"refused 100 .* arm\.force_limit_n"):
        cube.move(up=1, force_n=100)


def test_a_misspelt_load_is_not_ignored(sim):
    with pytest.raises(AttributeError):
        sim.arm("up").load = 12


@pytest.mark.parametrize("shape", [2, 2.5, object()])
def test_a_count_is_not_a_shape(shape):
    with pytest.raises(ValueError, match="2x1x1"):
        Simulation(shape)


def test_a_crash_takes_an_exception_or_its_class(sim, fresh):
    with pytest.raises(ValueError, match="an exception or its class"):
        sim.inject("crash", error="oops")
    sim.inject("crash", error=MemoryError())
    sim.run(0.1)
    assert fresh.status().fault == "crash"


def test_ctrl_c_still_gives_a_json_document(cli, monkeypatch):
    def interrupt(port):
        raise KeyboardInterrupt

    monkeypatch.setattr(telecube, "connect", interrupt)
    done = cli("status", "--json")
    assert (done.status, done.json) == (130, {"error": "Interrupted."})


def test_a_served_simulation_is_not_flashed(cli, serve):
    port = serve()
    assert cli("status", "--port", port).status == 0
    done = cli("flash", "--port", port)
    assert (done.status, "always runs the present firmware" in done.err) == (2, True)
