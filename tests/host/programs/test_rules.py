import pytest

import telecube
from telecube import programs

telecube_mark = pytest.mark.telecube
ON_BOTH_RUNTIMES = pytest.mark.parametrize(
    "runtime",
    [pytest.param(name, marks=telecube_mark(runtime=name)) for name in ("cpython", "micropython")],
)
MOVING = """
async def main(cube):
    await cube.home("up")
    while True:
        await cube.move(up=30)
        await cube.move(up=0)
"""


def test_a_rule_moves_senses_and_reports(sim, fresh, run_rule):
    sim.arm("up").load_n = 6
    report = run_rule(
        """
        async def main(cube):
            up = cube.faces["up"]
            cube.report(before=up.position_mm)
            await cube.home("up")
            await cube.move(up=8, speed_mm_s=3)
            cube.report(at=up.position_mm, load=up.force_n, latch=up.latch, id=cube.id)
            print("done", 1)
        """,
        20,
    )
    assert (report.name, report.state, report.printed) == ("mine.py", "finished", ["done 1"])
    assert sim.arm("up").position_mm == pytest.approx(8, abs=0.05)
    assert report.values["before"] is None
    assert report.values["id"] == fresh.id
    assert report.values["at"] == pytest.approx(8, abs=0.05)
    assert report.values["load"] == pytest.approx(6, abs=2)


def test_a_rule_outlives_its_host_and_ends_at_stop(sim, rule_file, powered):
    with telecube.connect(sim) as cube:
        programs.start_rule(cube, rule_file(MOVING))
    sim.run(5)
    assert powered() == ["up"] and sim.arm("up").position_mm > 5
    with telecube.connect(sim) as cube:
        assert programs.read_rules(cube)[0, 0, 0].state == "running"
        cube.stop()
        sim.run(0.1)
        place_mm = sim.arm("up").position_mm
        sim.run(1)
        assert not powered() and sim.arm("up").position_mm == place_mm
        assert programs.read_rules(cube)[0, 0, 0].state == "stopped"
        assert cube.status().fault is None


@telecube_mark("3x1x1")
def test_stop_ends_every_rule_and_no_finally_block_starts_anything(sim, fresh, run_rule, powered):
    run_rule(
        """
        async def main(cube):
            try:
                await cube.home("up")
                await cube.move(up=30)
            finally:
                cube.move(up=1)
                while True: pass
        """,
        4,
    )
    assert powered((2, 0, 0)) == ["up"]
    fresh.stop()
    sim.run(0.25)
    assert [powered((x, 0, 0)) for x in range(3)] == [[], [], []]
    assert {report.state for report in programs.read_rules(fresh).values()} == {"stopped"}


@ON_BOTH_RUNTIMES
def test_one_that_raises_stops_the_outputs_and_can_be_replaced(
    runtime, sim, fresh, run_rule, powered
):
    report = run_rule(
        '''
        """Lines keep
        their numbers."""
        def divide(by):  # by nothing
            return {}[by]

        async def main(cube):
            cube.home("up")
            await cube.sleep(0.1)
            cube.report(was=cube.faces["up"].activity)
            divide(7)
        '''
    )
    assert (report.state, report.values) == ("failed", {"was": "homing"})
    assert report.traceback.splitlines() == [
        "Traceback (most recent call last):",
        '  File "mine.py", line 10, in main',
        '  File "mine.py", line 4, in divide',
        "KeyError: 7",
    ]
    sim.run(0.003)
    assert not powered()
    assert fresh.status().fault == "rule_failed"
    assert run_rule("print('mended')").printed == ["mended"]
    assert fresh.status().fault is None


