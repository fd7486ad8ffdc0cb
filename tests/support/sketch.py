"""Maps drawn in metres east and north of latitude 0, longitude 30, for tests of names and sites."""

import itertools

import geopandas as gpd
import pandas as pd
import shapely

import tflp_geo as tg
from tests.support.osm_xml import DEGREE_M, osm_xml

EAST = 30.0


def degrees(geometry):
    return shapely.transform(geometry, lambda xy: xy / DEGREE_M + (EAST, 0))


def point(x, y):
    return degrees(shapely.Point(x, y))


def box(*bounds):
    return degrees(shapely.box(*bounds))


def in_metres(geometry):
    return shapely.transform(geometry, lambda xy: (xy - (EAST, 0)) * DEGREE_M)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


class Sketch:
    """An OSM file in the making. Lines that pass through one spot share its node."""

    def __init__(self):
        self.nodes, self.ways, self.relations, self.spots = {}, {}, [], {}

    def node(self, x, y, **tags):
        self.nodes[len(self.nodes) + 1] = (x + EAST * DEGREE_M, y, tags)
        return len(self.nodes)

    def way(self, *spots, **tags):
        """A spot of None is a node that the file lacks."""
        for spot in spots:
            if spot and spot not in self.spots:
                self.spots[spot] = self.node(*spot)
        refs = [self.spots.get(spot, 999_999) for spot in spots]
        self.ways[len(self.ways) + 1] = (refs, {"highway": None, **tags})
        return len(self.ways)

    def area(self, west, south, east, north, **tags):
        return self.way((west, south), (east, south), (east, north), (west, north), (west, south), **tags)

    def boundary(self, name, ways, level="8", centre=None):
        members = [("outer", "way", way) for way in ways] + [("label", "node", centre)] * bool(centre)
        tags = {"type": "boundary", "boundary": "administrative", "admin_level": level, "name": name}
        self.relations.append((tags, members))

    def streets(self, blocks, step=100):
        """A square grid of streets with its corner at (0, 0)."""
        marks = range(0, blocks * step + 1, step)
        for mark in marks:
            self.way(*[(x, mark) for x in marks], highway="residential", name=f"Row {mark}")
            self.way(*[(mark, y) for y in marks], highway="residential", name=f"Column {mark}")
        return self

    def save(self, folder):
        path = folder / "town.osm"
        path.write_text(osm_xml(self.nodes, self.ways, self.relations), encoding="utf-8")
        return path


def grid_roads(side, west=0, step=100):
    """Two-way roads among side × side crossings, each named "x,y"."""
    spots = set(itertools.product(range(west, west + side * step, step), range(0, side * step, step)))
    moves = [(step, 0), (-step, 0), (0, step), (0, -step)]
    return [((x, y), (x + a, y + b)) for x, y in sorted(spots) for a, b in moves if (x + a, y + b) in spots]


def network(roads, **options):
    """A RoadNet from (start, end[, columns]) in metres."""
    rows = []
    for start, end, *columns in roads:
        line = shapely.LineString([start, end])
        ends = {"u": "{},{}".format(*start), "v": "{},{}".format(*end)}
        rows.append({**ends, "length_m": line.length, "geometry": degrees(line), **dict(*columns)})
    return tg.RoadNet.from_edges(gpd.GeoDataFrame(pd.DataFrame(rows), crs=4326), **options)


def both_ways(start, end, **columns):
    return [(start, end, columns), (end, start, columns)]
