"""Models of the arm, and gains designed from them. docs/tuning.md is the guide."""

from telecube._model.loop.design import design
from telecube._model.loop.margins import Margins, check, margins
from telecube._model.loop.model import ArmModel, Gains, closed_loop, controller, open_loop
from telecube.tuning._bench import Trial
from telecube.tuning._face import FaceTuning
from telecube.tuning._fit import Fit, Refused
from telecube.tuning._result import Tuning
from telecube.tuning._tune import tune, tune_recording, upload

__all__ = [
    "ArmModel",
    "FaceTuning",
    "Fit",
    "Gains",
    "Margins",
    "Refused",
    "Trial",
    "Tuning",
    "check",
    "closed_loop",
    "controller",
    "design",
    "margins",
    "open_loop",
    "tune",
    "tune_recording",
    "upload",
]
