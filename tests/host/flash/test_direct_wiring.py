from pathlib import Path

import pytest

from telecube._image.wiring import read_wiring
from telecube._model.spec import load_spec

BENCH = Path(__file__).parents[3] / "examples" / "bench"
TEXT = (BENCH / "wiring.toml").read_text()


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "pins.toml").write_text(text, encoding)
    return read_wiring(tmp_path / "pins.toml")


def test_the_example_names_only_its_own_parts_and_agrees_with_its_spec():
    assert read_wiring(BENCH / "wiring.toml") == {
        "format": "telecube-wiring/2",
        "sleep": 4,
        "supply_adc": 26,
        "supply_max_v": 18.81,
        "east": {"in1": 2, "in2": 3, "halls": [6, 7]},
    }
    assert load_spec(BENCH / "spec.toml")["board.supply_max_v"] == 18.81


def test_it_is_read_in_any_case_and_encoding_and_with_no_format(tmp_path):
    text = TEXT.replace('format = "telecube-wiring/2"', "").upper()
    assert read(tmp_path, text, "utf-16") == read_wiring(BENCH / "wiring.toml")


def test_a_face_in_a_comment_does_not_make_a_wiring_direct(tmp_path):
    assert read(tmp_path, "heartbeat = 23  # east of the plug")["heartbeat"] == 23


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("in2 = 3", "", "in1 and in2 for an H-bridge, or else pwm and dir"),
        ("in2 = 3", "in2 = 2", "GP2 is given to both"),
        ("in2 = 3", "in2 = 18", "GP2 and GP18 share"),
        ("in2 = 3", "in2 = 27", "kept for the ADC"),
        ("in2 = 3", "in_2 = 3", 'Did you mean "east.in2"'),
        ("[6, 7]", "[6, 8]", "rise one by one"),
        ("[6, 7]", "6", "a list of 2 or 3 pins"),
        ("supply_adc = 26", "", "supply_adc is missing"),
        ("supply_adc = 26", "supply_adc = 5", "26, 27 or 28"),
        ("[47000, 10000]", "[10000, 47000]", "The resistor to the supply comes first"),
        ("in2 = 3", "in2 = 3\nwire = 9", "wire and wire_adc go together"),
        ("in2 = 3", "in2 = 3\nir_receive = 9", "ir_receive and ir_pulse go together"),
        ("[east]", "[up]\npwm=8\ndir=9\nhalls=[10,11,12]\n[east]", "as many hall lines"),
        ("[east]", "up.pwm=8\ndown.pwm=9\nwest.pwm=10\n[east]", "may have 1 to 3"),
    ],
)
def test_what_the_chip_cannot_do_is_named(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, TEXT.replace(old, new))
