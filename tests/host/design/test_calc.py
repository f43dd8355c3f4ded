import math
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pint
import pytest

from telecube._model.quantities import read
from telecube._model.spec import load_spec
from telecube.design import calculate
from telecube.design.calculators.catalogue import calculators

ROOT = Path(__file__).parents[3]
SCREW = "lead-screw friction=0.2 mean_diameter=8.5mm"
MOTOR = "free_speed=558 stall_torque=2.41 free_current=2.7 stall_current=131 spec_voltage=12"
LBF = 4.4482216152605


@pytest.mark.parametrize("name", calculators())
def test_the_example_in_the_help_runs_in_every_system_of_units(cli, name):
    example = cli("calc", name, "--help").out.partition("Example:")[2].replace("\\\n", "")
    for units in ("metric", "us", "si"):
        outcome = cli(*shlex.split(example)[1:], "--units", units)
        assert (outcome.status, outcome.err) == (0, "")
        assert "Value" in outcome.out


@pytest.mark.parametrize("name", calculators())
def test_any_input_gives_described_finite_results_or_a_message_that_names_one(examples, name):
    each = calculators()[name]
    for key in (k for k, i in each.inputs.items() if i.is_text):
        with pytest.raises(ValueError) as refusal:
            each.function(**examples[name] | {key: "nonsense"})
        assert set(re.findall(r"\w+", str(refusal.value))) & set(each.inputs), key
    for key in (k for k, i in each.inputs.items() if not i.is_text and ":" not in i.unit):
        usual = examples[name].get(key, 1)
        for value in (0, -1, 1e-30, 1e30, 1e300, usual / 999, usual * 999, math.nan, math.inf):
            try:
                results = each.function(**examples[name] | {key: value})
            except ValueError as error:
                assert set(re.findall(r"\w+", str(error))) & set(each.inputs), (key, value)
            else:
                assert math.isfinite(value), key
                assert set(results) <= set(each.outputs)
                numbers = [v for r in results.values() for v in (r if type(r) is list else [r])]
                assert all(map(math.isfinite, numbers)), (key, value)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2.7mm", "m", 0.0027),
        (" 2.7\u00a0mm ", "m", 0.0027),
        ("2.7e-3", "m", 0.0027),
        (".5 inches", "m", 0.0127),
        ('1 1/4"', "m", 0.03175),
        ("5/16 in", "m", 0.0079375),
        ("10 mil", "m", 0.000254),
        ("19 µm", "m", 19e-6),
        ("19 μm", "m", 19e-6),
        ("2000 lbf", "N", 2000 * LBF),
        ("2000 lb", "N", 2000 * LBF),
        ("2000 lb", "kg", 907.18474),
        ("5 kgf", "N", 49.03325),
        ("1.059E6 lb/in", "N/m", 1.059e6 * LBF / 0.0254),
        *((f"16 {unit}", "N*m", 0.016) for unit in ("mNm", "mN·m", "mN m", "N.mm", "N-mm")),
        ("1 ft-lb", "N*m", 0.3048 * LBF),
        ("16 oz*in", "N*m", 0.0254 * LBF),
        *((f"202 mm{power}", "m^4", 202e-12) for power in ("^4", "**4", "⁴", "4")),
        ("60 rpm", "rad/s", math.tau),
        ("1 rev/s", "rad/s", math.tau),
        ("−90°", "rad", -math.pi / 2),
        ("85%", "", 0.85),
        ("531441/2401", "", 531441 / 2401),
        ("3500 G", "T", 0.35),
        ("120 kpsi", "Pa", 827.370875e6),
        ("18 mΩ", "ohm", 0.018),
        ("212 °F", "degC", 100),
    ],
)
def test_values_as_people_write_them(text, unit, value):
    assert read("x", text, unit) == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        *("2,7 mm", "2,700 mm", "2 700 mm", "2'700 mm", "2.7.1 mm", "2_7 mm", "2٫7 mm", "2·7 mm"),
        *("", "mm", "nan", "inf mm", "1e999", "1/0 in", "2+3 mm", "2 mm 7", "5 ft 3 in", "2 mm/"),
        *("2 mm^9^9^9", "2 kg", "2 dB", "2 degC", "2 furlongz", "2 (mm", "2 nan", "1" * 99),
    ],
)
def test_what_could_be_misread_is_refused_by_name(text):
    with pytest.raises(ValueError, match=r"^lead\b"):
        read("lead", text, "m")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SCREW} lead=2.7mm load=12kg", "load must be a force"),
        (f"{SCREW} lead=2.7mm", "lead-screw needs load"),
        (f"{SCREW} load=12N", "lead is missing"),
        (f"{SCREW} lead=2.7mm lod=12N", 'Did you mean "load"'),
        (f"{SCREW} lead=2,7 mm load=12N", "lead: '2,7 mm' has a comma"),
        (f"{SCREW} lead=2.7mm load=1 LOAD=2", "load is given twice"),
        (f"{SCREW} lead=2.7mm pitch=2mm load=1", "Give lead or pitch, not both"),
        (f"{SCREW} lead=2.7mm load=1 flank_angle=14.5", "flank_angle .* in radians"),
        (f"{SCREW} lead=2.7mm load=1 speed=5Hz", "speed must be a rotational speed"),
        (f"{SCREW} lead=2.7 load=1", "lead is too long"),
        ("leadscrew", 'Did you mean "lead-screw"'),
        ("wire", 'Did you mean "resistance" or "sma-pull"'),
        ("magnetic", 'Did you mean "magnetic-diffusion"'),
        ("e", '"telecube calc" lists them'),
        ("round-tube 10mm", "needs a name and a value.* For example: outer_diameter="),
        ("lead-screw force=20N", 'not a known input.* See "telecube calc lead-screw --help"'),
        ("round-tube outer_diameter=10mm wall=6mm", "wall must be at most the radius"),
        ("belt pitch=5mm teeth_1=60 teeth_2=15 links=60", "links is too few.* 66 or more"),
        (f"gear-ratio {MOTOR} load=300 radius=0.05 linear_speed=2", "linear_speed .* peak power"),
        (
            "motor free_speed=310 stall_torque=1.4 free_current=0.2 stall_current=5.5 "
            "spec_voltage=12",
            "times the power that it takes.* not rpm",
        ),
        (f"motor {MOTOR} torque=3", "torque must be at most the stall torque"),
        (f"motor {MOTOR} gearbox_efficiency=85", "gearbox_efficiency must be .* at most 1"),
        ("projectile-aim distance=5 end_height=1 end_angle=30deg", "end_angle must be below"),
        ("bolt-grade grade=9.8 thread=M20", "grade 9.8 is made in a diameter of 1.6 to 16 mm"),
        ("material name=wood", "name must be one of al-6020"),
        ("tank-pressure volume=1L start_pressure=0 compressor=1cfm", "compressor needs rows"),
        ("tank-pressure volume=1L start_pressure=0 step=1us", "duration must be at most"),
        ("tank-pressure volume=1 start_pressure=0 'compressor=0:1,5;9:1'", "compressor: .* comma"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_input(cli, line, message):
    outcome = cli("calc", *shlex.split(line))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert re.search(message, outcome.err)


@pytest.mark.parametrize(
    ("name", "text", "unit", "value"),
    [
        ("lead", "8mm/rev", "m", 0.008),
        ("lead", "0.1 in/turn", "m", 0.00254),
        ("pitch", "12 tpi", "m", 0.0254 / 12),
        ("module_23", "20DP", "m", 0.00127),
        ("ratio", "3:1", "", 3),
        ("ratio", "531441 : 2401", "", 531441 / 2401),
        ("modulus", "30 Msi", "Pa", 206.8427188e9),
        *(("torque", f"2 {u}", "N*m", 0.196133) for u in ("kg*cm", "kg-cm", "kgcm", "kgf.cm")),
        *(("torque", f"2 {u}", "N*m", 0.000196133) for u in ("g cm", "gcm", "gm-cm")),
        ("torque", "1 inlb", "N*m", 0.0254 * LBF),
        ("inertia", "0.005 gcm²", "kg*m^2", 5e-10),
        *(("speed", f"60{u}", "rad/s", math.tau) for u in ("/min", " 1/min", " min⁻¹", " r/min")),
        ("speed", "60 ipm", "m/s", 0.0254),
        ("speed", "60 fpm", "m/s", 0.3048),
        ("torque_constant", "3197 rpm/V", "N*m/A", 60 / math.tau / 3197),
        ("torque_constant", "0.313 V/krpm", "N*m/A", 0.313e-3 * 60 / math.tau),
    ],
)
def test_values_as_data_sheets_print_them(name, text, unit, value):
    assert read(name, text, unit) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "text", "unit"),
    [
        ("pitch", "8mm/rev", "m"),  # that is a lead, which differs with several starts
        ("radius", "12 tpi", "m"),
        ("pitch", "0 tpi", "m"),
        ("pitch", "20dp", "m"),
        ("ratio", "1:30", ""),
        ("friction", "3:1", ""),
        ("speed", "60/s", "rad/s"),
    ],
)
def test_a_data_sheets_unit_in_the_wrong_place_is_refused(name, text, unit):
    with pytest.raises(ValueError, match=f"^{name}"):
        read(name, text, unit)


