"""Spreadsheets of points, with a column each for latitude and longitude."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from tflp_geo.errors import TflpError
from tflp_geo.formats.tables import read_table
from tflp_geo.formats.tables_numbers import readings

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_COLUMNS = {"lat": ("latitude", "y"), "lon": ("longitude", "lng", "long", "x")}
_LIMITS = {"lat": 90, "lon": 180}


def read_points(path: Path) -> gpd.GeoDataFrame:
    """Read a table of points. Its other columns stay text, and it is indexed by its row numbers."""
    table = read_table(path, _COLUMNS)
    lat, lon = (_degrees(table[name], path.name) for name in _COLUMNS)
    points = gpd.points_from_xy(lon, lat, crs=4326)
    return gpd.GeoDataFrame(table.drop(columns=[*_COLUMNS, "geometry"], errors="ignore"), geometry=points)


def _degrees(column: pd.Series, what: str) -> list[float]:
    """Degrees never reach a thousand, so a comma or point in them can only be the decimal mark."""
    limit, degrees = _LIMITS[column.name], []
    for row, cell in column.items():
        value = min(readings(cell).values(), key=abs, default=np.nan)
        if not abs(value) <= limit:
            raise TflpError(
                f"{what}, row {row}: {column.name} is {'empty' if pd.isna(cell) else repr(cell)}. Give "
                f"decimal degrees from -{limit} to {limit}; for another CRS, use a GeoPackage or shapefile."
            )
        degrees.append(value)
    return degrees
