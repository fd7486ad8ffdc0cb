"""Whose traffic is on a road."""

from typing import Any


def select_link(layout: Any) -> Any:
    raise NotImplementedError
