"""Problems small enough to work out by hand."""

import pandas as pd

import tflp_geo as tg


def tiny_problem(roads, sites, flows, charges=(), *, directed=True, banned=(), columns=None, **options):
    """Roads are (u, v, km); a site is its list of nodes or a Site. Costs are in km unless told otherwise."""
    frame = pd.DataFrame([(u, v, 1000 * km) for u, v, km in roads], columns=["u", "v", "length_m"])
    net = tg.RoadNet.from_edges(frame.assign(**(columns or {})), directed, banned_turns=banned)
    places = {name: s if isinstance(s, tg.Site) else tg.Site.nodes(s) for name, s in sites.items()}
    return tg.Problem(net, places, flows, charges, **{"criterion": "length"} | options)
