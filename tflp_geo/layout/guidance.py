"""One more driver on top of a layout."""

from typing import Any


def guide(layout: Any) -> Any:
    raise NotImplementedError


def marginal_charges(layout: Any) -> Any:
    raise NotImplementedError
