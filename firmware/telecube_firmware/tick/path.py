"""Advances each arm's path from wherever it is, within the limits of speed, acceleration and jerk.

A path has no memory of the command that set its target, so the target may change in any tick.
"""

from telecube_firmware.tick.layout import (
    ACCELERATION,
    ADVANCE,
    BEHIND,
    BRAKING_ROOM,
    CUED,
    DUE,
    GROUP,
    HOLD_BACK,
    KIND,
    LAG_SPAN,
    LAGS,
    PACE,
    PACE_LIMIT,
    PACE_SUM,
    PACES,
    PATH_WORDS,
    PATHS,
    PLAN,
    PLAYED,
    POINT_WORDS,
    POINTS_AT,
    POINTS_MASK,
    REFERENCE,
    RISE,
    SEEK,
    SMOOTH_TICKS,
    STEP_SHIFT,
    TARGET,
    TICKS,
    TICKS_MASK,
    WORD_SHIFT,
    WRITTEN,
)
from telecube_firmware.viper import micropython, ptr32


@micropython.viper
def advance_paths(s: ptr32) -> object:
    w = s[WORD_SHIFT]
    ticks = (s[TICKS] + 1) & TICKS_MASK
    s[TICKS] = ticks
    oldest = PACES + (ticks & (SMOOTH_TICKS - 1))
    change = s[ACCELERATION]
    braking_room = s[BRAKING_ROOM]
    p = PATHS - PATH_WORDS
    while p != PATHS + 5 * PATH_WORDS:
        p += PATH_WORDS
        kind = s[p + KIND]
        if not kind:
            continue
        if kind == SEEK:
            before = s[p + PACE] << w >> w
            left = (s[p + TARGET] - s[p + PLAN]) << w >> w
            backward = left >> 31
            if backward:
                left = 0 - left
                before = 0 - before

            # An arm that is out of voltage falls behind, and its lag slows all of its group.
            limit = s[p + PACE_LIMIT]
            lag = s[s[p + GROUP]]
            if lag:
                limit = (limit * ((LAG_SPAN - lag) >> 4)) >> 12 if lag < LAG_SPAN else 0
                pace = before + (s[p + RISE] >> 3) + 1  # gently, or it would swing about that speed
            else:
                pace = before + s[p + RISE]
            if before >> 31:
                pace = before + change
            if pace > limit:
                pace = limit

            # Go no faster than leaves room to brake, and take the last small step exactly.
            room = left - s[p + HOLD_BACK]
            if room < braking_room:
                if room < 0:
                    room = 0
                most = (room + 1) * (change << 1)  # braking takes pace (pace + change) / 2 change
                if pace > change and pace * (pace + change) >= most:
                    pace = before
                    if pace * (pace + change) >= most:
                        pace = change
                if pace > room:
                    pace = room
            if pace < before - change:  # with a target too near, it passes it and comes back
                pace = before - change
                if pace > left and pace < change:
                    pace = left
            if backward:
                pace = 0 - pace
        elif (ticks - s[p + DUE]) & (TICKS_MASK + 1) >> 1:  # not yet
            pace = s[p + PACE] << w >> w
        else:
            played = s[p + PLAYED]
            if kind == CUED or played == s[p + WRITTEN]:
                s[p + KIND] = SEEK
                pace = 0
            else:
                s[p + PLAYED] = (played + 1) & POINTS_MASK
                shift = s[STEP_SHIFT]
                late = (ticks - s[p + DUE]) & TICKS_MASK
                s[p + DUE] = (s[p + DUE] + (1 << shift)) & TICKS_MASK
                if late << 1 >> shift:  # only half of this step is left
                    shift -= 1
                point = s[s[p + POINTS_AT] + (played & (POINT_WORDS - 1))]
                pace = ((point - s[p + PLAN]) << w >> w) >> shift
                limit = s[p + PACE_LIMIT]
                if pace > limit:
                    pace = limit
                elif pace + limit < 0:
                    pace = 0 - limit
        s[p + PACE] = pace
        s[p + PLAN] = (s[p + PLAN] << w >> w) + pace

        # A moving average limits the jerk and keeps the distance.
        at = p + oldest
        total = ((s[p + PACE_SUM] - s[at]) << w >> w) + pace
        s[at] = pace
        s[p + PACE_SUM] = total
        behind = (s[p + BEHIND] << w >> w) + (pace << 4) - total
        s[p + BEHIND] = behind
        s[p + REFERENCE] = (s[p + PLAN] << w >> w) - (behind >> 4)
        s[p + ADVANCE] = total >> 4
    s[LAGS] = 0
    s[LAGS + 1] = 0
    s[LAGS + 2] = 0
    s[LAGS + 3] = 0
    s[LAGS + 4] = 0
    s[LAGS + 5] = 0
