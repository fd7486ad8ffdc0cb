"""Frames as one RFC 7946 feature collection, and values as strict JSON."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tflp_geo.errors import TflpError
from tflp_geo.files import PathLike, atomic_path
from tflp_geo.limits import MAX_MAP_FILE_BYTES, check_limit

_DECIMALS = 7  # about a centimetre, and what OpenStreetMap stores


def plain(value: Any) -> Any:
    """A value as JSON can hold it: NaN and infinity become None, and what JSON lacks becomes text."""
    if isinstance(value, np.number | np.bool_ | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return None if value is pd.NA or value is pd.NaT else str(value)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON in which text stays readable."""
    return json.dumps(plain(value), ensure_ascii=False, allow_nan=False, indent=indent)


def write_geojson(path: PathLike, layers: Mapping[str, gpd.GeoDataFrame], members: Mapping[str, Any]) -> Path:
    """Write all layers as one collection, a feature to a line, with its layer's name as `kind`.

    `members` go beside the features, at the top of the file.
    """
    head = to_json({"type": "FeatureCollection", **members})[:-1]
    textual = {name for layer in layers.values() for name, column in layer.items() if _holds_text(column)}
    # A lone surrogate, which UTF-8 cannot hold, becomes the JSON escape for it.
    with atomic_path(path) as scratch, scratch.open("w", -1, "utf-8", "backslashreplace", "") as file:
        file.write(f'{head}, "features": [')
        rows = (feature for kind, layer in layers.items() for feature in _features(kind, layer, textual))
        for number, feature in enumerate(rows):
            file.write(f"{',' * (number > 0)}\n{feature}")
        file.write("\n]}\n")
    return Path(path).expanduser()


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and any(isinstance(value, str) for value in column.tolist())


def _as_text(column: pd.Series) -> list[Any]:
    """Numbers as text, because GDAL wants one type for a field; unless 1 and "1" would become one."""
    values = plain(column.tolist())
    numbers = {str(value) for value in values if isinstance(value, int | float)}
    if any(value in numbers for value in values if isinstance(value, str)):
        return list(values)
    return [str(value) if isinstance(value, int | float) else value for value in values]


def _features(kind: str, layer: gpd.GeoDataFrame, textual: set[Any]) -> Iterator[str]:
    shapes = (layer if layer.crs is None else layer.to_crs(4326)).geometry.to_numpy()
    shapes = shapely.transform(shapely.orient_polygons(shapes), lambda xy: xy.round(_DECIMALS))
    shapes[shapely.is_empty(shapes)] = None
    table = layer.drop(columns=layer.active_geometry_name)
    names = distinct_names(table.columns, {"kind"})
    columns = [_as_text(column) if name in textual else column.tolist() for name, column in table.items()]
    for shape, *values in zip(shapes, *columns, strict=True):
        properties = to_json({"kind": kind, **dict(zip(names, values, strict=True))})
        yield f'{{"type": "Feature", "properties": {properties}, "geometry": {_geometry(shape)}}}'


def _geometry(shape: Any) -> str:
    if isinstance(shape, shapely.LineString):  # much faster than its __geo_interface__
        geometry = {"type": "LineString", "coordinates": shapely.get_coordinates(shape).tolist()}
    else:
        geometry = shape and shape.__geo_interface__
    return json.dumps(geometry, separators=(",", ":"), allow_nan=False)


def distinct_names(columns: Any, reserved: set[str]) -> list[str]:
    """Column names as text, with "_" added to any that a GIS, which ignores letter case, would mix up."""
    names, taken = [], {"", *reserved}
    for name in map(str, columns):
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names.append(name)
    return names


def read_geojson(path: PathLike) -> dict[str, Any]:
    """Read a feature collection with its own members, which GDAL would drop."""
    file = Path(path).expanduser()
    try:
        check_limit(f"Bytes in {file.name}", file.stat().st_size, MAX_MAP_FILE_BYTES, "Is it the right file?")
        collection = json.loads(file.read_bytes())
    except OSError as error:
        raise TflpError(f"Cannot read {file}: {error.strerror or error}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise TflpError(
            f"{file} is not JSON in UTF-8: {error}. It may be cut short; write it again."
        ) from error
    if not (isinstance(collection, dict) and isinstance(collection.get("features"), list)):
        raise TflpError(f"{file} is not a GeoJSON feature collection. Check the path.")
    return collection
