"""Rivers, lakes and the sea of an OSM file, for the background of maps. Nothing is downloaded for them."""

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
_MOST_LOOSE_ENDS = 200
_ASIDE_DEG = 1e-5


def water(extract: PathLike | None, crossings: Any) -> list[BaseGeometry]:
    """The waters around the points `crossings`; none if the file is gone, is no OSM file, or maps none."""
    xy = shapely.get_coordinates(crossings)
    if extract is None or not xy.size:
        return []
    try:
        inland, coast = _read(Extract.at(extract))
    except TflpError:
        return []
    low, high = xy.min(axis=0), xy.max(axis=0)
    near = shapely.box(*(low - (high - low) / 2), *(high + (high - low) / 2))
    found = [*inland, *_sea(coast.intersection(near), coast, xy)]
    return [area for area in found if area.intersects(near)]


@lru_cache(maxsize=4)
def _read(extract: Extract) -> tuple[list[BaseGeometry], BaseGeometry]:
    """Inland waters whose outline is whole, and the coast."""
    if extract.stamp[1] > _LARGEST_FILE_BYTES:
        return [], shapely.MultiLineString()
    elements = scan(extract, ["natural", "waterway"], _kind)
    inland = [_surface(it) for it in elements if it.tags["kind"] == "inland" and not it.cut]
    shores = [it.geometry for it in elements if it.tags["kind"] == "coast" and it.ref.startswith("way")]
    lines = shapely.get_parts([it.boundary if it.area else it for it in shores] or shapely.MultiLineString())
    return [area for area in inland if area.area > 0], shapely.MultiLineString(list(lines))


def _kind(tags: Any) -> dict[str, str] | None:
    if tags.get("natural") == "coastline":
        return {"kind": "coast"}
    is_water = tags.get("natural") == "water" or tags.get("waterway") in ("riverbank", "dock")
    return {"kind": "inland"} if is_water else None


def _surface(element: Element) -> BaseGeometry:
    return (
        element.geometry
        if element.geometry.area or not element.geometry.length
        else enclosed(element.geometry)
    )


def _sea(near: BaseGeometry, coast: BaseGeometry, crossings: Any) -> list[BaseGeometry]:
    """The side of the coast that OSM has on its right; nothing if a broken coast would flood the roads."""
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
