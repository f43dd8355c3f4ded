"""The two firmware slots, on CPython in a folder."""

import builtins
import hashlib
import itertools
import os

import pytest

from telecube_firmware.boards.slots import Slots


class PowerCut(BaseException):
    pass


def firmware(version):
    return {"pkg/one.mpy": b"one" + version, "pkg/deep/two.mpy": b"two" + version}


def manifest(files):
    lines = [f"{hashlib.sha256(data).hexdigest()} {path}" for path, data in files.items()]
    return "\n".join(["telecube-firmware/1", *lines])


def install(slots, version, trial=False, running=""):
    slot = slots.begin(running)
    for path, data in firmware(version).items():
        slots.append(slot, path, data[:2])
        slots.append(slot, path, data[2:])
    slots.seal(slot, manifest(firmware(version)))
    slots.point(slot, trial)
    return slot


def boot(root):
    """The version that a boot would run, which must be whole."""
    slot = Slots(str(root)).boot_order()[0]
    version = (root / slot / "pkg/one.mpy").read_bytes()[3:]
    assert {path: (root / slot / path).read_bytes() for path in firmware(b"")} == firmware(version)
    return version


@pytest.fixture
def slots(tmp_path):
    return Slots(str(tmp_path))


def test_a_blank_board_has_nothing_to_boot(slots):
    assert slots.boot_order() == []


def test_installs_take_the_slots_in_turn(slots, tmp_path):
    used = [install(slots, version) for version in (b"1", b"2", b"3")]
    assert used[0] == used[2] != used[1]
    assert boot(tmp_path) == b"3"
    assert slots.boot_order() == [used[2], used[1]]


def test_a_trial_boots_once_unless_it_is_kept(slots, tmp_path):
    install(slots, b"old")
    install(slots, b"bad", trial=True)
    assert [boot(tmp_path), boot(tmp_path)] == [b"bad", b"old"]

    slot = install(slots, b"good", trial=True)
    assert boot(tmp_path) == b"good"
    slots.keep(slot)
    assert boot(tmp_path) == b"good"


def test_the_running_firmware_does_not_cancel_a_waiting_trial(slots, tmp_path):
    old = install(slots, b"old")
    install(slots, b"new", trial=True)
    slots.keep(old)
    assert boot(tmp_path) == b"new"


def test_a_second_update_replaces_the_untried_one_and_not_the_proven_one(slots, tmp_path):
    install(slots, b"old")
    install(slots, b"untried", trial=True)
    install(slots, b"newest", trial=True)
    assert [boot(tmp_path), boot(tmp_path)] == [b"newest", b"old"]


def test_an_update_spares_the_slot_that_was_fallen_back_to(slots, tmp_path):
    good = install(slots, b"good")
    install(slots, b"broken")
    slots.begin(running=good)
    assert boot(tmp_path) == b"good"


@pytest.mark.parametrize("pointer", [b"", b"\xff\xfe", b"2 b", b"1 c"])
def test_a_damaged_pointer_still_boots_a_whole_slot(slots, tmp_path, pointer):
    install(slots, b"1")
    (tmp_path / "slot").write_bytes(pointer)
    assert boot(tmp_path) == b"1"


@pytest.mark.parametrize("damage", [b"", b"one?"])
def test_a_wrong_or_missing_file_is_never_sealed(slots, damage):
    slot = slots.begin()
    slots.append(slot, "pkg/deep/two.mpy", b"two1")
    if damage:
        slots.append(slot, "pkg/one.mpy", damage)
    with pytest.raises(ValueError, match=r"pkg/one\.mpy differs"):
        slots.seal(slot, manifest(firmware(b"1")))
    assert slots.boot_order() == []


@pytest.mark.parametrize("path", ["../main.py", "/key", "pkg/../../key", "manifest", ""])
def test_a_firmware_cannot_write_outside_its_slot(slots, tmp_path, path):
    slot = slots.begin()
    with pytest.raises(ValueError, match="not a place"):
        slots.append(slot, path, b"x")
    assert os.listdir(tmp_path) == ["slot"]


@pytest.mark.parametrize("trial", [False, True])
def test_a_power_cut_at_any_step_of_an_update_leaves_a_whole_firmware(tmp_path, trial):
    def cutting(function, steps):
        def step(*args):
            result = function(*args)
            if next(steps) == 0:
                getattr(result, "close", int)()
                raise PowerCut
            return result

        return step

    booted = []
    for cut_after in itertools.count():
        root = tmp_path / str(cut_after)
        root.mkdir()
        slots = Slots(str(root))
        install(slots, b"oldest")
        install(slots, b"old")
        steps = itertools.count(cut_after, -1)
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(builtins, "open", cutting(open, steps))
                for name in "mkdir", "remove", "rmdir", "replace":
                    patch.setattr(os, name, cutting(getattr(os, name), steps))
                install(slots, b"new", trial)
            break
        except PowerCut:
            booted.append(boot(root))
            install(slots, b"again")
            assert boot(root) == b"again"
    assert len(booted) > 20
    assert booted == [b"old"] * (len(booted) - 1) + [b"new"]
