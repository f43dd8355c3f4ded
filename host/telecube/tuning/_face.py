"""What tuning found and did on one face."""

from dataclasses import dataclass

from telecube._model.loop.margins import Margins
from telecube._model.loop.model import ArmModel, Gains
from telecube.tuning._bench import Trial
from telecube.tuning._fit import Fit


@dataclass(eq=False)
class FaceTuning:
    """What tuning found for one arm."""

    fit: Fit
    gains: Gains
    margins: Margins
    old_gains: Gains  # the module's, or for a recording alone those of the spec
    before: Trial | None = None
    after: Trial | None = None
    applied: bool = False
    rejection: str | None = None  # why the old gains were put back

    @property
    def model(self) -> ArmModel:
        """The model that was fitted."""
        return self.fit.model
