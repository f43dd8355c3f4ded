"""Puts the firmware on a board, and MicroPython first if the board is blank."""

from telecube.flash._flash import Flashed, flash

__all__ = ["Flashed", "flash"]
