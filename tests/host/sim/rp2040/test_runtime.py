"""The parts of the rp2040 runtime that need no image."""

from types import SimpleNamespace

import pytest

pytest.importorskip("rp2040py", reason='needs the "rp2040" extra')

from telecube.sim._rp2040.port import ServedPort
from telecube_shared.protocol import frames


def test_without_an_image_one_line_says_where_to_get_one(cli, monkeypatch):
    monkeypatch.delenv("TELECUBE_UF2", raising=False)
    done = cli("sim", "--runtime", "rp2040")
    assert (done.status, done.out) == (2, "")
    assert "Set TELECUBE_UF2" in done.err


def test_a_hasty_hosts_repeats_reach_the_chip_at_the_chips_pace():
    got = bytearray()
    chip = SimpleNamespace(time_s=0.0, usb=SimpleNamespace(write=got.extend))
    port = ServedPort(chip)
    keepalive, request = frames.encode(b"alive"), frames.encode(b"move")
    for data in b"\x03\x03", keepalive, keepalive + request, request, b"\x03\x03":
        port.write(data)
    assert got == b"\x03\x03" + keepalive + request + b"\x03\x03"
    chip.time_s = 0.05
    port.write(keepalive)
    assert got.endswith(keepalive)
