"""Whether the firmware can run a spec. If not: which keys are the cause, and what to change."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from telecube._model.loop.defaults import countable_mm_s, limits_for, settings_for
from telecube._model.loop.model import LOOP_HZ, ArmModel
from telecube._model.spec import RISING, Spec
from telecube_shared import derived, ranges

_RANGES = {name: ends for name, *ends in ranges.MODULE + ranges.FACE + ranges.LATER}
_WIRE_STEP_K = 2
_FEW_COUNTS_V_S = 500  # gains are found from about 200 to 1,000, and further for a heavy rotor

# For each setting that is worked out: what it is, the keys that raise it and those that lower it.
# "counts" stands for the key that gives the counts in a motor turn.
_KT, _OHMS, _INERTIA = "motor.torque_constant_nm_a", "motor.resistance_ohm", "motor.inertia_kg_m2"
_PITCH, _RATIO, _SUPPLY = "screw.pitch_mm", "gear.ratio", "supply.voltage_v"
_WORKED_OUT = {
    "arm.edge_mm": ("travel for each count, in mm,", [_PITCH], [_RATIO, "counts"]),
    "arm.backlash_mm": ("backlash, in mm,", ["gear.backlash_deg", _PITCH], []),
    "arm.max_speed_mm_s": ("top speed, in mm/s,", [_SUPPLY, _PITCH], [_RATIO]),
    "arm.homing_speed_mm_s": ("homing speed, in mm/s,", ["arm.force_limit_n"], [_RATIO]),
    "arm.acceleration_mm_s2": ("acceleration, in mm/s²,", [_SUPPLY, _PITCH], [_RATIO, _INERTIA]),
    "arm.amps_per_n": ("current for each newton, in A,", [_PITCH], [_RATIO, _KT]),
    "friction_v": ("friction, in V,", ["motor.no_load_current_a", _OHMS], []),
    "gain_mm_s_per_v": ("speed for each volt, in mm/s,", [_PITCH], [_RATIO, _KT]),
    "time_constant_s": ("motor's time constant, in s,", [_INERTIA, _OHMS], [_KT]),
    "wire.heating_k_s": (
        "wire's heating, in K/s,",
        ["wire.current_a", "wire.ohm_per_m"],
        ["wire.diameter_mm"],
    ),
    "wire.time_constant_s": (
        "wire's time constant, in s,",
        ["wire.diameter_mm"],
        ["wire.cooling_w_m2k"],
    ),
    "wire.latent_k": (
        "wire's latent heat, in K,",
        ["wire.latent_heat_j_kg"],
        ["wire.heat_capacity_j_kgk"],
    ),
}


def runnable_settings(spec: Spec, loop_hz: float = LOOP_HZ) -> dict[str, float]:
    if found := obstacles(spec, loop_hz):
        raise ValueError(" ".join(["The firmware cannot run this spec.", *found]))
    return settings_for(spec, loop_hz)


def obstacles(spec: Spec, loop_hz: float = LOOP_HZ) -> list[str]:
    """Why the firmware cannot run the spec, in a sentence or two for each cause.

    The checks run in order, since later ones make sense only once the earlier ones pass.
    """
    return (
        list(_too_weak(spec))
        or [*_too_many_counts(spec, loop_hz), *_out_of_range(spec, loop_hz)]
        or list(_no_gains(spec, loop_hz))
    )


def _counts_key(spec: Spec) -> str:
    return "motor.encoder_counts" if spec["motor.encoder_counts"] else "motor.pole_pairs"


def _unit(spec: Spec) -> str:
    return "counts" if spec["motor.encoder_counts"] else "hall edges"


def three_digits(limit: float, direction: Callable[[float], int] = math.floor) -> float:
    """A limit to three digits, rounded so that it still passes if the user copies it."""
    step = 10.0 ** (math.floor(math.log10(limit)) - 2)
    return float(f"{direction(limit / step) * step:.3g}")


def _too_weak(spec: Spec) -> Iterator[str]:
    if derived.friction_v(spec) >= spec[_SUPPLY]:
        yield (
            f"The motor would not turn: motor.no_load_current_a times {_OHMS} is "
            f"{derived.friction_v(spec):.3g} V. Check both, or raise {_SUPPLY} above that."
        )


def _too_many_counts(spec: Spec, loop_hz: float) -> Iterator[str]:
    edge_mm, most_mm_s = derived.edge_mm(spec), countable_mm_s(spec, loop_hz)
    speed_mm_s = min(derived.top_speed_mm_s(spec), spec["arm.max_speed_mm_s"])
    if speed_mm_s > most_mm_s:
        most_v = derived.friction_v(spec) + most_mm_s / derived.gain_mm_s_per_v(spec)
        yield (
            f"By {_counts_key(spec)}, {_KT} and {_SUPPLY}, the motor would give "
            f"{speed_mm_s / edge_mm:,.0f} {_unit(spec)} a second, and the firmware follows up to "
            f"{ranges.MAX_SPEED_EDGES * loop_hz:,.0f}. Set arm.max_speed_mm_s to "
            f"{three_digits(most_mm_s):g} or less, or lower {_SUPPLY} to {three_digits(most_v):g}."
        )
    counts = spec["arm.stroke_mm"] / float(f"{edge_mm:.6g}")
    if counts > ranges.MAX_STROKE_EDGES:
        yield (
            f"The stroke would be {counts:,.0f} {_unit(spec)}, and the firmware holds up to "
            f"{ranges.MAX_STROKE_EDGES:,}. Lower arm.stroke_mm to "
            f"{three_digits(0.999 * ranges.MAX_STROKE_EDGES * edge_mm):g}, or choose a lower "
            f"{_RATIO}, a longer {_PITCH} or a lower {_counts_key(spec)}."
        )


def _out_of_range(spec: Spec, loop_hz: float) -> Iterator[str]:
    for name, value in limits_for(spec, loop_hz).items():
        lowest, highest = _RANGES[name]
        if lowest <= value <= highest:
            continue
        if name not in _WORKED_OUT:
            yield f"{name} is {value:g}. Set it from {lowest:g} to {highest:g}."
            continue
        what, up, down = _WORKED_OUT[name]
        up, down = (up, down) if value < lowest else (down, up)
        ways = [
            f"{way} {' or '.join(keys)}" for way, keys in (("higher", up), ("lower", down)) if keys
        ]
        remedy = ", or a ".join(ways).replace("counts", _counts_key(spec))
        yield (
            f"The {what} would be {value:.3g}, and the firmware takes {lowest:g} to {highest:g}. "
            f"It needs a {remedy}."
        )
    for lower, higher in pairwise(RISING):
        if spec[higher] < spec[lower] + _WIRE_STEP_K:
            yield f"Set {higher} at least {_WIRE_STEP_K} K above {lower}."


def _no_gains(spec: Spec, loop_hz: float) -> Iterator[str]:
    model = ArmModel.from_spec(spec)
    if model == dataclasses.replace(ArmModel.from_spec(), friction_v=model.friction_v):
        return  # the firmware's own gains, with no wait for a design
    with suppress(ValueError):
        settings = settings_for(spec, loop_hz)
        if all(_RANGES[name][0] <= value <= _RANGES[name][1] for name, value in settings.items()):
            return
    edges_v_s = model.gain_mm_s_per_v / model.edge_mm
    counts = _counts_key(spec)
    remedy = f"a lower {counts}, or a higher {_KT} or {_INERTIA}"
    if edges_v_s < _FEW_COUNTS_V_S:
        remedy = f"a higher {counts}, or a lower {_KT} or {_INERTIA}"
    yield (
        f"No feedback gains suit a motor with {edges_v_s:,.0f} {_unit(spec)} a second for each "
        f"volt and a time constant of {1000 * model.time_constant_s:.3g} ms. It needs {remedy}."
    )
