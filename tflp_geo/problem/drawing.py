"""A problem's inputs as a map."""

from typing import Any


def explore(problem: Any) -> Any:
    raise NotImplementedError
