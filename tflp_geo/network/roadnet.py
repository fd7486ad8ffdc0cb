"""The road network that everything else works on."""

from pathlib import Path
from typing import Any, Self

import pandas as pd

from tflp_geo.files import PathLike
from tflp_geo.network.core import Network
from tflp_geo.network.defaults import Assumptions
from tflp_geo.network.edges import read_edges
from tflp_geo.network.osm import read_osm


class RoadNet(Network):
    """Roads and crossings. Build one with a `from_*` method; edits return a new one."""

    @classmethod
    def from_edges(
        cls, frame: pd.DataFrame, directed: bool = True, *, nodes: Any = None, banned_turns: Any = ()
    ) -> Self:
        """Build a network from a table with one row per road."""
        return cls._of(read_edges(frame, directed, nodes, banned_turns))

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """Read an OSM file."""
        return cls._of(read_osm(Path(path).resolve(), "", Assumptions.of(None, None)))