@pytest.mark.parametrize(
    ("thread", "mean_mm", "lead_mm", "flank_deg"),
    [
        ("Tr8x8", 7, 8, 15),
        ("TR 12×8 (P2)", 11, 8, 15),
        ("Tr16x4", 14, 4, 15),
        ("1/2-10 ACME", 11.43, 2.54, 14.5),
        ("M4", 3.5453367, 0.7, 30),
    ],
)
def test_a_screw_by_its_name(thread, mean_mm, lead_mm, flank_deg):
    sizes = {"mean_diameter": mean_mm / 1000, "lead": lead_mm / 1000}
    usual = {"load": 12, "friction": 0.2}
    spelt_out = calculate("lead-screw", flank_angle=f"{flank_deg} deg", **usual, **sizes)
    assert calculate("lead-screw", thread=thread, **usual) == pytest.approx(spelt_out)


def test_a_screws_name_gives_any_one_of_its_sizes():
    assert calculate("thread", thread="Tr16x4")["minor_diameter"] == pytest.approx(0.0115)
    found = calculate("ball-screw-thrust", torque=1, lead="Tr8x8", efficiency=1)
    assert found["load"] == pytest.approx(math.tau / 0.008)
    found = calculate("ball-screw-thrust", torque=1, lead="1/2-10 Acme", efficiency=1)
    assert found["load"] == pytest.approx(math.tau / 0.00254)
    with pytest.raises(ValueError, match=r"a pitch if it has several starts"):
        calculate("thread", thread="Tr12x8")


