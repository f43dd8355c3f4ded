"""Random commands amid random faults, judged by the plant's truth.

A scenario is plain data, made from a seed. A failure is shrunk before it is reported, and the
shrunk case belongs in KEPT. For a long run: pytest tests/campaign -m slow --scenarios 2000

It checks, on the simulated hardware, that:

- no wire passes 150 °C and no winding 125 °C;
- no motor pushes with more than 25 N for 35 ms, and no arm hits a stop with 29 N of its own;
- nothing moves or heats without a command, and no command runs twice;
- in a burst of commands 0 to 100 ms apart, from the host and a rule, the last one wins; no arm goes
  against it after 75 ms of braking, and none pushes on a jam for over 0.25 s;
- a move that reports success is within 0.05 mm, and magnets reported off are off;
- saved settings outlast a reboot, and afterwards each module can be cleared, homed and moved.

CI plays 60 scenarios, and those that once failed.
"""

import contextlib
import random
from collections import Counter

import pytest

import telecube
from telecube.sim import Simulation
from telecube_firmware.link.session import Session
from telecube_shared.faces import FACES
from telecube_shared.plant.layout import JOINT_N
from telecube_shared.plant.tolerances import draw_parts
from telecube_shared.protocol import messages
from tests.campaign.flurry import flurry

SETTING = "latch.max_hold_s"
ONCE = (messages.HOME, messages.MOVE, messages.JOG, messages.RELEASE, messages.SAVE, messages.SEND)
FACE_FAULTS = ("jam", "hall_stuck", "hall_noise", "ir_blocked", "driver_fault", "wire_open")
MODULE_FAULTS = {
    "unplug": {},
    "byte_errors": {"rate": 0.02},
    "pause": {"seconds": 0.3},
    "crash": {},
    "hang": {},
    "reboot": {},
    "brownout": {},
    "low_supply": {},
    "power_cut": {"after_bytes": 900},
    "disk_full": {},
}
COMMANDS = ("home", "move", "move", "start", "jog", "release", "hold", "together", "save", "send")
OTHERS = ("stop", "clear", "clear", "wait", "load", "reconnect")


def scenario(seed):
    dice = random.Random(seed)
    shape = dice.choice(["1x1x1"] * 3 + ["2x1x1", "3x1x1", "2x2x1"])
    plant = {
        "arm.start_mm": round(dice.uniform(0, 4), 2),
        "ambient_c": dice.choice([5, 22, 40]),
        "supply.voltage_v": dice.choice([8, 9, 10]),
        "motor.resistance_ohm": dice.choice([63.5, 79.3, 95.1]),
        "motor.no_load_current_a": dice.choice([0.0128, 0.0192]),
        "wire.cooling_w_m2k": dice.choice([96, 144]),
    }
    plant |= draw_parts(random.Random(f"parts {seed}"), plant["motor.resistance_ohm"])
    faces = dice.sample(FACES, 2)  # few, so that commands and faults meet
    actions = [("home", module, face, 0) for module in range(2) for face in faces]
    for _ in range(dice.randint(8, 24)):
        kinds = dice.choice([COMMANDS, COMMANDS, OTHERS, FACE_FAULTS + tuple(MODULE_FAULTS)])
        where = dice.choice([0, 0, 1, 1, 2, 3])
        actions.append((dice.choice(kinds), where, dice.choice(faces), round(dice.random(), 3)))
    for _ in range(dice.randint(1, 2)):
        where, face, at = dice.randrange(2), dice.choice(faces), dice.randint(4, len(actions))
        jam = [("jam", where, face, round(dice.random() / 2, 3))] * (dice.random() < 0.4)
        actions[at:at] = [*jam, ("flurry", where, face, round(dice.random(), 3))]
    return seed, shape, plant, actions


