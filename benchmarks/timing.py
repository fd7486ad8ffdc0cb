"""Clocks and tables for the benchmarks."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import tflp_geo as tg

T = TypeVar("T")


def timed(job: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The job's result and its median time in seconds."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return result, float(np.median(seconds))


def in_own_process(job: Callable[..., T], *arguments: object) -> T:
    """Run a job where its peak memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(job, arguments)


def peak_mb() -> float:
    """This process's largest resident size so far, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def scipy_tree_seconds(net: tg.RoadNet) -> float:
    """The median time of one full `scipy.sparse.csgraph.dijkstra` tree on the network."""
    nodes = len(net.nodes)
    matrix = csr_array((net.roads["length_m"].to_numpy(), net.ends), shape=(nodes, nodes))
    roots = iter(np.random.default_rng(0).integers(nodes, size=15))
    return timed(lambda: dijkstra(matrix, directed=net.directed, indices=next(roots)), 15)[1]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
