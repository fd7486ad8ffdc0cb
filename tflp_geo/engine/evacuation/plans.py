"""From the linear programme to a plan that can be handed out, and that is quick once queues form.

The programme assumes that each road is kept busy to the end. In the queues, one zone may hold up another and
leave a road further on idle. So each plan is simulated, the roads that are still at capacity when they should be
clear are planned with less, and the programme is solved again. The best plan that was simulated is kept.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from tflp_geo.engine.arrays import Bools, Floats, floats
from tflp_geo.engine.evacuation.case import Case, Routes
from tflp_geo.engine.evacuation.programme import Programme
from tflp_geo.engine.evacuation.queues import Run, simulate

DRIVE_WEIGHT = 0.3  # a minute more for the average vehicle must take this many off the clearance time
_ROUNDS, _PATIENCE = 60, 25
_NEAR_ENOUGH = 1.01
_PACKETS = 25_000
_FEWEST = 5  # vehicles on a route of their own


def programme_of(case: Case, known: Routes | None = None) -> Programme:
    """The programme that weighs clearance time, driving and penalties."""
    programme = Programme(case, DRIVE_WEIGHT * case.hours + case.penalty, case.epochs)
    if known is not None:
        programme.add(known)
    return programme


def nearest(case: Case, cost: Floats) -> Routes:
    """Everyone to the cheapest gate; where gates fill up, at the least cost in all."""
    if np.isinf(case.room[case.room > 0]).all():
        return case.routes(np.arange(case.start.size), case.to_safety(case.on_arcs(cost))[1])
    programme = Programme(
        replace(case, headway=np.where(np.isinf(case.headway), np.inf, 0.0)), cost, case.epochs[:1]
    )
    programme.solve()
    return whole(case, programme.plan())


def quickest(case: Case, max_routes: int | None) -> Routes:
    """The plan with the least clearance time, plus mean penalty, that was found."""
    programme = programme_of(case)
    programme.solve()
    aim = float(programme.time[0])
    best, best_rank, best_hours, found = None, (np.inf, np.inf), np.inf, 0
    for attempt in range(_ROUNDS):
        _limit_routes(programme, max_routes or case.total)
        routes = whole(case, programme.plan())
        run = simulate(case, routes, most=_PACKETS)
        if (rank := _rank(case, routes, run, max_routes)) < best_rank:
            best, best_rank, best_hours, found = routes, rank, run.clearance, attempt
        if best_hours <= aim * _NEAR_ENOUGH or attempt - found >= _PATIENCE:
            break
        programme.set_efficiency(_efficiency(programme, run, aim + 0.3 * (best_hours - aim)))
        programme.fixed[:] = False
        programme.allow(np.ones(programme.zone.size, bool))
        programme.solve()
    assert best is not None
    plain = nearest(case, DRIVE_WEIGHT * case.hours + case.penalty)
    return min(plain, best, key=lambda routes: _rank(case, routes, simulate(case, routes), max_routes))


def whole(case: Case, routes: Routes) -> Routes:
    """The same routes with whole vehicles, and without those that only a few would take."""
    vehicles, zone = routes.vehicles, routes.zone
    if np.isfinite(case.room[routes.gate]).any():
        vehicles = _whole_within_room(case, routes)
    else:
        largest = np.zeros(case.start.size)
        np.maximum.at(largest, zone, vehicles)
        vehicles = vehicles * (
            vehicles >= np.minimum(np.minimum(_FEWEST, 0.1 * case.vehicles), largest)[zone]
        )
        vehicles = vehicles * (case.vehicles / np.bincount(zone, vehicles))[zone]
        vehicles = np.diff(np.round(np.cumsum(vehicles)), prepend=0.0)
    used = np.flatnonzero(vehicles > 0)
    used = used[np.lexsort((-vehicles[used], zone[used]))]
    return routes.pick(used, vehicles[used])


def _whole_within_room(case: Case, routes: Routes) -> Floats:
    """Round up or down. Zones and gates form a transport problem, so a way to do so exists."""
    each = np.arange(routes.zone.size)
    by_zone = csr_array((np.ones(each.size), (routes.zone, each)), (case.start.size, each.size))
    by_gate = csr_array((np.ones(each.size), (routes.gate, each)), (case.room.size, each.size))
    limits = [
        LinearConstraint(by_zone, case.vehicles, case.vehicles),
        LinearConstraint(by_gate, 0, case.room),
    ]
    low = np.floor(routes.vehicles)
    rounded = milp(low - routes.vehicles, constraints=limits, integrality=1, bounds=Bounds(low, low + 1))
    return floats(np.round(rounded.x))


def _rank(case: Case, routes: Routes, run: Run, max_routes: int | None) -> tuple[float, float]:
    """Zones with too many routes, then what the programme minimises, with driving only to break near ties."""
    cost = routes.load(case.hours.size) @ (0.1 * DRIVE_WEIGHT * case.hours + case.penalty) / case.total
    return float((np.bincount(routes.zone) > (max_routes or np.inf)).sum()), run.clearance + float(cost)


def _efficiency(programme: Programme, run: Run, due: float) -> Floats:
    """Take from each road half of what it passed at capacity after `due`; give the others a little back."""
    used, efficiency = run.used, programme.efficiency.copy()
    began, ended = run.rush[: used.size].T
    over = np.minimum(ended + programme.case.after[used] - due, ended - began)
    busy = programme.busy()[:, used]
    allowed = np.maximum(busy - 0.5 * over, 0.3 * busy) / np.maximum(programme.open_hours()[:, used], 1e-9)
    late = np.clip(allowed.max(axis=0), 0.1, efficiency[used])
    efficiency[used] = np.where(over > 0, late, efficiency[used] + 0.03 * (1 - efficiency[used]))
    return efficiency


def _limit_routes(programme: Programme, most: int) -> None:
    """Hold zones that have too many routes to their largest, the most decided first, and let the others adapt."""
    allowed = np.ones(programme.zone.size, bool)
    while True:
        zone, shares = programme.zone, programme.shares
        order = np.lexsort((-shares, zone))
        place = np.empty(zone.size, int)
        place[order] = np.arange(zone.size) - np.searchsorted(zone[order], zone[order])
        surplus = np.bincount(zone, shares * (place >= most) * (shares > 1e-6)) * programme.case.vehicles
        split = np.flatnonzero((surplus > 0) & ~programme.fixed)
        if not split.size:
            return
        held = split[np.argsort(surplus[split], kind="stable")][: split.size // 3 + 1]
        programme.fixed[held] = True
        allowed = _forbid(programme, allowed, np.isin(zone, held) & (place >= most))


def _forbid(programme: Programme, allowed: Bools, routes: Bools) -> Bools:
    """Solve without some routes, unless that leaves vehicles without room. Returns those that stay allowed."""
    for banned in (routes, np.zeros(routes.size, bool)):
        kept = np.ones(programme.zone.size, bool)
        kept[: allowed.size] = allowed
        kept[: banned.size] &= ~banned
        programme.allow(kept)
        programme.solve()
        if not programme.without_room:
            break
    return kept
