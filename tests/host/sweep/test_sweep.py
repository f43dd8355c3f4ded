import json
import socket

import pytest

from telecube._bench.sweep import study, tolerances, trial
from telecube._model.spec import load_spec


def outcome(plant=(), settings=()):
    plant = {"arm.load_n": 12, "arm.stroke_mm": 36, **dict(plant)}
    return trial.run(trial.PlantTrial(0, 0, load_spec(), dict(settings), plant))


def test_plants_fill_their_ranges_and_do_not_depend_on_what_else_varies():
    spec = load_spec()
    ranges = tolerances.ranges_for(spec)
    assert ranges["motor.resistance_ohm"] == pytest.approx((63.44, 95.16))
    assert ranges["supply.voltage_v"] == pytest.approx((8, 10))
    assert ranges["arm.load_n"] == (-12, 12)
    plants = [tolerances.draw(spec, ranges, 1, number) for number in range(200)]
    for key, (low, high) in ranges.items():
        shares = sorted((plant[key] - low) / (high - low) for plant in plants)
        assert 0 <= shares[0] < 0.05 and 0.4 < shares[100] < 0.6 and 0.95 < shares[-1] <= 1
    wider = tolerances.ranges_for(spec, ["Screw.Friction = 25 %", "ambient_c=40..-5"])
    assert wider["screw.friction"] == pytest.approx((0.15, 0.25)) and wider["ambient_c"] == (-5, 40)
    assert plants[7].items() <= tolerances.draw(spec, wider, 1, 7).items()
    assert plants[7] != tolerances.draw(spec, ranges, 2, 7)


def test_the_nominal_plant_meets_the_spec():
    found = outcome()
    assert not found.missed and 1 <= found.figures["time_ratio"] < 1.03


def test_error_is_judged_on_the_truth_which_the_firmware_cannot_see():
    found = outcome({"screw.pitch_mm": 2.7 * 1.01})
    assert found.missed == ["error_mm", "overshoot_mm"]
    assert found.figures["error_mm"] == pytest.approx(0.33, abs=0.01)
    assert found.figures["overshoot_mm"] == pytest.approx(0.33, abs=0.01)


def test_a_slow_move_is_timed_against_the_motor():
    found = outcome({"arm.load_n": 0}, {"arm.max_speed_mm_s": 2.5})
    assert found.missed == ["time_ratio"] and found.tightest == "time_ratio"
    assert found.figures["time_ratio"] == pytest.approx(5.03 / 2.5, rel=0.02)


def test_arms_that_leave_their_path_are_seen():
    free, loaded = (outcome({"arm.load_n": n}).figures["path_mm"] for n in (0, 12))
    assert free < 0.01 < loaded


def test_a_fault_fails_the_plant_and_ranks_first():
    stalled = outcome({"arm.load_n": 40})
    assert stalled.missed == ["fault"] and "stalled" in stalled.fault
    sound = trial.TrialResult(1, {}, dict.fromkeys(trial.LIMITS, 0.0))
    both = study.Study(0, {}, [sound, stalled])
    assert both.share == 0.5 and both.worst[0] is stalled


def test_settings_give_one_faces_gains_and_none_of_its_wiring(tmp_path):
    file = tmp_path / "tuned.toml"
    file.write_text(
        "arm.force_limit_n = 15\nup.kp_v_per_mm = 100\neast.kp_v_per_mm = 50\n"
        "east.motor_reversed = 1\n",
        encoding="utf-16",
    )
    assert study.read_settings(file, "east") == {"arm.force_limit_n": 15, "kp_v_per_mm": 50}


def test_command_reports_the_share_and_draws_the_plot(cli, tmp_path):
    args = ("sweep", "-n", 4, "-j", 1, "--vary", "arm.load_n=10..30")
    done = cli(*args, "--json")
    results = done.json["results"]
    assert done.status == 1 and 0 < done.json["share"] < 1
    assert len(results) == 4
    assert all(bool(r["fault"]) == (r["plant"]["arm.load_n"] > 20) for r in results)
    assert (tmp_path / "telecube-sweep.png").read_bytes().startswith(b"\x89PNG")


def test_command_passes_with_the_share_required(cli):
    done = cli("sweep", "-n", 1, "--vary", "arm.load_n=40", "--require", 0, "-o", "a.svg")
    assert done.status == 0 and "0 of 1 plants" in done.out and "stalled" in done.out


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("-n", 0), "from 1 to 100,000"),
        (("-n", 10**9), "from 1 to 100,000"),
        (("--vary", "motor.resistence_ohm=5%"), 'Did you mean "motor.resistance_ohm"'),
        (("--vary", "screw.friction"), "needs a tolerance"),
        (("--vary", "screw.friction=nan"), "not a tolerance"),
        (("--vary", "arm.load_n=20%"), "not a tolerance"),
        (("--vary", "motor.resistance_ohm=150%"), "must be from"),
        (("--vary", "screw.starts=1..2"), "whole number"),
        (("-o", "plot.docx"), "ends in .png"),
        (("-o", "missing/plot.png"), "Cannot write"),
        (("--settings", "none.toml"), "Cannot read"),
        (("--require", 101), "0 to 100"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, args, words):
    done = cli("sweep", *args)
    assert done.status == 2 and words in done.err and done.err.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_gets_one_line(cli, monkeypatch):
    pytest.importorskip("distributed", reason="Dask is not installed")
    monkeypatch.setattr("telecube._bench.sweep.workers._CONNECT_S", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        done = cli("sweep", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert done.status == 1 and done.err.startswith("No Dask scheduler answers")


@pytest.mark.slow
def test_processes_and_a_cluster_that_loses_a_worker_give_the_same_result(cli):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    import psutil

    args = ("sweep", "-n", 8, "--seed", 5, "--json")
    alone = cli(*args, "-j", 2)
    assert alone.status == 0
    assert (
        cli("sweep", "-n", 2, "--seed", 5, "-j", 1, "--json").json["results"]
        == (alone.json["results"][:2])
    )

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    listeners = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, worker_dashboard_address="127.0.0.1:0", scheduler_kwargs=listeners, **options
    ) as cluster:
        nanny = cluster.workers[0]
        victim, address, killed = psutil.Process(nanny.pid), nanny.worker_address, []

        def kill_midway(share):
            if share >= 0.25 and not killed:
                killed.append(len(cluster.scheduler.workers[address].processing))
                victim.kill()

        found = study.sweep(8, 5, scheduler=cluster.scheduler_address, progress=kill_midway)
        assert killed[0] > 0 and address not in cluster.scheduler.workers
    own = {"plot": "telecube-sweep.png", "made_at": alone.json["made_at"]}
    assert {**json.loads(json.dumps(found.document())), **own} == alone.json
