import subprocess
import sys
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[2] / "samples"


def test_home_move_status_release(on_sim, sim):
    assert on_sim("status", "--json").json["faces"]["up"]["position_mm"] is None
    assert on_sim("home", "UP", "east").out == "up at 0.00 mm, east at 0.00 mm\n"
    assert (
        on_sim("move", "east=2", "up=5.5", "--speed", 4).out == "east at 2.00 mm, up at 5.50 mm\n"
    )
    assert sim.arm("up").position_mm == pytest.approx(5.5, abs=0.01)
    status = on_sim("status", "--json").json
    assert status["faces"]["up"]["position_mm"] == pytest.approx(5.5, abs=0.01)
    assert (status["faces"]["down"]["homed"], status["tick_worst_us"]) == (False, 0)
    assert on_sim("release", "east", "--hold", 0.5).status == 0
    assert not sim.arm("east").magnet_on


def test_a_fault_is_one_line_stays_and_is_cleared(on_sim, sim):
    on_sim("home", "east")
    on_sim("move", "east=1.2")
    jam = sim.inject("jam", face="east")
    line = (
        "east: stalled at 1.2 mm on the way to 30 mm. "
        'Clear what blocks it (if it never moved, check its motor), then run "telecube clear".'
    )
    done = on_sim("move", "east=30", "--json")
    assert (done.status, done.err) == (1, line + "\n")
    assert done.json == {"error": line, "code": "stall", "face": "east"}
    assert line in on_sim("status").out
    jam.clear()
    assert on_sim("clear").out == "Cleared east: stalled at 1.2 mm on the way to 30 mm.\n"
    assert on_sim("move", "east=1").status == 0
    assert on_sim("stop", "--json").json == {"stopped": True}


@pytest.mark.parametrize(
    ("args", "status", "words"),
    [
        (["move", "top=3"], 2, "not a face"),
        (["move", "up=99"], 2, "out of range"),
        (["move", "up=nan"], 2, "not a number"),
        (["move", "up=2,5"], 2, "has a comma"),
        (["move", "up"], 2, "needs a value"),
        (["move", "up=10", "--speed", "1", "cm/s"], 2, "leave out the space before it"),
        (["move", "up=1cm", "speed=2mm/s"], 2, "write --speed 2."),
        (["move", "up=1", "up=2"], 2, "twice"),
        (["move", "wait=1"], 2, "not a face"),
        (["move", "up=3"], 1, "not homed"),
        (["move"], 2, "Missing argument"),
        (["home", "sideways"], 2, "not a face"),
        (["release", "up", "--hold", "-1"], 2, "out of range"),
        (["release", "up", "--hold", "400"], 2, "out of range"),
        (["status", "--module", "1,0"], 2, "three whole numbers"),
        (["status", "--module", "1,0,0"], 2, "No module is at 1,0,0"),
        (["config", "get", "arm.force_limit"], 2, "Did you mean"),
        (["config", "set", "arm.force_limit_n=0"], 2, "out of range"),
        (["config", "import", "missing.toml"], 2, "Cannot read"),
        (["sim", "--plant", "supply.voltage=9"], 2, "Did you mean"),
        (["sim", "--speed", "-1"], 2, "0 or more"),
        (["jump"], 2, "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_moves_nothing(on_sim, sim, args, status, words):
    done = on_sim(*args)
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert words in done.err
    assert sim.peak_supply_a == 0


def test_a_missing_port_is_one_line(cli, tmp_path):
    done = cli("status", "--port", tmp_path / "nothing")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "does not exist" in done.err


def test_the_port_may_come_from_the_environment(cli, monkeypatch):
    monkeypatch.setenv("TELECUBE_PORT", "sim://")
    assert cli("status", "--json").json["supply_v"] == pytest.approx(9, abs=0.02)


def test_a_setting_that_costs_the_homing_says_so(on_sim):
    on_sim("home", "up", "east")
    assert on_sim("config", "set", "arm.force_limit_n=15").err == ""
    assert "Home again: up." in on_sim("config", "set", "up.hall_reversed=1").err


@pytest.mark.telecube("2x1x1")
def test_a_link_is_assumed_short_until_both_its_arms_are_homed(on_sim, sim):
    for face, cell, assumed in (("east", "0,0,0", True), ("west", "1,0,0", False)):
        on_sim("home", face, "--module", cell)
        sim.run(1)
        assert on_sim("scan", "--json").json["assumed_short_links"] == assumed


@pytest.mark.telecube("2x1x1")
def test_scan_and_another_module(on_sim, sim):
    found = on_sim("scan", "--json").json
    assert [module["cell"] for module in found["modules"]] == [[0, 0, 0], [1, 0, 0]]
    assert found["assumed_short_links"]
    assert on_sim("status", "-m", "1,0,0", "--json").json["id"] == found["modules"][1]["id"]
    on_sim("home", "up", "--module", "1,0,0")
    on_sim("move", "up=3", "--module", "1,0,0")
    assert sim.arm("up", at=(1, 0, 0)).position_mm == pytest.approx(3, abs=0.01)
    sim.inject("wrong_way_round", at=(1, 0, 0))
    done = on_sim("scan")
    assert (done.status, "1,0,0 is mounted the wrong way round" in done.out) == (1, True)


def test_config_set_export_import_save(on_sim, sim):
    on_sim("config", "set", "arm.force_limit_n=15", "resistance_ohm=81")
    assert on_sim("config", "export", "mine.toml").status == 0
    mine = on_sim("config", "get", "--json").json
    assert (mine["arm.force_limit_n"], mine["down.resistance_ohm"]) == (15, 81)
    sim.inject("reboot")
    assert on_sim("config", "get", "--json").json != mine
    on_sim("config", "import", "mine.toml")
    on_sim("config", "save")
    sim.inject("reboot")
    assert on_sim("config", "get", "--json").json == mine


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_the_first_exported_format_still_imports(on_sim, encoding):
    text = "# réglages\n" + (SAMPLES / "settings-1.toml").read_text()
    Path("old.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert on_sim("config", "import", "old.toml").status == 0
    assert on_sim("config", "get", "up.resistance_ohm", "--json").json == {
        "up.resistance_ohm": 83.25
    }


def test_settings_can_come_from_a_spec(on_sim):
    Path("spec.toml").write_text("screw.starts = 2")
    assert on_sim("config", "import", "spec.toml", "--spec").status == 0
    edge_mm = on_sim("config", "get", "arm.edge_mm", "--json").json["arm.edge_mm"]
    assert edge_mm == pytest.approx(5.4 / 221.3415 / 6, rel=1e-5)


def test_status_loads_no_heavy_library():
    code = "import sys; from telecube.cli.main import _build; _build('status'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "control", "matplotlib", "pint", "telecube_firmware"} & set(loaded)
