"""Advances each path within its limits of speed, acceleration and jerk."""

from telecube_firmware.tick.layout import (
    ACCELERATION,
    ADVANCE,
    BRAKING_ROOM,
    DELAY,
    ENDED,
    HOLD_BACK,
    LAG_FREE,
    LAG_SPAN,
    LEFT,
    PACE,
    PACE_AT,
    PACE_CARRY,
    PACE_LIMIT,
    PACE_SUM,
    PACES,
    PATH_WORDS,
    PATHS,
    PATHS_END,
    RUNNING,
    SMOOTH_TICKS,
    STATE,
    WAITING,
    WORST_LAG,
)
from telecube_firmware.viper import micropython, ptr32


@micropython.viper
def advance_paths(s: ptr32) -> object:
    p = PATHS
    while p != PATHS_END:
        state = s[p + STATE]
        if state == RUNNING:
            # An arm that is out of voltage falls behind, and its lag slows the whole path.
            change = s[p + ACCELERATION]
            before = s[p + PACE]
            limit = s[p + PACE_LIMIT]
            lag = s[p + WORST_LAG] - LAG_FREE
            s[p + WORST_LAG] = 0
            if lag > 0:
                limit = (limit * ((LAG_SPAN - lag) >> 4)) >> 12 if lag < LAG_SPAN else 0
                pace = before + (change >> 3) + 1  # gently, or it would swing about that speed
            else:
                pace = before + change
            if pace > limit:
                pace = limit

            # Go no faster than leaves room to brake, and take the last small step exactly.
            left = s[p + LEFT]
            room = left - s[p + HOLD_BACK]
            if room < s[p + BRAKING_ROOM]:
                if room < 0:
                    room = 0
                most = (room + 1) * (change << 1)  # braking takes pace (pace + change) / 2 change
                if pace > change and pace * (pace + change) >= most:
                    pace = before
                    if pace * (pace + change) >= most:
                        pace = change
                if pace > room:
                    pace = room
            if pace < before - change:
                pace = before - change
                if pace > left:
                    pace = left
            s[p + PACE] = pace
            s[p + LEFT] = left - pace

            # A moving average limits the jerk and keeps the distance.
            at = s[p + PACE_AT]
            s[p + PACE_AT] = (at + 1) & (SMOOTH_TICKS - 1)
            total = s[p + PACE_SUM] + pace - s[p + PACES + at]
            s[p + PACES + at] = pace
            s[p + PACE_SUM] = total
            if total == 0 and left == 0:
                s[p + STATE] = ENDED
            total += s[p + PACE_CARRY]
            s[p + PACE_CARRY] = total & (SMOOTH_TICKS - 1)
            s[p + ADVANCE] = total >> 4
        elif state == WAITING:
            if s[p + DELAY]:
                s[p + DELAY] -= 1
            else:
                s[p + STATE] = RUNNING
        p += PATH_WORDS
