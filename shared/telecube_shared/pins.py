"""The words that a board exchanges with the tick: all that the firmware knows of the hardware.

Just before each tick the board puts the outputs on its pins and refreshes the inputs, so an
output always takes effect one period after the tick that worked it out. No word is negative.
A board in the loop exchanges these words by their offsets, which its `DIALECT` states.
"""

from telecube_shared.words import Words

_pins = Words()

# Inputs.
# One word for each change of the hall lines, four bits a face from east upward: A, B, C, nFAULT.
# A line that a board lacks reads high.
# The first word after boot is the state at boot. The ring comes first so that DMA can align it.
HALL_RING_WORDS = 256
HALL_RING = _pins.add(HALL_RING_WORDS)
HALL_RING_BITS = 10  # of an address within it, which is how DMA takes its size
HALL_HEAD = _pins.add()  # index of the word to be written next
NOW_US = _pins.add()  # free-running, masked by CLOCK_MASK
SUPPLY_ADC = _pins.add()  # 12-bit counts; a board with another divider scales them, up to 10,000
MOTOR_ADC = _pins.add()  # current into all six drivers, averaged over the PWM period
WIRE_ADC = _pins.add()
TICK_WORST_US = _pins.add()  # the board's own measure of its longest tick; 0 where time is virtual

# Outputs.
HEARTBEAT = _pins.add()  # 1: pulse the one-shot that enables every output below
DRIVERS_AWAKE = _pins.add()  # 1: nSLEEP high
REVERSE = _pins.add()  # a bit for each face: DIR
WIRES = _pins.add()  # a bit for each face: its wire is on
DUTY = _pins.add(6)  # 0 to FULL_DUTY. At 0 an awake driver brakes
PIN_WORDS = _pins.size

FULL_DUTY = 4096
PWM_PERIOD_NS = 16384
CLOCK_MASK = 0x3FFFFFFF  # clocks wrap like MicroPython's ticks
SUPPLY_UV_PER_COUNT = 4000
MOTOR_UA_PER_COUNT = 250
WIRE_UA_PER_COUNT = 2000
