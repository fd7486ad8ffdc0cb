"""The road network that everything else works on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class RoadNet:
    """Roads and crossings. Build one with a `from_*` method; edits return a new one.

    Attributes
    ----------
    roads
        One row per direction (per road, if not `directed`), indexed 0…m−1.
    nodes
        Indexed by node id. No route passes through a node whose `through` is False.
    banned_turns
        Sequences of two or more road numbers that no route may drive in a row.
    source
        The OSM file that the roads came from, where names and features are looked up.
    attribution
        The credit that every map and export carries.
    """

    roads: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    directed: bool = True
    banned_turns: tuple[tuple[int, ...], ...] = ()
    source: Path | None = None
    attribution: str = ""

    @classmethod
    def from_edges(cls, frame: pd.DataFrame, directed: bool = True) -> RoadNet:
        """Build a network from a table with one row per road."""
        roads = pd.DataFrame(frame).reset_index(drop=True)
        defaults = {"speed_kph": 50.0, "dwell_s": 0.0, "capacity_vph": np.inf, "background_vph": 0.0}
        roads = roads.assign(**{k: v for k, v in defaults.items() if k not in roads})
        if "geometry" not in roads:
            roads["geometry"] = None
        ids = pd.Index(pd.unique(roads[["u", "v"]].to_numpy().ravel()), name="node")
        nodes = gpd.GeoDataFrame({"through": True}, index=ids, geometry=[None] * len(ids), crs=4326)
        return cls(gpd.GeoDataFrame(roads, crs=4326), nodes, directed)

    @cached_property
    def ends(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """For each road, the rows of `nodes` at which it starts and ends."""
        position = self.nodes.index.get_indexer
        return position(self.roads["u"]).astype(np.int32), position(self.roads["v"]).astype(np.int32)

    @cached_property
    def opposite(self) -> NDArray[np.int32]:
        """For each road, the number of the same street's other direction, or −1."""
        opposite = np.full(len(self.roads), -1, np.int32)
        if self.directed:
            u, v = self.ends
            order = np.argsort(self.roads["length_m"].to_numpy(), kind="stable")
            rows = pd.DataFrame({"u": u[order], "v": v[order], "road": order})
            rows["rank"] = rows.groupby(["u", "v"]).cumcount()
            pairs = rows[rows.u != rows.v].merge(
                rows, left_on=["u", "v", "rank"], right_on=["v", "u", "rank"]
            )
            opposite[pairs["road_x"]] = pairs["road_y"]
        return opposite

    @cached_property
    def has_geometry(self) -> bool:
        """Whether the network can be drawn."""
        return bool(self.roads.geometry.notna().any())
