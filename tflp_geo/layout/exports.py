"""A layout as files."""

from typing import Any


def to_geojson(layout: Any) -> Any:
    raise NotImplementedError


def from_geojson(layout: Any) -> Any:
    raise NotImplementedError


def to_geopackage(layout: Any) -> Any:
    raise NotImplementedError


def to_csv(layout: Any) -> Any:
    raise NotImplementedError


def save(layout: Any) -> Any:
    raise NotImplementedError
