"""The tick's state: one array of 32-bit words.

Scales, with the range that keeps every product within 32 bits:

    position     hall edges * 4096          within 2**18 edges of BASE
    speed        edges a tick * 4096        under 8 edges a tick
    voltage      volts * 4096               under 16 V
    gain         ratio of those * 4096      limits in telecube_shared.loop
    temperature  degrees C * 65536          under 256 degrees
    slow time    units of 64 µs             at most LONGEST_TURN at once

A word marked ± can be negative. Load it as `s[i] << w >> w`, with `w = s[WORD_SHIFT]`, because
viper on a 64-bit machine does not extend the sign.

The main loop and the tick share these words without a lock, through the views in this folder. The
tick cannot be interrupted by the main loop, and one word is written at once. So the main loop fills
in an arm while it is off and writes MODE last. While an arm is on, it writes only what its path is
to do, and the limits. Only a guard, or the end of a push, makes the tick turn an arm off.
"""

ONE = 4096
KELVIN = 65536
SLOW_US = 64
LONGEST_TURN = 2048

# The whole module.
WORD_SHIFT = 0  # 32 on 64-bit MicroPython, else 0
MAIN_LEFT = 1  # ticks until the main loop counts as hung
AWAKE_LEFT = 2  # ticks for which the drivers stay awake
TURN = 3  # the face whose slow checks run next
SUPPLY = 4  # voltage
SUPPLY_MIN = 5
DUTY_PER_VOLT = 6  # 2**28 / SUPPLY
HALL_TAIL = 7
HALL_WORD = 8  # the last one read
HALL_INVERT = 9  # lines to invert
MOTOR_RAIL = 10  # ADC counts, copied for the scope
WIRE_RAIL = 11
WINDING_FAST_RATE = 14  # 2**26 * SLOW_US / time constant
WINDING_SLOW_RATE = 15
WINDING_FAST_SHARE = 16  # of the whole thermal resistance, in 256ths
DEAD_VOLTS = 17  # the most that the drivers' dead time takes off the voltage
WIRE_BAND = 18  # width of the phase change, as a temperature
WIRE_SHARE = 19  # of added heat that widens the phase within the band, in 1024ths
WIRE_LATENT = 20  # latent heat / WIRE_BAND, in 256ths
WIRE_HOLD = 21  # the cold bound is held at this temperature
WIRE_LIMIT = 22  # the hot bound is kept under this one
WIRE_TRIP = 23  # why the tick cut the wires; the main loop zeroes it
WIRES_PAST = 43  # pins.WIRES in the last four ticks, six bits each
TICKS = 44  # those in which the drivers were awake, masked by TICKS_MASK
TICKS_MASK = 0xFFFFFF
ACCELERATION = 45  # speed a tick
BRAKING_ROOM = 46  # position: further from its target, no speed needs braking
STEP_SHIFT = 47  # the points of a timed path are 2**STEP_SHIFT ticks apart

# A bound on the wires' temperature: what holds for every face.
COLD_BOUND = 24
HOT_BOUND = 28
AMBIENT = 0  # ±
COOLING = 1  # 2**24 * SLOW_US / time constant
CONTRACT_AT = 2
RELAX_AT = 3

# The scope copies chosen words into a ring.
SCOPE_CHANNELS = 32  # 0: off
SCOPE_EVERY = 33  # ticks
SCOPE_WAIT = 34
SCOPE_HEAD = 35  # word of the ring to write next
SCOPE_SIZE = 36  # words in use: a whole number of samples
SCOPE_TAKEN = 37  # samples so far, masked by CLOCK_MASK
SCOPE_LEFT = 38  # samples until it stops; 0: no end is set
SCOPE_AFTER = 39  # what the trigger puts in SCOPE_LEFT; 0: no trigger
TRIGGER_SIGN = 40  # ± it fires when the first channel times this reaches TRIGGER_LEVEL
TRIGGER_LEVEL = 41  # ±
TRIGGER_ARMED = 42  # 1 once the first channel has been short of the level
CHANNELS = 48  # a sample is s[SOURCE]. After the last channel comes a SOURCE of 0
CHANNEL_WORDS = 3
MAX_CHANNELS = 12
SOURCE = 0
WITH = 1  # unless 0: a word that gives the sample's sign, or if IS_PLACE its origin
IS_PLACE = 2  # 1: the source is a position, and is sampled in edges

