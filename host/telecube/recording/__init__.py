"""Signals from a module, as arrays, CSV and a plot. docs/recording.md has the signals."""

from telecube.recording._recording import Gap, Recording
from telecube.recording.recorder import capture, record

__all__ = ["Gap", "Recording", "capture", "record"]
