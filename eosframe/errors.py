"""The errors and warnings that users can catch."""

import sys
import warnings
from types import FrameType


class EosframeError(Exception):
    """The base of every error that eosframe raises."""


class UnitError(EosframeError, TypeError, ValueError):
    """A unit is missing, unknown or of the wrong kind."""


class InputError(EosframeError, ValueError):
    """A bad argument or file, or a state where the formula means nothing."""


class NoSolutionError(EosframeError, ValueError):
    """The model has no such state."""


class ConvergenceError(EosframeError, RuntimeError):
    """A solver failed. A solution may exist."""


class PluginError(EosframeError, RuntimeError):
    """A plugin cannot be loaded, or its model breaks a rule of the interface."""


class EosframeWarning(UserWarning):
    """The base of every warning that eosframe gives."""


class ExtrapolationWarning(EosframeWarning):
    """The result was computed outside the range in which the model is known to hold."""


class AmbiguityWarning(EosframeWarning):
    """The question has several answers, and one was chosen."""


def warn(message: str, category: type[EosframeWarning]) -> None:
    """Warn at the user's line, however deep in the library we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("eosframe", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
