"""Attraction and repulsion: how the flows of a layout have moved each other."""

from dataclasses import dataclass, replace

import numpy as np

from tflp_geo.engine.alone import Trips, routes_alone
from tflp_geo.engine.arrays import Floats, Ints, Longs, floats, ints, offsets
from tflp_geo.engine.costs import Costs, marginals
from tflp_geo.layout.routes import RouteSet
from tflp_geo.problem import Problem
from tflp_geo.solve.compile import compile_problem
from tflp_geo.solve.meters import Meters

_TIE = 1e-9


@dataclass(frozen=True)
class Interaction:
    alone: RouteSet  # for each route of the layout, the roads that its flow would take alone
    attracted: Floats  # for each road
    repelled: Floats


def interaction(problem: Problem, routes: RouteSet) -> Interaction:
    """Route each flow alone between the ends that it has in the layout, and compare."""
    compiled = compile_problem(problem)
    keys = np.column_stack((routes.flow, routes.origin, routes.destination))
    ends, trip = np.unique(keys, axis=0, return_inverse=True)
    volume = floats(np.bincount(trip, routes.volume, len(ends)))
    trips = Trips(ints(ends[:, 1]), compiled.arcs.arrive[ints(ends[:, 2])], volume)
    first, roads = compiled.roads(*routes_alone(compiled.instance.graph, compiled.instance.costs, trips))
    alone = _pick(routes, first[trip], np.diff(first)[trip], roads)

    prices = _Prices(compiled.meters, compiled.instance.costs, routes, trip, volume[trip])
    # A route that is as cheap alone as the one found has not been moved by anyone.
    unmoved = prices.alone(routes) <= prices.alone(alone) * (1 + _TIE)
    starts = np.where(unmoved, routes.first[:-1], routes.roads.size + alone.first[:-1])
    counts = np.where(unmoved, np.diff(routes.first), np.diff(alone.first))
    alone = _pick(routes, starts, counts, np.append(routes.roads, alone.roads))
    return Interaction(
        alone, prices.moved(routes, alone, cheaper=True), prices.moved(alone, routes, cheaper=False)
    )


def _pick(routes: RouteSet, starts: Longs, counts: Longs, roads: Ints) -> RouteSet:
    """`routes` with each one's roads replaced by a slice of `roads`."""
    first = offsets(counts)
    return replace(
        routes, first=first, roads=roads[np.repeat(starts - first[:-1], counts) + np.arange(first[-1])]
    )


class _Prices:
    """What a road costs a flow with and without the other flows."""

    def __init__(self, meters: Meters, costs: Costs, routes: RouteSet, trip: Longs, volume: Floats) -> None:
        self.meters, self.costs, self.trip, self.volume = meters, costs, trip, volume
        self.load = meters.load(routes.load(meters.free))
        route = np.tile(routes.route_of, 2)
        used = self._keys(trip[route], np.append(routes.roads, meters.street[routes.roads]))
        self.own_keys, slot = np.unique(used, return_inverse=True)
        self.own_load = np.bincount(slot, routes.volume[route])

    def _keys(self, owner: Longs, meter: Ints) -> Longs:
        return owner.astype(np.int64) * (self.load.size + 1) + meter + 1

    def _others(self, route: Longs, meter: Ints) -> Floats:
        keys = self._keys(self.trip[route], meter)
        slot = np.minimum(np.searchsorted(self.own_keys, keys), self.own_keys.size - 1)
        others = self.load[meter] - np.where(self.own_keys[slot] == keys, self.own_load[slot], 0.0)
        return floats(np.where(others > _TIE * self.load[meter], others, 0.0))

    def _price(self, route: Longs, road: Ints, crowded: bool) -> Floats:
        price, volume = np.zeros(road.size), self.volume[route]
        for meter in (road, self.meters.street[road]):
            load = self._others(route, meter) if crowded and road.size else np.zeros(road.size)
            price += marginals(self.costs, meter, load, volume)
            price[(meter >= 0) & (load > 0) & (load + volume > self.costs.room[meter])] = np.inf
        return price

    def alone(self, routes: RouteSet) -> Floats:
        route = routes.route_of
        return floats(np.bincount(route, self._price(route, routes.roads, crowded=False), routes.flow.size))

    def moved(self, on: RouteSet, not_on: RouteSet, cheaper: bool) -> Floats:
        """The volume on each road that is in `on` but not `not_on`, and that others made cheaper, or dearer."""
        differs = ~np.isin(self._keys(on.route_of, on.roads), self._keys(not_on.route_of, not_on.roads))
        route, road = on.route_of[differs], on.roads[differs]
        with_others, without = self._price(route, road, crowded=True), self._price(route, road, crowded=False)
        counts = with_others < without * (1 - _TIE) if cheaper else with_others > without * (1 + _TIE)
        return floats(np.bincount(road[counts], on.volume[route[counts]], self.meters.free))
