import heapq

import numpy as np
import pytest

from tests.support.evacuation import case_of, routes_of
from tflp_geo.engine.evacuation.queues import dealt, simulate

INF = np.inf


def test_one_road_passes_a_vehicle_every_headway():
    run = simulate(case_of([(0, 1, 0.5, 10)], {0: 4}, {1: INF}), routes_of((0, 4, [0])))
    assert run.safe == pytest.approx([0.5, 0.6, 0.7, 0.8])
    assert run.waited[0] == pytest.approx(0.1 + 0.2 + 0.3)


def test_the_narrowest_road_of_a_route_sets_its_pace():
    case = case_of([(0, 1, 0.1, 100), (1, 2, 0.2, 10), (2, 3, 0.3, 50)], {0: 11}, {3: INF})
    # 0.6 h of driving, and ten headways of 0.1 h.
    assert simulate(case, routes_of((0, 11, [0, 1, 2]))).clearance == pytest.approx(1.6)


def test_merging_vehicles_are_served_as_they_arrive():
    case = case_of([(0, 2, 1.0, 1), (1, 2, 1.2, 1), (2, 3, 0.0, 2)], {0: 2, 1: 2}, {3: INF})
    run = simulate(case, routes_of((0, 2, [0, 2]), (1, 2, [1, 2])))
    # They reach the merge at 1 and 2, and at 1.2 and 2.2; it passes one every half hour.
    assert run.safe == pytest.approx([1.0, 2.0, 1.5, 2.5])


def test_vehicles_leave_when_they_are_ready():
    case = case_of([(0, 1, 0.25, INF)], {0: 4}, {1: INF}, stage=[1], curve=((0, 2), (0, 1)))
    # Each is ready in the middle of its quarter of the two hours that start at hour 1.
    assert simulate(case, routes_of((0, 4, [0]))).safe == pytest.approx([1.5, 2.0, 2.5, 3.0])


def test_a_zones_routes_take_their_vehicles_in_turn():
    case = case_of([(0, 1, 0, INF)] * 2, {0: 6}, {1: INF}, curve=((0, 6), (0, 1)))
    route, ready = dealt(case, routes_of((0, 4, [0]), (0, 2, [1])))
    assert route[np.argsort(ready)].tolist() == [0, 1, 0, 0, 1, 0]


def test_queues_are_counted_at_each_frame():
    case = case_of([(0, 1, 0.5, 1)], {0: 3}, {1: INF})
    run = simulate(case, routes_of((0, 3, [0])), frames=np.arange(4.0))
    # All three reach the road's end at 0.5 h, and leave at 0.5, 1.5 and 2.5 h.
    assert run.waiting[0].tolist() == [0, 2, 1, 0]


def test_a_full_road_blocks_those_behind_only_when_asked():
    roads = [(0, 1, 0.0, INF), (1, 2, 0.0, 1), (1, 2, 0.0, INF)]
    case = case_of(roads, {0: 6, 3: 1}, {2: INF}, stage=[0, 0.1], storage=2)
    routes = routes_of((0, 6, [0, 1]), (1, 1, [0, 2]))
    assert simulate(case, routes).safe[-1] == pytest.approx(0.1)
    # The slow road holds two and passes one at 0, 1, 2, 3 h. Only then has the sixth left the shared road.
    assert simulate(case, routes, blocking=True).safe[-1] == pytest.approx(3.0)


def test_a_ring_of_full_roads_does_not_lock():
    case = case_of(
        [(n, (n + 1) % 4, 0.01, 100) for n in range(4)], dict.fromkeys(range(4), 50), {0: INF}, storage=1
    )
    routes = routes_of(*[(n, 50, [n, (n + 1) % 4, (n + 2) % 4]) for n in range(4)])
    run = simulate(case, routes, blocking=True)
    # Each road passes 150 vehicles, and nobody is safe without driving three roads.
    assert run.safe.min() >= 0.03
    assert run.clearance >= 1.49


def by_a_calendar(case, routes):
    """The same model, written as a calendar of arrivals at the ends of roads."""
    route, ready = dealt(case, routes)
    calendar = [
        (at + case.hours[routes.of(own)[0]], car, 0)
        for car, (own, at) in enumerate(zip(route, ready, strict=True))
    ]
    heapq.heapify(calendar)
    free, safe = {}, {}
    while calendar:
        now, car, leg = heapq.heappop(calendar)
        roads = routes.of(route[car])
        leaves = max(now, free.get(roads[leg], 0))
        free[roads[leg]] = leaves + case.headway[roads[leg]]
        if leg + 1 == len(roads):
            safe[car] = leaves
        else:
            heapq.heappush(calendar, (leaves + case.hours[roads[leg + 1]], car, leg + 1))
    return [safe[car] for car in range(route.size)]


@pytest.mark.parametrize("seed", range(15))
def test_every_vehicle_arrives_when_independent_code_says(seed):
    rng = np.random.default_rng(seed)
    roads = [(0, 1, rng.uniform(0.01, 0.2), rng.uniform(20, 200)) for _ in range(8)]
    zones = dict(enumerate(rng.integers(5, 40, 6)))
    case = case_of(
        roads, zones, {1: INF}, stage=rng.uniform(0, 0.3, 6).tolist(), curve=((0, 0.2), (0, 1)), storage=3
    )
    routes = routes_of(*[(zone, count, rng.permutation(8)[:4]) for zone, count in zones.items()])
    assert simulate(case, routes).safe == pytest.approx(by_a_calendar(case, routes))
    blocked = simulate(case, routes, blocking=True)
    assert (
        blocked.safe >= case.ready + np.repeat(routes.matrix(8) @ case.hours, case.vehicles) - 1e-12
    ).all()
