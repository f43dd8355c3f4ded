"""Kinds of packet and the layout of their payloads, as struct formats. Numbers never change."""

VERSION = 1
REVISION = 2  # counts what was added since the first release, which tells none and so has 0

# From the host.
HELLO = 1
KEEPALIVE = 2
GOODBYE = 3
ECHO = 4
STATE = 5
STATUS = 6
STOP = 7
CLEAR = 8
HOME = 9
MOVE = 10
JOG = 11
PUSH = 12
PLACE = 13
RELEASE = 14
ENGAGE = 15
DESCRIBE = 16
GET = 17
SET = 18
SAVE = 19
REBOOT = 20
SEND = 21
RECEIVE = 22
WATCH = 23
READ_SCOPE = 24
PROBE = 25
CUE = 26
ECHO_TEST = 27
STEER = 28
LIMITS = 29
FOLLOW = 30

# From one module to another.
PROGRESS = 0x3F

# To the host: these have the bit ANSWER, and also the bit BUSY while outputs depend on the host.
ANSWER = 0x80
BUSY = 0x40
REPLY = 0x80
REFUSAL = 0x81
NOTICE = 0x82  # something has ended or failed, or the module is still busy; ask for STATE
SAMPLES = 0x83

# version, boot id, reset cause, settings, fitted faces, stroke in mm; then six NEIGHBOUR; REVISION
HELLO_REPLY = "<BIBHBf"
NEIGHBOUR = "<IBf"  # its id or 0, the face that it shows, our arm's position or NaN
RESET_CAUSES = ("power", "watchdog", "request")

# What the board has. These bytes follow the revision, and also the faces of a status.
PARTS = "5B"
PARTS_ARMS = 0  # a bit for each face
PARTS_WIRES = 1
PARTS_IR = 2
PARTS_FLAGS = 3  # then the most that the supply can read, in quarter volts
DIRECT = 1  # its faces are straight on the chip's pins
CURRENT_SENSE = 2  # of the motors
QUADRATURE = 4  # two hall lines a face, not three
REFERENCE_PARTS = b"\x3f\x3f\x3f\x02\x41"

STATE_REPLY = "<BB"  # the module's fault, messages waiting; then six FACE_STATE
FACE_STATE = "<fBBB"  # position in mm or NaN, flags, latch, fault
# Then, for each face in the request's mask: the ticket of its newest command, and that of the last
# one that ended without being replaced. A request that moves arms is answered with their tickets.
FACE_TICKETS = "<HH"
# After the state: the fault's value, supply in V, ambient in °C, worst tick in µs, shared clock
# in µs, dropped frames, bad frames, free heap in bytes; then six FACE_STATUS; PARTS; and for each
# face a byte: the seconds for which its wire may still be hot from before the boot.
STATUS_REPLY = "<fffHIHHI"
# the fault's value and goal, force in cN, resistance in 0.1 Ω, winding and wire in °C, glitches
FACE_STATUS = "<ffhHBBH"

ACTIVITIES = ("idle", "moving", "homing", "pushing")  # bits 0 and 1 of the flags
# How the last command ended: in bits 5 and 6 always, and in bits 2 and 3 while the arm is idle.
OUTCOMES = ("none", "arrived", "stopped", "touched")
HAS_NEIGHBOUR = 0x10
LATCH_STATES = ("on", "waiting", "heating", "off", "cooling")

# faces, flags, speed in mm/s or 0, force in N or 0, cue or 0; then a float in mm for each face,
# then for each partner PARTNER and its route
MOVE_REQUEST = "<BBffH"
RELATIVE = 1  # distances, not positions, so the arms need not be homed
TOUCH = 2  # a stall ends the move, and is no fault
EACH = 4  # each arm moves, and ends, for itself
IN_STROKE = 8  # distances are for homed arms, and must end within the stroke
GENTLY = 16  # a speed of 0 means that of homing
PRESS = TOUCH | EACH | GENTLY
PARTNER = "<IB"  # id, hops
PROGRESS_REPORT = "<IIff"  # sender, shared clock in µs, share done, share a second

# STEER has faces, which may be none, then a goal for each in three bytes.
STEER_PER_MM = 10000  # the unit of its goals and positions
NOT_HOMED = -(1 << 29)  # in place of a position
STEER_REPLY = "<IH"  # ms since boot, and µs beyond; then six FACE_STEER
FACE_STEER = "<ihh"  # position, speed in 0.01 mm/s, force in cN
STEER_FAULTS = "7B"  # the module's and each face's. They follow only if there is one

# seconds between the points of a path, points held, mm/s2, and each arm's top speed in mm/s
LIMITS_REPLY = "<fHf6f"
# faces, FIRST and LAST, the path's number; then rows of points, with an "<H" for each face
FOLLOW_REQUEST = "<BBH"
WHOLE_STROKE = 65535  # a point counts from 0 to this
FOLLOW_REPLY = "<h"  # rows that there is room for, or -1 if the path is over; FIRST adds tickets

JOG_REQUEST = "<Bf"  # face, mm/s
PUSH_REQUEST = "<Bffff"  # face, volts, seconds, most travel in mm, force in N or 0
PLACE_REQUEST = "<BfB"  # face, mm or NaN to forget, whether it last moved outward
RELEASE_REQUEST = "<Bf"  # faces, seconds to hold or 0 for until ENGAGE
CUE_REQUEST = "<HH"  # cue, delay in ms

DESCRIBE_REPLY = "<dddB"  # default, lowest, highest, whole; then name, unit and note, by tabs
SETTING = "<Hd"  # index, value; SET has a byte of these flags, then any number of them
FIRST = 1
LAST = 2

# ticks between samples, samples after the trigger or 0 to stream, trigger level, whether it
# fires on the way down; then signal and face for each channel
WATCH_REQUEST = "<HHfB"
WATCH_REPLY = "<fH"  # seconds between samples, samples that the ring holds; then CHANNEL_SCALE
CHANNEL_SCALE = "<ff"  # value = word * the first + the second
SCOPE_REPLY = "<IB"  # samples taken, whether it still runs; then words from the sample asked for
SIGNALS = (
    ("position", "mm"),
    ("reference", "mm"),
    ("speed", "mm/s"),
    ("voltage", "V"),
    ("load", "V"),
    ("wire_hot", "°C"),
    ("wire_cold", "°C"),
    ("halls", ""),
    ("supply", "V"),
    ("motor_current", "A"),
    ("wire_current", "A"),
    ("error", "mm"),
    ("force", "N"),
)
MODULE_SIGNALS = ("supply", "motor_current", "wire_current")  # the others are of a face

REFUSAL_REPLY = "<BBf"  # code, face or NO_FACE, value
NO_FACE = 255
MAX_MESSAGE = 64
