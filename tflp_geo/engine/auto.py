"""The method `auto`: from an admissible plan, lower the total and raise the bound until they are close."""

import numpy as np

from tflp_geo.engine.branching import Branching
from tflp_geo.engine.draft import Draft
from tflp_geo.engine.exact import SMALL, TINY, programme_size, solve_exactly
from tflp_geo.engine.guides import Guides
from tflp_geo.engine.instance import Plan
from tflp_geo.engine.negotiate import negotiate
from tflp_geo.engine.pr1 import embed_all
from tflp_geo.engine.relaxation import Relaxation
from tflp_geo.engine.split import prove_bound
from tflp_geo.engine.watch import Watch

_MANY = 60  # flows from which one price for each road gives a bound sooner than one for each flow and road
_SHAKES = 40  # after each round of the bound


def improve_and_prove(guides: Guides, rng: np.random.Generator, watch: Watch) -> None:
    instance = guides.instance
    watch.tick("placing sites against all flows")
    guides.grow(instance.strongest_first)
    relaxation = Relaxation(guides, watch)
    placement, bound = relaxation.placer.best(relaxation.floors)
    watch.prove(min(bound, watch.total))
    starts = [watch.plan]
    if placement is not None and not watch.satisfied and (placed := embed_all(guides, placement)):
        watch.offer(placed, placed.total(instance))
        starts.insert(0, placed)
    if instance.volume.size > _MANY:
        prove_bound(instance, watch, roughly=True)
    for start in starts:
        if start is not None and not watch.satisfied:
            watch.tick("improving")
            Draft(guides, start).descend(watch)
    if instance.volume.size > _MANY and not watch.satisfied:
        _shake(guides, instance.volume.size, rng, watch)
        watch.tick("proving")
        prove_bound(instance, watch, suggest=lambda start: _take_up(guides, start, rng, watch))
        _shake(guides, 2 * instance.volume.size, rng, watch)
    if not watch.satisfied:
        _close_gap(relaxation, rng, watch)


def _close_gap(relaxation: Relaxation, rng: np.random.Generator, watch: Watch) -> None:
    guides, instance = relaxation.guides, relaxation.instance
    size = programme_size(instance)
    branching = Branching(relaxation)
    while not (watch.satisfied or branching.stalled):
        watch.tick("proving")
        start = branching.advance()
        if start is not None and not watch.satisfied:
            _take_up(guides, start, rng, watch)
            _shake(guides, _SHAKES, rng, watch)
        if size <= TINY:
            break
    if not watch.satisfied and size <= (SMALL if watch.gap < 1e-4 else TINY):
        watch.tick("solving exactly")
        solve_exactly(instance, watch)
    watch.tick()


def _take_up(guides: Guides, start: Plan, rng: np.random.Generator, watch: Watch) -> None:
    """Local search from what a relaxation suggests."""
    watch.tick("improving")
    draft = Draft(guides, start)
    if negotiate(draft, 20, rng, watch):
        draft.descend(watch)
    watch.tick("proving")


def _shake(guides: Guides, tries: int, rng: np.random.Generator, watch: Watch) -> None:
    """Change the best plan at random, for as long as so many tries close a fair part of the gap."""
    assert watch.plan is not None
    watch.tick("improving")
    draft, before = Draft(guides, watch.plan), np.inf
    while before - watch.total > 0.01 * (watch.total - (watch.bound or 0.0)):
        before = watch.total
        for _ in range(tries):
            if watch.satisfied:
                return
            if draft.shake(rng):
                draft.submit(watch)
            watch.tick()
