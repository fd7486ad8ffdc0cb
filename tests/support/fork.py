"""A fork in the road, small enough to work out by hand.

High Street (roads 0 and 1, 1 km) and a bypass (roads 2 to 5, 1.5 km) join node 1 to node 2, at 60 km/h.
A road of t hours costs t·(x + 0.004·x²). With 300 and 100 veh/h from node 1 to node 2:

- both on High Street: (400 + 640) / 60 = 17.33, which is what shortest paths do;
- the 100 on the bypass: (300 + 360 + 1.5·(100 + 40)) / 60 = 14.5, of which travel 7.5 and charges 7;
- the 300 on the bypass: (140 + 1.5·660) / 60 = 18.83.
"""

import pandas as pd
from shapely import LineString

import tflp_geo as tg

PLACES = {1: (25.0, 60.0), 2: (25.018, 60.0), 3: (25.009, 60.005)}
# Text that HTML, Jinja, a JavaScript template or matplotlib would act on.
ODD = "<i id=odd>{{ 7*7 }} {% x ${1} `a` \\q $x^$ & </script>"


def fork_net(street="High Street", *, directed=True, drawn=True):
    streets = [(1, 2, 1000, street), (1, 3, 750, "Bypass"), (2, 3, 750, "Bypass")]
    rows = [(u, v, *rest) for a, b, *rest in streets for u, v in [(a, b), (b, a)][: 1 + directed]]
    roads = pd.DataFrame(rows, columns=["u", "v", "length_m", "name"]).assign(speed_kph=60, capacity_vph=500)
    if drawn:
        roads["geometry"] = [LineString([PLACES[u], PLACES[v]]) for u, v, *_ in rows]
    return tg.RoadNet.from_edges(roads, directed=directed)


def fork_problem(net=None, *, shop="shop", label="fumes", **options):
    sites = {"depot": tg.Site.nodes([1]), shop: tg.Site.nodes([1]), "port": tg.Site.nodes([2])}
    flows = [("depot", "port", 300), (shop, "port", 100)]
    return tg.Problem(net or fork_net(), sites, flows, [tg.charges.Power(0.004, 2, label=label)], **options)


def odd_problem():
    return fork_problem(fork_net(ODD), shop=ODD, label=ODD)
