"""A layout as a map and as a figure."""

from typing import Any


def explore(layout: Any) -> Any:
    raise NotImplementedError


def plot(layout: Any) -> Any:
    raise NotImplementedError