# Indexed by CODE + the new hall code: edges moved + 2, or NO_SECTOR.
HALL_STEPS = 96
NO_SECTOR = 6  # even, so that an odd word is a step of one edge

# For each group of arms that move together, the worst lag among them, as a position.
LAGS = 160
EDGE_TIME = 166  # slow time that an edge of travel takes off TIME_SPENT
WAKE_TICKS = 167  # that the drivers need

# An arm's path: where its nut should be. It counts as the halls do, from the arm's BASE.
PATHS = 168
PATH_WORDS = 32
KIND = 0
TARGET = 1  # ± position
HOLD_BACK = 2  # it waits this far short of its target
PACE_LIMIT = 3  # speed
RISE = 4  # speed a tick when speeding up. Braking always has all of ACCELERATION
GROUP = 5  # its word among LAGS
PLAN = 6  # ± position before smoothing
PACE = 7  # ± speed before smoothing
PACE_SUM = 8  # ±
BEHIND = 9  # ± (PLAN - REFERENCE) * SMOOTH_TICKS
REFERENCE = 10  # ± position after smoothing
ADVANCE = 11  # ± speed after smoothing
DUE = 12  # TICKS at the cue, or at the next point
PLAYED = 13  # points so far, masked by POINTS_MASK
WRITTEN = 14  # the same, for those that the main loop has put in the ring
POINTS_AT = 15  # its ring
PACES = 16  # ± the last SMOOTH_TICKS of them
SMOOTH_TICKS = 16

SEEK = 1  # values of KIND, which is 0 while the path stands: to TARGET, as soon as it can
TRACK = 2  # through its points, on time; then SEEK
CUED = 3  # SEEK from DUE on

