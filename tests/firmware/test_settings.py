import json
from pathlib import Path

import pytest

import telecube
from telecube.sim import Simulation
from telecube_firmware import defaults, settings
from tools.defaults import source as firmware_source

NAME = "arm.force_limit_n"


def test_the_defaults_are_those_designed_from_the_spec():
    designed = {}
    exec(firmware_source(), designed)
    assert pytest.approx(designed["DEFAULTS"], rel=1e-5) == defaults.DEFAULTS, "run make generate"


def test_only_saved_settings_outlast_a_reboot(fresh):
    for force_n in range(5, 15):
        fresh.settings[NAME] = force_n
        fresh.settings.save()
    fresh.settings[NAME] = 3
    fresh.reboot()
    assert fresh.settings[NAME] == 14


def test_a_power_cut_at_any_byte_of_a_save_leaves_the_old_or_the_new(sim, fresh):
    board = sim._rig.node((0, 0, 0)).board
    for force_n in (11, 12, 13):
        before = dict(board.files)
        old = settings.Settings(board).values
        fresh.settings.update({NAME: force_n, "down.resistance_ohm": force_n * 7})
        fresh.settings.save()
    new = settings.Settings(board).values
    ((name, data),) = board.files.items() - before.items()
    for length in range(len(data) + 1):
        # A file system may leave the rest of the old file, or nothing of it.
        board.files[name] = data[:length] + before[name][length:] * (length % 2)
        assert settings.Settings(board).values == (new if board.files[name] == data else old)


@pytest.mark.parametrize("after_bytes", [0, 1500])
def test_a_power_cut_during_a_save_is_reported(sim, fresh, after_bytes):
    fresh.settings[NAME] = 11
    fresh.settings.save()
    fresh.settings[NAME] = 12
    sim.inject("power_cut", after_bytes=after_bytes)
    with pytest.raises(telecube.Fault, match="rebooted"):
        fresh.settings.save()
    assert fresh.settings[NAME] == 11


def test_a_full_disk_is_reported_and_keeps_the_old(sim, fresh):
    fresh.settings[NAME] = 11
    fresh.settings.save()
    fresh.settings[NAME] = 12
    sim.inject("disk_full")
    for _ in range(2):
        with pytest.raises(telecube.Fault, match="flash is full"):
            fresh.settings.save()
    fresh.reboot()
    assert fresh.settings[NAME] == 11


def test_no_save_and_no_change_while_an_output_is_on(sim, cube):
    cube.move(up=1, wait=False)
    with pytest.raises(telecube.Fault, match="motor or wire is on"):
        cube.settings.save()
    with pytest.raises(telecube.Fault, match="motor or wire is on"):
        cube.settings[NAME] = 5
    cube.wait()
    with cube.released("up"), pytest.raises(telecube.Fault, match="motor or wire is on"):
        cube.settings.save()
    assert not any(name.startswith("settings") for name in sim._rig.node((0, 0, 0)).board.files)


def test_settings_that_clash_change_nothing(fresh):
    before = fresh.settings.read()
    with pytest.raises(ValueError, match="do not fit together"):
        fresh.settings.update({"resistance_ohm": 50, "friction_v": 1, "wire.relax_end_c": 60})
    assert fresh.settings.read() == before


def test_a_later_firmwares_settings_are_kept(sim, fresh):
    board = sim._rig.node((0, 0, 0)).board
    board.files["settings-a"] = b"".join(settings.seal({NAME: 7, "future.knob": 3}.items(), 1))
    fresh.reboot()
    fresh.settings.save()
    assert fresh.settings[NAME] == 7
    assert b'"future.knob": 3' in board.files["settings-b"]


def test_the_first_stored_format_still_opens(sim, fresh):
    sample = Path(__file__).parents[1] / "samples" / "board-settings-1"
    sim._rig.node((0, 0, 0)).board.files["settings-a"] = sample.read_bytes()
    fresh.reboot()
    assert (fresh.settings[NAME], fresh.settings["up.resistance_ohm"]) == (17.5, 83.25)


def test_settings_answer_get_like_a_dict(cube):
    assert cube.settings.get("arm.stroke_mm") == 36
    assert cube.settings.get("arm.stroke", "none") == "none"


@pytest.mark.parametrize("changes", [{}, {"arm.edge_mm": 2.7 / 1327, "up.resistance_ohm": 238 / 3}])
def test_a_backup_is_exact(sim, fresh, tmp_path, changes):
    fresh.settings.update(changes)
    fresh.home("up")
    measured_ohm = fresh.status().faces["up"].resistance_ohm
    fresh.settings.export_file(tmp_path / "backup.toml")
    fresh.settings.import_file(tmp_path / "backup.toml")
    assert fresh.status().faces["up"].resistance_ohm == measured_ohm
    fresh.move(up=1)  # which needs the homing
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.01)


def test_a_save_needs_few_parts_and_no_large_one():
    names = [settings.describe(index)[0] for index in range(settings.COUNT)]
    parts = settings.seal([(name, 1 / 3) for name in names], 1)
    assert len(parts) < len(names) / 4 and max(map(len, parts)) < 300
    assert json.loads(b"".join(parts)[8:])["values"] == dict.fromkeys(names, 1 / 3)


def test_a_save_that_runs_out_of_memory_is_refused_and_is_no_crash(monkeypatch):
    def no_room(*_):
        raise MemoryError

    with telecube.connect(Simulation()) as cube:
        monkeypatch.setattr(settings, "seal", no_room)
        with pytest.raises(telecube.Fault) as refusal:
            cube.settings.save()
        assert refusal.value.code == "no_memory" and not cube.status().fault
