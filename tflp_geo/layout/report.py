"""A layout as one page for a decision maker."""

from typing import Any


def report(layout: Any) -> Any:
    raise NotImplementedError