class Trial:
    def __init__(self, seed, shape, plant, monkeypatch):
        self.sim = sim = Simulation(shape, seed=seed, plant=plant, compiled=True)
        self.cells = list(sim._rig.nodes)
        self.arms = {(cell, face): sim.arm(face, cell) for cell in self.cells for face in FACES}
        self.cube = telecube.connect(sim)
        self.modules = self.cube.scan()
        self.may_move, self.may_heat, self.miscounted = set(), set(), set()
        self.saved = {cell: {300} for cell in self.cells}  # what a reboot may bring back
        self.faults = []
        self.pressing, self.stops_n = set(), {}
        self.runs = Counter()
        run = Session._run

        def counted(session, kind, payload):
            self.runs[id(session), kind] += 1
            return run(session, kind, payload)

        monkeypatch.setattr(Session, "_run", counted)
        sim.every(0.035, self.watch)

    def watch(self):
        pressing = set()
        for key, arm in self.arms.items():
            if arm.powered:
                assert key in self.may_move, f"{key} moves without a command"
                if arm._parts.push_n > 25:
                    assert key not in self.pressing, f"{key} pushes with {arm._parts.push_n:.1f} N"
                    pressing.add(key)
            # An outside load that goes with the motion presses too, and is not the arm's.
            stop_n, before_n = arm._parts.stop_n, self.stops_n.get(key, 0)
            if stop_n > before_n:
                outside_n = max(0, arm.load_n + arm._parts.get(JOINT_N))
                assert stop_n - outside_n < 29, f"{key} hit its stop with {stop_n:.1f} N"
            self.stops_n[key] = stop_n
            assert not arm.heating or key in self.may_heat, f"{key} heats without a command"
        self.pressing = pressing

    def inject_soon(self, kind, cell, face, amount):
        def inject():
            timer.cancel()
            if kind in MODULE_FAULTS:
                fault = self.sim.inject(kind, at=cell, **MODULE_FAULTS[kind])
            else:
                fault = self.sim.inject(kind, face, cell)
            self.faults.append(fault.clear)
            if kind == "hall_stuck":
                self.miscounted.add((cell, face))
            end = self.sim.every(0.05 + amount * 1000 % 10 / 3, fault.clear)
            self.faults.append(end.cancel)

        timer = self.sim.every(0.001 + 2 * amount**2, inject)
        self.faults.append(timer.cancel)

    def act(self, kind, where, face, amount):
        cell = self.cells[where % len(self.cells)]
        if kind in FACE_FAULTS or kind in MODULE_FAULTS:
            self.inject_soon(kind, cell, face, amount)
        elif kind == "load":
            self.arms[cell, face].load_n = 24 * amount - 12
        elif kind == "wait":
            self.sim.run(4 * amount)
        elif kind == "reconnect":
            self.cube.close()
            self.cube = telecube.connect(self.sim)
            self.find_modules()
        elif cell in self.modules:
            self.runs.clear()
            try:
                self.command(kind, self.modules[cell], cell, face, amount)
            finally:
                twice = [key for key, count in self.runs.items() if key[1] in ONCE and count > 1]
                assert not twice, f"{twice} ran twice"

    def find_modules(self):
        self.modules = {}
        by_id = {module.id: module for module in self.cube.scan().values()}
        for cell, node in self.sim._rig.nodes.items():
            if module := by_id.get(f"{node.board.module_id:08x}"):
                self.modules[cell] = module

    def command(self, kind, module, cell, face, amount):
        key, arm = (cell, face), self.arms[cell, face]
        if kind in ("home", "move", "start", "jog", "flurry"):
            self.may_move.add(key)
        if kind == "home":
            module.home(face)
            self.arrived(key, 0)
        elif kind == "move":
            module.move(**{face: 6 * amount})
            self.arrived(key, 6 * amount)
        elif kind == "start":
            module.move(**{face: 12 * amount}, wait=False)
        elif kind == "jog":
            module.jog(face, round(8 * amount - 4))
        elif kind == "flurry":
            try:
                flurry(self.sim, module, cell, face, amount, lambda: key not in self.miscounted)
            finally:
                self.runs.clear()  # it sends many of a kind
        elif kind == "together":
            self.may_move.update((other, face) for other in self.modules)
            self.cube.move_together({each: {face: 5 * amount} for each in self.modules.values()})
            for other in self.modules:
                self.arrived((other, face), 5 * amount)
        elif kind == "release":
            self.may_heat.add(key)
            module.release(face, amount)
            self.sim.run(0.01)
            self.may_heat.discard(key)
        elif kind == "hold":
            self.may_heat.add(key)
            with module.released(face):
                assert not arm.magnet_on, f"{key} was reported off, and is on"
                self.sim.run(5 * amount)
        elif kind == "save":
            value = 100 + round(100 * amount)
            module.settings[SETTING] = value
            self.saved[cell].add(value)
            boot_id = module._handle.peer.boot_id
            module.settings.save()
            if module._handle.peer.boot_id == boot_id:
                self.saved[cell] = {value}
        elif kind == "send":
            module.send(face, b"x")
        elif kind == "clear":
            module.clear()
        else:
            module.stop()
            if len(self.cells) == 1:
                self.sim.run(0.01)
                self.may_move.clear()
                self.may_heat.clear()

    def arrived(self, key, target_mm):
        self.sim.run(0.005)
        self.may_move.discard(key)
        error_mm = self.arms[key].position_mm - target_mm
        assert abs(error_mm) < 0.05, f"{key} arrived {error_mm:.3f} mm off"

    def bring_back(self):
        for end in self.faults:
            end()
        for arm in self.arms.values():
            arm.load_n = 0
        self.cube.close()
        self.sim.run(3)
        self.may_move.clear()
        self.may_heat.clear()
        self.cube = telecube.connect(self.sim)
        self.find_modules()
        assert (0, 0, 0) in self.modules
        for cell, module in self.modules.items():
            for kind in ("clear", "home", "move"):
                self.command(kind, module, cell, "up", 0.3)
            module.reboot()
            assert module.settings[SETTING] in self.saved[cell], f"{cell} lost its settings"
            self.find_modules()
        for key, arm in self.arms.items():
            assert arm.peak_wire_c <= 150, f"{key} wire"
            assert arm.peak_winding_c <= 125, f"{key} winding"


