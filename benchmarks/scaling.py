"""How time and memory grow with ten times the flows and ten times the nodes."""

import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

import tflp_geo as tg
from benchmarks.cities import city_problem, data_folder
from benchmarks.grids import paper_problem
from benchmarks.timing import print_table, timed

# Network, sites, flows. Volumes shrink as flows multiply, so that the roads stay as busy.
FAMILIES = [
    {
        "grid of 10,000 nodes, 24 flows": (100, 9, 24),
        "10 × flows": (100, 30, 240),
        "10 × nodes": (316, 9, 24),
    },
    {"Newport, 24 flows": ("newport", 9, 24), "10 × flows": ("newport", 30, 240), "Porto": ("porto", 9, 24)},
]


def build(network: int | str, sites: int, flows: int, seed: int) -> tg.Problem:
    if isinstance(network, str):
        net = tg.RoadNet.from_file(data_folder() / "osm" / f"{network}.osm.pbf")
        problem = city_problem(net, sites, 3, flows, (20, 120), seed)
    else:
        problem = paper_problem(network, network, 3, seed, sites=sites, flows=flows)
    return problem.replace(flows=problem.flows.assign(volume_vph=problem.flows.volume_vph * 24 / flows))


def measure(*job: Any) -> tuple[float, float, float, float]:
    """The seconds of PR-1 and of `auto`, the most memory that `auto` holds, and its gap."""
    problem = build(*job)
    first = timed(lambda: tg.solve(problem, method="pr1"))[1]
    layout, best = timed(lambda: tg.solve(problem, progress=False))
    tracemalloc.start()
    tg.solve(problem, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return first, best, peak / 2**20, layout.gap


def rows() -> Iterator[list[object]]:
    tg.solve(paper_problem(6, 6, 2, 0, sites=12, flows=70), gap=0.02, progress=False)  # compiles
    for family in FAMILIES:
        base = None
        for name, job in family.items():
            *figures, gap = np.median([measure(*job, seed) for seed in range(3)], axis=0)
            base = base or figures
            yield [
                name,
                *(f"{x:.3g} ({x / b:.1f}×)" for x, b in zip(figures, base, strict=True)),
                f"{gap:.2%}",
            ]


if __name__ == "__main__":
    print_table(["job", "PR-1 s", "auto s", "peak memory, MB", "gap"], rows())
