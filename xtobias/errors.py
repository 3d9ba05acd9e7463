"""The package's one warning class."""

import contextlib
import warnings
from pathlib import Path
from sys import _getframe
from types import FrameType

# A run's warnings are given as a context manager ends.
_OURS = (str(Path(__file__).parent), contextlib.__file__)


class TobiasWarning(UserWarning):
    """The result stands, but something in it or in the input deserves a look."""


def warn(message: str) -> None:
    """Issue a `TobiasWarning` that points at the caller's line, not at ours."""
    level = 1
    frame: FrameType | None = _getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, TobiasWarning, stacklevel=level)
