"""The General Modeling Network Specification (GMNS): a folder of CSV tables."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from tflp_geo.errors import TflpError, suggest
from tflp_geo.files import PathLike
from tflp_geo.formats.tables import read_table

_MILE_M = 1609.344
_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles"), _MILE_M),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
_KPH = {
    **dict.fromkeys(("kph", "km/h", "kmh", "kmph", "km/hr"), 1.0),
    **dict.fromkeys(("mph", "mi/h", "mi/hr"), _MILE_M / 1000),
    **dict.fromkeys(("m/s", "mps"), 3.6),
}
_DIRECTED = {**dict.fromkeys(("1", "1.0", "true"), True), **dict.fromkeys(("0", "0.0", "false"), False)}
_LINK_NUMBERS = ("length", "free_speed", "capacity", "lanes", "toll", "dir_flag")
_LINK_TEXTS = ("link_id", "name", "directed", "geometry", "geometry_id", "allowed_uses", "facility_type")
_NOT_CARS = {
    *("walk", "ped", "pedestrian", "foot", "bike", "bicycle", "bus", "rail", "railway", "transit", "none"),
    *("sidewalk", "crosswalk", "footway", "bikeway", "cycleway", "path", "steps"),
}


@dataclass(frozen=True)
class Gmns:
    """The part of a GMNS network that cars may use, one road per direction, in metres and km/h.

    Lengths and speeds that the files leave out are NaN. Geometry is in `crs`, if that is known.
    """

    roads: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    banned_turns: list[tuple[int, int]]
    closed_links: int
    crs: str | None


def read_folder(folder: PathLike, length_unit: str | None, speed_unit: str | None) -> Gmns:
    """Read node.csv and link.csv, and config.csv, geometry.csv and movement.csv where they exist."""
    files = {file.name.lower(): file for file in Path(folder).expanduser().glob("*")}
    for name in ("node.csv", "link.csv"):
        if name not in files:
            raise TflpError(f"{folder} has no {name}. Give the folder that holds the GMNS tables.")
    config = _config(files)
    nodes = _table(
        files["node.csv"], ("node_id",), ("x_coord", "y_coord", "node_type"), ("x_coord", "y_coord")
    )
    links = _table(
        files["link.csv"], ("from_node_id", "to_node_id"), (*_LINK_TEXTS, *_LINK_NUMBERS), _LINK_NUMBERS
    )
    _check_links(links, nodes)
    usable = _open_to_cars(links)
    if not usable.any():
        raise TflpError("link.csv has no link that cars may use. Check allowed_uses and lanes.")
    links = links[usable].assign(geometry=lambda kept: _lines(kept, files))
    metres = _factor(links["length"], length_unit or config.get("long_length"), "length_unit", _METRES)
    kph = _factor(links["free_speed"], speed_unit or config.get("speed"), "speed_unit", _KPH)
    roads = _both_directions(links).rename(columns={"from_node_id": "u", "to_node_id": "v"})
    roads["length_m"], roads["speed_kph"] = roads.pop("length") * metres, roads.pop("free_speed") * kph
    roads["lanes"] = roads["lanes"].fillna(1)
    # GMNS capacity is per lane. Connectors often have 0 for "no limit".
    roads["capacity_vph"] = (roads.pop("capacity") * roads["lanes"]).replace(0, np.nan).fillna(np.inf)
    turns = _banned_turns(roads, files["movement.csv"]) if "movement.csv" in files else []
    nodes = nodes[nodes["node_id"].isin(roads["u"]) | nodes["node_id"].isin(roads["v"])]
    if nodes["node_id"].str.fullmatch(r"0|-?[1-9]\d{0,17}").all():
        nodes, roads = nodes.astype({"node_id": int}), roads.astype({"u": int, "v": int})
    roads = gpd.GeoDataFrame(roads, geometry="geometry")
    return Gmns(roads, _points(nodes), turns, int((~usable).sum()), config.get("crs"))


def _table(
    path: Path, needed: tuple[str, ...], optional: tuple[str, ...] = (), numeric: Collection[str] = ()
) -> pd.DataFrame:
    """A table with all of these columns, and values in the needed ones."""
    columns = dict.fromkeys((*needed, *optional), ())
    table = read_table(path, columns, numeric, optional=optional, missing=("NaN", "NULL"))
    for name in needed:
        if table[name].isna().any():
            raise TflpError(f"{path.name}, row {table[name].isna().idxmax()}: {name} is empty. Fill it in.")
    table = table.reindex(columns=list(dict.fromkeys([*columns, *table.columns])))
    table = table.astype({name: "string" for name in columns if name not in numeric})
    for name in columns:
        if name.endswith("_id"):  # Exporters write whole numbers as 7.0 in a column with gaps.
            table[name] = table[name].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return table


def _config(files: dict[str, Path]) -> dict[str, str]:
    if "config.csv" not in files:
        return {}
    table = _table(files["config.csv"], (), ("long_length", "speed", "crs", "dataset_name"))
    return dict(table.iloc[0].dropna()) if len(table) else {}


def _factor(values: pd.Series, unit: str | None, option: str, factors: dict[str, float]) -> float:
    if values.isna().all():
        return 1.0
    if unit is None or unit.lower() not in factors:
        found = "No config.csv states" if unit is None else f"{unit!r} is not known as"
        raise TflpError(
            f"{found} the unit of {values.name} in link.csv. Give {option} as one of "
            f"{', '.join({factor: name for name, factor in reversed(factors.items())}.values())}."
            f"{suggest(unit, factors) if unit else ''}"
        )
    return factors[unit.lower()]


def _check_links(links: pd.DataFrame, nodes: pd.DataFrame) -> None:
    def refuse(file: str, column: pd.Series, wrong: pd.Series, remedy: str) -> None:
        if wrong.any():
            raise TflpError(f"{file}, row {wrong.idxmax()}: {column.name} {column[wrong].iloc[0]} {remedy}.")

    refuse("node.csv", nodes["node_id"], nodes["node_id"].duplicated(), "is repeated. Give each node one row")
    for end in (links["from_node_id"], links["to_node_id"]):
        refuse("link.csv", end, ~end.isin(nodes["node_id"]), "is not in node.csv. Add the node")
    for name in ("length", "free_speed", "capacity", "lanes"):
        refuse("link.csv", links[name], links[name] < 0, "is negative. Correct it")
    directed = links["directed"].str.lower().fillna("1")
    refuse("link.csv", links["directed"], ~directed.isin(_DIRECTED), "is not valid. Write true or false")


def _open_to_cars(links: pd.DataFrame) -> pd.Series:
    uses = links["allowed_uses"].fillna(links["facility_type"]).fillna("all").str.lower().str.findall(r"\w+")
    return ~uses.map(_NOT_CARS.issuperset).astype(bool) & (links["lanes"] != 0)


def _lines(links: pd.DataFrame, files: dict[str, Path]) -> Any:
    """Each link's shape, running from its start to its end."""
    text = links["geometry"]
    if "geometry.csv" in files:
        shared = _table(files["geometry.csv"], ("geometry_id",), ("geometry",))
        text = text.fillna(links["geometry_id"].map(dict(shared[["geometry_id", "geometry"]].to_numpy())))
    lines = shapely.from_wkt(text.to_numpy(object, na_value=None), on_invalid="ignore")
    if (wrong := text.notna() & shapely.is_missing(lines)).any():
        raise TflpError(
            f"link.csv, row {wrong.idxmax()}: the geometry is not WKT. Correct it or leave it empty."
        )
    return np.where(links["dir_flag"] == -1, shapely.reverse(lines), lines)


