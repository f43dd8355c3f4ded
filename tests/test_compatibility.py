"""What a release wrote must open in every later one. Add samples; never change one."""

from pathlib import Path

import pytest

from telecube._client import status
from telecube._client.peers import Peer
from telecube._image.wiring import read_wiring
from telecube._model.spec import load_spec
from telecube.reconfigure import Plan, check_plan
from telecube.reconfigure.run.journal import Journal, digest
from telecube.recording import Recording
from telecube.sim import Simulation
from telecube_shared.protocol import faults, frames, messages, packets

SAMPLES = Path(__file__).parent / "samples"


def test_spec_1():
    spec = load_spec(SAMPLES / "spec-1.toml")
    assert (spec["ambient_c"], spec["screw.starts"], spec["supply.voltage_v"]) == (25, 2, 8.5)


def test_plan_1():
    report = check_plan(Plan.load(SAMPLES / "plan-1.json"), 1)
    assert (report.steps, report.moves, max(z for _, _, z in report.end)) == (10, 32, 3)


def test_recording_1():
    log = Recording.load(SAMPLES / "recording-1.csv")
    assert (len(log), log["up.position"][-1], log.gaps) == (32, 1.018563, [])
    assert log.period_s == pytest.approx(0.01)


def test_journal_1():
    journal = Journal.load(SAMPLES / "journal-1.json")
    assert (journal.step, journal.phase, len(journal.ids)) == (3, "move", 16)
    assert journal.plan == digest(Plan.load(SAMPLES / "plan-1.json"))


def test_wiring_2():
    wiring = read_wiring(SAMPLES / "wiring-2.toml")
    assert wiring["east"] == {"in1": 2, "in2": 3, "halls": [6, 7]}
    assert (wiring["up"]["dir"], wiring["sleep"], wiring["supply_max_v"]) == (9, 4, 36.3)


def test_wiring_1():
    wiring = read_wiring(SAMPLES / "wiring-1.toml")
    assert (list(wiring["motor_pwm"]), wiring["heartbeat"]) == ([5, 4, 3, 2, 1, 0], 22)


def exchange():
    lines = (SAMPLES / "wire-1.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    return [(float(seconds), way, bytes.fromhex(data)) for seconds, way, data in rows]


def packets_in(data):
    return [packets.unpack(body) for body in frames.Decoder().feed(data)]


def replies(data):
    found = [p for p in packets_in(data) if p.kind & ~messages.BUSY != messages.NOTICE]
    return {(p.module, p.sequence): p for p in found}


def test_the_firmware_obeys_a_host_of_protocol_1():
    sim = Simulation("2x1x1", seed=7, plant={"arm.start_mm": 1})
    rows = exchange()
    session = packets_in(rows[0][2])[0].session
    alive = frames.encode(packets.Packet(2, session, 0, 0, b"", b"").pack())
    heard = bytearray()
    sim.every(0.04, lambda: (sim._rig.cable.write(alive), heard.extend(sim._rig.cable.read())))
    for seconds, way, data in rows:
        if way == ">":
            # At half the pace, so that a later firmware need not be as quick at everything.
            sim.run(max(0, 2 * seconds - sim.time_s) + 0.03)
            sim._rig.cable.write(data)
    sim.run(0.2)

    then, now = replies(b"".join(data for _, way, data in rows if way == "<")), replies(heard)
    assert now.keys() == then.keys()
    for key, old in then.items():
        assert now[key].kind & ~messages.BUSY == messages.REPLY
        assert len(now[key].payload) >= len(old.payload)
    assert sim.arm("up").position_mm == pytest.approx(1.5, abs=0.01)
    assert sim.arm("up", at=(1, 0, 0)).position_mm == pytest.approx(3, abs=0.01)
    assert sim.arm("north").peak_wire_c > 78


def test_the_host_reads_a_firmware_of_protocol_1():
    heard = list(replies(b"".join(data for _, way, data in exchange() if way == "<")).values())
    assert status.read_hello(heard[0].payload).stroke_mm == 36
    last = status.read_status(heard[-2].payload, Peer(0))[0]
    assert last.faces["up"].position_mm == pytest.approx(1.5, abs=0.01)
    assert (last.faces["north"].latch, last.faces["east"].neighbour) == ("cooling", True)
    assert last.supply_v == pytest.approx(9, abs=0.02)


def test_fault_codes_keep_their_numbers():
    page = (Path(__file__).parents[1] / "docs" / "faults.md").read_text()
    listed = {}
    for row in page.splitlines():
        if row[:2] == "| " and row[2].isdigit():
            first = int(row[2:4].strip(" ,"))
            listed.update(enumerate(row.split("|")[2].replace("`", "").split(","), first))
    assert {n: code.strip() for n, code in listed.items()} == dict(enumerate(faults.CODES[1:], 1))