ENDLESS = {
    "while True: pass": "Overrun",
    "while True:\n  try:\n    while 1: pass\n  except BaseException: pass": "Overrun",
    "async def main(c):\n  try:\n    while 1: pass\n  except: await c.sleep(9)": "Overrun",
    "async def f(): pass\nasync def main(c):\n  while True: await f()": "Overrun",
    "def main(c):\n  while True: c.sleep(1)": "Overrun",
    "a = [1]\nfor x in a: a.append(x)": "Overrun",
    "r = range(900)\n[0 for a in r for b in r for c in r if 0]": "Overrun",
    "def f(n):\n  if n: f(n - 1); f(n - 1)\nf(40)": "Overrun",
    "f = lambda n: n and f(n - 1) + f(n - 1)\nf(40)": "Overrun",
    "sum(range(10**9))": "Overrun",
    "def f(): f()\nf()": ("Overrun", "RecursionError", "RuntimeError"),
    "a = [1]\nwhile True: a.extend(a)": "MemoryError",
    "a = 'x' * 10**10": "MemoryError",
    "raise SystemExit": "SystemExit",
    "raise GeneratorExit": "GeneratorExit",
    "def main(c):\n  yield 'junk'": "TypeError",
    "def main(): pass": "TypeError",
}


@ON_BOTH_RUNTIMES
def test_one_that_never_returns_is_caught(runtime, fresh, run_rule):
    for source, error in ENDLESS.items():
        report = run_rule(source, 0.1)
        assert report.state == "failed", source
        assert report.traceback.splitlines()[-1].startswith(error), source
    assert "line 3, in main" in run_rule("def main(c):\n\n  while True: pass").traceback
    assert fresh.status().fault == "rule_failed"


@pytest.mark.parametrize(
    "source", ["10**10**10", "x = 3\nwhile x: x *= x", "pow(7, 10**12)", "list(iter(int, 1))"]
)
def test_no_single_operation_hangs_a_simulation(source, run_rule):
    assert run_rule(source).state == "failed"


@telecube_mark(runtime="micropython")
def test_an_endless_operation_ends_in_the_watchdog_and_no_rule(fresh, run_rule, monkeypatch):
    monkeypatch.setattr("telecube.sim._chips._WATCHDOG_S", 2)
    source = "async def main(cube):\n  await cube.sleep(0.1)\n  pow(3, 7**20000, 11**20000)"
    assert run_rule(source, 2).state == "none"
    assert fresh._handle.hello.reset_cause == "watchdog"


def test_a_rule_is_gone_after_a_restart(sim, fresh, run_rule, powered):
    run_rule(MOVING)
    sim.inject("reboot")
    sim.run(2)
    assert programs.read_rules(fresh)[0, 0, 0] == programs.RuleReport()
    assert not powered()


@pytest.mark.parametrize(
    ("line", "last"),
    [
        ("await cube.move(down=5)", "Fault: down: not_homed"),
        ("await cube.move(up=37)", "ValueError: up: 37 is out of range, 0 to 36"),
        ("await cube.move(up=float('nan'))", "ValueError: up: nan is out of range"),
        ("await cube.move(up=5, force_n=25)", "ValueError: force_n: 25 is out of range, 0.1 to 20"),
        ("await cube.move(top=5)", "ValueError: 'top' is not a face"),
        ("await cube.release()", "ValueError: name a face"),
        ("cube.send('up', 'x' * 70)", "ValueError: 72 bytes as JSON, and the limit is 64"),
        ("cube.report(x=float('inf'))", "ValueError: only None, finite numbers"),
        ("[cube.send('up', i) for i in range(40)]", "RuntimeError: the rule sends faster"),
    ],
)
def test_a_rule_has_the_hosts_limits(line, last, sim, fresh, run_rule):
    fresh._handle.place("up", 1)
    report = run_rule(f"async def main(cube):\n    {line}")
    assert report.traceback.splitlines()[-1].startswith(last)
    assert sim.arm("up").position_mm == pytest.approx(1, abs=0.001)


def test_a_stall_can_be_caught_and_cleared(sim, fresh, run_rule, powered):
    fresh._handle.place("up", 1)
    sim.inject("jam", face="up")
    report = run_rule(
        """
        async def main(cube):
            try:
                await cube.move(up=20)
            except cube.Fault as fault:
                cube.report(code=fault.code, face=fault.face, shown=cube.faces["up"].fault)
                cube.clear()
        """,
        5,
    )
    assert report.values == {"code": "stall", "face": "up", "shown": "stall"}
    assert not powered() and fresh.status().messages == []


