"""The water, parks and buildings of an OSM file, for the background of maps. Nothing is downloaded."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tflp_geo.errors import TflpError
from tflp_geo.files import PathLike
from tflp_geo.places.osmfile import Element, Extract, scan
from tflp_geo.places.outlines import enclosed, sides
from tflp_geo.places.plane import Bounds

_LARGEST_FILE_BYTES = 200 * 1024**2  # reading a larger one again would hold up every map
_DISTRICT_CROSSINGS, _DISTRICT_BYTES = 1000, 2 * 1024**2
_KINDS = {
    "natural": {"coastline": "coast", "water": "water", "wood": "park"},
    "waterway": {"riverbank": "water", "dock": "water"},
    "leisure": {"park": "park"},
    "landuse": {"forest": "park"},
    "building": {"*": "building", "no": ""},
}
_MOST_LOOSE_ENDS = 200
_ASIDE_DEG = 1e-5


def ground(extract: PathLike | None, crossings: Any) -> dict[str, list[BaseGeometry]]:
    """Parks, water and, for a small district, buildings around the points `crossings`.

    There are none if the file is gone, is no OSM file, or holds roads alone.
    """
    xy = shapely.get_coordinates(crossings)
    if extract is None or not xy.size:
        return {}
    try:
        file = Extract.at(extract)
        if file.stamp[1] > _LARGEST_FILE_BYTES:
            return {}
        found = _read(file, len(xy) <= _DISTRICT_CROSSINGS and file.stamp[1] <= _DISTRICT_BYTES)
    except TflpError:
        return {}
    low, high = xy.min(axis=0), xy.max(axis=0)
    near = shapely.box(*(low - (high - low) / 2), *(high + (high - low) / 2))
    kept = {kind: [it for it in found[kind] if it.intersects(near)] for kind in ("park", "water", "building")}
    with suppress(shapely.errors.ShapelyError):  # a map is still of use without its sea
        kept["water"] += _sea(shapely.MultiLineString(found["coast"]), near, xy)
    return kept


@lru_cache(maxsize=4)
def _read(extract: Extract, buildings: bool) -> dict[str, list[BaseGeometry]]:
    """The lines of the coast, and the areas whose outline is whole."""
    keys = [key for key in _KINDS if buildings or key != "building"]

    def keep(tags: Any) -> dict[str, str] | None:
        kinds = (_KINDS[key].get(tags[key], _KINDS[key].get("*")) for key in keys if key in tags)
        return next(({"kind": kind} for kind in kinds if kind), None)

    found: dict[str, list[BaseGeometry]] = {"park": [], "water": [], "building": [], "coast": []}
    for element in scan(extract, keys, keep):
        kind, shape = element.tags["kind"], element.geometry
        if kind == "coast" and element.ref.startswith("way"):
            found[kind] += list(shapely.get_parts(shape.boundary if shape.area else shape))
        elif kind != "coast" and not element.cut and (area := _surface(element)).area > 0:
            found[kind].append(area)
    return found


def _surface(element: Element) -> BaseGeometry:
    return (
        element.geometry
        if element.geometry.area or not element.geometry.length
        else enclosed(element.geometry)
    )


def _sea(coast: BaseGeometry, within: BaseGeometry, crossings: Any) -> list[BaseGeometry]:
    """What lies to the right of OSM's coast; nothing if a broken coast would flood the roads."""
    near = coast.intersection(within)
    ends = shapely.get_num_coordinates(near.boundary) if near.geom_type.endswith("LineString") else np.inf
    if near.is_empty or ends > _MOST_LOOSE_ENDS:
        return []
    xy = np.vstack((shapely.get_coordinates(near), crossings))
    low, high = xy.min(axis=0), xy.max(axis=0)
    room = (high - low) * (2.0 if ends == 0 else -1e-4)  # islands have sea all round
    frame: Bounds = (*(low - room), *(high + room))
    offshore = shapely.get_coordinates(shapely.offset_curve(shapely.get_parts(coast), -_ASIDE_DEG))
    sea = max(sides(near, frame), key=lambda side: shapely.contains_xy(side, *offshore.T).sum())
    return [sea] if shapely.contains_xy(sea, *crossings.T).mean() < 0.02 else []