def play(seed, shape, plant, actions):
    with pytest.MonkeyPatch.context() as monkeypatch:
        trial = Trial(seed, shape, plant, monkeypatch)
        for action in actions:
            with contextlib.suppress(telecube.Error):  # a clear error is a right outcome
                trial.act(*action)
        trial.bring_back()


def failure(*case):
    try:
        play(*case)
    except Exception as error:
        return error
    return None


def check(seed):
    *setting, actions = scenario(seed)
    if error := failure(*setting, actions):
        for index in reversed(range(len(actions))):
            fewer = actions[:index] + actions[index + 1 :]
            again = failure(*setting, fewer)
            if type(again) is type(error):
                actions, error = fewer, again
        pytest.fail(f"{error!r} in {(*setting, actions)}", pytrace=False)


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--scenarios")))


@pytest.mark.slow
def test_scenario(seed):
    check(seed)


HOMED = [("home", module, face, 0) for module in range(2) for face in ("south", "west")]
KEPT = {
    "a wire that broke late in its heating was reported off": (
        520,
        "1x1x1",
        {"arm.start_mm": 0.24, "motor.resistance_ohm": 63.5, "wire.cooling_w_m2k": 144},
        [
            *HOMED,
            ("wire_open", 1, "west", 0.981),
            ("release", 1, "south", 0.036),
            ("hold", 3, "west", 0.693),
        ],
    ),
    "a status read as a hang ended showed no fault": (
        *scenario(352)[:3],
        [
            ("home", 0, "east", 0),
            ("jog", 0, "east", 0.876),
            ("hold", 1, "south", 0.582),
            ("hang", 0, "south", 0.793),
            ("flurry", 0, "east", 0.905),
        ],
    ),
    "a stop half as stiff as its setting left the zero inside it": scenario(156),
    "the same, with a strong motor": scenario(799),
    "most of a stall outlasted a crash, and ended the next homing": scenario(1660),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", KEPT)
def test_a_case_that_once_failed(name):
    assert failure(*KEPT[name]) is None
