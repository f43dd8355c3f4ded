"""What can go wrong, other than a caller's mistake, which is a ValueError."""

from telecube import _wording


class Error(Exception):
    """The robot or a check failed. Its message is the `cause`, followed by the `advice`."""

    @property
    def cause(self) -> str:
        """What went wrong, and where."""
        return _wording.worded(_wording.explanation(self).cause, "python")

    @property
    def advice(self) -> str:
        """What to do about it, or "" if the cause says all that is known."""
        return _wording.explanation(self).advice("python")


class LinkError(Error):
    """The port is missing, busy or lost, or the module does not answer."""


class Fault(Error):
    """A module stopped, or refused, for the reason in `code`. `face` is None for the module.

    `module_id` is that module's `id`, or None for a stop of the whole robot.
    """

    module_id: str | None = None

    def __init__(
        self, message: str, code: str, face: str | None = None, value: float = 0.0
    ) -> None:
        super().__init__(message)
        self.code = code
        self.face = face
        self.value = value

    def __reduce__(self) -> tuple[type, tuple[object, ...], dict[str, object]]:
        return type(self), (self.args[0], self.code, self.face, self.value), vars(self)
