"""Networks small enough to price by hand, for charges, exports and comparisons."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

import tflp_geo as tg

_METRES = pyproj.Proj(proj="aeqd", lon_0=25, lat_0=60, ellps="WGS84")


def on_earth(shape):
    """A shape given in metres east and north of 25° E, 60° N."""
    return shapely.transform(shape, lambda xy: np.column_stack(_METRES(*xy.T, inverse=True)))


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=[on_earth(shape) for shape in shapes], crs=4326)


def chain(roads=1, *, two_way=False, drawn=False, directed=True, **columns):
    """Nodes 0, 1, … in a line running east. Each road is 1 km and takes 0.02 h; the ways back come last."""
    ends = [(n, n + 1) for n in range(roads)]
    ends += [(v, u) for u, v in ends] * two_way
    frame = pd.DataFrame(ends, columns=["u", "v"]).assign(**{"length_m": 1000, "speed_kph": 50} | columns)
    if drawn:
        frame = layer([shapely.LineString([(1000 * u, 0), (1000 * v, 0)]) for u, v in ends], **frame)
    return tg.RoadNet.from_edges(frame, directed)


def problem_on(net, flows, charges=(), **options):
    """Each node that a flow names is a site of that name."""
    sites = {node: tg.Site.nodes([node]) for flow in flows for node in flow[:2]}
    return tg.Problem(net, sites, flows, charges, **options)


def laid_out(net, flows, *charges, **options):
    return tg.solve(problem_on(net, flows, charges, **options), method="pr1")


def charged(net, flows, *charges, **options):
    """The charge on each road."""
    return laid_out(net, flows, *charges, **options).roads["charge"].tolist()


def three_ways(*charges, **options):
    """100 vehicles from a to b. Hours and harm for each: Fast 1 and 4, Middle 2 and 1, Slow 4 and 0."""
    roads = pd.DataFrame(
        {
            "u": "a",
            "v": "b",
            "name": ["Fast", "Middle", "Slow", "Slowest"],
            "length_m": [50_000, 100_000, 200_000, 400_000],
            "speed_kph": 50,
            "harm": [4, 0.5, 0, 0],
        }
    )
    charges = [tg.charges.Power("harm", 1, label="harm"), *charges]
    return problem_on(tg.RoadNet.from_edges(roads), [("a", "b", 100)], charges, **options)
