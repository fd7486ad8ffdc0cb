"""Planners' own vector files and frames, in WGS 84."""

from __future__ import annotations

import io
import os
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from tflp_geo.errors import TflpError, suggest, warn
from tflp_geo.formats.tables_cells import decode
from tflp_geo.limits import MAX_MAP_FILE_BYTES, check_limit
from tflp_geo.places.plane import check_degrees
from tflp_geo.places.point_tables import TABLE_SUFFIXES, read_points

SUFFIXES = (
    ".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".zip", ".kml", ".kmz", ".gml", ".fgb", ".gpx", ".tab",
    ".mif", ".gdb", ".sqlite", *TABLE_SUFFIXES,
)  # fmt: skip


def is_layer(source: object) -> bool:
    """Whether something is a frame or the path of a vector file, and not a name."""
    if isinstance(source, str):
        return _split(source)[0].suffix.casefold() in SUFFIXES
    return isinstance(source, os.PathLike | gpd.GeoDataFrame | gpd.GeoSeries)


def say_layer(source: Any) -> str:
    """What to call a layer in a message."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return "the layer" if hasattr(source, "crs") else "the shape"


def read_layer(source: Any) -> gpd.GeoDataFrame:
    """Read a vector file, GeoDataFrame, GeoSeries or geometry as valid 2D shapes in WGS 84, with its columns.

    One of several layers of a file is named as QGIS does: "city.gpkg|layername=wards".
    """
    what = say_layer(source)
    if isinstance(source, str | os.PathLike):
        frame = _read_file(*_split(source))
    elif isinstance(source, BaseGeometry):
        frame = gpd.GeoDataFrame(geometry=[source])
    elif isinstance(source, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=source.rename("geometry"))
    else:
        frame = source
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame:
        raise TflpError(
            f"There is no geometry in {what}. Give a GeoDataFrame or a vector file such as GeoJSON."
        )
    return _in_degrees(_without_blanks(frame, what), what)


def _split(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    path, _, layer = os.fspath(source).partition("|layername=")
    return Path(os.path.expanduser(path)), layer or None  # noqa: PTH111 (Path's raises on "~name")


def _read_file(path: Path, layer: str | None) -> Any:
    if not path.exists():
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        raise TflpError(f"There is no file {path}.{suggest(path.name, beside) or ' Check the path.'}")
    check_limit(
        f"Bytes in {path.name}", path.stat().st_size, MAX_MAP_FILE_BYTES, "Clip it to the study area."
    )
    status = path.stat()
    return _read_version(path.resolve(), layer, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=4)
def _read_version(path: Path, layer: str | None, stamp: tuple[int, int]) -> Any:
    """Remembered, since hundreds of zones may share one population layer."""
    suffix = path.suffix.casefold()
    if suffix in TABLE_SUFFIXES:
        return read_points(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on what it has repaired
            if suffix in (".geojson", ".json"):  # GDAL reads only UTF-8
                return gpd.read_file(io.BytesIO(decode(path.read_bytes(), path.name).encode()))
            return gpd.read_file(path, layer=_choose_layer(path, layer))
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError, ValueError) as error:
        cause = "" if "/vsimem" in str(error) else f" ({str(error).split(';')[0].rstrip('.')})"
        raise TflpError(
            f"Cannot read {path} as a vector file{cause}. Save it again as GeoPackage or GeoJSON."
        ) from error


def _choose_layer(path: Path, layer: str | None) -> str | None:
    layers = [str(name) for name, shape in pyogrio.list_layers(path) if shape]
    if layer is None and len(layers) > 1:  # a GPX file always has five, most of them empty
        layers = [n for n in layers if pyogrio.read_info(path, n, force_feature_count=True)["features"]]
    if layer in layers or (layer is None and len(layers) < 2):
        return layer or next(iter(layers), None)
    raise TflpError(
        f"{path.name} has the layers {', '.join(layers)}. "
        f"Name one of them, as in '{path.name}|layername={next(iter(layers), '…')}'."
    )


def _without_blanks(frame: gpd.GeoDataFrame, what: str) -> gpd.GeoDataFrame:
    shapes = frame.geometry.to_numpy()
    blank = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if blank.all():
        raise TflpError(
            f"Nothing can be placed with {what}: it is empty, or its coordinates are missing or not numbers. "
            "Give at least one point, line or polygon."
        )
    if blank.any():
        rows = ", ".join(str(row + 1) for row in np.flatnonzero(blank)[:5])
        warn(f"Left out {blank.sum()} of the features of {what}, which have no geometry (number {rows}).")
    frame = frame[~blank].copy()
    if frame.active_geometry_name != "geometry":
        frame = frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return frame


def _in_degrees(frame: gpd.GeoDataFrame, what: str) -> gpd.GeoDataFrame:
    try:
        frame = frame.set_crs(4326) if frame.crs is None else frame.to_crs(4326)
    except pyproj.exceptions.ProjError as error:
        raise TflpError(f"The CRS of {what} is not tied to the Earth. Save it with its real CRS.") from error
    check_degrees(frame.total_bounds, what[0].upper() + what[1:] if what.startswith("the ") else what)
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise TflpError(f"Some coordinates of {what} are not numbers. Correct or remove those features.")
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return frame.set_geometry(gpd.GeoSeries(shapes, frame.index, crs=4326, name="geometry"))
