"""Observer and state feedback. telecube_shared.loop states the equations.

A motor is only ever driven the way its move goes, and slows by braking at zero duty, because
the drivers want DIR changed at standstill.
"""

from telecube_firmware.tick.guard import switch_off
from telecube_firmware.tick.layout import (
    A12,
    A22,
    ADVANCE,
    ARM_WORDS,
    ARMS,
    ARRIVED,
    ARRIVED_EDGES,
    AT_LIMIT,
    AWAKE_LEFT,
    B1,
    B2,
    BRAKE_TICKS,
    CARRY,
    COUNT,
    DUTY_PER_VOLT,
    ENDED,
    GOAL,
    KA,
    KE,
    KP,
    KV,
    L1,
    L2,
    L3,
    LOAD,
    MAX_ERROR,
    MAX_SURPRISE,
    MODE,
    OFF,
    ONE,
    ORIGIN,
    PATH,
    POSITION,
    PUSH,
    PUSH_VOLTS,
    RATIO,
    REFERENCE,
    REFERENCE_SPEED,
    RUNNING,
    SIGN,
    SPEED,
    STATE,
    SUPPLY,
    TRAIL,
    VOLTS,
    VOLTS_LIMIT,
    WORD_SHIFT,
    WORST_LAG,
)
from telecube_firmware.viper import micropython, ptr32
from telecube_shared.pins import DUTY


@micropython.viper
def drive_arms(s: ptr32, pins: ptr32) -> object:
    w = s[WORD_SHIFT]
    face = -1
    a = ARMS - ARM_WORDS
    while face != 5:
        face += 1
        a += ARM_WORDS
        mode = s[a + MODE]
        if mode == OFF:
            continue
        s[AWAKE_LEFT] = BRAKE_TICKS
        p = s[a + PATH]
        state = s[p + STATE]
        if state < RUNNING:
            continue

        # Predict the next tick, which is when the new voltage takes effect.
        seen = ((s[a + COUNT] - s[a + ORIGIN]) * s[a + SIGN] << w >> w) << 12
        surprise = seen - (s[a + POSITION] << w >> w)
        if (surprise + MAX_SURPRISE) & -2 * MAX_SURPRISE:  # one test for both limits
            surprise = MAX_SURPRISE if surprise > 0 else -MAX_SURPRISE
        speed = s[a + SPEED] << w >> w
        load = s[a + LOAD] << w >> w
        net = s[a + VOLTS] - load
        position = seen - surprise
        position += (s[a + A12] * speed + s[a + B1] * net + s[a + L1] * surprise) >> 12
        speed = (s[a + A22] * speed + s[a + B2] * net + s[a + L2] * surprise) >> 12
        load -= (s[a + L3] * surprise) >> 12
        s[a + POSITION] = position
        s[a + SPEED] = speed
        s[a + LOAD] = load

        if mode == PUSH:
            volts = s[a + PUSH_VOLTS]
            s[a + AT_LIMIT] = 1
            if seen >= s[a + GOAL]:
                switch_off(s, pins, face, ARRIVED)
                continue
        else:
            if state == ENDED:
                wanted = 0
                reference = s[a + GOAL]
                if seen >= reference - ARRIVED_EDGES * ONE:
                    switch_off(s, pins, face, ARRIVED)
                    continue
            else:
                wanted = s[p + ADVANCE] * s[a + RATIO] + s[a + CARRY]
                s[a + CARRY] = wanted & 32767
                wanted >>= 15
                reference = s[a + REFERENCE] + wanted
            s[a + REFERENCE] = reference
            error = reference - position
            if (error + (MAX_ERROR + 1)) & -2 * (MAX_ERROR + 1):
                error = MAX_ERROR if error > 0 else -MAX_ERROR
            slow_by = wanted - speed
            volts = load + ((s[a + KP] * (error >> 4)) >> 8) + ((s[a + KV] * (slow_by >> 2)) >> 10)
            volts += (s[a + KE] * wanted + s[a + KA] * (wanted - s[a + REFERENCE_SPEED])) >> 12
            s[a + REFERENCE_SPEED] = wanted

            # The path hears of the lag a few ticks ahead, which makes up for its smoothing.
            lag = error + (slow_by << 3)
            if lag > s[p + WORST_LAG]:
                s[p + WORST_LAG] = lag
            if wanted == 0 and error < ONE and state != ENDED:
                volts = 0  # the screw holds an arm that waits

        # The force limit bounds the voltage across the winding, which is what back-EMF leaves.
        # Its speed comes from the halls alone: the observer's would rise with the very voltage.
        trail = s[a + TRAIL] << w >> w
        measured = (seen - trail) >> 3
        s[a + TRAIL] = trail + measured
        limit = s[a + VOLTS_LIMIT] + ((s[a + KE] * measured) >> 12)
        if limit > s[SUPPLY]:
            limit = s[SUPPLY]
        if volts >= limit:
            volts = limit
            s[a + AT_LIMIT] = 1
        if volts < 0:
            volts = 0
        s[a + VOLTS] = volts
        pins[DUTY + face] = (volts * s[DUTY_PER_VOLT] + 32768) >> 16
