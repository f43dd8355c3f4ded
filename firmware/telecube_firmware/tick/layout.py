"""The tick's state: one array of 32-bit words. This is a header, like telecube_shared.pins.

Scales, with the range that keeps every product within 32 bits:

    position     hall edges * 4096          under 2**18 edges in one move
    speed        edges a tick * 4096        under 8 edges a tick
    voltage      volts * 4096               under 16 V
    gain         ratio of those * 4096      limits in telecube_shared.loop
    temperature  degrees C * 65536          under 256 degrees
    slow time    units of 64 µs             at most LONGEST_TURN at once

A word marked ± can be negative. Load it as `s[i] << w >> w`, with `w = s[WORD_SHIFT]`, because
viper on a 64-bit machine does not extend the sign.

The main loop and the tick share these words without a lock. The tick cannot be interrupted by
the main loop, and one word is written at once. So the main loop fills in an arm or a path while
it is off, and writes MODE or STATE last; it never changes a word on the strength of its old value
if the tick writes that word too.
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
UNITY = 12  # holds 1 and
NOTHING = 13  # 0, for signals that need no sign or origin
WINDING_FAST_RATE = 14  # 2**26 * SLOW_US / time constant
WINDING_SLOW_RATE = 15
WINDING_FAST_SHARE = 16  # of the whole thermal resistance, in 256ths
WIRE_HEATING = 17  # temperature a slow unit * 256
WIRE_BAND = 18  # width of the phase change, as a temperature
WIRE_SHARE = 19  # of added heat that widens the phase within the band, in 1024ths
WIRE_LATENT = 20  # latent heat / WIRE_BAND, in 256ths
WIRE_HOLD = 21  # the cold bound is held at this temperature
WIRE_LIMIT = 22  # the hot bound is kept under this one
WIRE_TRIP = 23  # why the tick cut the wires; the main loop zeroes it
WIRES_PAST = 43  # pins.WIRES in the last four ticks, six bits each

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
CHANNELS = 48  # a sample is (s[SOURCE] * s[SIGN_AT] >> SHIFT) + s[ORIGIN_AT]
CHANNEL_WORDS = 4
MAX_CHANNELS = 12
SOURCE = 0
SIGN_AT = 1
SHIFT = 2
ORIGIN_AT = 3

# Indexed by CODE * 8 + the new hall code: edges moved + 2, or NO_SECTOR.
HALL_STEPS = 96
NO_SECTOR = 6  # even, so that an odd word is a step of one edge

# A path: the progress that the arms of one move share, in the edges of its longest arm.
PATHS = 160
PATH_WORDS = 29
PATHS_END = 334
STATE = 0
DELAY = 1  # ticks before it starts
LEFT = 2  # position still to go, before smoothing
HOLD_BACK = 3  # it waits this far short of its end
PACE = 4  # speed before smoothing
PACE_LIMIT = 5
ACCELERATION = 6  # speed a tick
WORST_LAG = 7  # position; the arms raise it and the path zeroes it
PACE_SUM = 8
PACE_CARRY = 9
PACE_AT = 10
ADVANCE = 11  # speed after smoothing
BRAKING_ROOM = 12  # position: further from its end, no speed needs braking
PACES = 13  # the last SMOOTH_TICKS of them
SMOOTH_TICKS = 16

WAITING = 1  # values of STATE, which is 0 while a path is free
RUNNING = 2
ENDED = 3

# An arm. Positions, speeds and voltages count along the move, from where it began.
# The chip reaches the first 32 words soonest, so those are the ones that every tick uses.
ARMS = 334
ARM_WORDS = 48
MODE = 0
RESULT = 1  # why it last went off
PATH = 2  # offset of its path
COUNT = 3  # ± hall edges since boot
ORIGIN = 4  # ± COUNT when the move began
SIGN = 5  # ± 1: the way COUNT goes in this move
RATIO = 6  # its share of the path, of 32768
CARRY = 7
GOAL = 8  # position
REFERENCE = 9
REFERENCE_SPEED = 10
POSITION = 11  # ± the observer's estimates for the next tick
SPEED = 12  # ±
LOAD = 13  # ± the voltage that friction and load take
VOLTS = 14  # applied during this tick
VOLTS_LIMIT = 15  # across the winding: the force limit
PUSH_VOLTS = 16
AT_LIMIT = 17  # 1 if a limit held the voltage back since the last turn
A12 = 18  # eleven gains, in the order of telecube_shared.loop.Words
A22 = 19
B1 = 20
B2 = 21
L1 = 22
L2 = 23
L3 = 24
KP = 25
KV = 26
KE = 27
KA = 28
CODE = 29  # the last valid hall code; 0 before there is one
LOST = 30  # 1 while the code is invalid
TRAIL = 31  # ± follows the measured position with a lag of 8 ticks
SUSPECT = 32  # sectors skipped just after an invalid code: the mark of a stuck line
SUSPECT_AT = 33  # ± COUNT at the last of them
TURN_US = 34  # when its slow checks last ran
TIME_LEFT = 35  # slow time until the motor's deadline
STUCK_AT = 36  # ± edges
STUCK_FOR = 37  # slow time
HEAT_FAST = 38  # ± the winding's squared voltage * 2**20, filtered
HEAT_SLOW = 39  # ±
HEAT_LIMIT = 40
WIRE_LEFT = 41  # slow time until the wire's deadline; 0: off
COLD_WIRE = 42  # ± temperature, then how far the phase change has gone, up to WIRE_BAND
COLD_PHASE = 43
HOT_WIRE = 44  # ±
HOT_PHASE = 45
OUTWARD = 46  # ± 1 if this move extends the arm; for the scope
GLITCHES = 47

OFF = 0  # values of MODE
FOLLOW = 1
PUSH = 2  # open loop

ARRIVED = 1  # values of RESULT and WIRE_TRIP
CANCELLED = 2  # by the main loop, or because another arm of the path tripped
STALLED = 3
HALL_FAILED = 4
RAN_BACKWARD = 5
OVERHEATED = 6
OVERDUE = 7
DRIVER_FAILED = 8
SUPPLY_LOW = 9
MAIN_HUNG = 10

SCOPE_RING = 622
SCOPE_WORDS = 4096
STATE_WORDS = 4718

# Limits, in the scales above.
SUSPECT_LIMIT = 3
STALL_EDGES = 6  # fewer than these, at a limit,
STALL_TIME = 1563  # in 0.1 s, is a stall
BACKWARD_EDGES = 24
ARRIVED_EDGES = 1
MAX_PACE = 32768  # 8 edges a tick
LAG_FREE = 12288  # 3 edges of lag do not slow a path,
LAG_SPAN = 65536  # and 16 more stop it
MAX_SURPRISE = 32768  # of the observer: 8 edges. A power of two, as is MAX_ERROR + 1
MAX_ERROR = 262143  # of the feedback: 64 edges
BRAKE_TICKS = 60  # the drivers stay awake this long to brake
