"""Each reader gives a result or a one-line error, whatever is in the file."""

import json
import struct
from pathlib import Path

import pytest

import telecube
from telecube._model.spec import load_spec
from telecube.reconfigure import Plan, check_plan
from telecube.recording import Recording
from telecube.shapes import load_shape

SAMPLES = Path(__file__).parents[1] / "samples"
CELLS = [[0, 0, 0], [1, 0, 0], [1, 0, 1]]


def vox():
    def chunk(kind, data):
        return kind + struct.pack("<2i", len(data), 0) + data

    body = chunk(b"SIZE", struct.pack("<3i", 2, 1, 2))
    body += chunk(b"XYZI", struct.pack("<i", 3) + b"".join(bytes([*c, 1]) for c in CELLS))
    body += chunk(b"nTRN", struct.pack("<7i", 0, 0, 1, -1, 0, 1, 0))
    body += chunk(b"nSHP", struct.pack("<5i", 1, 0, 1, 0, 0))
    return b"VOX " + struct.pack("<i", 150) + b"MAIN" + struct.pack("<2i", 0, len(body)) + body


@pytest.fixture
def fuzz_file(fuzz, tmp_path):
    def run(name, samples, read):
        path = tmp_path / name

        def parse(data):
            path.write_bytes(data)
            try:
                read(path)
            except (ValueError, telecube.Error) as error:
                assert data not in samples
                # A subclass, such as UnicodeDecodeError, is a library's own message.
                assert type(error) is ValueError or isinstance(error, telecube.Error)
                assert "\n" not in str(error)

        fuzz(samples, parse)

    return run


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("shape.json", json.dumps({"cells": CELLS}).encode()),
        ("shape.json", json.dumps({"modules": [{"position": cell} for cell in CELLS]}).encode()),
        ("shape.txt", b"layer 0\n##\n\nlayer 1\n.#\n"),
        ("shape.vox", vox()),
        ("shape.binvox", b"#binvox 1\ndim 2 2 2\ntranslate 0 0 0\nscale 1\ndata\n\x01\x04\x00\x04"),
    ],
    ids=["json", "pathfinder", "layers", "vox", "binvox"],
)
def test_shapes(fuzz_file, name, sample):
    fuzz_file(name, [sample], load_shape)


def test_plans(fuzz_file):
    sample = (SAMPLES / "plan-1.json").read_bytes()
    fuzz_file("plan.json", [sample], lambda path: check_plan(Plan.load(path), 0))


def test_recordings(fuzz_file):
    fuzz_file("log.csv", [(SAMPLES / "recording-1.csv").read_bytes()], Recording.load)


def test_specs(fuzz_file):
    fuzz_file("spec.toml", [(SAMPLES / "spec-1.toml").read_bytes()], load_spec)


def test_exported_settings(sim, fresh, fuzz_file):
    sample = b'format = "telecube-settings/1"\n[arm]\nforce_limit_n = 15\n[up]\nfitted = 1\n'
    fuzz_file("settings.toml", [sample], fresh.settings.import_file)
    assert sim.peak_supply_a == 0
