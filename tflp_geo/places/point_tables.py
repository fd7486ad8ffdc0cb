"""Spreadsheets of points, with a column each for latitude and longitude."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from tflp_geo.errors import TflpError
from tflp_geo.formats.tables import is_total, read_table
from tflp_geo.formats.tables_numbers import readings

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_COLUMNS = {"lat": ("latitude", "y"), "lon": ("longitude", "lng", "long", "x")}
_UNIT = re.compile(r"[(\[]?(-|°[NE]?|deg\.?|degrees?|units?)[)\]]?", re.IGNORECASE)
_LIMITS = {"lat": 90, "lon": 180}


def read_points(path: Path) -> gpd.GeoDataFrame:
    """Read a table of points. Its other columns stay text, and it is indexed by its row numbers."""
    table = _without_frills(read_table(path, _COLUMNS))
    lat, lon = (_degrees(table[name], path.name) for name in _COLUMNS)
    points = gpd.points_from_xy(lon, lat, crs=4326)
    return gpd.GeoDataFrame(table.drop(columns=[*_COLUMNS, "geometry"], errors="ignore"), geometry=points)


def _without_frills(table: pd.DataFrame) -> pd.DataFrame:
    """Drop a first row of units and a last row of totals, whose summed degrees could pass for a place."""
    if len(table) > 1 and all(_UNIT.fullmatch(str(table[name].iloc[0])) for name in _COLUMNS):
        table = table.iloc[1:]
    if len(table) > 1 and any(map(is_total, table.iloc[-1])):
        # A filling station may be called Total too.
        *others, last = map(_number, table["lat"])
        if np.isnan(last) or abs(last - np.nansum(others)) < 1e-3:
            table = table.iloc[:-1]
    return table


def _number(cell: object) -> float:
    """Degrees never reach a thousand, so a comma or point in them can only be the decimal mark."""
    return min(readings(cell).values(), key=abs, default=np.nan)


def _degrees(column: pd.Series, what: str) -> list[float]:
    limit, degrees = _LIMITS[column.name], []
    for row, cell in column.items():
        value = _number(cell)
        if not abs(value) <= limit:
            raise TflpError(
                f"{what}, row {row}: {column.name} is {'empty' if pd.isna(cell) else repr(cell)}. Give "
                f"decimal degrees from -{limit} to {limit}; for another CRS, use a GeoPackage or shapefile."
            )
        degrees.append(value)
    return degrees