def _both_directions(links: pd.DataFrame) -> pd.DataFrame:
    back = links[~links["directed"].str.lower().fillna("1").map(_DIRECTED).astype(bool)]
    back = back.assign(
        from_node_id=back["to_node_id"],
        to_node_id=back["from_node_id"],
        geometry=shapely.reverse(back["geometry"].to_numpy()),
    )
    roads = pd.concat([links, back]).sort_index(kind="stable").reset_index(drop=True)
    return roads.drop(columns=["directed", "dir_flag", "geometry_id"])


def _banned_turns(roads: pd.DataFrame, path: Path) -> list[tuple[int, int]]:
    """Where movements are listed from a link, the turns from it that are not listed."""
    listed = _table(path, ("node_id", "ib_link_id", "ob_link_id"))
    leaving, arriving = roads.groupby("u").groups, roads.groupby(["v", "link_id"]).groups
    link, banned = roads["link_id"].fillna("").tolist(), []
    for (node, inbound), onward in listed.groupby(["node_id", "ib_link_id"])["ob_link_id"].agg(set).items():
        turns = product(arriving.get((node, inbound), ()), leaving.get(node, ()))
        banned += [(first, second) for first, second in turns if link[second] not in onward]
    return banned


def _points(nodes: pd.DataFrame) -> gpd.GeoDataFrame:
    table = nodes.set_index("node_id")
    xy = np.column_stack([table.pop("x_coord"), table.pop("y_coord")])
    table["through"] = (table["node_type"].str.lower().fillna("") != "centroid").astype(bool)
    return gpd.GeoDataFrame(table, geometry=np.where(np.isfinite(xy).all(axis=1), shapely.points(xy), None))
