"""Random scenarios on real extracts."""

import os
import sys
from pathlib import Path

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import tflp_geo as tg
from benchmarks.grids import random_pairs


def data_folder() -> Path:
    if "TFLP_DATA" not in os.environ:
        sys.exit("Set TFLP_DATA to the folder of real inputs (docs/contributing.md).")
    return Path(os.environ["TFLP_DATA"])


def city_problem(
    net: tg.RoadNet,
    sites: int,
    candidates: int,
    flows: int,
    volumes: tuple[float, float],
    seed: int,
    charges: list[tg.charges.Charge] | None = None,
) -> tg.Problem:
    """Sites at random crossings, each with candidates among the 200 nearest, and uniformly drawn volumes."""
    rng, nodes = np.random.default_rng(seed), len(net.nodes)
    links = csr_array((np.ones(len(net.roads)), net.ends), shape=(nodes, nodes))
    component = connected_components(links, connection="strong")[1]
    usable = net.nodes[component == np.bincount(component).argmax()]
    xy = shapely.get_coordinates(usable.to_crs(usable.estimate_utm_crs()).geometry)
    places = {}
    for site, centre in enumerate(rng.choice(xy, sites, replace=False)):
        near = np.argsort(np.hypot(*(xy - centre).T))[:200]
        places[f"s{site}"] = tg.Site.nodes(usable.index[rng.choice(near, candidates, replace=False)].tolist())
    trips = [(f"s{a}", f"s{b}", rng.uniform(*volumes)) for a, b in random_pairs(sites, flows, rng)]
    return tg.Problem(net, places, trips, charges, distinct_sites=True)
