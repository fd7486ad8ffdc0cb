"""A problem small enough to price by hand, for sweeps and scenario files.

From a to b there is High Street (1 h) and Back Lane (2 h); from b to c only the Bridge (1 h, 100 veh/h).
With 10 vehicles from a to c and a charge of t·load², the best layout costs 10·2 + 100·2 = 220.
"""

import pandas as pd

import tflp_geo as tg

ROADS = pd.DataFrame(
    {
        "u": ["a", "a", "b"],
        "v": ["b", "b", "c"],
        "name": ["High Street", "Back Lane", "Bridge"],
        "length_m": [50_000, 100_000, 50_000],
        "speed_kph": 50,
        "capacity_vph": [1000, 1000, 100],
    }
)


def two_ways(roads=ROADS, volume=10):
    sites = {"home": tg.Site.nodes(["a"]), "work": tg.Site.nodes(["c"])}
    return tg.Problem(
        tg.RoadNet.from_edges(roads), sites, [("home", "work", volume)], [tg.charges.Power(1, 2)]
    )
