"""The exceptions, one for each kind of error that the library has, and the warnings."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class AlphamaxError(Exception):
    """Bad input, or a job that could not be done. The message names the file, the row or key, and the remedy."""


class NotFoundError(AlphamaxError, FileNotFoundError):
    """A file or a folder does not exist, or no file matches a pattern."""


class IoError(AlphamaxError, OSError):
    """A file cannot be read or written."""


class DamagedError(AlphamaxError, ValueError):
    """A file is cut short or corrupt."""


class InvalidDataError(AlphamaxError, ValueError):
    """The trips, zones, network or demand cannot be used, or do not belong together."""


class InvalidSettingError(AlphamaxError, ValueError):
    """An argument or a study key is unknown, missing or out of range."""


class NewerFormatError(AlphamaxError):
    """A later release wrote the store or the results."""


class ConflictError(AlphamaxError):
    """Going on would overwrite or mix up what is there."""


class CancelledError(AlphamaxError):
    """The time limit came before any result was finished."""


class AlphamaxWarning(UserWarning):
    """Something that qualifies a result. Its `code` is a stable name, such as `unreachable_demand`."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def warn(found: Iterable[AlphamaxWarning]) -> None:
    """Issues each warning from the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for warning in found:
        warnings.warn(warning, stacklevel=level)
