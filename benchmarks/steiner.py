"""Steiner trees on the PACE 2018 instances, against the published optima and networkx."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import tflp_geo as tg
from benchmarks.cities import data_folder
from benchmarks.timing import print_table, timed


def read_pace(path: Path) -> tuple[pd.DataFrame, list[int]]:
    """Roads whose length in km is the edge's weight, and the terminals."""
    lines = [line.split() for line in path.read_text().splitlines()]
    edges = [(int(u), int(v), 1000 * float(w)) for _, u, v, w in (x for x in lines if x[:1] == ["E"])]
    return pd.DataFrame(edges, columns=["u", "v", "length_m"]), [int(x[1]) for x in lines if x[:1] == ["T"]]


def measure(path: Path, optimum: float) -> tuple[float, float, float, float]:
    roads, terminals = read_pace(path)
    net = tg.RoadNet.from_edges(roads, directed=False)
    layout, seconds = timed(lambda: tg.steiner_tree(net, terminals))
    graph = nx.from_pandas_edgelist(roads.assign(weight=roads.length_m / 1000), "u", "v", "weight")
    peer = nx.approximation.steiner_tree(graph, terminals, method="mehlhorn").size("weight")
    return layout.cost.total / optimum, layout.lower_bound / optimum, peer / optimum, seconds


def main() -> None:
    folder = data_folder() / "steiner"
    optima = pd.read_csv(folder / "optima.csv")
    measure(folder / optima.file[0], 1)  # compiles
    rows = {row.file: measure(folder / row.file, row.optimum) for row in optima.itertuples()}
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    print_table(
        ["instance", "tree / optimum", "bound / optimum", "networkx Mehlhorn / optimum", "seconds"],
        ([name, *(f"{value:.3f}" for value in row)] for name, row in rows.items()),
    )


if __name__ == "__main__":
    main()
