"""Frames as the layers of one GeoPackage."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from tflp_geo.errors import TflpError
from tflp_geo.files import PathLike, atomic_path
from tflp_geo.formats.geojson import distinct_names, plain


def write_geopackage(path: PathLike, layers: Mapping[str, pd.DataFrame], metadata: Mapping[str, str]) -> Path:
    """Write a new file atomically. A layer without any geometry becomes a plain table."""
    if Path(path).suffix.lower() != ".gpkg":
        raise TflpError(f"The name of a GeoPackage must end in .gpkg, and {Path(path).name!r} does not.")
    with atomic_path(path) as scratch:
        try:
            for name, layer in layers.items():
                pyogrio.write_dataframe(
                    _fields(layer),
                    scratch,
                    name,
                    driver="GPKG",
                    dataset_metadata=dict(metadata),
                    layer_options={"DESCRIPTION": metadata.get("attribution", "")},
                    # Older QGIS releases warn about the newest version.
                    dataset_options={"VERSION": "1.2"},
                )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise TflpError(f"Cannot write {path}: {error}. Check that the disk has room.") from error
    return Path(path).expanduser()


def _fields(layer: pd.DataFrame) -> pd.DataFrame:
    shapes = layer.geometry if isinstance(layer, gpd.GeoDataFrame) else None
    table = pd.DataFrame(layer if shapes is None else layer.drop(columns=shapes.name))
    names = distinct_names(table.columns, {"fid", "geom", "geometry"})
    table = pd.DataFrame(
        {name: _field(column) for name, (_, column) in zip(names, table.items(), strict=True)}
    )
    return table if shapes is None or shapes.isna().all() else gpd.GeoDataFrame(table, geometry=shapes)


def _field(column: pd.Series) -> pd.Series:
    column = column.infer_objects()
    if column.dtype.kind == "f":
        numbers = column.astype(float)
        return numbers.where(np.isfinite(numbers))
    if column.dtype.kind in "bi" or (column.dtype.kind == "u" and not (column >= 2**63).any()):
        return column
    return pd.Series([_text(value) for value in column], column.index, object)


def _text(value: Any) -> str | None:
    value = plain(value)
    if value is None:
        return None
    text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
    return text.replace("\0", "").encode("utf-8", "replace").decode()
