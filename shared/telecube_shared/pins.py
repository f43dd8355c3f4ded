"""The words that a board exchanges with the tick: all that the firmware knows of the hardware.

Just before each tick the board puts the outputs on its pins and refreshes the inputs, so an
output always takes effect one period after the tick that worked it out. No word is negative.
"""

# Inputs.
# One word for each change of the hall lines, four bits a face from east upward: A, B, C, nFAULT.
# A line that a board lacks reads high.
# The first word after boot is the state at boot. The ring comes first so that DMA can align it.
HALL_RING = 0
HALL_RING_WORDS = 256
HALL_RING_BITS = 10  # of an address within it, which is how DMA takes its size
HALL_HEAD = 256  # index of the word to be written next
NOW_US = 257  # free-running, masked by CLOCK_MASK
SUPPLY_ADC = 258  # 12-bit counts; a board with another divider scales them, up to 10,000
MOTOR_ADC = 259  # current into all six drivers, averaged over the PWM period
WIRE_ADC = 260
TICK_WORST_US = 261  # the board's own measure of its longest tick; 0 where time is virtual

# Outputs.
HEARTBEAT = 262  # 1: pulse the one-shot that enables every output below
DRIVERS_AWAKE = 263  # 1: nSLEEP high
REVERSE = 264  # a bit for each face: DIR
WIRES = 265  # a bit for each face: its wire is on
DUTY = 266  # six words, 0 to FULL_DUTY. At 0 an awake driver brakes

PIN_WORDS = 272

FULL_DUTY = 4096
PWM_PERIOD_NS = 16384
CLOCK_MASK = 0x3FFFFFFF  # clocks wrap like MicroPython's ticks
SUPPLY_UV_PER_COUNT = 4000
MOTOR_UA_PER_COUNT = 250
WIRE_UA_PER_COUNT = 2000