def test_inputs_are_shown_as_read_and_an_unlikely_one_is_questioned(cli):
    line = ("calc", "gear-distance", "small_teeth=18", "large_teeth=60")
    bare, meant = cli(*line, "module=1"), cli(*line, "module=1mm")
    assert re.search(r"^module +1 m ", bare.out, re.M)
    assert (bare.status, meant.err) == (0, "")
    assert bare.err.endswith("Did you mean module=1mm?\n")
    assert cli(*line, "module=1m").err == ""


@pytest.mark.parametrize(
    ("size", "meant"), [("diameter=0.5", "diameter=0.5mm"), ("area=0.05", "area=0.05mm^2")]
)
def test_a_wire_is_questioned_for_being_thick_but_not_for_being_long(cli, size, meant):
    line = ("calc", "resistance", "material=copper", "length=100")
    assert cli(*line, size).err.endswith(f"Did you mean {meant}?\n")
    assert cli(*line, meant).err == ""


@pytest.mark.parametrize(("awg", "ohms"), [(10, 3.28), (24, 84.2), (36, 1360)])
def test_a_kilometre_of_copper_wire_against_a_published_table(awg, ohms):
    found = calculate("resistance", material="Copper", awg=awg, length="1 km")
    assert found["resistance"] == pytest.approx(ohms, 2e-3)


