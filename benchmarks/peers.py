"""What the engine is measured against, for the problems of `grids.paper_problem` on directed grids."""

from collections import Counter

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron, vstack

import tflp_geo as tg


def networkx_pr1(problem: tg.Problem) -> tuple[dict[str, int], float]:
    """PR-1 as the paper's chart has it, with one networkx search for each EMBED: the placement and total."""
    roads = nx.from_pandas_edgelist(problem.net.roads, "u", "v", ["length_m", "tau"], create_using=nx.DiGraph)
    flows = sorted(problem.flows.itertuples(index=False), key=lambda flow: -flow.volume_vph)

    def cost(road: dict, load: float) -> float:
        return road["length_m"] / 1000 * (load + road["tau"] * load**2)

    def total(load: Counter) -> float:
        return sum(cost(roads.edges[ends], x) for ends, x in load.items())

    def embed(load: Counter, at: dict[str, int]) -> Counter:
        """Add the flows between the sites of `at`."""
        for source, sink, volume in flows:
            if source in at and sink in at:

                def price(u: int, v: int, road: dict, volume: float = volume) -> float:
                    return cost(road, load[u, v] + volume) - cost(road, load[u, v])

                path = nx.bidirectional_dijkstra(roads, at[source], at[sink], price)[1]
                load.update(dict.fromkeys(nx.utils.pairwise(path), volume))
        return load

    links = nx.Graph()
    for source, sink, volume in flows:
        links.add_edge(source, sink, weight=volume + links.get_edge_data(source, sink, {}).get("weight", 0))
    tree = nx.maximum_spanning_tree(links)
    best = {site: {p: (Counter(), {site: p}) for p in nodes} for site, nodes in problem.candidates.items()}
    while len(tree) > 1:
        leaves = {site for site in tree if tree.degree(site) == 1} if len(tree) > 2 else {max(tree)}
        hubs = [site for site in tree if site not in leaves and len(set(tree[site]) - leaves) <= 1]
        for a in hubs:
            for b in sorted(set(tree[a]) & leaves, key=lambda b, a=a: -tree[a][b]["weight"]):
                for p, (load, at) in best[a].items():
                    tried = [(embed(load + x, {a: p, b: q}), at | below) for q, (x, below) in best[b].items()]
                    best[a][p] = min(tried, key=lambda covering: total(covering[0]))
                tree.remove_node(b)
    _, placement = min(best[next(iter(tree))].values(), key=lambda covering: total(covering[0]))
    return placement, total(embed(Counter(), placement))


def highs_milp(problem: tg.Problem, gap: float, time_limit_s: float) -> tuple[float, bool]:
    """The textbook model, with a variable for each pair of flows on a road: its total, and whether it finished."""
    net, flows = problem.net, problem.flows
    roads, nodes, volume = len(net.roads), len(net.nodes), flows.volume_vph.to_numpy()
    km, tau = net.roads.length_m.to_numpy() / 1000, net.roads.tau.to_numpy()
    site = np.array([name for name, options in problem.candidates.items() for _ in options])
    node = net.nodes.index.get_indexer([n for options in problem.candidates.values() for n in options])
    f, g = np.triu_indices(volume.size, 1)

    def ones(rows: np.ndarray, height: int) -> csr_array:
        return csr_array((np.ones(rows.size), (rows, np.arange(rows.size))), shape=(height, rows.size))

    leaving = ones(net.ends[0], nodes) - ones(net.ends[1], nodes)
    signs = [
        1.0 * (site == sink) - (site == source) for source, sink in zip(flows.source, flows.sink, strict=True)
    ]
    pairs = (ones(f, volume.size) + ones(g, volume.size)).T
    one_each = csr_array(np.unique(site)[:, None] == site, dtype=float)
    matrix = block_array(
        [
            [
                kron(eye_array(volume.size), leaving),
                vstack([ones(node, nodes) @ diags_array(s) for s in signs]),
                None,
            ],
            [None, one_each, None],
            [kron(pairs, eye_array(roads)), None, -eye_array(f.size * roads)],
        ]
    )
    counts = [volume.size * nodes, one_each.shape[0], f.size * roads]
    alone = np.outer(volume, km) + np.outer(volume**2, km * tau)
    cost = np.concatenate(
        [alone.ravel(), np.zeros(site.size), np.outer(2 * volume[f] * volume[g], km * tau).ravel()]
    )
    result = milp(
        cost,
        constraints=LinearConstraint(
            matrix, np.repeat([0, 1, -np.inf], counts), np.repeat([0, 1, 1], counts)
        ),
        integrality=np.arange(cost.size) < alone.size + site.size,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": gap, "time_limit": time_limit_s},
    )
    return np.inf if result.fun is None else result.fun, result.success
