"""Guiding one driver across Porto, beside one scipy tree: `TFLP_DATA=… python -m benchmarks.guidance`."""

import os
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import tflp_geo as tg
from benchmarks.timing import print_table, scipy_tree_seconds, timed

TRIPS = 300


def connected_nodes(net: tg.RoadNet) -> list[int]:
    """Crossings of the largest part in which each can reach every other."""
    size = len(net.nodes)
    arcs = csr_array((np.ones(len(net.roads)), net.ends), (size, size))
    part = connected_components(arcs, connection="strong")[1]
    crossing = np.bincount(net.ends[0], minlength=size) >= 3
    return net.nodes.index[(part == np.bincount(part).argmax()) & crossing].tolist()


def main() -> None:
    net = tg.RoadNet.from_file(Path(os.environ["TFLP_DATA"], "osm", "porto.osm.pbf"))
    rng, nodes = np.random.default_rng(0), connected_nodes(net)
    sites = {zone: tg.Site.nodes([node]) for zone, node in enumerate(rng.choice(nodes, 20, False).tolist())}
    flows = [(source, sink, 30) for source in sites for sink in sites if source != sink]
    layout = tg.solve(tg.Problem(net, sites, flows, capacity="ignore", max_routes=None))
    trips = rng.choice(nodes, (TRIPS, 2)).tolist()
    first = timed(lambda: layout.guide(*trips[0]))[1]
    answers, seconds = zip(*(timed(lambda trip=trip: layout.guide(*trip)) for trip in trips), strict=True)
    tree = scipy_tree_seconds(net)
    times = {
        "first call": first,
        "median call": np.median(seconds),
        "95th percentile": np.quantile(seconds, 0.95),
    }
    rows = [(name, f"{1000 * value:.1f}", f"{value / tree:.2f}") for name, value in times.items()]
    print_table(["both routes", "ms", "scipy trees"], rows)
    print(f"\nThe guided route differs on {sum(it.guided != it.selfish for it in answers)} of {TRIPS} trips.")


if __name__ == "__main__":
    main()