def test_latches_follow_the_rule_and_come_back_when_it_ends(sim, run_rule, powered):
    changes = [True]
    sim.every(0.1, lambda: changes[-1] == (on := sim.arm("up").magnet_on) or changes.append(on))
    report = run_rule(
        """
        async def main(cube):
            await cube.release("up")
            await cube.engage("up")
            cube.report(latch=cube.faces["up"].latch)
            await cube.release("up")
        """,
        60,
    )
    assert (report.state, report.values) == ("finished", {"latch": "on"})
    sim.run(10)
    assert changes == [True, False, True, False, True] and not powered()


@pytest.mark.parametrize(
    "runtime",
    [pytest.param(r, marks=telecube_mark("2x1x1", runtime=r)) for r in ("cpython", "micropython")],
)
def test_messages_arrive_once_and_in_order_through_noise(runtime, sim, fresh, rule_file):
    sim.inject("byte_errors", rate=0.001)
    source = """
        async def main(cube):
            for i in range(20):
                cube.broadcast({"n": i, "é": (None, 0.5)})
            got = []
            for _ in range(20):
                got.append(await cube.receive())
            cube.report(face=got[0][0], n=[v["n"] for _, v in got], last=got[-1][1])
            cube.report(more=await cube.receive(0.2), cabled=cube.cabled, draw=cube.random())
    """
    programs.start_rule(fresh, rule_file(source))
    reports = programs.watch_rules(fresh, 5)
    for cell, face in (((0, 0, 0), "east"), ((1, 0, 0), "west")):
        assert not reports[cell].traceback
        values = dict(reports[cell].values)
        assert 0 <= values.pop("draw") < 1
        assert values == {
            "face": face,
            "n": list(range(20)),
            "last": {"n": 19, "é": [None, 0.5]},
            "more": [None, None],
            "cabled": face == "east",
        }


@telecube_mark("3x1x1")
def test_a_chattering_rule_does_not_lock_the_host_out(fresh, run_rule):
    source = """
        async def main(cube):
            while True:
                try:
                    while True: cube.broadcast("x" * 60)
                except RuntimeError:
                    await cube.sleep(0)
    """
    assert run_rule(source).state == "running"
    assert run_rule("print(1)").printed == ["1"]


@telecube_mark("3x1x1")
def test_one_module_can_have_a_rule_of_its_own(fresh, rule_file):
    far = fresh.scan()[2, 0, 0]
    programs.start_rule(fresh, rule_file("print('far')\n" * 100), modules=[far])
    states = [report.state for report in programs.watch_rules(fresh, 1).values()]
    assert states == ["none", "none", "finished"]


@telecube_mark("3x1x1")
def test_time_is_shared(sim, fresh, rule_file):
    source = """
        async def main(cube):
            await cube.home("up")
            await cube.sleep(5 - cube.time_s)
            await cube.move(up=1)
    """
    programs.start_rule(fresh, rule_file(source))
    sim.run(4.5)
    started = {}
    arms = [sim.arm("up", (x, 0, 0)) for x in range(3)]
    sim.every(0.001, lambda: [started.setdefault(a, sim.time_s) for a in arms if a.powered])
    sim.run(1)
    assert len(started) == 3 and max(started.values()) - min(started.values()) < 0.0035


@ON_BOTH_RUNTIMES
def test_a_rule_moves_by_distances_steers_and_presses(sim, run_rule, runtime):
    arm = sim.arm("up")
    jams = []
    sim.every(0.01, lambda: jams or arm.position_mm < 2.5 or jams.append(sim.inject("jam", "up")))
    report = run_rule(
        """
        async def main(cube):
            await cube.home("up")
            await cube.move_by(up=0.6)
            first = cube.move(up=9)
            for _ in range(10):
                state = cube.steer(up=2)
                await cube.sleep(0.02)
            try:
                await first
            except cube.Fault as fault:
                cube.report(code=fault.code, speed=state.faces["up"].speed_mm_s)
            cube.report(met=await cube.press(up=9, force_n=5), fault=cube.faces["up"].fault)
        """,
        6,
    )
    assert report.values == {
        "code": "replaced",
        "speed": pytest.approx(5, abs=0.3),
        "met": {"up": pytest.approx(arm.position_mm, abs=0.02)},
        "fault": None,
    }