def test_resistance_and_the_quasi_static_check():
    # Tables give AWG 24 copper, 0.5106 mm across, 84.2 ohms a kilometre.
    wire = {"length": "1 km", "diameter": "0.5106 mm"}
    for copper in ({"resistivity": "1.724e-8"}, {"conductivity": "58 MS/m"}):
        assert calculate("resistance", **wire, **copper)["resistance"] == pytest.approx(84.2, 1e-3)
    slow, fast = (calculate("quasi-static", length=1, frequency=hz) for hz in (50, 1e8))
    assert (slow["quasi_static"], fast["quasi_static"]) == (True, False)
    assert fast["wavelength"] == pytest.approx(2.998, abs=1e-3)
    assert fast["highest_frequency"] == pytest.approx(4.771e6, rel=1e-3)


def test_a_spec_in_a_data_sheets_units(tmp_path):
    path = tmp_path / "spec.toml"
    given = {
        "motor.torque_constant_nm_a": ("1.09 mNm/A", 1.09e-3),
        "motor.resistance_ohm": ("15.5", 15.5),
        "motor.inductance_h": ("0.0905 mH", 9.05e-5),
        "motor.inertia_kg_m2": ("0.005 gcm²", 5e-10),
        "motor.housing_k_w": ("75 °C/W", 75),
        "motor.max_winding_c": ("257 °F", 125),
        "gear.ratio": ("221:1", 221),
        "gear.efficiency": ("60 %", 0.6),
        "screw.pitch_mm": ("10 tpi", 2.54),
        "wire.ohm_per_m": ("0.47 ohm/in", 0.47 / 0.0254),
        "wire.cooling_w_m2k": ("100 W/(m²·K)", 100),
    }
    path.write_text("".join(f'{key} = "{text}"\n' for key, (text, _) in given.items()), "utf-8")
    spec = load_spec(path)
    assert {key: spec[key] for key in given} == pytest.approx({k: v[1] for k, v in given.items()})
    with pytest.raises(ValueError, match=r"^arm.stroke_mm must be .*mm.* '3 kg' is not"):
        load_spec({"arm.stroke_mm": "3 kg"})


def test_an_unquoted_unit_and_other_spellings_of_a_name_are_read(cli):
    found = cli("calc", "Round_Tube", "Outer-Diameter=10", "mm", "wall=0.7", "mm", "--json").json
    assert found["area_moment"] == pytest.approx(2.223618e-10, abs=1e-16)


def test_python_callers_may_give_their_own_quantities():
    units = pint.UnitRegistry()
    found = calculate("shift-speed", low_speed=3.6 * units("km/h"), high_speed=1)
    assert found == pytest.approx({"shift_speed": 0.5})


def test_the_list_has_every_calculator(cli):
    listed = re.findall(r"^  (\S+)", cli("calc").out, re.MULTILINE)
    assert listed == list(cli("calc", "--json").json) == list(calculators())


def test_question_2b_in_us_units(cli):
    example = shlex.split(" ".join(calculators()["bolted-joint"].example))
    shown = cli("calc", "bolted-joint", *example).out
    for name, value, unit, digits in (
        ("joint_constant", 0.0906, "", 4),
        ("bolt_load", 4192, "lbf", 0),
        ("member_load", 2192, "lbf", 0),
        ("alternating_stress", 5184, "psi", 0),
        ("mean_stress", 86051, "psi", 0),
        ("preload_stress", 84150, "psi", 0),
        ("endurance_limit", 33242, "psi", 0),
        ("fatigue_factor", 1.74, "", 2),
        ("separation_factor", 2.21, "", 2),
        ("yield_factor", 1.01, "", 2),
        ("tightening_torque", 263, "lbf·in", 0),
    ):
        assert round(float(re.search(rf"^{name} +(\S+) {unit}", shown, re.M)[1]), digits) == value


def test_the_example_script_answers_question_2b(capsys):
    runpy.run_path(str(ROOT / "examples" / "bolted_joint.py"))
    shown = capsys.readouterr().out
    for answer in ("1.059e+06 lb/in", "4,192 lb", "86,051 psi", "1.74", "2.21", "263 lb·in"):
        assert answer in shown


def test_calc_imports_neither_control_nor_matplotlib():
    line = f"-X importtime -m telecube calc {SCREW} lead=2.7mm load=12N --units us"
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "raise_torque" in done.stdout
    assert "pint" in imported
    assert not imported & {"control", "matplotlib"}
