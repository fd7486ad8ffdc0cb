"""Which steps a search for split flows takes, in which order."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tflp_geo.engine.arrays import Ints, floats, ints
from tflp_geo.engine.guides import Guides
from tflp_geo.engine.instance import Instance, Plan
from tflp_geo.engine.obstacle import Obstacle
from tflp_geo.engine.pr1 import place
from tflp_geo.engine.proofs import find_obstacle
from tflp_geo.engine.split.assignment import Assignment, trips_of
from tflp_geo.engine.split.local import refine
from tflp_geo.engine.split.market import intercept
from tflp_geo.engine.split.routes import load_of, routes_of
from tflp_geo.engine.split.shapes import convex_part, shut, without_waves
from tflp_geo.engine.split.siting import Siting
from tflp_geo.engine.split.study import MODERATE, Study
from tflp_geo.engine.watch import ROUNDING, OutOfTimeError, Watch

_TANGENTS = (1.0, 0.7)  # of the best plan's loads; at the full loads, all other roads look too tempting
_FEW, _CLOSE = 100, 1e-4  # with more flows than this, a plan with so small a gap is left as it is
_ROUGH = 6  # rounds
_IDLE = 150  # steps of a search with one route a flow in which it stays behind and gains nothing


def search_split(
    instance: Instance, method: str, max_routes: int | None, watch: Watch, seed: int
) -> Obstacle | None:
    """Leave the best plan with up to `max_routes` routes a flow in `watch`, or return what prevents any."""
    if not instance.volume.size:
        return _without_flows(instance, method, watch, seed)
    study = Study(instance, watch, max_routes, seed)
    watch.tick("splitting flows")
    obstacle = _by_pr1(study) if method == "pr1" else _by_auto(study, seed)
    if watch.plan is not None:
        return None
    return find_obstacle(instance, max_routes) or obstacle or study.obstacle


def prove_bound(
    instance: Instance, watch: Watch, roughly: bool = False, suggest: Callable[[Plan], None] | None = None
) -> None:
    """Raise the watch's bound by letting flows split freely, until it is satisfied or the bound stalls.

    `roughly` takes the prices of a few rounds, which is quick. `suggest` gets starts for local search.
    """
    if watch.plan is None or watch.satisfied or not instance.volume.size:
        return
    study, placement = Study(instance, watch, None, offers=False), watch.plan.placement
    start = _resumed(study, watch.plan)
    if roughly:
        for _ in range(_ROUGH):
            start.survey()
            start.settle()
            watch.tick()
        siting, routes = Siting(study), start.routes
        for share in _TANGENTS:
            if not watch.satisfied:
                start.hold(routes._replace(volume=routes.volume * share))
                siting.prove_at(start)
    elif _has_choice(instance):
        siting = Siting(study, suggest)
        siting.begin_at(placement, start)
        siting.search()
    else:
        study.converge(start, placement, proves=True)


def _resumed(study: Study, plan: Plan) -> Assignment:
    instance = study.instance
    return Assignment(instance.graph, study.relaxed, trips_of(instance, plan.placement), routes_of(plan))


def _has_choice(instance: Instance) -> bool:
    return bool((instance.choices > 1).any())


def _without_flows(instance: Instance, method: str, watch: Watch, seed: int) -> Obstacle | None:
    from tflp_geo.engine.methods import search

    return search(instance, method, 1, watch, seed)


def _by_pr1(study: Study) -> Obstacle | None:
    """PR-1 places the sites as if flows were whole, and without capacities if they then do not fit."""
    instance, watch = study.instance, study.watch
    placement = place(Guides(instance), watch)
    if placement is None:
        placement = place(Guides(_unlimited(instance)), watch)
    obstacle = None if placement is None else _at(study, placement, proves=False)
    return replace(obstacle, kind="not_found") if obstacle and _has_choice(instance) else obstacle


def _by_auto(study: Study, seed: int) -> Obstacle | None:
    instance, watch = study.instance, study.watch
    if instance.volume.size <= MODERATE and not instance.superadditive:
        _try_one_route(study, seed)
        for share in _TANGENTS:
            _prove_concave(study, share, seed)
        if watch.satisfied:
            return None
    if _has_choice(instance):
        return _with_choice(study, seed)
    crossings = instance.crossing[instance.crossing >= 0]
    if np.unique(crossings).size < crossings.size:
        return Obstacle("placement")
    obstacle = _at(study, ints(instance.first_candidate[:-1]), proves=True)
    if study.max_routes is not None and (obstacle is None or obstacle.kind == "not_found"):
        _match_one_route(study, seed)
    return obstacle


def _with_choice(study: Study, seed: int) -> Obstacle:
    siting = Siting(study)
    if obstacle := siting.begin() or (
        not study.watch.plan and find_obstacle(study.instance, study.max_routes)
    ):
        return obstacle
    _match_one_route(study, seed)
    siting.search()
    if (plan := study.watch.plan) and study.instance.superadditive:
        study.converge(_resumed(study, plan), plan.placement, final=True)
    return siting.obstacle


def _match_one_route(study: Study, seed: int) -> None:
    """Under convex costs, make sure of doing as well as one route a flow where that takes little longer."""
    instance, watch = study.instance, study.watch
    close = (watch.bound or 0.0) >= watch.total * (1 - _CLOSE)
    if instance.superadditive and instance.volume.size <= (_FEW if close else MODERATE):
        _try_one_route(study, seed)


def _at(study: Study, placement: Ints, proves: bool) -> Obstacle | None:
    """Route the flows for one placement."""
    start = study.start(placement)
    if start is None:
        return Obstacle("not_found", tuple(range(study.instance.volume.size)))
    routes = study.converge(start, placement, proves, final=True)
    if routes is not None and start.bound < study.watch.target:
        refine(study, placement, routes)
    return study.obstacle if study.watch.plan is None else None


def _unsplit(study: Study, instance: Instance, seed: int, follow: Callable[[Watch], bool]) -> Plan | None:
    """Search with one route a flow for up to half the time left, or until `follow` has seen enough."""
    from tflp_geo.engine.methods import search

    def report(inner: Watch) -> None:
        if follow(inner):
            raise OutOfTimeError
        study.watch.tick("trying one route a flow")

    inner = Watch(study.watch.gap, study.watch.seconds_left / 2, report)
    with suppress(OutOfTimeError):
        search(instance, "auto", 1, inner, seed)
    follow(inner)
    study.watch.tick("splitting flows")
    return inner.plan


def _try_one_route(study: Study, seed: int) -> None:
    """More routes must not do worse than one, so find that plan unless a bound shows it to be no better."""
    watch, behind = study.watch, Counter[float]()

    def follow(inner: Watch) -> bool:
        if inner.plan is not None:
            watch.offer(inner.plan, inner.total)
        behind[inner.total] += inner.total > watch.total
        hopeless = max(inner.bound or 0.0, watch.bound or 0.0) >= watch.total * (1 - ROUNDING)
        return hopeless or behind[inner.total] > _IDLE

    if not follow(Watch()) and (plan := _unsplit(study, study.instance, seed, follow)) is watch.plan and plan:
        routes = routes_of(plan)
        if study.instance.superadditive:
            routes = study.converge(_resumed(study, plan), plan.placement) or routes
        refine(study, plan.placement, routes)


def _prove_concave(study: Study, share: float, seed: int) -> None:
    """With tangents for convex costs and no capacities, splitting gains nothing: an unsplit bound holds."""
    instance, watch, costs = study.instance, study.watch, without_waves(study.instance.costs)
    if watch.plan is None or watch.satisfied:
        return
    trips = trips_of(instance, watch.plan.placement)
    routes = routes_of(replace(watch.plan, volume=share * watch.plan.volume))
    tangents = Assignment(instance.graph, convex_part(costs), trips, routes)
    constant = intercept(tangents.costs, tangents.market)
    concave = costs._replace(unit=tangents.market.price, coef=floats(costs.coef * (costs.power < 1)))

    def follow(inner: Watch) -> bool:
        if inner.bound is not None:
            watch.prove(min(inner.bound + constant, watch.total))
        return watch.satisfied

    plan = _unsplit(study, _unlimited(replace(instance, costs=concave)), seed, follow)
    if plan is not None and not watch.satisfied:
        routes = routes_of(plan)
        if (load_of(instance.graph, routes, costs.unit.size) <= costs.room).all():
            refine(study, plan.placement, routes)


def _unlimited(instance: Instance) -> Instance:
    """The instance without capacities, except on meters that have no room at all."""
    costs = instance.costs
    room = np.where(shut(costs), 0.0, math.inf)
    ceiling = np.minimum(room, costs.ceiling.max())
    return replace(instance, costs=costs._replace(room=room, ceiling=ceiling))
