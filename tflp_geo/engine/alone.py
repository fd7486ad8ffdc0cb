"""Attraction and repulsion: where each route would run with no other flow about, and why it does not."""

from typing import NamedTuple

import numpy as np

from tflp_geo.engine.arrays import Floats, Ints, Longs, flatten, in_parallel, ints
from tflp_geo.engine.costs import Costs
from tflp_geo.engine.graph import Graph
from tflp_geo.engine.search import NO_FLOATS, Prices, backward_weights, cheapest_route, tree_to, workspace


class Trips(NamedTuple):
    origin: Ints
    target: Ints
    volume: Floats


def routes_alone(graph: Graph, costs: Costs, trips: Trips) -> tuple[Longs, Ints]:
    """Each trip's cheapest arcs on roads that carry only their background, whole if it fits anywhere."""
    empty = np.zeros(costs.unit.size)
    routes = [ints([])] * trips.volume.size

    def route_group(group: Longs) -> None:
        work, target, guide = workspace(graph), int(trips.target[group[0]]), NO_FLOATS
        if group.size > 2:
            floor = Prices(NO_FLOATS, NO_FLOATS, 0.0)
            weights = backward_weights(graph, costs, floor, float(trips.volume[group].min()))
            guide = np.empty(work.label.size)
            tree_to(graph, weights, target, trips.origin[group], work, guide)
        for trip in group:
            volume, origin = float(trips.volume[trip]), int(trips.origin[trip])
            for overload in (np.inf, 0.0):
                prices = Prices(empty, NO_FLOATS, overload)
                price, at = cheapest_route(graph, costs, prices, volume, origin, target, guide, np.inf, work)
                if price < np.inf:
                    routes[trip] = work.route[at:].copy()
                    break

    order = np.argsort(trips.target, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(trips.target[order])) + 1)
    in_parallel(route_group, [group for group in groups if group.size])
    return flatten(routes)
