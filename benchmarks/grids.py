"""The random instances of the paper's section 4.2."""

import numpy as np
import pandas as pd

import tflp_geo as tg

TAU = [0.2, 0.3, 0.5, 1.0, 1.5, 3.0]
TAU_SHARES = [0.1, 0.2, 0.2, 0.2, 0.2, 0.1]


def grid_roads(rows: int, columns: int, rng: np.random.Generator, directed: bool = True) -> pd.DataFrame:
    """A grid with lengths of 0.1 to 10 km and the paper's charge factors, drawn for each direction."""
    node = np.arange(rows * columns).reshape(rows, columns)
    u = np.append(node[:, :-1], node[:-1])
    v = np.append(node[:, 1:], node[1:])
    if directed:
        u, v = np.append(u, v), np.append(v, u)
    length_m = rng.uniform(100, 10_000, u.size)
    return pd.DataFrame({"u": u, "v": v, "length_m": length_m, "tau": rng.choice(TAU, u.size, p=TAU_SHARES)})


def random_pairs(sites: int, flows: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """A connected flow graph without repeats."""
    pairs = {(site, int(rng.integers(site)))[:: rng.choice([1, -1])] for site in range(1, sites)}
    while len(pairs) < flows:
        pairs.add(tuple(int(site) for site in rng.choice(sites, 2, replace=False)))
    return [(a, b) for a, b in sorted(pairs)]


def paper_problem(
    rows: int,
    columns: int,
    candidates: int,
    seed: int,
    *,
    directed: bool = True,
    sites: int = 9,
    flows: int = 24,
) -> tg.Problem:
    """Flows of 0.01 to 1 between sites whose candidates lie anywhere, with δ = τ · load²."""
    rng = np.random.default_rng(seed)
    net = tg.RoadNet.from_edges(grid_roads(rows, columns, rng, directed), directed=directed)
    nodes = rng.choice(rows * columns, (sites, candidates), replace=False)
    return tg.Problem(
        net,
        {f"s{site}": tg.Site.nodes(nodes[site].tolist()) for site in range(sites)},
        [(f"s{a}", f"s{b}", rng.uniform(0.01, 1)) for a, b in random_pairs(sites, flows, rng)],
        [tg.charges.Power("tau", 2)],
        criterion="length",
        objective="paper",
    )