# An arm. Positions, speeds and voltages count the way that it is driven.
# The chip reaches the first 32 words soonest, so those are the ones that every tick uses.
ARMS = 360
ARM_WORDS = 64
MODE = 0
WAY = 1  # ± 1: the way that COUNT is driven. 0 from a start until the motor is seen to stand
COUNT = 2  # ± hall edges since boot
ORIGIN = 3  # ± COUNT with the nut at BASE and the play taken up this way
WANTED = 4  # speed
POSITION = 5  # ± the observer's estimates for the next tick
SPEED = 6  # ±
LOAD = 7  # ± the voltage that friction and load take
ERROR = 8  # ± position
VOLTS = 9  # applied during this tick
VOLTS_LIMIT = 10  # across the winding: the force limit
AT_LIMIT = 11  # 1 if a limit held the voltage back since the last turn
TRAIL = 12  # ± follows the measured position with a lag of 8 ticks
REST_FOR = 13  # ticks since it was driven
CODE = 14  # 8 times the last valid hall code; 0 before there is one
LOST = 15  # 1 while the code is invalid
A12 = 16  # eleven gains, in the order of telecube_shared.loop.Words
A22 = 17
B1 = 18
B2 = 19
L1 = 20
L2 = 21
L3 = 22
KP = 23
KV = 24
KE = 25
KA = 26
NUT = 27  # ± edges: from COUNT - PLAY to COUNT
PLAY = 28  # edges of backlash
LAST_COUNT = 29  # ± at its last turn
HEAT_FAST = 30  # ± the winding's squared voltage * 2**20, filtered
HEAT_SLOW = 31  # ±
HEAT_LIMIT = 32
RESULT = 33  # why the tick turned it off
BASE = 34  # ± NUT when it was turned on
HEADING = 35  # ± 1: the way that its path last went
LAST_WAY = 36  # ± the way for which LOAD and FORCE hold, or 0
FLIP = 37  # 1 if DIR high makes COUNT rise
REST_AT = 38  # ± COUNT in the last tick of a rest
STANDS_AT = 39  # REST_FOR at which it counts as standing
STAND_TICKS = 40  # a braked motor that makes no edge for so long stands
FRICTION = 41  # voltage at which LOAD starts
NO_LOAD = 42  # voltage that is not counted as force
FORCE = 43  # ± LOAD less NO_LOAD, smoothed
LAST_WANTED = 44  # at its last turn
PUSH_VOLTS = 45
PUSH_LEFT = 46  # ticks
SUSPECT = 47  # sectors skipped just after an invalid code: the mark of a stuck line
SUSPECT_AT = 48  # ± COUNT at the last of them
GLITCHES = 49
TURN_US = 50  # when its slow checks last ran
# The guards' own. They outlast every command, and only a trip or the end of a push resets them.
FURTHEST = 51  # ± COUNT * WAY
STUCK_AT = 52  # ± NUT
STUCK_FOR = 53  # slow time at a limit, near there
STILL_FOR = 54  # slow time under power since the nut last moved
TIME_SPENT = 55  # slow time at a limit that travel has not made up for
WIRE_LEFT = 56  # slow time until the wire's deadline; 0: off
COLD_WIRE = 57  # ± temperature, then how far the phase change has gone, up to WIRE_BAND
COLD_PHASE = 58
COLD_HEATING = 59  # temperature a slow unit * 256, while it is on; 0 until its current is known
HOT_WIRE = 60  # ±
HOT_PHASE = 61
HOT_HEATING = 62
RIPPLE = 63  # voltage: times duty * (1 - duty**2), it is near the dip of telecube_shared.pwm

OFF = 0  # values of MODE
SERVO = 1
PUSH = 2  # open loop

PUSHED = 1  # values of RESULT and WIRE_TRIP
CANCELLED = 2  # another arm of its group tripped
STALLED = 3
HALL_FAILED = 4
RAN_BACKWARD = 5
OVERHEATED = 6
OVERDUE = 7
DRIVER_FAILED = 8
SUPPLY_LOW = 9
MAIN_HUNG = 10

POINTS = 744  # ± a ring of positions for each arm
POINT_WORDS = 64
POINTS_MASK = 0xFFFF

PUSH_RAIL = 1128  # four words: the motor rail in the last ticks of a push, by PUSH_LEFT
WIRES_PAUSED = 1132  # a bit for each wire that stays off while another's current is measured

SCOPE_RING = 1133  # where the ring starts. It is the last words, unless the board keeps it apart
SCOPE_WORDS = 4096
STATE_WORDS = 5230

# Limits, in the scales above.
SUSPECT_LIMIT = 3
STALL_EDGES = 5  # fewer than these, at a limit,
STALL_TIME = 1563  # in 0.1 s, is a stall
STILL_TIME = 2800  # so is 0.18 s under power with no edge, once at a limit
SHOVE_AT = 600000  # error * that time / 16: beyond 0.15 edge-seconds the voltage rises quickly
SPARE_TIME = 31250  # 2 s: the most of TIME_SPENT
BACKWARD_EDGES = 24
CREEP = 64  # slower than this speed, an arm moves an edge at a time and rests between
MAX_PACE = 32768  # 8 edges a tick
LAG_FREE = 12288  # 3 edges of lag do not slow a path,
LAG_SPAN = 65536  # and 16 more stop it
MAX_SURPRISE = 32768  # of the observer: 8 edges. A power of two, as is MAX_ERROR + 1
MAX_ERROR = 262143  # of the feedback: 64 edges
BRAKE_TICKS = 60  # the drivers stay awake this long to brake
