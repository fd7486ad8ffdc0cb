"""AequilibraE's system optimum of a network that `benchmarks.assignment` has saved; prints JSON.

It imports nothing of this project, so that it can run in an environment of its own.
"""

import json
import os
import sys
import time

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

_SHORTEST = 1e-9  # AequilibraE refuses a time of 0


def build(links: pd.DataFrame, demand: np.ndarray, closed_zones: bool) -> tuple[Graph, AequilibraeMatrix]:
    zones = np.arange(1, len(demand) + 1)
    graph = Graph()
    graph.network = links.assign(
        link_id=np.arange(1, len(links) + 1),
        direction=1,
        time=links["time"].clip(lower=_SHORTEST),
        # An equilibrium on marginal costs is the optimum, and BPR's marginal cost is BPR with this alpha.
        alpha=links["b"] * (links["power"] + 1),
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(closed_zones)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=zones.size, matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrix["trips"][:, :] = demand
    matrix.computational_view(["trips"])
    return graph, matrix


def assign(links: pd.DataFrame, demand: np.ndarray, closed_zones: bool, gap: float) -> dict[str, float]:
    """Only the assignment itself is timed, not the building of its graph."""
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("cars", *build(links, demand, closed_zones))])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(os.cpu_count() or 1)
    assignment.max_iter, assignment.rgap_target = 10_000, gap
    start = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - start
    load = assignment.results()["PCE_tot"].reindex(np.arange(1, len(links) + 1)).fillna(0).to_numpy()
    total = (load * links["time"] * (1 + links["b"] * (load / links["capacity"]) ** links["power"])).sum()
    return {"total": float(total), "seconds": seconds}


if __name__ == "__main__":
    saved = dict(np.load(sys.argv[1]))
    trips, closed = saved.pop("demand"), bool(saved.pop("closed_zones"))
    print(json.dumps(assign(pd.DataFrame(saved), trips, closed, float(sys.argv[2]))))
