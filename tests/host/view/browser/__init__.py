"""The page in a real browser, judged by the simulated hardware.

Nothing here depends on how quick the machine is. Where the robot must still be moving when the
browser acts, the `clock` holds the simulation still. Each test loads few pages, which are costly.
This is a package so that its files share one browser, which ends with them.
"""
