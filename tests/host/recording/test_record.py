import csv
from pathlib import Path

import numpy as np
import pytest

import telecube
from telecube._client.handle import Handle
from telecube.recording import Recording, capture, record


@pytest.fixture
def arm(fresh):
    fresh.home("up")
    return fresh


def test_every_tick_arrives_and_follows_the_truth(sim, arm):
    truth = []
    with record(arm, "up", "supply", "up.halls") as log:
        sim.every(0.001, lambda: truth.append(sim.arm("up").position_mm))
        arm.move(up=2)
    assert (log.period_s, log.loop_hz, log.gaps) == (0.001, 1000, [])
    count = min(len(log), len(truth))
    assert count > 400
    assert log["up.position"][:count] == pytest.approx(truth[:count], abs=0.035)  # with backlash
    assert log["up.voltage"].max() == pytest.approx(9, abs=0.05)
    assert log["supply"] == pytest.approx(9, abs=0.05)
    assert set(log["up.halls"]) == {1, 2, 3, 4, 5, 6}


def test_an_inward_move_has_negative_voltage_and_speed(arm):
    arm.move(up=2)
    with record(arm, "up.voltage", "up.speed", every=5) as log:
        arm.move(up=0.5, speed_mm_s=2)
    assert log.period_s == 0.005
    assert np.median(log["up.speed"]) == pytest.approx(-2, abs=0.1)
    assert np.median(log["up.voltage"]) == pytest.approx(-(2 / 0.649 + 1.269), abs=0.15)


