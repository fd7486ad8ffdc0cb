"""The errors and warnings that users meet."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class TflpError(Exception):
    """A mistake in the input. The message names the item and the remedy."""


class InfeasibleError(TflpError):
    """No admissible layout.

    Attributes
    ----------
    proved
        True if none can exist; False if the search found none but one may exist.
    """

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved


class TflpWarning(UserWarning):
    """Something that does not stop the run but that the planner should check."""


def warn(message: str) -> None:
    """Issue a `TflpWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "tflp_geo":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TflpWarning, stacklevel=level)


def suggest(word: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or nothing if none is near."""
    by_folded = {str(k).casefold(): k for k in known}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse an option that is none of `choices`."""
    allowed = list(choices)
    if value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise TflpError(f"{name}={value!r} is not known. Use one of {listed}.{suggest(value, allowed)}")
