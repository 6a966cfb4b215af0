"""The errors that users are meant to read. Anything else that is raised is a bug."""

from collections.abc import Iterable


class EpipipeError(Exception):
    """An error whose message says what is wrong and how to mend it."""


class InputError(EpipipeError):
    """Faults in a user's files. Each of `faults` names the file, the place and the mend."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(dict.fromkeys(faults))
        super().__init__("\n".join(self.faults))


class ComputationError(EpipipeError):
    """Valid input with no answer, such as a zero denominator or a solution that blows up."""


class ExpressionError(ValueError):
    """A fault in one piece of text. The reader that catches it adds the file and the place."""