def test_lost_samples_keep_their_place_in_arrays_file_and_plot(sim, arm, tmp_path):
    with record(arm, "position", "voltage") as log:
        arm.sleep(0.1)
        cable = sim.inject("unplug")
        arm.sleep(0.2)
        cable.clear()
        arm.sleep(0.6)
    (gap,) = log.gaps
    assert gap.start_s == pytest.approx(0.1, abs=0.015)
    assert gap.samples == pytest.approx(200, abs=15)
    log.save(tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    lost = [row for row in rows if row["gap"] == "1"]
    assert len(lost) == gap.samples
    assert {row["up_position_mm"] for row in lost} == {""}
    assert Recording.load(tmp_path / "log.csv").gaps == [pytest.approx(gap)]
    assert "gap" in log.figure().axes[0].get_legend_handles_labels()[1]


def test_what_the_ring_still_holds_is_fetched_at_the_end(sim, arm):
    with record(arm, "up.position") as log:
        cable = sim.inject("unplug")
        arm.sleep(0.2)
        cable.clear()
    assert len(log) >= 200
    assert not log.gaps


@pytest.mark.parametrize("falling", [False, True])
def test_a_capture_is_centred_on_its_trigger(arm, falling):
    arm.move(up=2 * falling)
    with capture(arm, "up.position", level=1, falling=falling, before=50, after=70) as log:
        arm.move(up=2 * (not falling))
    assert (len(log), log.times_s[50]) == (121, 0)
    assert sorted(log["up.position"][49:51])[0] < 1.003
    assert sorted(log["up.position"][49:51])[1] > 0.997


@pytest.mark.telecube("2x1x1")
def test_a_capture_over_ir_loses_nothing(fresh):
    far = fresh.scan()[1, 0, 0]
    far.home("up")
    with capture(far, "up.position", "up.voltage", level=0.5, before=100, after=300) as log:
        far.move(up=2)
    assert (len(log), log.gaps) == (401, [])


def test_a_trigger_that_never_comes_is_an_error(arm):
    with (
        pytest.raises(telecube.Error, match="No trigger"),
        capture(arm, "up.position", level=5, after=10, timeout_s=0.2),
    ):
        pass


def test_a_fault_keeps_what_led_up_to_it(sim, arm):
    sim.inject("jam", face="up")
    with pytest.raises(telecube.Fault, match="stalled"), record(arm, "up.voltage") as log:
        arm.move(up=5)
    assert log["up.voltage"].max() > 5


def test_a_reboot_is_not_taken_for_the_end_of_the_data(sim, arm):
    with pytest.raises(telecube.Fault, match="rebooted"), record(arm, "supply") as log:
        arm.sleep(0.1)
        sim.inject("reboot")
        arm.sleep(1)
    assert 80 < len(log) < 120


def test_the_command_writes_csv_and_plot(cli):
    done = cli("record", "--home", "--move", "up=2,east=1", "-p", "sim://", "--json")
    assert (done.status, done.json["lost_samples"]) == (0, 0)
    log = Recording.load(done.json["csv"])
    assert len(log) == done.json["samples"]
    assert log["east.position"][-1] == pytest.approx(1, abs=0.03)
    assert Path(done.json["plot"]).read_bytes().startswith(b"\x89PNG")


def test_the_default_plot_shows_the_error_in_a_panel_of_its_own(cli):
    done = cli("record", "--home", "--move", "up=2", "--no-plot", "-p", "sim://", "--json")
    assert (done.json["signals"]["up.error"], done.json["signals"]["up.force"]) == ("mm", "N")
    assert "up_error_mm,up_force_n" in Path(done.json["csv"]).read_text()
    log = Recording.load(done.json["csv"])
    panels = log.figure().axes
    assert [ax.get_ylabel() for ax in panels] == ["mm", "error (µm)", "V", "N"]
    assert panels[1].lines[0].get_ydata() == pytest.approx(log["up.error"] * 1000)
    assert 1 < np.ptp(panels[1].get_ylim()) < 200


def test_force_is_in_newtons(sim, arm):
    sim.arm("up").load_n = 8
    with record(arm, "up.force") as log:
        arm.move(up=2, speed_mm_s=2)
    assert np.median(log["up.force"]) == pytest.approx(8, rel=0.25)


def test_four_faces_still_fit(cli, fresh):
    faces = ("up", "down", "east", "west")
    with record(fresh, *faces) as log:
        fresh.sleep(0.01)
    done = cli("record", *faces, "--seconds", 0.01, "--no-plot", "-p", "sim://", "--json")
    assert len(log.signals) == 12 and list(done.json["signals"]) == list(log.signals)


def test_older_firmware_records_the_usual_and_is_to_be_updated_for_more(cli, monkeypatch):
    hello = Handle.hello.fget
    monkeypatch.setattr(Handle, "hello", property(lambda self: hello(self)._replace(revision=0)))
    options = ("--seconds", 0.01, "--no-plot", "-p", "sim://", "--json")
    assert len(cli("record", "up", *options).json["signals"]) == 3
    for more in ((), ("--trigger", "up.force>1")):
        done = cli("record", "up.error", *more, *options)
        assert done.status == 1 and "telecube update" in done.err


@pytest.mark.parametrize(
    ("args", "status", "words"),
    [
        (["up.positon"], 2, 'Did you mean "up.position"'),
        (["position", "voltage", "supply"], 2, "1 to 12 signals"),
        (["--trigger", "up.position"], 2, "a signal and a level"),
        (["--trigger", "position>1"], 2, "one signal"),
        (["--trigger", "up.position>1", "--before", "9999"], 2, "out of range"),
        (["--every", "0"], 2, "out of range"),
        (["--seconds", "nan"], 2, "not a number"),
        (["--seconds", "5000"], 2, "1,000,000 samples"),
        (["--home", "--move", "up=99"], 2, "out of range"),
        (["-o", "log.png"], 2, "use --plot log.png"),
        (["-o", "missing/log.csv"], 2, "folder does not exist"),
        (["-o", "log.png", "--plot", "log.png"], 2, "two things"),
        (["--plot", "log.txt"], 2, ".png"),
        (["--move", "up=2"], 1, "not homed"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(cli, args, status, words):
    done = cli("record", *args, "-p", "sim://")
    assert (done.status, done.err.count("\n")) == (status, 1)
    assert words in done.err
    assert not list(Path().iterdir())
